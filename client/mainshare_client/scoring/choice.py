"""Which model makes a utility's forecast, and why.

A model that the user names is always used. Otherwise the cards give a default, and a backtest on the utility's own
records overrules it if another model on the machine is clearly better.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

from mainshare_client.models.loading import Model
from mainshare_client.scoring.backtest import backtest_network
from mainshare_client.scoring.recommendation import LEAST_BREAKS_TO_CHOOSE
from mainshare_schemas.errors import DataError
from mainshare_schemas.network import Network

# A backtest makes up to three forecasts with each model, which on a larger network would hold up every command.
_MOST_PIPES_TO_COMPARE = 100_000

_TOO_FEW_BREAKS = "This network's records have too few breaks to compare the models."


def choose_model(
    candidates: Sequence[Model], network: Network, start: float, *, adapt: bool, scenario: Collection[str] = ()
) -> Model:
    """Choose the model for a forecast, and give it with its `reason`.

    Args:
        candidates: The result of `candidate_models`, whose first is the default.
        network: The utility's records.
        start: Where the forecast starts, in decimal years. Nothing that was recorded from then on is used.
        adapt: Whether the forecast will be adapted to the utility's breaks. A backtest judges only such forecasts.
        scenario: The names of the weather series that the forecast will set.
    """
    candidates = _taking_scenario(candidates, scenario)
    default = candidates[0]
    if len(candidates) == 1:
        return default
    if not adapt:
        return _with_remark(default, "Without adaptation, the models are not compared on this network's records.")
    if len(network.pipes) > _MOST_PIPES_TO_COMPARE:
        remark = f"With over {_MOST_PIPES_TO_COMPARE:,} pipes, the models are compared only if you run a backtest."
        return _with_remark(default, remark)
    return _choose_by_backtest(candidates, network.until(start))


def _taking_scenario(candidates: Sequence[Model], scenario: Collection[str]) -> Sequence[Model]:
    """Keep the models that take a scenario. If none does, keep the default, by which the scenario is then refused."""
    default = candidates[0]
    able = [model for model in candidates if set(scenario) <= set(model.artifact.card.inputs.series)]
    if not able:
        return [default]
    if able[0] is default:
        return able
    return [replace(able[0], reason=f"It takes this scenario, and {default.name} does not."), *able[1:]]


def _choose_by_backtest(candidates: Sequence[Model], known: Network) -> Model:
    default = candidates[0]
    if len(known.break_dates) < LEAST_BREAKS_TO_CHOOSE:
        return _with_remark(default, _TOO_FEW_BREAKS)
    try:
        result = backtest_network(known, candidates)
    except DataError:
        # Nothing broke in the years that would be judged.
        return _with_remark(default, _TOO_FEW_BREAKS)
    if result.observed_breaks < LEAST_BREAKS_TO_CHOOSE:
        return _with_remark(default, _TOO_FEW_BREAKS)

    if result.recommended != default.name:
        winner = next(model for model in candidates if model.name == result.recommended)
        reason = (
            f"Tried on this network's own past, {winner.name} ranked {result.observed_breaks:,} later breaks clearly "
            f"better than {default.name}."
        )
        return replace(winner, reason=reason)

    flattered = [model.name for model in result.models if model.in_sample]
    if flattered:
        names = " and ".join(flattered)
        remark = f"This network's records give no fair comparison, since {names} may have been trained on them."
        return _with_remark(default, remark)
    return _with_remark(default, "Tried on this network's own past, no other model did clearly better.")


def _with_remark(model: Model, remark: str) -> Model:
    return replace(model, reason=f"{model.reason} {remark}")
