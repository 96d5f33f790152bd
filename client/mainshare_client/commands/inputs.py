"""From a command's files and options to its `Analysis`."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import typer

from mainshare_client.analysis import Analysis, Options, StepCache
from mainshare_client.commands.terminal import progress
from mainshare_client.reading import Files
from mainshare_client.settings.settings_file import read_settings
from mainshare_schemas.errors import SetupError


@contextmanager
def analysing(
    files: Files,
    settings_file: Path | None = None,
    options: Options | None = None,
    *,
    outputs: Iterable[Path | None] = (),
) -> Iterator[Analysis]:
    """Give the analysis of some files, and show its progress until the block ends.

    What can fail at once is tried before any file is read: the settings, the names of the `outputs`, and a model that
    the user has named.
    """
    options = options or Options()
    settings = read_settings(settings_file)

    tables = [files.pipes, *files.break_tables, files.streets, files.weather]
    inputs = [*tables, files.mapping, settings_file, options.model, *settings.named_files]
    _refuse_to_overwrite(
        outputs=[path for path in outputs if path],
        inputs=[Path(name) for name in inputs if isinstance(name, str | Path)],
    )

    if options.model is not None:
        from mainshare_client.models.loading import load_model

        options = replace(options, model=load_model(options.model))

    with progress("Starting") as show_activity:
        yield Analysis(files, settings, options, StepCache(show_activity))


def _refuse_to_overwrite(outputs: list[Path], inputs: list[Path]) -> None:
    """Keep a slip of the hand from replacing one of the utility's own files, or one output with another."""
    distinct_outputs = {path.resolve() for path in outputs}
    if len(distinct_outputs) < len(outputs):
        raise typer.BadParameter("Give each output a name of its own.")
    existing_inputs = [path for path in inputs if path.exists()]
    for output in outputs:
        if output.exists() and any(output.samefile(path) for path in existing_inputs):
            raise SetupError(f"{output} is one of your input files. Choose another name for the output.")
