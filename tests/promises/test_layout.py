"""A folder's listing is its table of contents, so it stays short."""

from collections import Counter

from tests.rigs.needs import PROJECT

MOST_MODULES = 15


def test_no_folder_but_the_commands_is_crowded():
    modules = Counter(
        path.parent.relative_to(PROJECT).as_posix()
        for package in PROJECT.glob("*/mainshare_*")
        for path in package.rglob("*.py")
        if not path.name.startswith("__")
    )
    assert "models/mainshare_models/families" in modules
    del modules["client/mainshare_client/commands"]
    assert {folder: count for folder, count in modules.items() if count > MOST_MODULES} == {}
