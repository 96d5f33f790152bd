"""The files that a command reads, and keeping what it writes off them."""

from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path

import typer

from mainshare_client.reading import Files
from mainshare_client.settings.settings_file import Settings, read_settings
from mainshare_schemas.errors import SetupError


def files_to_read(
    pipes: Path | None,
    breaks: Sequence[Path] | None,
    streets: Path | None,
    mapping: Path | None,
    records: tuple[date | None, date | None],
    *,
    weather: Path | None = None,
    settings: Path | None = None,
    model: str | None = None,
    writing: Iterable[Path | None] = (),
) -> tuple[Files, Settings]:
    """Read the settings, and keep a slip of the hand from replacing one of the utility's own files."""
    chosen = read_settings(settings)
    given = [pipes, *(breaks or ()), streets, mapping, weather, settings, model and Path(model), *chosen.named_files]
    _refuse_to_overwrite([path for path in writing if path], [path for path in given if path and path.exists()])
    return Files(pipes, breaks, mapping, *records, weather, streets), chosen


def _refuse_to_overwrite(outputs: list[Path], inputs: list[Path]) -> None:
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise typer.BadParameter("Give each output a name of its own.")
    for output in outputs:
        if output.exists() and any(output.samefile(given) for given in inputs):
            raise SetupError(f"{output} is one of your input files. Choose another name for the output.")
