"""Choosing a column for each field, from both its header and its values, and keeping the runner-up."""

from dataclasses import dataclass

import numpy as np

from mainshare_client.reading.columns import fits
from mainshare_client.reading.columns.fits import Fit, Judge
from mainshare_client.reading.columns.headers import LIKELY, NAMINGS, POSSIBLE, SURE
from mainshare_client.reading.columns.schemas import Schema, schema_of
from mainshare_client.reading.decisions.decision import RunnerUp
from mainshare_client.reading.decisions.input_files import AnySourceFile, Columns
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import quoted
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.dates import read_dates

_COORDINATE, _HOUSE = fits.numbers_between(-1e8, 1e8), fits.numbers_between(0, 1e6)
_WHEN = {"date": fits.break_dates, "year": fits.years, "month": fits.months, "day": fits.numbers_between(1, 31)}
_STREET_PARTS = {"house_number": fits.house_numbers, "street_type": fits.street_types, "direction": fits.directions}
# Fields take their columns in this order.
_JUDGES: dict[str, dict[str, Judge]] = {
    "pipes": {
        "wkt": fits.geometry,
        "material": fits.materials,
        "retired": fits.dates,
        "protected": fits.dates,
        "installed": fits.years_laid,
        "age": fits.numbers_between(0, 250),
        "length": fits.lengths,
        "diameter": fits.diameters,
        "from_node": fits.filled,
        "to_node": fits.filled,
        "pipe_id": fits.ids,
        "lined": fits.filled,
        "street": fits.pipe_streets,
        "zone": fits.filled,
    },
    "breaks": {
        "wkt": fits.geometry,
        **_WHEN,
        **dict.fromkeys(("x", "y"), _COORDINATE),
        "material": fits.materials,
        "diameter": fits.diameters,
        "pipe_id": fits.filled,
        "street": fits.streets,
        "cross_street": fits.streets,
        **_STREET_PARTS,
        "house_number": fits.houses_of_breaks,
    },
    "streets": {
        "wkt": fits.geometry,
        **dict.fromkeys(("left_from", "left_to", "right_from", "right_to"), _HOUSE),
        **dict.fromkeys(("from_street", "to_street", "street"), fits.streets),
        **_STREET_PARTS,
        **dict.fromkeys(("x", "y"), _COORDINATE),
    },
    "weather": {
        **_WHEN,
        **dict.fromkeys(("temperature", "lowest", "highest"), fits.numbers_between(-95, 140)),
        "rain": fits.numbers_between(0, 5000),
    },
}
# What a header that says nothing is worth, for the fields that values alone can show.
_UNNAMED = {"wkt": 1.0, "material": 0.6, "diameter": 0.6, "installed": 0.6, "date": 0.5, "street": 0.5}
_SAID_BETTER_BY = {
    "year": "date",
    "month": "date",
    "day": "date",
    "date": "year",
    "age": "installed",
    "x": "wkt",
    "y": "wkt",
}
# A wrong column for one of these gives wrong numbers, so a poor fit is a warning.
_WEIGHTY = {"pipes": ("material", "diameter", "length", "installed"), "breaks": ("date",)}
_LEAST_SCORE, _CLEAR_SCORE, _POOR_SHARE = 0.3, 1.7, 0.5


@dataclass(frozen=True)
class _Candidate:
    column: Column
    named: float
    fit: Fit

    @property
    def score(self) -> float:
        return self.named * self.fit.score

    @property
    def evidence(self) -> str:
        levels = ((SURE, "names it"), (LIKELY, "suggests it"), (POSSIBLE, "allows it"), (0, "says nothing of it"))
        header = next(words for level, words in levels if self.named >= level)
        return f"the header {header}, and {self.fit.objection or f'{self.fit.share:.0%} of the values fit'}"

    @property
    def is_poor(self) -> bool:
        weak = self.named < LIKELY or self.fit.share < _POOR_SHARE
        return bool(self.fit.objection) or (weak and not self.fit.unmistakable)


def decide_columns(source: AnySourceFile) -> Stage[Columns]:
    """Give the column of each field that has one. The mapping's word comes first."""
    told, schema = source.overrides.headers_by_field(), schema_of(source)
    columns = {field: source.column(header) for field, header in told.items() if header}
    for field in _JUDGES[source.file_kind] if len(source.sheet) else ():
        drawn = field in ("x", "y", "wkt") and source.sheet.geometry is not None
        if field not in told and not drawn and _SAID_BETTER_BY.get(field) not in columns:
            ranked = _ranked(source, schema, field, columns)
            if chosen := (yield from _choose(source, field, ranked)):
                columns = columns | {field: chosen}
    first = columns.get("installed" if source.file_kind == "pipes" else "date")
    if (
        first
        and source.file_kind in _WEIGHTY
        and "second_date" not in told
        and (other := _second_date(source, first, columns))
    ):
        reason = f"it agrees with {quoted(first.header)}, and has dates where that has none"
        yield source.decision(("columns", "second_date"), other.header, reason)
        columns = columns | {"second_date": other}
    return columns


