import os
from pathlib import Path

import pytest

from mainshare_schemas.atomic import replacing, write_atomically
from mainshare_schemas.errors import SetupError


@pytest.mark.parametrize(
    ("interruption", "raised"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), SetupError)]
)
def test_an_interrupted_write_leaves_the_earlier_file_whole(tmp_path, interruption, raised):
    path = tmp_path / "out" / "scores.csv"
    write_atomically(path, b"earlier")

    def write_half():
        with replacing(path) as draft:
            draft.write_bytes(b"hal")
            raise interruption

    with pytest.raises(raised):
        write_half()
    assert [(file.name, file.read_bytes()) for file in path.parent.iterdir()] == [("scores.csv", b"earlier")]


@pytest.mark.skipif(os.name != "posix", reason="Windows has no file modes")
def test_a_private_file_is_for_its_owner_alone(tmp_path):
    write_atomically(tmp_path / "token", b"secret", private=True)
    assert (tmp_path / "token").stat().st_mode & 0o777 == 0o600


def test_a_scanner_that_holds_the_draft_for_a_moment_fails_nothing(tmp_path, monkeypatch):
    refusals = [PermissionError(13, "in use")] * 5
    replace = Path.replace
    waited = []

    def held(draft, path):
        if refusals:
            raise refusals.pop()
        return replace(draft, path)

    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr("time.sleep", waited.append)
    write_atomically(tmp_path / "out", b"new")
    assert ((tmp_path / "out").read_bytes(), sum(waited) > 1) == (b"new", True)
    refusals += [PermissionError(13, "in use")] * 99
    with pytest.raises(SetupError, match="no other program has the file open"):
        write_atomically(tmp_path / "out", b"newer")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"new"]


@pytest.mark.parametrize(("private", "mode"), [(False, 0o777), (True, 0o700)])
def test_only_a_private_draft_is_made_in_a_closed_folder_and_a_refusal_is_final(tmp_path, monkeypatch, private, mode):
    """On Windows, Python turns 0o700 into an access list that the file keeps."""
    asked = []
    mkdir = os.mkdir

    def unwritable(path, mode=0o777):
        if ".draft-" not in str(path):
            return mkdir(path, mode)
        asked.append(mode)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "mkdir", unwritable)
    with pytest.raises(SetupError, match="Access is denied"):
        write_atomically(tmp_path / "out", b"", private=private)
    assert asked == [mode]
