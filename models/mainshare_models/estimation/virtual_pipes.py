"""What the two survival forests, `rsf` and `forest`, share: their training data, and the formula of a fitted forest.

A survival model knows only one failure for each subject. Daulat et al. (2023, figure 2) therefore turn a pipe with n
breaks into n + 1 "virtual pipes", one for each spell between breaks, with the number of previous breaks as a feature.
Each has a clock that counts whole years from the last break, or from laying if there was none.
"""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mainshare_models.estimation.sample import Sample
from mainshare_models.export import formula as f
from mainshare_models.export.graph_writer import Tensor, Tree
from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.errors import ModelError

# Shorter pipes are left out, as in the paper.
SHORTEST_PIPE_M = 1.0
_LEAST_BREAKS = 30


@dataclass(frozen=True)
class Features:
    """How a pipe's inputs become a forest's features: material, diameter, length, previous breaks, then covariates.

    Attributes:
        material_rows: One row a material, with an indicator for each material.
        covariate_medians: What a blank in each covariate is replaced by.
        with_previous_breaks: Whether the number of previous breaks is a feature.
    """

    material_rows: Floats
    covariate_medians: Floats
    with_previous_breaks: bool = True

    def matrix(self, inputs: f.Inputs) -> f.Value:
        """Give the features, one row a pipe, rounded to single precision as scikit-learn's trees see them."""
        covariates = []
        if len(self.covariate_medians):
            is_blank = f.is_nan(inputs["covariates"])
            covariates.append(f.where(is_blank, self.covariate_medians, inputs["covariates"]))

        material = f.pick(self.material_rows, inputs["material"])
        numeric = [f.column(inputs["diameter_mm"]), f.column(inputs["length_m"])]
        if self.with_previous_breaks:
            numeric.append(f.column(inputs["past_breaks"]))
        return f.to_float64(f.to_float32(f.hstack(material, *numeric, *covariates)))


@dataclass(frozen=True)
class VirtualPipes:
    """The training data of a forest, with one row a virtual pipe.

    Attributes:
        features: How the `matrix` was made, and how to make it for other pipes.
        matrix: One column a feature.
        length_m: The real pipe's length.
        entry: The whole years on its clock when observation began. It is at risk from the next year.
        exit: The last year on its clock in which it is at risk.
        broke: Whether it broke in that year. Otherwise it is censored.
    """

    features: Features
    matrix: Floats
    length_m: Floats
    entry: Integers
    exit: Integers
    broke: Flags


def cut_into_virtual_pipes(sample: Sample, laid_from: int, *, with_previous_breaks: bool = True) -> VirtualPipes:
    """Make a virtual pipe of every spell, leaving out the shortest pipes and those laid before the year `laid_from`.

    Raises:
        ModelError: The pipes that remain have too few breaks.
    """
    spells = sample.spells
    is_eligible = (sample.pipes.length_m >= SHORTEST_PIPE_M) & (sample.pipes.install_year >= laid_from)
    rows = np.flatnonzero(is_eligible[spells.pipe])
    broke = spells.broke[rows]
    if broke.sum() < _LEAST_BREAKS:
        raise ModelError(
            f"A forest needs {_LEAST_BREAKS} breaks on pipes laid since {laid_from}, and the data hold "
            f"{broke.sum()}. Add more years of records, or use a shared model."
        )

    pipe = spells.pipe[rows]
    previous_breaks = spells.past[rows]
    inputs = {name: sample.inputs[name][pipe] for name in ("material", "diameter_mm", "length_m", "covariates")}
    inputs["past_breaks"] = previous_breaks.astype(np.float64)

    material_rows = np.eye(len(sample.materials))
    unknown = len(sample.materials) - 1
    if not (inputs["material"] == unknown).any():
        # No tree will meet `unknown`, so it goes as the material with most breaks, which errs towards caution.
        most_broken = np.bincount(inputs["material"], broke).argmax()
        material_rows[unknown] = material_rows[most_broken]
    covariate_medians = np.nanmedian(sample.inputs["covariates"], axis=0) if sample.covariates else np.empty(0)
    features = Features(material_rows, covariate_medians, with_previous_breaks)

    start = spells.start[rows]
    clock_origin = np.where(previous_breaks > 0, start, sample.pipes.install_year[pipe])
    return VirtualPipes(
        features=features,
        matrix=features.matrix(inputs),
        length_m=inputs["length_m"],
        entry=(start - clock_origin).astype(np.int64),
        exit=np.ceil(spells.end[rows] - clock_origin).astype(np.int64),
        broke=broke,
    )


@dataclass(kw_only=True)
class SurvivalForest(f.Formula):
    """A forest in which each leaf holds a curve: the cumulative hazard at each whole year on a virtual pipe's clock.

    A pipe's curve is the mean of the curves of its leaves. Its hazard over the years ahead is the rise of that curve
    from where its clock now stands.

    Attributes:
        features: How a pipe's inputs become features.
        last_year: The highest `exit` in training.
    """

    features: Features
    last_year: int

    @property
    def point_count(self) -> int:
        """The length of a curve: years 0 to `last_year`, and one more that sets the slope beyond."""
        return self.last_year + 2

    @abstractmethod
    def mean_curves(self, matrix: Floats) -> Floats:
        """Give the forest's mean curve for each row of features."""

    @abstractmethod
    def trees_with_curves(self) -> Iterator[tuple[Tree, Floats]]:
        """Give each tree with a table of curves. The value of a leaf is its row in that table."""

    def formula(self, inputs: f.Inputs) -> f.Value:
        matrix = self.features.matrix(inputs)
        curves = self._write_mean_curves(matrix) if isinstance(matrix, Tensor) else self.mean_curves(matrix)
        clock_years = f.minimum(f.years_since_last_break(inputs), f.column(inputs["age_years"]))
        return f.rise_of_curves(curves, self.point_count, clock_years, inputs["times"])

    def _write_mean_curves(self, matrix: Tensor) -> f.Value:
        """Write `mean_curves` into the graph. An ONNX leaf holds one number, so it holds the row of its curve."""
        trees = []
        curves_by_tree = []
        for tree, curves in self.trees_with_curves():
            # Most leaves have no break or one, so few curves are distinct, and the graph stores only those.
            distinct_curves, new_row = _distinct_rows(curves)
            row_of_leaf = new_row[tree.leaf_value.astype(np.int64)]
            trees.append(replace(tree, leaf_value=row_of_leaf.astype(np.float64)))
            curves_by_tree.append(distinct_curves)

        rows_by_tree = f.to_int64(matrix.graph.trees(matrix, trees, summed=False))
        total = 0.0
        for number, curves in enumerate(curves_by_tree):
            rows = f.pick_columns(rows_by_tree, np.array(number))
            total = f.pick(curves, rows) + total
        return total / float(len(trees))


def _distinct_rows(matrix: Floats) -> tuple[Floats, NDArray[np.intp]]:
    """Give the distinct rows of a matrix, and the position of each original row among them."""
    matrix = np.ascontiguousarray(matrix)
    # Comparing each row as one block of bytes is quicker than `np.unique(axis=0)`.
    rows_as_bytes = matrix.view(f"V{matrix.itemsize * matrix.shape[1]}").ravel()
    _, first_rows, positions = np.unique(rows_as_bytes, return_index=True, return_inverse=True)
    return matrix[first_rows], positions
