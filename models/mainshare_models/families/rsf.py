"""The random survival forest of Daulat et al. (2023, doi:10.1016/j.res.2023.109611), on scikit-survival.

That forest has no delayed entry, so the years before records began count as years without a break. The
recipe limits the harm with a cut-off on the year laid; the `forest` family removes it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from pydantic import Field
from sksurv.ensemble import RandomSurvivalForest
from sksurv.util import Surv

from mainshare_models.estimation.fit_tables import table
from mainshare_models.estimation.pool import NoOptions, Pool
from mainshare_models.estimation.sample import PIPES_JOINED, Sample
from mainshare_models.estimation.virtual_pipes import SurvivalForest, cut_into_virtual_pipes
from mainshare_models.export.graph_writer import Tree
from mainshare_schemas.columns import Floats


class Options(NoOptions):
    """The defaults are the paper's."""

    trees: int = Field(default=100, ge=1, le=1000)
    leaf: int = Field(default=3, ge=1)
    laid_from: int = 1945
    previous_breaks: bool = True


@dataclass(kw_only=True)
class Rsf(SurvivalForest):
    """scikit-survival's forest."""

    forest: RandomSurvivalForest

    def mean_curves(self, matrix: Floats) -> Floats:
        # Threads would add the trees up in a different order each time.
        return self._by_year(
            self.forest.set_params(n_jobs=1).predict_cumulative_hazard_function(matrix, return_array=True)
        )

    def trees_with_curves(self) -> Iterator[tuple[Tree, Floats]]:
        for estimator in self.forest.estimators_:
            tree = estimator.tree_
            is_leaf = tree.children_left < 0
            number = np.where(is_leaf, ~(np.cumsum(is_leaf) - 1), np.cumsum(~is_leaf) - 1)
            left, right = number[tree.children_left[~is_leaf]], number[tree.children_right[~is_leaf]]
            exported = Tree(
                tree.feature[~is_leaf], tree.threshold[~is_leaf], left, right, np.arange(is_leaf.sum()) * 1.0
            )
            yield exported, self._by_year(tree.value[is_leaf, :, 0])

    def _by_year(self, at_own_times: Floats) -> Floats:
        steps = np.searchsorted(self.forest.unique_times_, np.arange(self.last_year + 2), side="right")
        return np.column_stack([np.zeros(len(at_own_times)), at_own_times])[:, steps]


def fit(pool: Pool) -> Rsf:
    """Fit the recipe. Times are whole years, because the forest's memory is its nodes times its distinct times."""
    options, sample = pool.settings(Options), Sample.from_pool(pool, PIPES_JOINED)
    data = cut_into_virtual_pipes(sample, options.laid_from, with_previous_breaks=options.previous_breaks)
    forest = RandomSurvivalForest(
        options.trees,
        min_samples_split=2 * options.leaf,
        min_samples_leaf=options.leaf,
        n_jobs=-1,
        random_state=pool.seed,
    )
    forest.fit(data.matrix, Surv.from_arrays(data.broke, data.exit))
    return Rsf(
        materials=sample.materials,
        uses_history=True,
        covariates=sample.covariates,
        features=data.features,
        last_year=int(data.exit.max()),
        forest=forest,
        tables=[
            table(
                "Forest", ["virtual pipes", "breaks", "trees"], [(len(data.exit), int(data.broke.sum()), options.trees)]
            )
        ],
        limits=[
            f"It has seen no wait beyond {data.exit.max()} years and no pipe laid before {options.laid_from}, and "
            "gives older unbroken pipes no hazard."
        ],
    )
