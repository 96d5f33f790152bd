"""Groups of pipes, each with enough breaks for a fit of its own, and as homogeneous as that allows."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mainshare_models.disclosure.merging import merge_steps, number_runs
from mainshare_models.estimation.sample import Sample
from mainshare_models.export import formula as f
from mainshare_schemas.columns import Integers
from mainshare_schemas.errors import ModelError
from mainshare_schemas.materials import MATERIALS

_DIAMETER_EDGES_MM = np.array([63.0, 140, 199, 280, 400])
_VINTAGE_EDGES = np.arange(1920.0, 2020, 15)
_MIXED = "a mix of "


@dataclass(frozen=True)
class Cohorts:
    """The cohort of every combination of material, class of diameter and class of year laid."""

    table: Integers
    names: list[str]

    @classmethod
    def of(cls, sample: Sample, broken: Integers, least_breaks: int) -> Self:
        """Split by material, then diameter, then year laid, as far as the breaks on the pipes `broken` allow."""
        if len(broken) < least_breaks:
            raise ModelError(
                f"A cohort needs {least_breaks} breaks, and the data hold {len(broken)}. "
                "Add more years of records, or use a shared model."
            )
        shape = (len(sample.materials), len(_DIAMETER_EDGES_MM) + 1, len(_VINTAGE_EDGES) + 1)
        slot = _slot(sample.inputs)
        breaks = np.bincount(slot[broken], minlength=np.prod(shape))
        table = np.zeros(len(breaks), dtype=np.int64)
        for level, width in zip(np.indices(shape).reshape(3, -1), shape, strict=True):
            counts = np.bincount(table * width + level, breaks).astype(np.int64).reshape(-1, width)
            table = number_runs([merge_steps(row, row, least_breaks) for row in counts])[table * width + level]
        by_slot = table.reshape(shape)
        if not (sample.inputs["material"] == shape[0] - 1).any():
            # `unknown` was never seen, so it follows the material that was most laid in each period.
            km = np.bincount(slot, sample.pipes.length_m, len(table)).reshape(shape).sum(axis=1)
            usual = (km + 1e-9 * km.sum(axis=1, keepdims=True)).argmax(axis=0)
            by_slot[-1] = by_slot[usual, :, np.arange(shape[2])].T
        return cls(table, [_describe(sample, table[slot] == cohort) for cohort in range(table.max() + 1)])

    @property
    def limits(self) -> list[str]:
        """What the card must say if some cohorts hold several materials."""
        mixed = sum(name.startswith(_MIXED) for name in self.names)
        return (
            [
                f"{mixed} of its {len(self.names)} cohorts mix materials that have too few breaks of their own. Such a "
                "cohort is not homogeneous, and its figures are true of none of them."
            ]
            if mixed
            else []
        )

    def of_pipes(self, given: f.Inputs) -> f.Value:
        """Give each pipe's cohort."""
        return f.pick(self.table, _slot(given))


def _slot(given: f.Inputs) -> f.Value:
    slot = f.column(f.real(given["material"]))
    for name, edges in (("diameter_mm", _DIAMETER_EDGES_MM), ("install_year", _VINTAGE_EDGES - 1e-6)):
        slot = slot * (len(edges) + 1.0) + f.row_sums(f.real(f.column(given[name]) > edges))
    return f.whole(f.columns(slot, np.array(0)))


def _describe(sample: Sample, rows: np.typing.NDArray[np.bool_]) -> str:
    *others, last = (MATERIALS[code].words for code in np.unique(sample.pipes.material[rows]))
    materials = f"{_MIXED}{', '.join(others)} and {last}" if others else last
    sizes, laid = sample.pipes.diameter_mm[rows], sample.pipes.install_year[rows].astype(np.int64)
    return f"{materials}, {sizes.min():.0f}-{sizes.max():.0f} mm, {laid.min()}-{laid.max()}"
