"""A random survival forest with delayed entry, binned log-rank splits and sparse leaves, grown on threads.

It takes Daulat's virtual pipes, and is quick enough to leave each utility of a federation out in turn.
"""

import os
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from types import ModuleType
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from mainshare_models.estimation.fit_tables import table
from mainshare_models.estimation.pool import NoOptions, Pool
from mainshare_models.estimation.sample import PIPES_JOINED, Sample
from mainshare_models.estimation.virtual_pipes import SurvivalForest, VirtualPipes, cut_into_virtual_pipes
from mainshare_models.export import formula as f
from mainshare_models.export.graph_writer import Tree
from mainshare_schemas.columns import Floats
from mainshare_schemas.errors import ModelError

_MOST_BINS = 255
_LEAST_LEAF, _LEAVES_AT_MOST = 50, 400
_DRAWS = 8191
_PUBLISHED = {"leaf": 3, "laid_from": 1945, "delayed_entry": False, "per_metre": False, "smoothing": 0}


class Options(NoOptions):
    """By default a leaf holds at least 50 spells, and more in a large pool, which bounds the graph's size.

    `per_metre` counts metres at risk, not pipes. Without it a stub takes on the hazard of longer pipes in its
    leaf, and so comes first in a ranking per km. `smoothing` draws each year's hazard towards the leaf's mean,
    since delayed entry leaves some years with few metres at risk or none; 0 gives plain Nelson-Aalen.
    The published form makes the paper's recipe the default of each.
    """

    trees: int = Field(default=100, ge=1, le=1000)
    leaf: int | None = Field(default=None, ge=1)
    laid_from: int = 0
    previous_breaks: bool = True
    delayed_entry: bool = True
    per_metre: bool = True
    smoothing: float = Field(default=2.0, ge=0, le=1000)
    form: Literal["sound", "published"] = "sound"

    @model_validator(mode="before")
    @classmethod
    def _start_from_the_form(cls, given: Mapping[str, object]) -> Mapping[str, object]:
        return {**_PUBLISHED, **given} if given.get("form") == "published" else given


@dataclass(frozen=True)
class GrownTree:
    """One tree as the kernel gives it. A leaf keeps only the years in which its hazard jumps."""

    splits: NDArray[np.int32]
    jumps: NDArray[np.int32]
    jump_sizes: Floats
    mean_rates: Floats

    def curves(self, last_year: int, *, fill: bool) -> Floats:
        """Give each leaf's cumulative hazard. With `fill`, years that it never saw get its mean rate, not zero."""
        rates: Floats = np.outer(self.mean_rates * fill, np.arange(last_year + 2) > 0)
        rates[self.jumps[:, 0], self.jumps[:, 1]] = self.jump_sizes
        return rates.cumsum(axis=1)


@dataclass(kw_only=True)
class Forest(SurvivalForest):
    """`edges` are each feature's bin boundaries."""

    edges: list[Floats]
    trees: list[GrownTree]
    fill: bool
    per_metre: bool

    def formula(self, given: f.Inputs) -> f.Value:
        hazard = super().formula(given)
        return hazard * f.column(given["length_m"]) if self.per_metre else hazard

    def mean_curves(self, matrix: Floats) -> Floats:
        bins, total = _binned(matrix, self.edges), np.zeros((len(matrix), self.last_year + 2))
        for tree in self.trees:
            total += tree.curves(self.last_year, fill=self.fill)[_kernel().walk(bins, tree.splits)]
        return total / len(self.trees)

    def trees_with_curves(self) -> Iterator[tuple[Tree, Floats]]:
        for tree in self.trees:
            feature, highest_bin, left, right = tree.splits.astype(np.int64).T
            threshold = np.array(
                [self.edges[column][place] for column, place in zip(feature, highest_bin, strict=True)]
            )
            yield (
                Tree(feature, threshold, left, right, np.arange(len(tree.mean_rates)) * 1.0),
                tree.curves(self.last_year, fill=self.fill),
            )


def fit(pool: Pool) -> Forest:
    """Fit to the members' records."""
    options, sample = pool.settings(Options), Sample.from_pool(pool, PIPES_JOINED)
    data = cut_into_virtual_pipes(sample, options.laid_from, with_previous_breaks=options.previous_breaks)
    edges, trees = grow_forest(data, options, pool.seed)
    size = (len(data.exit), int(data.broke.sum()), options.trees, sum(len(tree.mean_rates) for tree in trees))
    return Forest(
        materials=sample.materials,
        uses_history=True,
        covariates=sample.covariates,
        features=data.features,
        last_year=int(data.exit.max()),
        edges=edges,
        trees=trees,
        fill=options.smoothing > 0,
        per_metre=options.per_metre,
        tables=[table("Forest", ["virtual pipes", "breaks", "trees", "leaves"], [size])],
    )


def grow_forest(
    data: VirtualPipes, options: Options, seed: int, threads: int | None = None
) -> tuple[list[Floats], list[GrownTree]]:
    """Bin the features and grow the trees. Each tree has its own seed, so threads do not change the result."""
    kernel, edges, count = _kernel(), [_edges(column) for column in data.matrix.T], len(data.exit)
    bins = _binned(data.matrix, edges)
    spells = (
        (data.entry * options.delayed_entry).astype(np.int16),
        data.exit.astype(np.int16),
        data.broke.astype(np.uint8),
    )
    size = data.length_m.round().astype(np.int64) if options.per_metre else np.ones(count, dtype=np.int64)
    leaf = options.leaf or max(_LEAST_LEAF, count // _LEAVES_AT_MOST)

    def grow(number: int) -> GrownTree:
        random = np.random.default_rng([seed, number])
        weight = np.bincount(random.integers(0, count, count), minlength=count)
        return GrownTree(
            *kernel.grow(
                bins,
                *spells,
                size,
                weight,
                int(data.exit.max()),
                leaf,
                int(np.sqrt(len(edges))),
                options.smoothing,
                random.random(_DRAWS),
            )
        )

    with ThreadPoolExecutor(threads or os.cpu_count()) as executor:
        return edges, list(executor.map(grow, range(options.trees)))


def _edges(values: Floats) -> Floats:
    distinct = np.unique(values)
    if len(distinct) > _MOST_BINS:
        return np.unique(np.quantile(values, np.arange(1, _MOST_BINS) / _MOST_BINS))
    return (distinct[1:] + distinct[:-1]) / 2


def _binned(matrix: Floats, edges: list[Floats]) -> NDArray[np.uint8]:
    return np.array(
        [np.searchsorted(own, column).astype(np.uint8) for own, column in zip(edges, matrix.T, strict=True)]
    )


def _kernel() -> ModuleType:
    try:
        from mainshare_models.families import forest_kernel
    except ImportError:
        raise ModelError(
            "The forest family needs its compiled kernel, which was not built. Install a C compiler, then install "
            "Mainshare again; or use the rsf family."
        ) from None
    return forest_kernel