def _ranked(source: AnySourceFile, schema: Schema, field: str, taken: Columns) -> list[_Candidate]:
    naming, judge = NAMINGS[source.file_kind][field], _JUDGES[source.file_kind][field]
    # A catalogue code holds both the material and the size.
    spoken_for = [column for other, column in taken.items() if (field, other) != ("diameter", "material")]
    free = [column for column in source.sheet.columns if column not in spoken_for]

    def candidate(column: Column, named: float) -> _Candidate:
        # A column that is nearly all blank, such as a date of retirement, is judged on what it has.
        sample = (
            column.sample if column.sample.is_filled.any() or named < LIKELY else column.take(column.is_filled).sample
        )
        return _Candidate(column, named, judge(sample) if len(sample.cells) else fits.NO_FIT)

    ranks = {column: schema.rank(field, column) for column in free}
    scores = {c: naming.score(c.parsed_header) if (rank := ranks[c]) is None else 2 * SURE - rank for c in free}
    ranked = [candidate(column, named) for column, named in scores.items() if named]
    # Reading values is the slow part, so the other columns are read only if none of these is clearly the one.
    if field in _UNNAMED and max((c.score for c in ranked), default=0) < _CLEAR_SCORE:
        others = [
            c for c in free if not scores[c] and (c is taken.get("material") or not c.header_matches(naming.never))
        ]
        ranked += [candidate(column, _UNNAMED[field]) for column in others]
    if field == "pipe_id" and source.file_kind == "pipes":
        ranked = [c for c in ranked if c.named > POSSIBLE or not _names_nodes(c.column, free)]
    return sorted(ranked, key=lambda candidate: -candidate.score)


def _choose(source: AnySourceFile, field: str, ranked: list[_Candidate]) -> Stage[Column | None]:
    setting, weighty = ("columns", field), field in _WEIGHTY.get(source.file_kind, ())
    if not ranked or ranked[0].score <= _LEAST_SCORE:
        if weighty and (refused := next((c for c in ranked if c.fit.objection), None)):
            message = f"{quoted(refused.column.header)} was not used as {field}: {refused.fit.objection}."
            yield source.decision_finding("poor_fit", setting, message)
        return None
    best, *others = ranked
    second = next((c for c in others if c.score > _LEAST_SCORE and c.fit.share >= _POOR_SHARE), None)
    runner_up = None if second is None else RunnerUp(second.column.header, second.evidence, second.score / best.score)
    if not runner_up and field == "installed" and (best.named < SURE or best.fit.objection):
        runner_up = RunnerUp("", "a usual year for each material is better than a wrong one", 0)
    poor = weighty and best.is_poor
    yield source.decision(setting, best.column.header, best.evidence, reusable=not poor, runner_up=runner_up)
    if poor:
        yield source.decision_finding(
            "poor_fit", setting, f"{quoted(best.column.header)} was used as {field}: {best.evidence}."
        )
    return best.column


def _names_nodes(column: Column, others: list[Column]) -> bool:
    """Tell whether a column holds the ids that another holds in other rows, as the two ends of pipes do."""
    ours = column.sample.known_texts
    for other in others:
        if other is not column and not other.header_matches("counter") and not column.header_matches("counter"):
            theirs, names = other.sample.known_texts, set(column.distinct_known_texts) - {""}
            shared = np.mean([text in names for text in theirs])
            if shared > 0.5 and len(set(theirs)) > 0.3 * len(theirs) and np.mean(ours == theirs) < 0.1:
                return True
    return False


def _second_date(source: AnySourceFile, first: Column, taken: Columns) -> Column | None:
    """Find a column that agrees with the dates where both have one, and that fills the most of their gaps."""
    years, naming = read_dates(first.sample).years, NAMINGS[source.file_kind]
    known = years > 1800
    fields = ("installed",) if source.file_kind == "pipes" else ("date", "year")
    gaps_filled = {}
    for column in source.sheet.columns if not known.all() else ():
        if column not in taken.values() and any(naming[field].score(column.parsed_header) for field in fields):
            theirs = np.where(fits.dates(column.sample).share > _POOR_SHARE, read_dates(column.sample).years, np.nan)
            both = known & (theirs > 1800)
            agrees = np.mean(np.abs(theirs - years)[both] <= 1) >= 0.8 if both.any() else column.header_matches("year")
            gaps_filled[column] = np.count_nonzero(~known & (theirs > 1800)) * agrees
    return max((column for column, gaps in gaps_filled.items() if gaps), key=gaps_filled.__getitem__, default=None)
