"""A city cut into districts that stand in for small members, and the true and false summaries that they send."""

import math
import random

import numpy as np

from mainshare_models.disclosure.exact import exact_summary
from mainshare_models.disclosure.private import bounded_sums, cell_of, with_noise
from mainshare_models.disclosure.year_choice import candidate_runs, year_choice
from mainshare_models.estimation.pool import Pool
from mainshare_models.forecasting.forecast import make_forecast
from mainshare_models.judging.trials import run_trial
from mainshare_models.training.trainer import train
from mainshare_schemas.defaults import DEFAULT_EPSILON
from mainshare_schemas.materials import MATERIALS, Material
from mainshare_schemas.network import Breaks
from mainshare_schemas.private_summary import MOST_YEARS, Mechanism, Period, PeriodSummary, PrivateSummary
from tests.rigs.privacy import records_of

FEET_A_METRE = 3.28


def districts(network, count=6):
    """Parts of equal length, in the order of the zones then of the streets, then of the rows."""
    pipes = network.pipes
    places = [pipes.classes[name].astype(str) for name in ("street", "zone") if name in pipes.classes]
    order = np.lexsort([np.arange(len(pipes)), *places])
    before = np.empty(len(pipes))
    before[order] = np.cumsum(pipes.length_m[order]) - pipes.length_m[order]
    label = (before / pipes.length_m.sum() * count).astype(int)
    return [network.select(label == number) for number in range(count)]


def period(history, years, seed=0, epsilon=DEFAULT_EPSILON, chosen=False):
    """One period of a private summary, with seeded noise, which only a test may have."""
    mechanism = Mechanism.of_period(epsilon, len(years), years_were_chosen=chosen)
    records = records_of(history)
    sums = with_noise(bounded_sums(records, years, mechanism), random.Random(seed).randrange)
    return Period(**sums, years_were_chosen=chosen, linked_by_id=records.linked_by_id)


def whole_years(history):
    return range(math.ceil(history.window.start), math.floor(history.window.end))[-MOST_YEARS:]


def private(history, seed=0, epsilon=DEFAULT_EPSILON):
    """The default summary of a member that states its years, and sends them all at once."""
    return PeriodSummary.of([period(history, whole_years(history), seed, epsilon)], None)


def yearly(history, seed=0):
    """The default summary of a member that has sent each year when it ended."""
    return PeriodSummary.of([period(history, range(y, y + 1), f"{seed} {y}") for y in whole_years(history)], None)


def unstated(history, seed=0, today=2026):
    """The default summary from a script that states no years."""
    runs = candidate_runs(None, None, today)
    years = year_choice(records_of(history), runs, DEFAULT_EPSILON).draw(random.Random(seed).randrange)
    return PeriodSummary.of([period(history, years[-MOST_YEARS:], seed, chosen=True)], None)


def version_2(history, seed=0, epsilon=DEFAULT_EPSILON):
    """The private summary that a client of 0.2.0 sends."""
    years = whole_years(history)
    bounded = bounded_sums(records_of(history), years, Mechanism.of_version_2(epsilon, len(years)))
    return PrivateSummary(**with_noise(bounded, random.Random(seed).randrange))


def model_of(contributions, base=None):
    return train(Pool(contributions, base=base), name="global")


def area(model, district, split, years_known):
    return run_trial(district.since(split - years_known), [model], split, 5).rankings[0].curve.area


def total(model, district, split, years_known):
    return make_forecast(model, district.since(split - years_known), split, 5).expected_breaks.sum()


def losses_to_noise(members, split, epsilon, draws, base):
    """Score each member by a model of the others, with no records and with three years: exact less private."""

    def areas(summaries):
        models = (model_of(summaries[:n] + summaries[n + 1 :], base) for n in range(len(members)))
        pairs = zip(models, members, strict=True)
        return np.mean([[area(model, member, split, years) for years in (0, 3)] for model, member in pairs], axis=0)

    known = [member.until(split) for member in members]
    noisy = [areas([private(h, f"{split} {draw} {n}", epsilon) for n, h in enumerate(known)]) for draw in range(draws)]
    return areas([exact_summary(history) for history in known]) - np.mean(noisy, axis=0)


def _with_pipes(history, **columns):
    return history.model_copy(update={"pipes": history.pipes.model_copy(update=columns)})


def swapped(one, other):
    codes = np.arange(len(MATERIALS))
    codes[[one.code, other.code]] = other.code, one.code
    return lambda history: _with_pipes(history, material=codes[history.pipes.material])


def stretched(times):
    return lambda history: _with_pipes(history, length_m=np.maximum(history.pipes.length_m * times, 0.01))


def more_breaks(times):
    """Each break comes again on like pipes. On its own pipe, a private summary's bound would undo the lie."""

    def lie(history):
        pipes = history.pipes
        draw = np.random.default_rng(0)
        cell = cell_of(pipes.material, pipes.install_year, pipes.diameter_mm)
        copied = np.tile(history.breaks.pipe, times - 1)
        pipe = copied.copy()
        for number in np.unique(cell[copied]):
            exposure = history.km_years * (cell == number)
            rows = cell[copied] == number
            pipe[rows] = draw.choice(len(pipes), rows.sum(), p=exposure / exposure.sum())
        added = Breaks(pipe=pipe, year=draw.uniform(history.observed_from[pipe], history.observed_to[pipe]))
        return history.model_copy(update={"breaks": Breaks.concatenate([history.breaks, added])})

    return lie


def all_breaks_on_pvc(history):
    draw = np.random.default_rng(0)
    exposure = history.km_years * (history.pipes.material == Material.PVC.code)
    pipe = draw.choice(len(exposure), len(history.breaks), p=exposure / exposure.sum())
    year = draw.uniform(history.observed_from[pipe], history.observed_to[pipe])
    return history.model_copy(update={"breaks": Breaks(pipe=pipe, year=year)})


LIES = {
    "cast iron and PVC swapped": swapped(Material.CAST_IRON, Material.PVC),
    "cast and ductile iron swapped": swapped(Material.CAST_IRON, Material.DUCTILE_IRON),
    "ductile iron and PVC swapped": swapped(Material.DUCTILE_IRON, Material.PVC),
    "lengths times 3.28": stretched(FEET_A_METRE),
    "lengths over 3.28": stretched(1 / FEET_A_METRE),
    "breaks times four": more_breaks(4),
    "all breaks on PVC": all_breaks_on_pvc,
}
