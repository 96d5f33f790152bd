"""The report's main points in plain sentences, and its comparisons with the pool and with peers."""

from dataclasses import dataclass
from typing import NamedTuple, TypedDict

import numpy as np

from mainshare_client.reading import runs_from_one_to_five
from mainshare_client.reporting.units import Units
from mainshare_client.scoring.backtest import Backtest
from mainshare_client.scoring.recommendation import LEAST_BREAKS_TO_CHOOSE
from mainshare_client.scoring.scores import Scores
from mainshare_client.sharing.cautions import unlinked_caution
from mainshare_client.sharing.state import load_state
from mainshare_models.history import rates
from mainshare_models.judging.capture import capture_curve
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.messages import PeerComparison
from mainshare_schemas.network import Network

_WORST_LENGTH_SHARE = 0.1
# A material with a smaller share of the utility's exposure is listed only if the pool has it.
_LEAST_SHARE_LISTED = 0.01
# Keeps a share defined when its total is zero.
_TINY = 1e-300
# The rankings in a backtest of one model.
_MODEL, _OLDEST_FIRST, _MOST_PAST_BREAKS = range(3)


class MaterialRow(NamedTuple):
    """One material in the utility and in the pool. Rates are in the reader's units, and None is not known."""

    name: str
    own_share: float
    pool_share: float | None
    own_rate: float | None
    pool_rate: float | None


class PoolComparison(TypedDict):
    """A utility beside the pool of networks on which its model was trained.

    Attributes:
        rows: A row for each material, and a last one for all mains.
        level: How many times the pool's break rate the utility has on like pipes, or None if it has no records.
    """

    rows: list[MaterialRow]
    level: float | None


@dataclass(frozen=True)
class PeerSection:
    """The hub's comparison of a member with its peers, and a caution if that may flatter the member."""

    member: str | None
    comparison: PeerComparison
    caution: str | None


def break_share_on_worst_tenth(scores: Scores) -> float:
    """Give the share of the expected breaks that falls on the tenth of the length with the highest break rates."""
    forecast = scores.forecast
    curve = capture_curve(forecast.breaks_per_km_year, forecast.state.length_m, forecast.expected_breaks + _TINY)
    return curve.at(_WORST_LENGTH_SHARE)


def main_points(scores: Scores, backtest: Backtest | None) -> list[str]:
    """Give the sentences on the forecast that a council should take away, the most important first."""
    sentences = [
        _describe_total(scores),
        scores.recent_record,
        _describe_worst_material(scores),
        _describe_backtest(backtest),
    ]
    return [sentence for sentence in sentences if sentence is not None]


def _describe_total(scores: Scores) -> str:
    low, high = scores.interval
    start = f"{scores.as_of.day} {scores.as_of:%B %Y}"
    return (
        f"Without renewal, expect about {scores.expected_breaks:,.0f} main breaks in the {scores.forecast.horizon:g} "
        f"years from {start}. Nine times in ten, the total will lie between {low:,} and {high:,}."
    )


def _describe_worst_material(scores: Scores) -> str | None:
    """Name the material whose share of the breaks most exceeds its share of the length, if there are several."""
    pipes = scores.forecast.state
    break_shares = _shares_by_material(pipes.material, scores.forecast.expected_breaks)
    length_shares = _shares_by_material(pipes.material, pipes.length_m)
    if np.count_nonzero(length_shares) <= 1:
        return None

    worst = int(np.argmax(break_shares - length_shares))
    name = MATERIALS[worst].label
    # str.capitalize would turn PVC into Pvc.
    capitalised_name = name[0].upper() + name[1:]
    return (
        f"{capitalised_name} makes up {length_shares[worst]:.0%} of the length and {break_shares[worst]:.0%} of the "
        "expected breaks."
    )


def _shares_by_material(material_codes: Integers, amounts: Floats) -> Floats:
    shares: Floats = np.bincount(material_codes, amounts) / max(amounts.sum(), _TINY)
    return shares


