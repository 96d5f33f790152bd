"""Our own random survival forest, with delayed entry, binned log-rank splits and sparse leaves, grown on threads.

It takes the virtual pipes of Daulat et al. (2023), as `rsf` does, and is quick enough to leave each utility of a
federation out in turn. `forest_kernel.pyx` grows the trees. A leaf's hazard in each year on a virtual pipe's clock is a
Nelson-Aalen estimate, drawn towards the leaf's mean rate by a gamma-Poisson update:

    hazard = (breaks + smoothing) / (metres at risk + smoothing / mean rate)

With delayed entry, a pipe is at risk only in the years in which it was observed.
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
from mainshare_models.estimation.pool import FamilyOptions, Pool
from mainshare_models.estimation.sample import PIPES_JOINED, Sample
from mainshare_models.estimation.virtual_pipes import SurvivalForest, VirtualPipes, cut_into_virtual_pipes
from mainshare_models.export import formula as f
from mainshare_models.export.graph_writer import Tree
from mainshare_schemas.columns import Floats
from mainshare_schemas.errors import ModelError

# A feature's bin must fit in one byte.
_MOST_BINS = 255
# By default a leaf holds at least this many virtual pipes, and more if a tree could otherwise exceed so many leaves.
_DEFAULT_LEAST_LEAF = 50
_DEFAULT_MOST_LEAVES = 400
# The kernel has no random generator. It picks features with this many uniform draws, which it reuses in a ring.
_FEATURE_DRAWS = 8191
_PUBLISHED_DEFAULTS = {"leaf": 3, "laid_from": 1945, "delayed_entry": False, "per_metre": False, "smoothing": 0}


class Options(FamilyOptions):
    """The options of `forest`.

    Attributes:
        trees: The number of trees.
        leaf: The least number of virtual pipes in a leaf. By default it is 50, and more in a large pool, which bounds
            the graph's size.
        laid_from: Pipes laid before this year are left out of training.
        previous_breaks: Whether the number of previous breaks is a feature.
        delayed_entry: If false, the years before the records count as years without a break.
        per_metre: Counts metres at risk, not pipes. Without it a stub takes on the hazard of longer pipes in its leaf,
            and so comes first in a ranking per km.
        smoothing: How many breaks the leaf's mean rate weighs as in each year's hazard. Delayed entry leaves some years
            with few metres at risk, or none. 0 gives plain Nelson-Aalen.
        form: The published form makes the paper's recipe the default of each of the other options.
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
    def _apply_published_defaults(cls, options: Mapping[str, object]) -> Mapping[str, object]:
        return {**_PUBLISHED_DEFAULTS, **options} if options.get("form") == "published" else options


@dataclass(frozen=True)
class GrownTree:
    """One tree as the kernel gives it. A leaf keeps only the years in which its cumulative hazard jumps.

    Attributes:
        splits: One row a split: its feature, the highest bin that goes left, its left child and its right child. A
            negative child `~n` is leaf `n`.
        jumps: One row a jump: its leaf and its year.
        jump_sizes: The hazard in that leaf and year.
        mean_rates: Each leaf's breaks divided by its exposure in all years.
    """

    splits: NDArray[np.int32]
    jumps: NDArray[np.int32]
    jump_sizes: Floats
    mean_rates: Floats

    @property
    def leaf_count(self) -> int:
        return len(self.mean_rates)

    def curves(self, point_count: int, *, smoothed: bool) -> Floats:
        """Give each leaf's cumulative hazard by year from 0.

        If `smoothed`, a year in which the leaf had nothing at risk gets its mean rate, and otherwise zero.
        """
        rates = np.zeros((self.leaf_count, point_count))
        if smoothed:
            rates[:, 1:] = self.mean_rates[:, None]
        leaf, year = self.jumps.T
        rates[leaf, year] = self.jump_sizes
        return rates.cumsum(axis=1)


@dataclass(kw_only=True)
class Forest(SurvivalForest):
    """A fitted forest.

    Attributes:
        bin_edges: For each feature, the edges between its bins. A value at an edge is in the bin below.
        trees: The trees, which split on bins.
        smoothed: Whether the leaves' hazards were drawn towards their mean rates.
        per_metre: Whether the leaves hold the hazard of one metre, and not of a whole pipe.
    """

    bin_edges: list[Floats]
    trees: list[GrownTree]
    smoothed: bool
    per_metre: bool

    def formula(self, inputs: f.Inputs) -> f.Value:
        hazard = super().formula(inputs)
        return hazard * f.column(inputs["length_m"]) if self.per_metre else hazard

    def mean_curves(self, matrix: Floats) -> Floats:
        kernel = _import_kernel()
        bins = _assign_bins(matrix, self.bin_edges)
        total = np.zeros((len(matrix), self.point_count))
        for tree in self.trees:
            leaf_of_row = kernel.walk(bins, tree.splits)
            total += tree.curves(self.point_count, smoothed=self.smoothed)[leaf_of_row]
        return total / len(self.trees)

    def trees_with_curves(self) -> Iterator[tuple[Tree, Floats]]:
        for grown in self.trees:
            features, highest_left_bins, left, right = grown.splits.astype(np.int64).T
            # The graph compares a feature's own value with the upper edge of the highest bin that goes left.
            thresholds = [
                self.bin_edges[feature][highest_bin]
                for feature, highest_bin in zip(features, highest_left_bins, strict=True)
            ]
            leaf_numbers = np.arange(grown.leaf_count, dtype=np.float64)
            tree = Tree(features, np.array(thresholds), left, right, leaf_numbers)
            yield tree, grown.curves(self.point_count, smoothed=self.smoothed)


