"""Small networks: simulated, written out in a test, or drawn by Hypothesis."""

import itertools
from functools import cache

import numpy as np
from hypothesis import strategies as st

from mainshare_models.disclosure.summary import summarise
from mainshare_models.estimation.pool import Pool
from mainshare_models.simulator.towns import Town, random_town, simulate
from mainshare_models.training.trainer import train
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.network import NOT_RETIRED, Breaks, Network, Pipes, SharedBreaks, Unlinked, Window


@cache
def simulated(seed=0, **town):
    return simulate(Town(**town), seed).network


@cache
def summary(seed=0, **town):
    return summarise(simulated(seed, **town))


@cache
def pooled_model(until=2021):
    return train(Pool([summarise(simulate(random_town(n), n).network.until(until)) for n in range(8)]), name="global")


USUAL_PIPE = {
    "material": 0,
    "diameter_mm": 150.0,
    "length_m": 100.0,
    "install_year": 1960.0,
    "retire_year": NOT_RETIRED,
    "x_m": np.nan,
    "y_m": np.nan,
}


def network(count, breaks=(), window=(2000, 2020), gaps=(), unlinked=(), shared=(), **columns):
    """`count` usual pipes, but for the columns given. A column is one value for all, or one for each pipe.

    `breaks` are rows of pipe and year, `unlinked` of year, material and why, and `shared` of pipes and year.
    """
    covariates = columns.pop("covariates", {})
    classes = {name: np.array(labels, dtype=str).astype(object) for name, labels in columns.pop("classes", {}).items()}
    columns = {name: np.broadcast_to(values, count).copy() for name, values in (USUAL_PIPE | columns).items()}
    pipe_id = np.array([f"pipe-{number}" for number in range(count)], dtype=object)
    candidates = [(event, pipe, year, 1) for event, (pipes, year) in enumerate(shared) for pipe in pipes]
    start, end = window
    return Network(
        pipes=Pipes(pipe_id=pipe_id, covariates=covariates, classes=classes, **columns),
        breaks=Breaks(**_as_columns(breaks, "pipe", "year")),
        shared=SharedBreaks(**_as_columns(candidates, "event", "pipe", "year", "fit")),
        unlinked=Unlinked(**_as_columns(unlinked, "year", "material", "why")),
        window=Window(start=start, end=end, gaps=list(gaps)),
    )


def _as_columns(rows, *names):
    table = np.reshape(np.array(rows, dtype=float), (-1, len(names)))
    return dict(zip(names, table.T, strict=True))


@st.composite
def networks(draw):
    """Awkward networks: rare materials, late and retired pipes, and breaks heaped on a few pipes and dates."""
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    count = draw(st.integers(40, 400))
    start = draw(st.sampled_from([1990, 2005.75, 2018.2]))
    end = start + draw(st.sampled_from([1, 2.1, 7.95]))
    laid = np.minimum(random.uniform(1850, 2040, count).round(draw(st.sampled_from([0, 3]))), end - 0.01)
    laid[:25] = np.minimum(laid[:25], start)
    retired = np.where(random.random(count) < 0.2, laid + random.uniform(0, 80, count), NOT_RETIRED)
    retired[:25] = NOT_RETIRED
    since = np.maximum(laid, start)
    until = np.minimum(retired, end)
    pipe = random.choice(np.flatnonzero(until > since + 0.01)[: draw(st.integers(1, 400))], draw(st.integers(0, 150)))
    year = since[pipe] + (until - since)[pipe] * random.integers(0, 8, len(pipe)) / 8
    return network(
        count,
        list(zip(pipe, year, strict=True)),
        (start, end),
        material=random.choice(len(MATERIALS), count, p=random.dirichlet(np.full(len(MATERIALS), 0.3))),
        diameter_mm=random.choice([5, 25, 100, 150, 300, 5000], count),
        length_m=np.exp(random.uniform(-4.6, 9, count)),
        install_year=laid,
        retire_year=retired,
    )


def inflated(original, times):
    """A summary with so many times its breaks in every cell."""
    tables = {name: getattr(original, name) for name in ("cohorts", "history", "years")}
    return original.model_copy(
        update={name: t.model_copy(update={"breaks": t.breaks * times}) for name, t in tables.items()}
    )


def steady_breaks(pipes, a_year, years=range(2000, 2020)):
    """So many breaks in the middle of each year, which go round the pipes in turn."""
    turns = itertools.cycle(pipes)
    return [(next(turns), year + 0.5) for year in years for _ in range(a_year)]


def upside_down(honest):
    """A summary of plausible totals whose breaks lie on its newest pipes."""
    cells = honest.cohorts
    breaks = cells.breaks.copy()
    breaks[cells.install_year.argsort()] = cells.breaks[cells.install_year.argsort()][::-1]
    return honest.model_copy(update={"cohorts": cells.model_copy(update={"breaks": breaks})})


def earlier(seed, year=2025):
    """What a member of `Rig.fill` would have sent in an earlier year."""
    return summarise(simulated(seed, pipes=1500).until(year))
