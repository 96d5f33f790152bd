"""Columns that won narrowly: the runner-up is tried on a sample of the rows, to see how much the choice matters."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mainshare_client.reading.attempt import Sources, attempt
from mainshare_client.reading.breaks.claims import materials_differ
from mainshare_client.reading.checks.plausibility import failed_checks
from mainshare_client.reading.decisions.decision import Decision, Decisions, RunnerUp
from mainshare_client.reading.decisions.input_files import AnySourceFile
from mainshare_client.reading.decisions.notes import Stage, run_stage
from mainshare_client.reading.pipes.inventory import Inventory
from mainshare_client.reading.raw.normalising import quoted
from mainshare_client.reading.values.dates import read_dates
from mainshare_schemas.columns import Floats
from mainshare_schemas.materials import Material

_CLOSE, _TIED = 0.6, 0.95
# The share of the rows that must differ for a warning, or differ greatly for a question.
_SOME, _MOST = 0.2, 0.5


def _materials(one: Inventory, other: Inventory) -> Floats:
    known = (one.material != Material.UNKNOWN.code) & (other.material != Material.UNKNOWN.code)
    return np.where(known, materials_differ(one.material, other.material), np.nan)


# For each field: how far two readings are apart in each row, the gap that counts, and the gap that is great.
_GAPS: dict[str, tuple[Callable[[Inventory, Inventory], Floats], float, float]] = {
    "material": (_materials, 0.5, 0.5),
    "diameter": (lambda one, other: np.log(one.diameter_mm / other.diameter_mm), np.log(1.35), np.log(2)),
    "length": (lambda one, other: np.log(one.length_m / other.length_m), np.log(1.2), np.log(2)),
    "installed": (lambda one, other: one.laid - other.laid, 3, 15),
}
_GAP_OF_A_BREAK_YEARS = 1


def weigh_close_calls(sources: Sources, decisions: Decisions) -> Stage[None]:
    """Warn of a close call that changes the result, and ask about a tie that changes it greatly."""
    for decision in decisions:
        second, (side, *setting) = decision.runner_up, decision.key
        if second is None or second.relative_support < _CLOSE or setting[0] != "columns":
            continue
        if side == "pipes" and setting[1] in _GAPS:
            apart, some, great = _GAPS[setting[1]]
            if inventories := _both_ways(Sources(sources.pipes.sample), decision, second):
                gaps = apart(*inventories)[inventories[0].used]
                yield from _weigh(sources.pipes, decision, second, _share(gaps, some), _share(gaps, great))
        elif sources.breaks and decision.key == ("breaks", "columns", "date"):
            one, other = (read_dates(sources.breaks.column(h).sample).years for h in (decision.value, second.value))
            share = _share(one - other, _GAP_OF_A_BREAK_YEARS)
            yield from _weigh(sources.breaks, decision, second, share, share)


def _both_ways(sample: Sources, decision: Decision, second: RunnerUp) -> tuple[Inventory, Inventory] | None:
    """Read the pipes with each of the two columns; None if the runner-up is the less believable."""
    one, other = (
        run_stage(attempt(sample.with_override(decision.key, value))).result for value in (decision.value, second.value)
    )
    if one is None or other is None or failed_checks(other).keys() - failed_checks(one).keys():
        return None
    return one.inventory, other.inventory


def _share(gaps: Floats, least: float) -> float:
    known = np.isfinite(gaps)
    return float(np.mean(np.abs(gaps[known]) > least)) if known.any() else 0


def _weigh(source: AnySourceFile, decision: Decision, second: RunnerUp, differ: float, greatly: float) -> Stage[None]:
    setting, chosen, other = decision.key[1:], quoted(decision.value), quoted(second.value)
    if second.relative_support >= _TIED and greatly > _MOST:
        problem = (
            f"{chosen} and {other} fit {setting[1]} equally well, and differ greatly in {greatly:.0%} of the rows."
        )
        raise source.question(setting, problem, f"{chosen} or {other}")
    if differ > _SOME:
        yield replace(decision, reusable=False)
        message = (
            f"{chosen} was used as {setting[1]}. {other} fits nearly as well, and differs in {differ:.0%} of the rows."
        )
        yield source.decision_finding("close_call", setting, message)
