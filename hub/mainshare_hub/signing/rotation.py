"""Changing keys in such a way that existing clients follow, even if the change is cut short."""

from collections.abc import Sequence
from pathlib import Path

from securesystemslib.signer import CryptoSigner
from tuf.api.metadata import Root

from mainshare_hub.home.hub import COMMAND_LINE, Hub, audit
from mainshare_hub.signing.keys import load_keys, new_key, online_folder, root_folder
from mainshare_hub.signing.repository import sign_while_locked
from mainshare_hub.signing.roots import ONLINE_ROLES, current_root, give_role, write_root
from mainshare_schemas.errors import SetupError, TrustError


def create_keys(home: Path, root_keys: int, threshold: int, folder: Path) -> None:
    """Make a new hub's keys and its first root."""
    root = Root(consistent_snapshot=True)
    signers = _new_root_keys(root, root_keys, threshold, folder)
    give_role(root, ONLINE_ROLES, [new_key(online_folder(home))])
    write_root(home, root, signers)


def rotate_online(hub: Hub, root_keys: Sequence[Path]) -> None:
    """Replace the key that signs releases."""
    with hub.lock("repository"):
        root, signers = _next_root(hub, root_keys)
        old = load_keys([online_folder(hub.home)])
        can_sign = any(key.public_key.keyid in root.roles["targets"].keyids for key in old.values())
        give_role(root, ONLINE_ROLES, [new_key(online_folder(hub.home))])
        if can_sign:
            # Signed by both keys, the repository verifies under the old root and under the new.
            sign_while_locked(hub, force=True)
        write_root(hub.home, root, signers)
        for path in old:
            path.unlink()
        sign_while_locked(hub, force=True)
    _audit(hub, "rotated the online key", root)


def rotate_root(hub: Hub, root_keys: Sequence[Path], count: int, threshold: int, folder: Path) -> None:
    """Replace the root keys. The new root is signed by both the old keys and the new."""
    with hub.lock("repository"):
        root, signers = _next_root(hub, root_keys)
        write_root(hub.home, root, [*signers, *_new_root_keys(root, count, threshold, folder)])
    _audit(hub, "rotated the root keys", root)


def renew_root(hub: Hub, root_keys: Sequence[Path]) -> None:
    """Give the root a new expiry, with the same keys."""
    with hub.lock("repository"):
        root, signers = _next_root(hub, root_keys)
        write_root(hub.home, root, signers)
    _audit(hub, "renewed the root", root)


def check_threshold(count: int, threshold: int) -> None:
    """Refuse a threshold that the keys could never reach."""
    if not 1 <= threshold <= count:
        raise SetupError(f"A threshold of {threshold} cannot be met by {count} root keys. Lower it, or make more keys.")


def _new_root_keys(root: Root, count: int, threshold: int, folder: Path) -> list[CryptoSigner]:
    check_threshold(count, threshold)
    signers = [new_key(folder) for _ in range(count)]
    give_role(root, ["root"], signers, threshold)
    return signers


def _next_root(hub: Hub, root_keys: Sequence[Path]) -> tuple[Root, list[CryptoSigner]]:
    root = current_root(hub.home)
    places = root_keys or [folder for folder in [root_folder(hub.home)] if folder.exists()]
    role = root.roles["root"]
    signers = {key.public_key.keyid: key for key in load_keys(places).values() if key.public_key.keyid in role.keyids}
    if len(signers) < role.threshold:
        raise TrustError(
            f"This needs {role.threshold} of the hub's current root keys, and was given {len(signers)}. "
            "Name each with --root-key FILE."
        )
    root.version += 1
    return root, list(signers.values())


def _audit(hub: Hub, action: str, root: Root) -> None:
    with hub.transaction() as session:
        audit(session, COMMAND_LINE, action, f"root version {root.version}")
