"""The random survival forest of Daulat et al. (2023, doi:10.1016/j.res.2023.109611), on scikit-survival.

Each tree is grown on a bootstrap sample of virtual pipes, and split by the log-rank test. A leaf holds the Nelson-Aalen
estimate of its pipes' cumulative hazard (their equation 3), and the forest gives the mean over its trees:

    cumulative hazard(t) = sum over the years up to t of breaks / pipes at risk

scikit-survival has no delayed entry, so the years before records began count as years without a break. The paper limits
the harm with a cut-off on the year laid. The `forest` family removes it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from pydantic import Field
from sksurv.ensemble import RandomSurvivalForest
from sksurv.util import Surv

from mainshare_models.estimation.fit_tables import table
from mainshare_models.estimation.pool import FamilyOptions, Pool
from mainshare_models.estimation.sample import PIPES_JOINED, Sample
from mainshare_models.estimation.virtual_pipes import SurvivalForest, cut_into_virtual_pipes
from mainshare_models.export.graph_writer import Tree
from mainshare_schemas.columns import Floats


class Options(FamilyOptions):
    """The options of `rsf`. The defaults are the paper's.

    Attributes:
        trees: The number of trees.
        leaf: The least number of virtual pipes in a leaf.
        laid_from: Pipes laid before this year are left out of training.
        previous_breaks: Whether the number of previous breaks is a feature.
    """

    trees: int = Field(default=100, ge=1, le=1000)
    leaf: int = Field(default=3, ge=1)
    laid_from: int = 1945
    previous_breaks: bool = True


@dataclass(kw_only=True)
class Rsf(SurvivalForest):
    """A forest that scikit-survival has fitted."""

    forest: RandomSurvivalForest

    def mean_curves(self, matrix: Floats) -> Floats:
        # Threads would add the trees up in a different order each time.
        self.forest.set_params(n_jobs=1)
        return self._at_every_year(self.forest.predict_cumulative_hazard_function(matrix, return_array=True))

    def trees_with_curves(self) -> Iterator[tuple[Tree, Floats]]:
        for estimator in self.forest.estimators_:
            nodes = estimator.tree_
            is_leaf = nodes.children_left < 0
            is_split = ~is_leaf
            # scikit-learn numbers all nodes together. A `Tree` numbers its splits from 0, and writes leaf n as ~n.
            leaf_number = np.cumsum(is_leaf) - 1
            split_number = np.cumsum(is_split) - 1
            new_number = np.where(is_leaf, ~leaf_number, split_number)
            tree = Tree(
                feature=nodes.feature[is_split],
                threshold=nodes.threshold[is_split],
                left=new_number[nodes.children_left[is_split]],
                right=new_number[nodes.children_right[is_split]],
                leaf_value=np.arange(is_leaf.sum(), dtype=np.float64),
            )
            # At each time, a node holds the cumulative hazard and then the survival.
            cumulative_hazard = nodes.value[is_leaf, :, 0]
            yield tree, self._at_every_year(cumulative_hazard)

    def _at_every_year(self, curves: Floats) -> Floats:
        """Extend step curves from the distinct years that occurred in training to every year from 0."""
        steps_taken = np.searchsorted(self.forest.unique_times_, np.arange(self.point_count), side="right")
        from_zero = np.column_stack([np.zeros(len(curves)), curves])
        return from_zero[:, steps_taken]


def fit(pool: Pool) -> Rsf:
    """Fit the paper's forest. Times are whole years, because its memory is its nodes times its distinct times."""
    options = pool.parse_options(Options)
    sample = Sample.from_pool(pool, built_in=PIPES_JOINED)
    virtual_pipes = cut_into_virtual_pipes(sample, options.laid_from, with_previous_breaks=options.previous_breaks)
    forest = RandomSurvivalForest(
        n_estimators=options.trees,
        min_samples_split=2 * options.leaf,
        min_samples_leaf=options.leaf,
        n_jobs=-1,
        random_state=pool.seed,
    )
    forest.fit(virtual_pipes.matrix, Surv.from_arrays(virtual_pipes.broke, virtual_pipes.exit))

    last_year = int(virtual_pipes.exit.max())
    counts = (len(virtual_pipes.exit), int(virtual_pipes.broke.sum()), options.trees)
    return Rsf(
        materials=sample.materials,
        uses_history=True,
        covariates=sample.covariates,
        features=virtual_pipes.features,
        last_year=last_year,
        forest=forest,
        tables=[table("Forest", ["virtual pipes", "breaks", "trees"], [counts])],
        limits=[
            f"It has seen no wait beyond {last_year} years and no pipe laid before {options.laid_from}, and "
            "gives older unbroken pipes no hazard."
        ],
    )
