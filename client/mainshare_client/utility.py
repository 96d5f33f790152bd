"""A utility as the analyses take it: its files, read and checked, with all that its settings join to the pipes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from mainshare_client.consequence.assessment import assess_consequence
from mainshare_client.reading import (
    Details,
    Files,
    Notes,
    Outcome,
    RawCells,
    Reading,
    Sheet,
    Stage,
    add_layer_classes,
    check_breaks_alone,
    lazy_link_table,
    mains_of,
    read_files,
    read_independently,
    run_stage,
    unreadable_finding,
)
from mainshare_client.settings.settings_file import Settings
from mainshare_client.works.placing import find_other_works
from mainshare_models.disclosure.independent_records import IndependentRecords
from mainshare_schemas.network import Network


@dataclass(frozen=True)
class Utility:
    """A utility's files, read and checked.

    Attributes:
        network: The pipes and their breaks, which is all that a model sees.
        details: What else is known of each pipe, such as its street, its geometry and its consequence.
        notes: What the reader found, and what it decided.
        settings: The settings with which the files were read.
        files: What was read.
    """

    network: Network
    details: Details
    notes: Notes
    settings: Settings
    files: Files
    _make_link_table: Callable[[], pd.DataFrame] | None = None

    @cached_property
    def links(self) -> pd.DataFrame | None:
        """What became of each row of the breaks file, or None if there is no such file."""
        return self._make_link_table() if self._make_link_table else None

    @cached_property
    def independent_records(self) -> IndependentRecords:
        """The files as a private summary needs them. They are read again, since their cells were not kept."""
        reading = run_stage(read_files(self.files)).result_or_raise()
        return run_stage(read_independently(reading)).result_or_raise()


@dataclass(frozen=True)
class Validation:
    """Files as far as they could be read, for a user who wants to check or correct the reading.

    Attributes:
        notes: What the reader found and decided. An error that stopped it is the last finding.
        sheets: The cells of each file that could be opened, under "pipes", "breaks" or "streets".
        reading: What was made of each row, or None if the reading stopped or there are no pipes.
        utility: The result for the analyses, or None in the same cases.
    """

    notes: Notes
    sheets: dict[str, Sheet]
    reading: Reading | None
    utility: Utility | None


def read_utility(files: Files, settings: Settings) -> Utility:
    """Read, link and check the files, and raise a `DataError` if they cannot be used."""
    outcome = run_stage(_read_and_join(files, settings))
    return _utility_of(outcome.result_or_raise(), Notes.of(outcome.notes), settings, files)


def validate_files(files: Files, settings: Settings) -> Validation:
    """Check the pipes, the breaks or both. What stops the reading becomes a finding, and is not raised."""
    has_only_breaks = files.pipes is None and len(files.break_tables) > 0
    stage = check_breaks_alone(files) if has_only_breaks else _read_and_join(files, settings)
    outcome: Outcome[Reading | None] = run_stage(stage)

    errors = [unreadable_finding(files, outcome.error)] if outcome.error else []
    notes = Notes.of([*outcome.notes, *errors])
    sheets = {note.file_kind: note.sheet for note in outcome.notes if isinstance(note, RawCells)}
    utility = _utility_of(outcome.result, notes, settings, files) if outcome.result else None
    return Validation(notes, sheets, outcome.result, utility)


def _read_and_join(files: Files, settings: Settings) -> Stage[Reading]:
    """Read the files, and then add the settings' classes, factors of consequence and other works to the pipes."""
    reading = yield from read_files(files)
    mains = mains_of(reading)
    pipes = yield from add_layer_classes(settings.classes, settings.folder, mains)
    details = yield from assess_consequence(settings, mains)
    works = yield from find_other_works(settings, mains)
    network = reading.network.model_copy(update={"pipes": pipes})
    return replace(reading, network=network, details=replace(details, works=works))


def _utility_of(reading: Reading, notes: Notes, settings: Settings, files: Files) -> Utility:
    return Utility(reading.network, reading.details, notes, settings, files, lazy_link_table(reading, notes))
