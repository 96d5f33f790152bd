"""Choosing a column for each field, from both its header and its values, and keeping the runner-up.

Each column that is still free is a candidate for the field:

    score = header score * fit of the values

The header scores up to 3 by its words, and more if a standard data model names it. The fit is about 1 for a column
that is full and suits the field. The best candidate wins, unless it scores too little.
"""

from dataclasses import dataclass

import numpy as np

from mainshare_client.reading.columns import address_fits, date_fits, pipe_fits
from mainshare_client.reading.columns.data_models import DataModel, data_model_of
from mainshare_client.reading.columns.header_scores import HEADER_PATTERNS, LIKELY, POSSIBLE, SURE
from mainshare_client.reading.columns.value_fit import NO_FIT, Fit, Judge, judge_any_text, judge_geometry, range_judge
from mainshare_client.reading.decisions.decision import RunnerUp
from mainshare_client.reading.decisions.input_files import AnySourceFile, Columns
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import quoted
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.dates import read_dates

_DATE_JUDGES = {
    "date": date_fits.judge_event_dates,
    "year": date_fits.judge_years,
    "month": date_fits.judge_months,
    "day": range_judge(1, 31),
}
_COORDINATE_JUDGES = dict.fromkeys(("x", "y"), range_judge(-1e8, 1e8))
# The judge of each field, by the kind of file. Fields take their columns in this order.
_JUDGES: dict[str, dict[str, Judge]] = {
    "pipes": {
        "wkt": judge_geometry,
        "material": pipe_fits.judge_materials,
        "retired": date_fits.judge_dates,
        "protected": date_fits.judge_dates,
        "installed": date_fits.judge_install_dates,
        "age": range_judge(0, 250),
        "length": pipe_fits.judge_lengths,
        "diameter": pipe_fits.judge_diameters,
        "from_node": judge_any_text,
        "to_node": judge_any_text,
        "pipe_id": pipe_fits.judge_ids,
        "lined_date": date_fits.judge_dates,
        "lined": judge_any_text,
        "street": address_fits.judge_pipe_streets,
        "zone": judge_any_text,
    },
    "breaks": {
        "wkt": judge_geometry,
        **_DATE_JUDGES,
        **_COORDINATE_JUDGES,
        "material": pipe_fits.judge_materials,
        "diameter": pipe_fits.judge_diameters,
        "pipe_id": judge_any_text,
        "street": address_fits.judge_streets,
        "cross_street": address_fits.judge_streets,
        "house_number": address_fits.judge_house_numbers_of_breaks,
        "street_type": address_fits.judge_street_types,
        "direction": address_fits.judge_directions,
    },
    "streets": {
        "wkt": judge_geometry,
        **dict.fromkeys(("left_from", "left_to", "right_from", "right_to"), range_judge(0, 1e6)),
        **dict.fromkeys(("from_street", "to_street", "street"), address_fits.judge_streets),
        "house_number": address_fits.judge_house_numbers,
        "street_type": address_fits.judge_street_types,
        "direction": address_fits.judge_directions,
        **_COORDINATE_JUDGES,
    },
    "weather": {
        **_DATE_JUDGES,
        **dict.fromkeys(("temperature", "lowest", "highest"), range_judge(-95, 140)),
        "rain": range_judge(0, 5000),
    },
}
# What a header that says nothing is worth, for the fields that values alone can show.
_UNNAMED_HEADER_SCORE = {"wkt": 1.0, "material": 0.6, "diameter": 0.6, "installed": 0.6, "date": 0.5, "street": 0.5}
# What a data model's first header for a field is worth. Each later one is worth 1 less.
_DATA_MODEL_HEADER_SCORE = 2 * SURE
# A field is not looked for once the other field here has a column.
_REDUNDANT_BESIDE = {
    "year": "date",
    "month": "date",
    "day": "date",
    "date": "year",
    "age": "installed",
    "x": "wkt",
    "y": "wkt",
}
# A wrong column for one of these gives wrong numbers, so a poor fit is a warning.
_CRITICAL_FIELDS = {"pipes": ("material", "diameter", "length", "installed"), "breaks": ("date",)}
# The fields that hold a file's main dates, the usual one first.
_MAIN_DATE_FIELDS = {"pipes": ("installed",), "breaks": ("date", "year")}

