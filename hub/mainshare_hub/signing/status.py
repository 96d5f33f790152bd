"""The state of the keys and signatures, for the command line and the portal."""

from dataclasses import dataclass

from mainshare_hub.home.hub import Hub
from mainshare_hub.signing.keys import short_id
from mainshare_hub.signing.repository import current_targets
from mainshare_hub.signing.roots import current_root, days_from_now, root_fingerprint
from mainshare_hub.signing.whereabouts import folders_with_root_keys

_ROOT_WARNING_DAYS = 120


@dataclass(frozen=True)
class KeyStatus:
    """What the administrator is shown about the keys.

    Attributes:
        facts: The fingerprint, the keys and their expiry, each under its label.
        expiry_warnings: What to do about a root or signatures that are running out. These are also sent by e-mail.
        other_warnings: What else to do, which is less urgent.
    """

    facts: dict[str, str]
    expiry_warnings: list[str]
    other_warnings: list[str]

    @property
    def warnings(self) -> list[str]:
        """All the warnings, the most urgent first."""
        return self.expiry_warnings + self.other_warnings


def key_status(hub: Hub) -> KeyStatus:
    """Describe the current root and signatures, and warn of what needs doing."""
    root = current_root(hub.home)
    targets = current_targets(hub.home)
    root_role = root.roles["root"]
    root_key_ids = ", ".join(short_id(keyid) for keyid in root_role.keyids)
    online_key_ids = ", ".join(short_id(keyid) for keyid in root.roles["targets"].keyids)
    facts = {
        "Fingerprint": root_fingerprint(hub.home),
        "Root version": str(root.version),
        "Root keys": f"{root_role.threshold} must sign, of {root_key_ids}",
        "Root expires": f"{root.expires:%Y-%m-%d}",
        "Online key": online_key_ids,
        "Signatures expire": f"{targets.expires:%Y-%m-%d}" if targets else "never signed",
    }

    expiry_warnings = []
    if root.expires < days_from_now(_ROOT_WARNING_DAYS):
        expiry_warnings.append(
            f"The root expires on {root.expires:%Y-%m-%d}, and nobody can pull after that. "
            "Run `mainshare-hub keys renew`."
        )
    # A worker renews the signatures after a third of their life, so they reach half of it only if no worker does.
    if targets is None or targets.expires < days_from_now(hub.settings.signature_days / 2):
        expiry_warnings.append("The signatures are not being renewed. Start a worker, or run `mainshare-hub publish`.")

    other_warnings = [
        f"The root keys are still on the hub's machine, in {folder}. Move them to offline storage."
        for folder in folders_with_root_keys(hub.home)
    ]
    return KeyStatus(facts, expiry_warnings, other_warnings)
