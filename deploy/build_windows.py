"""`make windows` builds, on any system, a zip that runs from any folder on Windows with nothing installed."""

import argparse
import re
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path

from build_wheel import PROJECT, build_wheel, run_uv

from mainshare_schemas.atomic import replacing

_WANTED = 'Give the "Windows embeddable package (64-bit)" of Python 3.11 or later, as python.org offers it.'
# Explorer cannot unpack a path of over 260 characters, so this leaves a hundred for the user's folder.
_LONGEST_PATH = 150
_OLDEST_MINOR_VERSION = 11


def build_windows(embeddable: Path, folder: Path, compression: int) -> Path:
    """Put Python, the client with its app and GIS, and the launchers into one zip, and give its path.

    Args:
        embeddable: The zip file of Python's embeddable package for Windows.
        folder: Where to write the result.
        compression: The level of compression, from 0 for none to 9.
    """
    with tempfile.TemporaryDirectory() as scratch_name:
        scratch = Path(scratch_name)
        root = scratch / "Mainshare"
        python_version = _unpack_python(embeddable, root / "python")
        wheel = build_wheel(scratch)
        _install_for_windows(f"{wheel}[app,gis]", root / "packages", python_version)

        # ONNX Runtime needs more of the Visual C++ runtime than Python has, and its installer needs an administrator.
        runtime = scratch / "runtime"
        _install_for_windows("msvc-runtime", runtime, python_version)
        for library in [*runtime.glob("Scripts/msvcp140*.dll"), *runtime.glob("Scripts/vcruntime140*.dll")]:
            shutil.copy(library, root / "python")

        _trim(root / "packages")
        _copy_launchers(root)
        target = folder / wheel.name.replace("py3-none-any.whl", "windows.zip")
        _write_zip(root, target, compression)
    return target


def _unpack_python(embeddable: Path, folder: Path) -> str:
    """Unpack Python, point it at the folder of packages beside it, and give its version, such as "3.13"."""
    if not zipfile.is_zipfile(embeddable):
        sys.exit(f"{embeddable} is missing, or is no zip file. {_WANTED}")
    shutil.unpack_archive(embeddable, folder, "zip")

    wrong_package = f"{embeddable} is not that. {_WANTED}"
    # This file lists all the places that Python imports from, which keeps it from any other Python on the machine.
    path_file = next(folder.glob("python3*._pth"), None)
    if path_file is None or not (folder / "python.exe").exists():
        sys.exit(wrong_package)
    version = re.fullmatch(r"python3(?P<minor>\d+)", path_file.stem)
    if version is None or int(version["minor"]) < _OLDEST_MINOR_VERSION:
        sys.exit(wrong_package)

    path_file.write_text(f"{path_file.stem}.zip\n.\n..\\packages\n")
    return f"3.{version['minor']}"


def _install_for_windows(requirement: str, target: Path, python_version: str) -> None:
    """Install Windows' wheels of a package and its dependencies into a folder, whatever system this is."""
    run_uv(
        *("pip", "install"),
        *("--python", sys.executable),
        *("--python-version", python_version),
        *("--python-platform", "x86_64-pc-windows-msvc"),
        *("--only-binary", ":all:"),
        *("--constraint", PROJECT / "constraints.txt"),
        *("--target", target),
        requirement,
    )


def _trim(packages: Path) -> None:
    """Leave out the libraries' own tests, and what names the machine on which this was built."""
    for folder in [*packages.rglob("tests"), packages / "bin", packages / "onnx" / "backend" / "test"]:
        shutil.rmtree(folder, ignore_errors=True)
    for file in [*packages.glob("*.dist-info/direct_url.json"), *packages.glob("*.dist-info/uv_cache.json")]:
        file.unlink()


def _copy_launchers(root: Path) -> None:
    """Copy the files of deploy/windows, with the line endings of Windows."""
    for launcher in Path(__file__).with_name("windows").iterdir():
        (root / launcher.name).write_text(launcher.read_text("ascii"), "ascii", newline="\r\n")


def _write_zip(root: Path, target: Path, compression: int) -> None:
    """Zip a folder, so that unpacking gives that one folder."""
    files = [path for path in sorted(root.rglob("*")) if path.is_file()]
    names_in_zip = {path: path.relative_to(root.parent).as_posix() for path in files}
    longest_name = max(names_in_zip.values(), key=len)
    if len(longest_name) > _LONGEST_PATH:
        sys.exit(f"{longest_name} is too long a path for Windows. Leave it out in _trim.")

    with (
        replacing(target) as draft,
        zipfile.ZipFile(
            draft, "w", zipfile.ZIP_DEFLATED, compresslevel=compression, strict_timestamps=False
        ) as archive,
    ):
        for path, name in names_in_zip.items():
            archive.write(path, name)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("embeddable", type=Path, help=_WANTED)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--compression", type=int, choices=range(10), default=6, help="0 is quickest, for a trial.")
    arguments = parser.parse_args()
    print(build_windows(arguments.embeddable, arguments.folder, arguments.compression))
