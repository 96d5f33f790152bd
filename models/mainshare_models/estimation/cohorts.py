"""Groups of pipes, each with enough breaks for a fit of its own: the user's, or as homogeneous as the breaks allow."""

import re
from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from mainshare_models.disclosure.merging import merge_steps, number_runs
from mainshare_models.estimation.sample import Sample
from mainshare_models.export import formula as f
from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.errors import ModelError
from mainshare_schemas.materials import MATERIALS

# An option that is true for automatic groups, or lists the user's own.
Groups = Annotated[bool | Annotated[str, Field(max_length=2000)], Field(union_mode="left_to_right")]

_DIAMETER_EDGES_MM = np.array([63.0, 140, 199, 280, 400])
# A pipe laid at the very start of a year belongs after that year's edge.
_JUST_BEFORE = 1e-6
_VINTAGE_EDGES = np.arange(1920.0, 2020, 15) - _JUST_BEFORE
_MIXED = "a mix of "
_RANGE = r"(?::(?:(\d{1,5})?-(\d{1,5})?)?)?"
_GROUP = re.compile(rf"([a-z_+]+){_RANGE}{_RANGE}", re.ASCII)
_EXAMPLE = "groups=cast_iron:0-150,cast_iron:151-,pvc+polyethylene::1990-2009"


@dataclass(frozen=True)
class Cohorts:
    """`table` has the cohort of every material, class of diameter and class of year laid.

    Where the user's groups leave a rest with too few breaks, `stand_in` is its number, and it is fitted to all pipes.
    """

    sample: Sample
    table: Integers
    diameter_edges_mm: Floats
    vintage_edges: Floats
    stand_in: int | None = None

    @classmethod
    def of(cls, sample: Sample, broken: Integers, least_breaks: int, groups: bool | str = True) -> Self:
        """Take the user's groups, or form them, for the breaks on the pipes `broken`."""
        if len(broken) < least_breaks:
            raise ModelError(
                f"A cohort needs {least_breaks} breaks, and the data hold {len(broken)}. "
                "Add more years of records, or use a shared model."
            )
        if isinstance(groups, str):
            return cls._listed(sample, broken, least_breaks, re.split("[,;]", groups.lower().replace(" ", "")))
        return cls._formed(sample, broken, least_breaks)

    @classmethod
    def _formed(cls, sample: Sample, broken: Integers, least_breaks: int) -> Self:
        """Split by material, then diameter, then year laid, as far as the breaks allow."""
        shape = (len(sample.materials), len(_DIAMETER_EDGES_MM) + 1, len(_VINTAGE_EDGES) + 1)
        slot = _slot(sample.inputs, _DIAMETER_EDGES_MM, _VINTAGE_EDGES)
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
        return cls(sample, by_slot, _DIAMETER_EDGES_MM, _VINTAGE_EDGES)

    @classmethod
    def _listed(cls, sample: Sample, broken: Integers, least_breaks: int, texts: list[str]) -> Self:
        """A pipe belongs to the first group that it fits, and else to the rest."""
        groups = [_parsed(text, sample) for text in texts]
        edges = [np.unique([end for group in groups for end in group[axis] if np.isfinite(end)]) for axis in (1, 2)]
        table = np.full((len(sample.materials), *(len(own) + 1 for own in edges)), len(groups))
        for number, (materials, *ranges) in reversed(list(enumerate(groups))):
            starts = (np.append(-np.inf, own) for own in edges)
            within = [(start >= low) & (start < high) for start, (low, high) in zip(starts, ranges, strict=True)]
            table[np.ix_(np.isin(np.arange(len(table)), materials), *within)] = number
        cohorts = cls(sample, table, edges[0], edges[1])
        *breaks, rest = np.bincount(cohorts.of_pipes(sample.inputs)[broken], minlength=len(groups) + 1)
        for text, count in zip(texts, breaks, strict=True):
            if count < least_breaks:
                raise ModelError(f'The group "{text}" has {count} breaks, and needs {least_breaks}. Widen it.')
        return replace(cohorts, stand_in=len(groups)) if rest < least_breaks else cohorts

    def __len__(self) -> int:
        return int(self.table.max()) + 1

    def of_pipes(self, given: f.Inputs) -> f.Value:
        """Give each pipe's cohort."""
        return f.pick(self.table.ravel(), _slot(given, self.diameter_edges_mm, self.vintage_edges))

    def members(self) -> list[tuple[str, Flags]]:
        """Give each cohort's name, and the pipes that it is fitted to."""
        cohort = self.of_pipes(self.sample.inputs)
        return [
            ("all pipes, for the rest", cohort >= 0) if n == self.stand_in else (self._name(cohort == n), cohort == n)
            for n in range(len(self))
        ]

    @property
    def limits(self) -> list[str]:
        """What the card must say of cohorts that are not homogeneous."""
        limits = []
        if mixed := sum(name.startswith(_MIXED) for name, _ in self.members()):
            limits.append(
                f"{mixed} of its {len(self)} cohorts mix materials. Such a cohort is not homogeneous, and its figures "
                "are true of none of them."
            )
        if self.stand_in is not None and self.stand_in < len(self):
            limits.append("Pipes outside the groups have too few breaks for a fit, so they take that of all pipes.")
        return limits

    def halved(self, number: int, broken: Integers, least_breaks: int) -> Self | None:
        """Cut a cohort at the year laid that best halves its breaks; None if a half would have too few."""
        own = broken[self.of_pipes(self.sample.inputs)[broken] == number]
        years, counts = np.unique(np.floor(self.sample.pipes.install_year[own]), return_counts=True)
        smaller = np.minimum(np.cumsum(counts) - counts, np.cumsum(counts[::-1])[::-1])
        if number == self.stand_in or smaller.max() < least_breaks:
            return None
        edge = years[smaller.argmax()] - _JUST_BEFORE
        place = int(np.searchsorted(self.vintage_edges, edge))
        table = np.insert(self.table, place, self.table[:, :, place], axis=2)
        table += (table > number) | ((table == number) & (np.arange(table.shape[2]) > place))
        stand_in = None if self.stand_in is None else self.stand_in + 1
        return replace(self, table=table, vintage_edges=np.insert(self.vintage_edges, place, edge), stand_in=stand_in)

    def _name(self, rows: Flags) -> str:
        pipes = self.sample.pipes
        *others, last = (MATERIALS[code].words for code in np.unique(pipes.material[rows]))
        materials = f"{_MIXED}{', '.join(others)} and {last}" if others else last
        return f"{materials}, {_span(pipes.diameter_mm[rows].round())} mm, {_span(np.floor(pipes.install_year[rows]))}"


