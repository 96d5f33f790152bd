import shutil
from datetime import datetime
from pathlib import Path

from mainshare_hub.signing import repository, roots
from mainshare_hub.signing.status import key_status
from mainshare_hub.worker import Queue
from mainshare_schemas.homes import hub_home
from tests.rigs.hubs import new_rig, served_rig


def test_clients_follow_rotations_of_the_online_and_root_keys(database_url, mainshare, mainshare_hub):
    with served_rig(hub_home(), database_url, root_keys=3, threshold=2, root_key_folder=Path("stick")) as rig:
        rig.fill()
        rig.publish()
        mainshare("connect", rig.invite("client"))
        mainshare("pull")
        first_key, second_key, _ = Path("stick").iterdir()
        (old_online,) = (hub_home() / "keys" / "online").iterdir()
        stolen = old_online.read_bytes()
        assert (
            "needs 2 of the hub's current root keys"
            in mainshare_hub("keys", "rotate-online", "--root-key", first_key, "--root-key", first_key, code=1).err
        )
        mainshare_hub("keys", "rotate-online", "--root-key", first_key, "--root-key", second_key)
        mainshare_hub("keys", "rotate-root", "--root-key", "stick", "--to", "new-stick")
        mainshare_hub("keys", "renew", "--root-key", "stick", code=1)
        mainshare_hub("keys", "renew", "--root-key", "new-stick")
        rig.release(1)
        assert "global@2" in mainshare("pull").out
        assert "Root version: 4" in mainshare_hub("keys", "status").out
        assert stolen not in [path.read_bytes() for path in hub_home().rglob("*.pem")]


def test_a_lost_online_key_can_be_replaced(published, mainshare, mainshare_hub):
    mainshare("pull")
    next((hub_home() / "keys" / "online").iterdir()).unlink()
    assert "rotate-online" in mainshare_hub("bundle", "-o", "b.zip", code=1).err
    mainshare_hub("keys", "rotate-online")
    assert "verified" in mainshare("pull").out


def test_the_upkeep_signs_again_before_expiry_with_no_new_model(rig, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr(repository, "days_from_now", lambda days: roots.days_from_now(days - 30))
        repository.sign(rig.hub, force=True)
    assert "not being renewed" in key_status(rig.hub).warnings[0]
    queue = Queue(rig.hub)
    for task in queue.huey.read_periodic(datetime(2030, 1, 1, 12, 7)):
        queue.huey.execute(task)
    queue.close()
    assert repository.signatures_expire(rig.hub.home) > roots.days_from_now(44)
    assert not repository.sign(rig.hub)


def test_a_root_near_its_expiry_is_warned_of(rig, monkeypatch, mainshare_hub):
    monkeypatch.setattr(roots, "ROOT_DAYS", 30)
    mainshare_hub("keys", "renew")
    assert "mainshare-hub keys renew" in mainshare_hub("keys", "status").err


def test_root_keys_are_warned_of_wherever_the_hub_wrote_or_read_them(mainshare_hub):
    def warnings():
        return " ".join(key_status(rig.hub).warnings)

    with new_rig(hub_home(), root_key_folder=Path("first")) as rig:
        assert str(Path("first").absolute()) in warnings()
        shutil.move("first", "safe")
        assert warnings() == ""

        shutil.copy(next(Path("safe").iterdir()), "copy.pem")
        mainshare_hub("keys", "renew", "--root-key", "copy.pem")
        assert "root keys are still" in warnings()

        mainshare_hub("keys", "rotate-root", "--root-key", "copy.pem", "--to", "second")
        assert str(Path("second").absolute()) in warnings()
        shutil.rmtree("second")
        assert warnings() == "", "the copy is of a key that has been replaced"
