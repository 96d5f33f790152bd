"""The report's findings in plain sentences, and its comparison with the pool."""

from typing import Any

import numpy as np

from mainshare_client.planning.plans import OLDEST_FIRST, PER_COST, PER_KM, PLAN, Plan
from mainshare_client.reporting.units import Units
from mainshare_client.scoring.backtest import LEAST_BREAKS_TO_CHOOSE, Backtest
from mainshare_client.scoring.risk import is_in_classes
from mainshare_client.scoring.scores import Scores
from mainshare_client.sharing.describing import unlinked_caution
from mainshare_client.sharing.state import load_state
from mainshare_models.history import rates
from mainshare_models.judging.capture import capture_curve
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.network import Network

WORST_SHARE = 0.1
_LEAST_SHARE_SHOWN = 0.01


def worst_share(scores: Scores) -> float:
    """Give the share of the expected breaks on the worst tenth of the length."""
    forecast = scores.forecast
    return capture_curve(forecast.breaks_per_km_year, forecast.state.length_m, forecast.expected_breaks + 1e-300).at(
        WORST_SHARE
    )


def findings(scores: Scores, result: Backtest | None) -> list[str]:
    """Give what a council should take away, most important first."""
    forecast, (low, high) = scores.forecast, scores.interval
    sentences = [
        f"Without renewal, expect about {scores.expected_breaks:,.0f} main breaks in the {forecast.horizon:g} years "
        "from "
        f"{scores.as_of.day} {scores.as_of:%B %Y}. Nine times in ten, the total will lie between {low:,} and {high:,}.",
        scores.recorded,
    ]
    breaks, length = (
        np.bincount(forecast.state.material, v) / max(v.sum(), 1e-300)
        for v in (forecast.expected_breaks, forecast.state.length_m)
    )
    if np.count_nonzero(length) > 1:
        worst = int(np.argmax(breaks - length))
        words = MATERIALS[worst].words
        sentences.append(
            f"{words[0].upper()}{words[1:]} makes up {length[worst]:.0%} of the length and {breaks[worst]:.0%} of the "
            "expected breaks."
        )
    if result and not result.in_sample[0] and result.observed_breaks >= LEAST_BREAKS_TO_CHOOSE:
        model, oldest, by_record = (result.capture(column, np.array([WORST_SHARE]))[0] for column in range(3))
        sentences.append(
            f"Tried on this network's own past, the tenth ranked worst went on to have {model:.0%} of the breaks; "
            f"the tenth with most past breaks had {by_record:.0%}, and the oldest tenth {oldest:.0%}."
        )
    return sentences


def outcome(plan: Plan, units: Units) -> str:
    """Say what a plan achieves, beside the better of the two rules by past breaks and beside age."""
    avoided, years = plan.avoided, f"{len(plan.by_year)} years" if len(plan.by_year) > 1 else "one year"
    aim = {"cost": ", aimed at the costliest breaks,", "risk": ", aimed at the highest risks,"}
    subject = f"the plan{aim.get(plan.settings.objective, '')}"
    return (
        f"With {plan.settings.money(plan.budget)} a year for {years}, {subject} renews "
        f"{plan.pipes['length_m'].sum() / 1000 * units.per_km:,.1f} {units.distance} and avoids about "
        f"{avoided[PLAN]:,.0f} breaks over {plan.years_counted} years. The same money would avoid "
        f"{max(avoided[PER_KM], avoided[PER_COST]):,.0f} on the pipes that have broken most, and "
        f"{avoided[OLDEST_FIRST]:,.0f} on the oldest."
    )


def basis_of_consequence(scores: Scores) -> str:
    """Say what consequence is, to follow the word "is"."""
    if factors := scores.settings.consequence:
        total = sum(factor.weight for factor in factors.values())
        named = ", ".join(f"{name.replace('_', ' ')} ({factor.weight / total:.0%})" for name, factor in factors.items())
        return f"a weighted mean of scores from 1 to 5 for {named}"
    if scores.details.consequence is None:
        return "from 1 to 5 by the diameter alone"
    return "the utility's own figure" + (
        "" if is_in_classes(scores.consequence) else ", classed by fifths of the length"
    )


def beside_the_pool(network: Network, scores: Scores, units: Units) -> dict[str, Any]:
    """Give the utility's and the pool's make-up and rates, by material and overall."""
    profile = scores.model.artifact.card.profile
    state = scores.forecast.state
    own = rates.by_material(network)
    # A log that links to no pipe says nothing of any material's rate.
    is_known = own.km_years.sum() > 0 and (len(network.break_dates) > 0 or len(network.unlinked) == 0)
    # The pool's shares are of km-years. Only a utility with no records has to make do with km.
    amount = own.km_years if own.km_years.sum() > 0 else np.bincount(state.material, state.length_m, len(MATERIALS))
    share = amount / amount.sum()

    def rate(per_100_km: float | None) -> float | None:
        return None if per_100_km is None or np.isnan(per_100_km) else units.rate_of(per_100_km)

    rows = [
        (
            m.words,
            share[m.code],
            profile.material_shares.get(m),
            rate(own.per_100_km_year[m.code]) if is_known else None,
            rate(profile.rates_by_material.get(m)),
        )
        for m in MATERIALS
        if share[m.code] >= _LEAST_SHARE_SHOWN or profile.material_shares.get(m)
    ]
    overall = 100 * own.breaks.sum() / own.km_years.sum() if is_known else None
    rows.append(("all mains", 1.0, 1.0, rate(overall), rate(profile.breaks_per_100_km_year)))
    return {"rows": rows, "times": scores.forecast.level if own.km_years.sum() else None}


def beside_the_peers(network: Network) -> dict[str, Any] | None:
    """Give the hub's last word on this machine's member. It is about the contribution, and not about these files."""
    hub = load_state().hub
    if hub is None or hub.peers is None:
        return None
    return {"member": hub.member, "comparison": hub.peers, "caution": unlinked_caution(network)}