def groups_of(cohorts: Cohorts | None, sample: Sample) -> list[tuple[str, Flags]]:
    """Give the members of each cohort, or all pipes as one."""
    return cohorts.members() if cohorts else [("all pipes", np.ones(len(sample.pipes), dtype=bool))]


def group_of_pipes(cohorts: Cohorts | None, given: f.Inputs) -> f.Value:
    """Give each pipe's place among those."""
    return cohorts.of_pipes(given) if cohorts else f.to_int64(given["age_years"] * 0.0)


def _span(whole_numbers: Floats) -> str:
    least, most = whole_numbers.min(), whole_numbers.max()
    return f"{least:.0f}" if least == most else f"{least:.0f}-{most:.0f}"


def _slot(given: f.Inputs, diameter_edges_mm: Floats, vintage_edges: Floats) -> f.Value:
    slot = f.column(f.to_float64(given["material"]))
    for name, edges in (("diameter_mm", diameter_edges_mm), ("install_year", vintage_edges)):
        if len(edges):
            slot = slot * (len(edges) + 1.0) + f.row_sums(f.to_float64(f.column(given[name]) > edges))
    return f.to_int64(f.pick_columns(slot, np.array(0)))


def _parsed(text: str, sample: Sample) -> tuple[list[int], tuple[float, float], tuple[float, float]]:
    """Read one group: its materials, and the edges of its diameters and years, of which both ends are included."""
    known = [material.value for material in sample.materials]
    if not (match := _GROUP.fullmatch(text)):
        raise ModelError(
            f'"{text[:60]}" is no group. Give materials, then diameters in mm, then years laid, as in {_EXAMPLE}'
        )
    names = known if match[1] == "any" else match[1].split("+")
    if unknown := [name for name in names if name not in known]:
        raise ModelError(
            f'These pipes have too little "{unknown[0]}" for a group. Choose from: any, {", ".join(known)}.'
        )
    small, large, first, last = (
        float(match[n] or open_end) for n, open_end in zip((2, 3, 4, 5), (-np.inf, np.inf) * 2, strict=True)
    )
    years = first - _JUST_BEFORE, last + 1 - _JUST_BEFORE
    return [known.index(name) for name in names], (small - 0.5, large + 0.5), years
