"""A city cut into districts that stand in for small members, and the true and false summaries that they send."""

import random

import numpy as np

from mainshare_models.disclosure.exact import exact_summary
from mainshare_models.disclosure.private import bounded_sums, with_noise
from mainshare_models.estimation.pool import Pool
from mainshare_models.forecasting.forecast import make_forecast
from mainshare_models.judging.trials import run_trial
from mainshare_models.training.trainer import train
from mainshare_schemas.defaults import DEFAULT_EPSILON
from mainshare_schemas.materials import MATERIALS, Material
from mainshare_schemas.network import Breaks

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


def private(history, seed=0, epsilon=DEFAULT_EPSILON):
    """A private summary with seeded noise, which only a test may have."""
    return with_noise(bounded_sums(history), epsilon, random.Random(seed).randrange)


def model_of(contributions):
    return train(Pool(contributions), name="global")


def area(model, district, split, years_known):
    return run_trial(district.since(split - years_known), [model], split, 5).rankings[0].curve.area


def total(model, district, split, years_known):
    return make_forecast(model, district.since(split - years_known), split, 5).expected_breaks.sum()


def losses_to_noise(members, split, epsilon, draws):
    """Score each member by a model of the others, with no records and with three years: exact less private."""

    def areas(summaries):
        models = (model_of(summaries[:n] + summaries[n + 1 :]) for n in range(len(members)))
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


def four_times_the_breaks(history):
    return history.model_copy(update={"breaks": Breaks.concatenate([history.breaks] * 4)})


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
    "breaks times four": four_times_the_breaks,
    "all breaks on PVC": all_breaks_on_pvc,
}
