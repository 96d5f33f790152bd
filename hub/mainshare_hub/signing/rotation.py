"""Changing keys in such a way that existing clients follow, even if the change is cut short.

Each change is a new version of the root, which enough of the current root keys must sign. `root_keys` names their
files or folders. If it is empty, the keys are looked for where `init` left them.
"""

from collections.abc import Sequence
from pathlib import Path

from securesystemslib.signer import CryptoSigner
from tuf.api.metadata import Root

from mainshare_hub.home.hub import COMMAND_LINE, Hub, audit
from mainshare_hub.signing.keys import generate_key, key_file, load_keys, online_folder, root_folder
from mainshare_hub.signing.repository import sign_while_locked
from mainshare_hub.signing.roots import ONLINE_ROLES, assign_keys, current_root, write_root
from mainshare_hub.signing.whereabouts import remember_root_keys
from mainshare_schemas.errors import SetupError, TrustError


def create_first_root(home: Path, root_key_count: int, threshold: int, root_key_folder: Path) -> None:
    """Generate a new hub's root keys and its online key, and write the root that names them."""
    root = Root(consistent_snapshot=True)
    root_signers = _generate_root_keys(home, root, root_key_count, threshold, root_key_folder)
    assign_keys(root, ONLINE_ROLES, [generate_key(online_folder(home))])
    write_root(home, root, root_signers)


def rotate_online(hub: Hub, root_keys: Sequence[Path]) -> None:
    """Replace the key that signs releases. This also works if the old key has been lost."""
    with hub.lock("repository"):
        root, root_signers = _start_next_root(hub, root_keys)
        old_keys = load_keys([online_folder(hub.home)])
        trusted_ids = root.roles["targets"].keyids
        has_trusted_key = any(key.public_key.keyid in trusted_ids for key in old_keys.values())

        assign_keys(root, ONLINE_ROLES, [generate_key(online_folder(hub.home))])
        if has_trusted_key:
            # Signed by both keys, the repository verifies under the old root and under the new.
            sign_while_locked(hub, force=True)
        write_root(hub.home, root, root_signers)

        for path in old_keys:
            path.unlink()
        sign_while_locked(hub, force=True)
    _audit_new_root(hub, "rotated the online key", root)


def rotate_root(hub: Hub, root_keys: Sequence[Path], count: int, threshold: int, folder: Path) -> None:
    """Replace the root keys by `count` new ones in `folder`, of which `threshold` must sign from then on.

    The new root is signed by both the old keys and the new.
    """
    with hub.lock("repository"):
        root, old_signers = _start_next_root(hub, root_keys)
        new_signers = _generate_root_keys(hub.home, root, count, threshold, folder)
        write_root(hub.home, root, old_signers + new_signers)
    _audit_new_root(hub, "rotated the root keys", root)


def renew_root(hub: Hub, root_keys: Sequence[Path]) -> None:
    """Give the root a new expiry, with the same keys."""
    with hub.lock("repository"):
        root, root_signers = _start_next_root(hub, root_keys)
        write_root(hub.home, root, root_signers)
    _audit_new_root(hub, "renewed the root", root)


def check_threshold(count: int, threshold: int) -> None:
    """Refuse a number of required signatures that `count` root keys could never reach."""
    if not 1 <= threshold <= count:
        raise SetupError(f"A threshold of {threshold} cannot be met by {count} root keys. Lower it, or make more keys.")


def _generate_root_keys(home: Path, root: Root, count: int, threshold: int, folder: Path) -> list[CryptoSigner]:
    """Generate keys in a folder, and make them the root keys of `root`."""
    check_threshold(count, threshold)
    signers = [generate_key(folder) for _ in range(count)]
    assign_keys(root, ["root"], signers, threshold)
    remember_root_keys(home, {key_file(folder, signer): signer for signer in signers})
    return signers


def _start_next_root(hub: Hub, root_keys: Sequence[Path]) -> tuple[Root, list[CryptoSigner]]:
    """Return a copy of the current root with the next version, and enough of the current root keys to sign it."""
    root = current_root(hub.home)
    if not root_keys and root_folder(hub.home).exists():
        root_keys = [root_folder(hub.home)]

    role = root.roles["root"]
    keys_by_file = load_keys(root_keys)
    remember_root_keys(hub.home, keys_by_file)
    # A key that is named twice counts once.
    keys_by_id = {key.public_key.keyid: key for key in keys_by_file.values()}
    signers = [key for keyid, key in keys_by_id.items() if keyid in role.keyids]
    if len(signers) < role.threshold:
        raise TrustError(
            f"This needs {role.threshold} of the hub's current root keys, and was given {len(signers)}. "
            "Name each with --root-key FILE."
        )

    root.version += 1
    return root, signers


def _audit_new_root(hub: Hub, action: str, root: Root) -> None:
    with hub.transaction() as session:
        audit(session, COMMAND_LINE, action, f"root version {root.version}")