def fit(pool: Pool) -> Forest:
    """Grow a forest on the members' virtual pipes."""
    options = pool.parse_options(Options)
    sample = Sample.from_pool(pool, built_in=PIPES_JOINED)
    virtual_pipes = cut_into_virtual_pipes(sample, options.laid_from, with_previous_breaks=options.previous_breaks)
    bin_edges, trees = grow_forest(virtual_pipes, options, pool.seed)

    leaf_count = sum(tree.leaf_count for tree in trees)
    counts = (len(virtual_pipes.exit), int(virtual_pipes.broke.sum()), options.trees, leaf_count)
    return Forest(
        materials=sample.materials,
        uses_history=True,
        covariates=sample.covariates,
        features=virtual_pipes.features,
        last_year=int(virtual_pipes.exit.max()),
        bin_edges=bin_edges,
        trees=trees,
        smoothed=options.smoothing > 0,
        per_metre=options.per_metre,
        tables=[table("Forest", ["virtual pipes", "breaks", "trees", "leaves"], [counts])],
    )


def grow_forest(
    virtual_pipes: VirtualPipes, options: Options, seed: int, threads: int | None = None
) -> tuple[list[Floats], list[GrownTree]]:
    """Bin the features, and grow each tree on a bootstrap sample of the virtual pipes.

    Each tree has its own seed, so the number of threads does not change the result. By default there is one a core.

    Returns:
        The edges of each feature's bins, and the trees.
    """
    kernel = _import_kernel()
    row_count = len(virtual_pipes.exit)
    bin_edges = [_choose_bin_edges(values) for values in virtual_pipes.matrix.T]
    bins = _assign_bins(virtual_pipes.matrix, bin_edges)

    entry_year = virtual_pipes.entry.astype(np.int16) if options.delayed_entry else np.zeros(row_count, np.int16)
    exit_year = virtual_pipes.exit.astype(np.int16)
    broke = virtual_pipes.broke.astype(np.uint8)
    size = virtual_pipes.length_m.round().astype(np.int64) if options.per_metre else np.ones(row_count, np.int64)
    last_year = int(virtual_pipes.exit.max())
    least_rows_in_leaf = options.leaf or max(_DEFAULT_LEAST_LEAF, row_count // _DEFAULT_MOST_LEAVES)
    features_per_split = int(np.sqrt(len(bin_edges)))

    def grow_tree(number: int) -> GrownTree:
        random = np.random.default_rng([seed, number])
        times_drawn = np.bincount(random.integers(0, row_count, row_count), minlength=row_count)
        splits, jumps, jump_sizes, mean_rates = kernel.grow(
            bins,
            entry=entry_year,
            exit=exit_year,
            broke=broke,
            size=size,
            weight=times_drawn,
            years=last_year,
            least_rows=least_rows_in_leaf,
            tries=features_per_split,
            smoothing=options.smoothing,
            draws=random.random(_FEATURE_DRAWS),
        )
        return GrownTree(splits, jumps, jump_sizes, mean_rates)

    with ThreadPoolExecutor(threads or os.cpu_count()) as executor:
        return bin_edges, list(executor.map(grow_tree, range(options.trees)))


def _choose_bin_edges(values: Floats) -> Floats:
    """Put an edge midway between each two distinct values or, if there are too many of those, at quantiles."""
    distinct = np.unique(values)
    if len(distinct) > _MOST_BINS:
        return np.unique(np.quantile(values, np.arange(1, _MOST_BINS) / _MOST_BINS))
    return (distinct[1:] + distinct[:-1]) / 2


def _assign_bins(matrix: Floats, bin_edges: list[Floats]) -> NDArray[np.uint8]:
    """Give the bin of each value, transposed for the kernel: one row a feature and one column a pipe."""
    return np.array(
        [np.searchsorted(edges, values).astype(np.uint8) for edges, values in zip(bin_edges, matrix.T, strict=True)]
    )


def _import_kernel() -> ModuleType:
    """Import the compiled kernel, which an installation without a C compiler lacks."""
    try:
        from mainshare_models.families import forest_kernel
    except ImportError:
        raise ModelError(
            "The forest family needs its compiled kernel, which was not built. Install a C compiler, then install "
            "Mainshare again; or use the rsf family."
        ) from None
    return forest_kernel
