"""The reader: from a utility's files to a `Network`, with notes on what it found and what it decided.

This module is the reader's front door. The rest of the client imports these names, and nothing from the folders
within. Start at `read_files`.
"""

from typing import TYPE_CHECKING

from mainshare_client.reading.attempt import Reading
from mainshare_client.reading.decisions.decision import FROM_MAPPING, Decision, Decisions, Key, decisions_in
from mainshare_client.reading.decisions.findings import Finding
from mainshare_client.reading.decisions.mapping import MOST_CLASS_COLUMNS, read_mapping
from mainshare_client.reading.decisions.mapping_writer import mapping_text
from mainshare_client.reading.decisions.notes import Notes, Outcome, RawCells, Stage, run_stage
from mainshare_client.reading.decisions.toml_file import read_toml
from mainshare_client.reading.independent import read_independently
from mainshare_client.reading.layers.classes import add_layer_classes
from mainshare_client.reading.layers.join import ClassLayer, DistanceM, Join, SettingsTable
from mainshare_client.reading.layers.opening import (
    KeyMatches,
    Layer,
    Mains,
    comparison_keys,
    naming_settings_table,
    open_layer,
    quote_commonest,
    unknown_value_finding,
)
from mainshare_client.reading.pipes.details import (
    HIGHEST_GRADE,
    LOWEST_GRADE,
    Assumed,
    Details,
    runs_from_one_to_five,
)
from mainshare_client.reading.places.coordinates import LONGITUDE_LATITUDE
from mainshare_client.reading.raw.limits import MAX_FILE_BYTES
from mainshare_client.reading.raw.normalising import comparison_key, quoted
from mainshare_client.reading.raw.sheet import Column, Sheet
from mainshare_client.reading.samples import RowsAsWritten, sample_breaks, sample_pipes
from mainshare_client.reading.stages import (
    Files,
    check_breaks_alone,
    lazy_link_table,
    mains_of,
    read_files,
    unreadable_finding,
)
from mainshare_client.reading.streets.row_streets import street_keys

if TYPE_CHECKING:
    # It needs the `gis` extra, so it is here for annotations only.
    from mainshare_client.reading.places.lines import Lines

__all__ = [
    "FROM_MAPPING",
    "HIGHEST_GRADE",
    "LONGITUDE_LATITUDE",
    "LOWEST_GRADE",
    "MAX_FILE_BYTES",
    "MOST_CLASS_COLUMNS",
    "Assumed",
    "ClassLayer",
    "Column",
    "Decision",
    "Decisions",
    "Details",
    "DistanceM",
    "Files",
    "Finding",
    "Join",
    "Key",
    "KeyMatches",
    "Layer",
    "Lines",
    "Mains",
    "Notes",
    "Outcome",
    "RawCells",
    "Reading",
    "RowsAsWritten",
    "SettingsTable",
    "Sheet",
    "Stage",
    "add_layer_classes",
    "check_breaks_alone",
    "comparison_key",
    "comparison_keys",
    "decisions_in",
    "lazy_link_table",
    "mains_of",
    "mapping_text",
    "naming_settings_table",
    "open_layer",
    "quote_commonest",
    "quoted",
    "read_files",
    "read_independently",
    "read_mapping",
    "read_toml",
    "run_stage",
    "runs_from_one_to_five",
    "sample_breaks",
    "sample_pipes",
    "street_keys",
    "unknown_value_finding",
    "unreadable_finding",
]
