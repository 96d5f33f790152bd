"""The state of the keys and signatures, for the command line and the portal."""

from dataclasses import dataclass

from mainshare_hub.home.hub import Hub
from mainshare_hub.signing.keys import root_folder
from mainshare_hub.signing.repository import current_targets
from mainshare_hub.signing.roots import current_root, days_from_now, root_fingerprint

_ROOT_WARNING_DAYS = 120


@dataclass(frozen=True)
class KeyStatus:
    """Facts by name, and what the administrator should do."""

    facts: dict[str, str]
    expiring: list[str]
    other_warnings: list[str]

    @property
    def warnings(self) -> list[str]:
        """All of them, the most urgent first."""
        return self.expiring + self.other_warnings


def key_status(hub: Hub) -> KeyStatus:
    """Read the root and the signatures."""
    root, targets = current_root(hub.home), current_targets(hub.home)
    offline = root.roles["root"]
    facts = {
        "Fingerprint": root_fingerprint(hub.home),
        "Root version": str(root.version),
        "Root keys": f"{offline.threshold} must sign, of {', '.join(keyid[:16] for keyid in offline.keyids)}",
        "Root expires": f"{root.expires:%Y-%m-%d}",
        "Online key": ", ".join(keyid[:16] for keyid in root.roles["targets"].keyids),
        "Signatures expire": f"{targets.expires:%Y-%m-%d}" if targets else "never signed",
    }
    warnings = []
    if root.expires < days_from_now(_ROOT_WARNING_DAYS):
        warnings.append(
            f"The root expires on {root.expires:%Y-%m-%d}, and nobody can pull after that. "
            "Run `mainshare-hub keys renew`."
        )
    if targets is None or targets.expires < days_from_now(hub.settings.signature_days / 2):
        warnings.append("The signatures are not being renewed. Start a worker, or run `mainshare-hub publish`.")
    on_the_machine = "The root keys are still on the hub's machine. Move the folder root-keys to offline storage."
    return KeyStatus(facts, warnings, [on_the_machine] * any(root_folder(hub.home).glob("*.pem")))
