"""Columns that won narrowly: the runner-up is tried on a sample of the rows, to see how much the choice matters."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mainshare_client.reading.attempt import OpenedFiles, attempt_reading
from mainshare_client.reading.breaks.candidate_links import materials_differ
from mainshare_client.reading.checks.plausibility import failed_checks
from mainshare_client.reading.decisions.decision import Decision, Decisions, RunnerUp
from mainshare_client.reading.decisions.input_files import AnySourceFile, SourceFile
from mainshare_client.reading.decisions.mapping import PipeSettings
from mainshare_client.reading.decisions.notes import Stage, run_stage
from mainshare_client.reading.pipes.inventory import Inventory
from mainshare_client.reading.raw.normalising import quoted
from mainshare_client.reading.values.dates import read_dates
from mainshare_schemas.columns import Floats
from mainshare_schemas.materials import Material

# A runner-up's score relative to the chosen column's, from which it counts as close, or as tied.
_CLOSE_FROM_SUPPORT = 0.6
_TIED_FROM_SUPPORT = 0.95
# The share of the rows that must differ for a warning, or differ greatly for a question.
_WARN_ABOVE_SHARE = 0.2
_ASK_ABOVE_SHARE = 0.5
# Two dates of a break differ, and differ greatly too, if they are further apart than this.
_BREAK_DATE_GAP_YEARS = 1


class _Comparison(NamedTuple):
    """How to compare two readings of one attribute of the pipes.

    Attributes:
        gaps: Gives how far apart the readings are in each row, or NaN where either has no value.
        notable_gap: The size of gap above which a row differs.
        great_gap: The size of gap above which it differs greatly.
    """

    gaps: Callable[[Inventory, Inventory], Floats]
    notable_gap: float
    great_gap: float


def _material_gaps(first: Inventory, second: Inventory) -> Floats:
    """Give 1 where the materials contradict each other, and 0 where they agree."""
    both_known = (first.material != Material.UNKNOWN.code) & (second.material != Material.UNKNOWN.code)
    return np.where(both_known, materials_differ(first.material, second.material), np.nan)


def _diameter_log_ratios(first: Inventory, second: Inventory) -> Floats:
    return np.log(first.diameter_mm / second.diameter_mm)


def _length_log_ratios(first: Inventory, second: Inventory) -> Floats:
    return np.log(first.length_m / second.length_m)


def _install_gaps_years(first: Inventory, second: Inventory) -> Floats:
    return first.install_year - second.install_year


_COMPARISON_OF_FIELD = {
    "material": _Comparison(_material_gaps, notable_gap=0.5, great_gap=0.5),
    "diameter": _Comparison(_diameter_log_ratios, notable_gap=np.log(1.35), great_gap=np.log(2)),
    "length": _Comparison(_length_log_ratios, notable_gap=np.log(1.2), great_gap=np.log(2)),
    "installed": _Comparison(_install_gaps_years, notable_gap=3, great_gap=15),
}


def report_close_calls(files: OpenedFiles, decisions: Decisions) -> Stage[None]:
    """Warn of each narrow choice of column that changes the result.

    Raises:
        QuestionError: If two columns are tied, and the choice changes the result greatly.
    """
    for decision in decisions:
        runner_up = decision.runner_up
        if runner_up is None or runner_up.relative_support < _CLOSE_FROM_SUPPORT:
            continue
        match decision.key:
            case ("pipes", "columns", field) if field in _COMPARISON_OF_FIELD:
                yield from _compare_pipe_columns(files.pipes, decision, runner_up, _COMPARISON_OF_FIELD[field])
            case ("breaks", "columns", "date") if files.breaks:
                yield from _compare_break_dates(files.breaks, decision, runner_up)


def _compare_pipe_columns(
    source: SourceFile[PipeSettings], decision: Decision, runner_up: RunnerUp, comparison: _Comparison
) -> Stage[None]:
    """Read a sample of the pipes with each of the two columns. A runner-up that fails a further check is no rival."""
    sample = OpenedFiles(source.sample)
    chosen = run_stage(attempt_reading(sample.with_override(decision.key, decision.value))).result
    rival = run_stage(attempt_reading(sample.with_override(decision.key, runner_up.value))).result
    if chosen is None or rival is None:
        return
    failed_only_by_rival = failed_checks(rival).keys() - failed_checks(chosen).keys()
    if failed_only_by_rival:
        return

    gaps = comparison.gaps(chosen.inventory, rival.inventory)[chosen.inventory.used]
    notable_share = _share_above(gaps, comparison.notable_gap)
    great_share = _share_above(gaps, comparison.great_gap)
    yield from _warn_or_ask(source, decision, runner_up, notable_share, great_share)


def _compare_break_dates(source: AnySourceFile, decision: Decision, runner_up: RunnerUp) -> Stage[None]:
    chosen_years = read_dates(source.column(decision.value).sample).years
    rival_years = read_dates(source.column(runner_up.value).sample).years
    share = _share_above(chosen_years - rival_years, _BREAK_DATE_GAP_YEARS)
    yield from _warn_or_ask(source, decision, runner_up, notable_share=share, great_share=share)


def _share_above(gaps: Floats, threshold: float) -> float:
    """Give the share of the known gaps, of either sign, that are larger than a threshold."""
    known_gaps = gaps[np.isfinite(gaps)]
    if len(known_gaps) == 0:
        return 0
    return float(np.mean(np.abs(known_gaps) > threshold))


def _warn_or_ask(
    source: AnySourceFile, decision: Decision, runner_up: RunnerUp, notable_share: float, great_share: float
) -> Stage[None]:
    """Act on the shares of the rows in which two columns differ notably, and differ greatly."""
    _, _, field = decision.key
    setting = ("columns", field)
    chosen = quoted(decision.value)
    rival = quoted(runner_up.value)
    if runner_up.relative_support >= _TIED_FROM_SUPPORT and great_share > _ASK_ABOVE_SHARE:
        problem = f"{chosen} and {rival} fit {field} equally well, and differ greatly in {great_share:.0%} of the rows."
        raise source.question(setting, problem, f"{chosen} or {rival}")
    if notable_share > _WARN_ABOVE_SHARE:
        yield replace(decision, reusable=False)
        message = (
            f"{chosen} was used as {field}. {rival} fits nearly as well, "
            f"and differs in {notable_share:.0%} of the rows."
        )
        yield source.decision_finding("close_call", setting, message)
