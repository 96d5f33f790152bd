"""The pipes' covariates: further numbers that a model may use, from the user's columns and from how the pipes join."""

import numpy as np

from mainshare_client.reading.decisions.input_files import DecidedFile
from mainshare_client.reading.decisions.mapping import PipeSettings
from mainshare_client.reading.raw.normalising import plain_words, quoted
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.dates import read_decided_dates
from mainshare_client.reading.values.numbers import read_numbers
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.errors import DataError
from mainshare_schemas.network import NOT_RETIRED, PROTECTED_YEAR
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy

# What a `Network` accepts: see `CovariateName` and `CovariateColumn`.
LONGEST_NAME_CHARACTERS = 40
LARGEST_COVARIATE = 1e12

# A column is numeric if at least this share of its filled cells are numbers.
_LEAST_NUMERIC_SHARE = 0.8
_MOST_CLASSES_PER_COVARIATE = 12
_MOST_COVARIATES = 60


def read_covariates(file: DecidedFile[PipeSettings]) -> dict[str, Floats]:
    """Give each row's year of cathodic protection, and the covariates that the mapping names.

    A column of words becomes one indicator column, of 0 and 1, for each of its classes.

    Raises:
        DataError: If that makes too many columns.
    """
    covariates = {}
    if protected_column := file.columns.get("protected"):
        protected_year = read_decided_dates(file, protected_column).years
        covariates[PROTECTED_YEAR] = np.nan_to_num(protected_year, nan=NOT_RETIRED)

    for name, header in file.settings.covariates.items():
        column = file.column(header)
        values = read_numbers(column, file.settings.decimal).values
        filled_cells = np.count_nonzero(column.known_texts != "")
        if np.isfinite(values).sum() >= _LEAST_NUMERIC_SHARE * filled_cells:
            covariates[name] = np.where(np.abs(values) <= LARGEST_COVARIATE, values, np.nan)
        else:
            covariates |= _indicators(name, column, file.name)

    if len(covariates) > _MOST_COVARIATES:
        raise DataError(
            f"The covariates make {len(covariates)} columns, and the limit is {_MOST_COVARIATES}.",
            remedy=Remedy(Action.NAME_FEWER_COVARIATES),
        )
    return covariates


def _indicators(name: str, column: Column, file_name: str) -> dict[str, Floats]:
    """One-hot encode a column of words, as in "traffic_heavy" and "traffic_light". A blank cell is NaN in all."""
    class_of_text = np.array([_ascii_name(text) for text in column.distinct_texts], dtype=object)
    class_names = sorted(set(class_of_text) - {""})
    if len(class_names) > _MOST_CLASSES_PER_COVARIATE:
        raise DataError(
            f"{file_name}: the covariate {quoted(column.header)} has {len(class_names)} classes, and the limit is "
            f"{_MOST_CLASSES_PER_COVARIATE}. Group them, or name the column under [pipes.classes] instead."
        )

    indicators = {}
    for class_name in class_names:
        indicator_name = f"{name}_{class_name}"[:LONGEST_NAME_CHARACTERS]
        indicator_of_text = np.where(class_of_text == "", np.nan, class_of_text == class_name)
        indicators[indicator_name] = indicator_of_text[column.codes]
    return indicators


def _ascii_name(text: str) -> str:
    ascii_words = plain_words(text).encode("ascii", "ignore").decode()
    return ascii_words.replace(" ", "_")


def joined_pipe_counts(nodes: Integers) -> dict[str, Floats]:
    """Count the other pipes that meet each pipe's two ends. Both counts are NaN if either end is unknown.

    Which end is drawn first means nothing, so the covariates are the smaller and the larger count.
    """
    # Shifted by one, since an unknown end is -1 and `bincount` takes no negative number.
    shifted_nodes = nodes + 1
    ends_at_node = np.bincount(shifted_nodes.ravel())
    other_pipes = np.where(nodes >= 0, ends_at_node[shifted_nodes] - 1, np.nan)
    return {"pipes_joined_fewest": other_pipes.min(axis=1), "pipes_joined_most": other_pipes.max(axis=1)}