# A candidate must score above this to be chosen.
_LEAST_SCORE = 0.3
# Once a candidate scores this much, the columns whose headers say nothing are not read.
_CLEAR_SCORE = 1.7
# A column fits poorly if less than this share of its values do.
_POOR_SHARE = 0.5

# Dates up to this year count as gaps, which a second column of dates may fill.
_LAST_PLACEHOLDER_YEAR = 1800
_LEAST_AGREEING_SHARE = 0.8


@dataclass(frozen=True)
class _Candidate:
    column: Column
    header_score: float
    fit: Fit

    @property
    def score(self) -> float:
        return self.header_score * self.fit.score

    @property
    def evidence(self) -> str:
        if self.header_score >= SURE:
            of_header = "names it"
        elif self.header_score >= LIKELY:
            of_header = "suggests it"
        elif self.header_score >= POSSIBLE:
            of_header = "allows it"
        else:
            of_header = "says nothing of it"
        of_values = self.fit.objection or f"{self.fit.share:.0%} of the values fit"
        return f"the header {of_header}, and {of_values}"

    @property
    def is_poor(self) -> bool:
        is_weak = self.header_score < LIKELY or self.fit.share < _POOR_SHARE
        return bool(self.fit.objection) or (is_weak and not self.fit.unmistakable)


def decide_columns(source: AnySourceFile) -> Stage[Columns]:
    """Choose a column for each field that the user has not set, and return the columns of all fields that have one.

    Raises:
        DataError: If the mapping names a column that the file does not have.
    """
    overridden = source.overrides.headers_by_field()
    data_model = data_model_of(source)
    columns = {field: source.column(header) for field, header in overridden.items() if header}

    fields = _JUDGES[source.file_kind] if len(source.sheet) else {}
    for field in fields:
        is_given_by_geometry = field in ("x", "y", "wkt") and source.sheet.geometry is not None
        if field in overridden or is_given_by_geometry or _REDUNDANT_BESIDE.get(field) in columns:
            continue
        candidates = _rank_candidates(source, data_model, field, columns)
        chosen = yield from _choose_column(source, field, candidates)
        if chosen:
            columns[field] = chosen

    if source.file_kind in _MAIN_DATE_FIELDS and "second_date" not in overridden:
        columns |= yield from _decide_second_date(source, columns)
    return columns


def _rank_candidates(source: AnySourceFile, data_model: DataModel, field: str, taken: Columns) -> list[_Candidate]:
    """Score the columns that other fields have not taken, and give the best first."""
    patterns = HEADER_PATTERNS[source.file_kind][field]
    judge = _JUDGES[source.file_kind][field]
    # A catalogue code holds both the material and the size, so the diameter may share the material's column.
    unavailable = [column for owner, column in taken.items() if not (field == "diameter" and owner == "material")]
    free_columns = [column for column in source.sheet.columns if column not in unavailable]

    candidates = []
    unnamed_columns = []
    for column in free_columns:
        rank = data_model.rank(field, column)
        header_score = patterns.score(column.parsed_header) if rank is None else _DATA_MODEL_HEADER_SCORE - rank
        if header_score:
            candidates.append(_judge_candidate(column, header_score, judge))
        else:
            unnamed_columns.append(column)

    # Reading values is the slow part, so the other columns are read only if none of these is clearly the one.
    best_score = max((candidate.score for candidate in candidates), default=0)
    if field in _UNNAMED_HEADER_SCORE and best_score < _CLEAR_SCORE:
        for column in unnamed_columns:
            if column is taken.get("material") or not column.header_matches(patterns.never):
                candidates.append(_judge_candidate(column, _UNNAMED_HEADER_SCORE[field], judge))

    if field == "pipe_id" and source.file_kind == "pipes":
        candidates = [
            candidate
            for candidate in candidates
            if candidate.header_score > POSSIBLE or not _holds_node_ids(candidate.column, free_columns)
        ]
    return sorted(candidates, key=lambda candidate: -candidate.score)


def _judge_candidate(column: Column, header_score: float, judge: Judge) -> _Candidate:
    sample = column.sample
    if header_score >= LIKELY and not sample.is_filled.any():
        # A column that is nearly all blank, such as a date of retirement, is judged on what it has.
        sample = column.take(column.is_filled).sample
    fit = judge(sample) if len(sample.cells) else NO_FIT
    return _Candidate(column, header_score, fit)


