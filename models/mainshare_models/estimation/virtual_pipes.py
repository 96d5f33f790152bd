"""Daulat's virtual pipes, and a forest of cumulative hazards over them, for `rsf` and `forest` alike.

A pipe with n breaks is n + 1 virtual pipes. Each is timed in whole years from the last break, or from laying.
"""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mainshare_models.estimation.sample import Sample
from mainshare_models.export import formula as f
from mainshare_models.export.graph_writer import Tensor, Tree
from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.errors import ModelError

SHORTEST_PIPE_M = 1.0
LEAST_BREAKS = 30


@dataclass(frozen=True)
class Features:
    """Material as one column each, then diameter, length, previous breaks and any covariates."""

    materials: Floats
    usual: Floats
    previous_breaks: bool = True

    def matrix(self, given: f.Inputs) -> f.Value:
        """Give one row a pipe, rounded to single precision as scikit-learn's trees see it."""
        own = [f.where(f.is_nan(given["covariates"]), self.usual, given["covariates"])] if len(self.usual) else []
        names = ("diameter_mm", "length_m", "past_breaks") if self.previous_breaks else ("diameter_mm", "length_m")
        sizes = (f.column(given[name]) for name in names)
        return f.to_float64(f.to_float32(f.beside(f.pick(self.materials, given["material"]), *sizes, *own)))


@dataclass(frozen=True)
class VirtualPipes:
    """One row a spell. It is at risk in the years after `entry`, up to and including `exit`."""

    features: Features
    matrix: Floats
    length_m: Floats
    entry: Integers
    exit: Integers
    broke: Flags


def virtual_pipes(sample: Sample, laid_from: int, *, previous_breaks: bool = True) -> VirtualPipes:
    """Cut the sample into spells, less stubs and pipes laid before a cut-off."""
    spells, pipes = sample.spells, sample.pipes
    rows = np.flatnonzero(((pipes.length_m >= SHORTEST_PIPE_M) & (pipes.install_year >= laid_from))[spells.pipe])
    if spells.broke[rows].sum() < LEAST_BREAKS:
        raise ModelError(
            f"A forest needs {LEAST_BREAKS} breaks on pipes laid since {laid_from}, and the data hold "
            f"{spells.broke[rows].sum()}. "
            "Add more years of records, or use a shared model."
        )
    pipe, start, past = spells.pipe[rows], spells.start[rows], spells.past[rows]
    origin = np.where(past > 0, start, pipes.install_year[pipe])
    given = {name: sample.inputs[name][pipe] for name in ("material", "diameter_mm", "length_m", "covariates")} | {
        "past_breaks": past * 1.0
    }
    materials = np.eye(len(sample.materials))
    if not (given["material"] == len(materials) - 1).any():
        # No tree has seen `unknown`, so it goes as the material with most breaks, which errs towards caution.
        materials[-1] = materials[np.bincount(given["material"], spells.broke[rows]).argmax()]
    usual = np.nanmedian(sample.inputs["covariates"], axis=0) if sample.covariates else np.empty(0)
    features = Features(materials, usual, previous_breaks)
    exit_year = np.ceil(spells.end[rows] - origin).astype(np.int64)
    return VirtualPipes(
        features,
        features.matrix(given),
        given["length_m"],
        (start - origin).astype(np.int64),
        exit_year,
        spells.broke[rows],
    )


@dataclass(kw_only=True)
class SurvivalForest(f.Formula):
    """Trees whose leaves hold a cumulative hazard at years 0 to `last_year` and one more, for the slope beyond."""

    features: Features
    last_year: int

    @abstractmethod
    def curves(self, matrix: Floats) -> Floats:
        """Give the forest's mean curve for each row."""

    @abstractmethod
    def exported_trees(self) -> Iterator[tuple[Tree, Floats]]:
        """Give each tree, with its leaves' values as rows of the table of curves that comes with it."""

    def formula(self, given: f.Inputs) -> f.Value:
        matrix = self.features.matrix(given)
        curves = self._write_curves(matrix) if isinstance(matrix, Tensor) else self.curves(matrix)
        clock = f.minimum(f.years_since_last_break(given), f.column(given["age_years"]))
        return f.rise_of_curves(curves, self.last_year + 2, clock, given["times"])

    def _write_curves(self, matrix: Tensor) -> f.Value:
        trees, tables = [], []
        for tree, curves in self.exported_trees():
            # Most leaves saw no break or one, so few curves are distinct.
            distinct, row = _distinct_rows(curves)
            trees.append(
                Tree(tree.feature, tree.threshold, tree.left, tree.right, row[tree.leaf_value.astype(np.int64)] * 1.0)
            )
            tables.append(distinct)
        leaves, total = f.to_int64(matrix.graph.trees(matrix, trees, summed=False)), 0.0
        for number, curves in enumerate(tables):
            total = f.pick(curves, f.pick_columns(leaves, np.array(number))) + total
        return total / float(len(trees))


def _distinct_rows(rows: Floats) -> tuple[Floats, NDArray[np.intp]]:
    rows = np.ascontiguousarray(rows)
    _, first, which = np.unique(
        rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel(), return_index=True, return_inverse=True
    )
    return rows[first], which