def _describe_backtest(backtest: Backtest | None) -> str | None:
    """Compare the model with the two rules, unless it was trained on the breaks that judge it or those are too few."""
    if backtest is None or backtest.in_sample[_MODEL] or backtest.observed_breaks < LEAST_BREAKS_TO_CHOOSE:
        return None

    def captured_by(ranking: int) -> str:
        (break_share,) = backtest.capture(ranking, np.array([_WORST_LENGTH_SHARE]))
        return f"{break_share:.0%}"

    return (
        f"Tried on this network's own past, the tenth ranked worst went on to have {captured_by(_MODEL)} of the "
        f"breaks; the tenth with most past breaks had {captured_by(_MOST_PAST_BREAKS)}, and the oldest tenth "
        f"{captured_by(_OLDEST_FIRST)}."
    )


def basis_of_consequence(scores: Scores) -> str:
    """Say where the pipes' consequence comes from, as a phrase that completes "Consequence is ..."."""
    factors = scores.settings.consequence
    if factors:
        total_weight = sum(factor.weight for factor in factors.values())
        names = [f"{name.replace('_', ' ')} ({factor.weight / total_weight:.0%})" for name, factor in factors.items()]
        return f"a weighted mean of scores from 1 to 5 for {', '.join(names)}"
    if scores.details.consequence is None:
        return "from 1 to 5 by the diameter alone"
    if runs_from_one_to_five(scores.consequence):
        return "the utility's own figure"
    return "the utility's own figure, classed by fifths of the length"


def beside_the_pool(network: Network, scores: Scores, units: Units) -> PoolComparison:
    """Compare the utility's mix of materials and its recorded break rates with those on the model's card."""
    pool = scores.model.artifact.card.profile
    observed = rates.by_material(network)
    has_records = observed.km_years.sum() > 0
    # A log of breaks that link to no pipe says nothing of any material's rate.
    has_only_unlinked_breaks = len(network.break_dates) == 0 and len(network.unlinked) > 0
    has_own_rates = has_records and not has_only_unlinked_breaks

    # The pool's shares are of km-years. Only a utility with no records has to make do with length.
    pipes = scores.forecast.state
    amounts = (
        observed.km_years if has_records else np.bincount(pipes.material, pipes.length_m, minlength=len(MATERIALS))
    )
    own_shares = amounts / amounts.sum()

    rows = []
    for material in MATERIALS:
        own_rate = observed.per_100_km_year[material.code] if has_own_rates else None
        row = MaterialRow(
            name=material.label,
            own_share=own_shares[material.code],
            pool_share=pool.material_shares.get(material),
            own_rate=_convert_rate(own_rate, units),
            pool_rate=_convert_rate(pool.rates_by_material.get(material), units),
        )
        if row.own_share >= _LEAST_SHARE_LISTED or row.pool_share:
            rows.append(row)

    overall_rate = 100 * observed.breaks.sum() / observed.km_years.sum() if has_own_rates else None
    total = MaterialRow(
        name="all mains",
        own_share=1.0,
        pool_share=1.0,
        own_rate=_convert_rate(overall_rate, units),
        pool_rate=_convert_rate(pool.breaks_per_100_km_year, units),
    )
    return PoolComparison(rows=[*rows, total], level=scores.forecast.level if has_records else None)


def _convert_rate(per_100_km_year: float | None, units: Units) -> float | None:
    if per_100_km_year is None or np.isnan(per_100_km_year):
        return None
    return units.rate_of(per_100_km_year)


def load_peer_section(network: Network) -> PeerSection | None:
    """Give the last comparison with peers that this machine has had from its hub, if any.

    The comparison is about what the member contributed, which need not be this network.
    """
    hub = load_state().hub
    if hub is None or hub.peers is None:
        return None
    return PeerSection(hub.member, hub.peers, unlinked_caution(network))