def _holds_node_ids(column: Column, columns: list[Column]) -> bool:
    """Tell whether a column holds the ids that another holds in other rows, as the two ends of pipes do."""
    if column.header_matches("counter"):
        return False
    texts = column.sample.known_texts
    ids = set(column.distinct_known_texts) - {""}
    for other_column in columns:
        if other_column is column or other_column.header_matches("counter"):
            continue
        other_texts = other_column.sample.known_texts
        shares_the_ids = np.mean([text in ids for text in other_texts]) > 0.5
        has_many_values = len(set(other_texts)) > 0.3 * len(other_texts)
        seldom_in_the_same_row = np.mean(texts == other_texts) < 0.1
        if shares_the_ids and has_many_values and seldom_in_the_same_row:
            return True
    return False


def _choose_column(source: AnySourceFile, field: str, candidates: list[_Candidate]) -> Stage[Column | None]:
    """Take the best candidate if it is good enough, and warn if a critical field is left with a poor one or none."""
    setting = ("columns", field)
    is_critical = field in _CRITICAL_FIELDS.get(source.file_kind, ())
    if not candidates or candidates[0].score <= _LEAST_SCORE:
        refused = next((candidate for candidate in candidates if candidate.fit.objection), None)
        if is_critical and refused:
            message = f"{quoted(refused.column.header)} was not used as {field}: {refused.fit.objection}."
            yield source.decision_finding("poor_fit", setting, message)
        return None

    best, *others = candidates
    needs_warning = is_critical and best.is_poor
    runner_up = _runner_up(field, best, others)
    yield source.decision(setting, best.column.header, best.evidence, reusable=not needs_warning, runner_up=runner_up)
    if needs_warning:
        message = f"{quoted(best.column.header)} was used as {field}: {best.evidence}."
        yield source.decision_finding("poor_fit", setting, message)
    return best.column


def _runner_up(field: str, best: _Candidate, others: list[_Candidate]) -> RunnerUp | None:
    """Give the next candidate that would do. For an uncertain date of installation, that may be no column at all."""
    for candidate in others:
        if candidate.score > _LEAST_SCORE and candidate.fit.share >= _POOR_SHARE:
            return RunnerUp(candidate.column.header, candidate.evidence, candidate.score / best.score)
    if field == "installed" and (best.header_score < SURE or best.fit.objection):
        return RunnerUp("", "a usual year for each material is better than a wrong one", 0)
    return None


def _decide_second_date(source: AnySourceFile, taken: Columns) -> Stage[Columns]:
    """Find the column that agrees with the main dates and fills most of their gaps, and return it as `second_date`."""
    date_fields = _MAIN_DATE_FIELDS[source.file_kind]
    main_column = taken.get(date_fields[0])
    if main_column is None:
        return {}
    main_years = read_dates(main_column.sample).years
    has_main_date = main_years > _LAST_PLACEHOLDER_YEAR
    if has_main_date.all():
        return {}

    patterns = HEADER_PATTERNS[source.file_kind]
    best_column = None
    most_gaps_filled = 0
    for column in source.sheet.columns:
        if column in taken.values() or not any(patterns[field].score(column.parsed_header) for field in date_fields):
            continue
        if date_fits.judge_dates(column.sample).share <= _POOR_SHARE:
            continue
        years = read_dates(column.sample).years
        has_date = years > _LAST_PLACEHOLDER_YEAR
        has_both = has_main_date & has_date
        if has_both.any():
            agrees = bool(np.mean(np.abs(years - main_years)[has_both] <= 1) >= _LEAST_AGREEING_SHARE)
        else:
            # No row has both, as when older rows have only a year, in a column of its own.
            agrees = column.header_matches("year")
        gaps_filled = int(np.count_nonzero(has_date & ~has_main_date))
        if agrees and gaps_filled > most_gaps_filled:
            best_column = column
            most_gaps_filled = gaps_filled

    if best_column is None:
        return {}
    reason = f"it agrees with {quoted(main_column.header)}, and has dates where that has none"
    yield source.decision(("columns", "second_date"), best_column.header, reason)
    return {"second_date": best_column}
