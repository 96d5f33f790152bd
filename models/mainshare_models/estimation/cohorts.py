"""Dividing the pipes into cohorts that each have enough breaks for a fit of their own.

The cohorts are the groups that the user lists, or else are formed to be as homogeneous as the breaks allow. Either way
they are stored as a grid of material by class of diameter by class of year laid, so that a graph can look a pipe up.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from mainshare_models.disclosure.merging import merge_steps, number_runs
from mainshare_models.estimation.listed_groups import YEAR_EDGE_MARGIN, ListedGroup, class_edges, parse_groups
from mainshare_models.estimation.sample import Sample
from mainshare_models.export import formula as f
from mainshare_models.history.grouping import sum_by
from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.errors import ModelError
from mainshare_schemas.materials import MATERIALS

# The finest classes that automatic cohorts start from.
_DIAMETER_EDGES_MM = np.array([63.0, 140, 199, 280, 400])
_INSTALL_YEAR_EDGES = np.arange(1920.0, 2020, 15) - YEAR_EDGE_MARGIN
_MIXED_PREFIX = "a mix of "


class PipeGroup(NamedTuple):
    """A name for the fit's tables, and a mask of the sample's pipes that are fitted together under it."""

    name: str
    pipes: Flags


@dataclass(frozen=True)
class CohortGrid:
    """The cohort of any pipe, by its material, diameter and year laid. Cohorts are numbered from 0.

    Attributes:
        sample: The pipes for which the cohorts were made.
        cohort_of_cell: Cohort numbers, indexed by material, class of diameter and class of year laid.
        diameter_edges_mm: The edges between the classes of diameter. A value at an edge is in the class below.
        install_year_edges: The edges between the classes of year laid.
        fallback_cohort: The number of the cohort of pipes outside the user's groups, if it has too few breaks for a
            fit of its own. It then takes a fit to all pipes.
    """

    sample: Sample
    cohort_of_cell: Integers
    diameter_edges_mm: Floats
    install_year_edges: Floats
    fallback_cohort: int | None = None

    @classmethod
    def from_sample(cls, sample: Sample, pipe_of_break: Integers, least_breaks: int, groups: bool | str = True) -> Self:
        """Make the cohorts of a sample.

        Args:
            sample: The pipes.
            pipe_of_break: The pipe of each break that counts.
            least_breaks: How many breaks a cohort needs.
            groups: The user's list of groups. If this is not text, the cohorts are formed automatically.

        Raises:
            ModelError: All the pipes together, or one of the user's groups, have too few breaks.
        """
        if len(pipe_of_break) < least_breaks:
            raise ModelError(
                f"A cohort needs {least_breaks} breaks, and the data hold {len(pipe_of_break)}. "
                "Add more years of records, or use a shared model."
            )
        if isinstance(groups, str):
            return cls._from_listed_groups(sample, pipe_of_break, least_breaks, parse_groups(groups, sample.materials))
        return cls._form_automatically(sample, pipe_of_break, least_breaks)

    @classmethod
    def _form_automatically(cls, sample: Sample, pipe_of_break: Integers, least_breaks: int) -> Self:
        """Split by material, then by diameter, then by year laid, as far as the breaks allow."""
        shape = (len(sample.materials), len(_DIAMETER_EDGES_MM) + 1, len(_INSTALL_YEAR_EDGES) + 1)
        cell_of_pipe = _cell_numbers(sample.inputs, _DIAMETER_EDGES_MM, _INSTALL_YEAR_EDGES)
        breaks_by_cell = np.bincount(cell_of_pipe[pipe_of_break], minlength=np.prod(shape))

        cohort_of_cell = np.zeros(len(breaks_by_cell), dtype=np.int64)
        for class_of_cell, class_count in zip(np.indices(shape).reshape(len(shape), -1), shape, strict=True):
            # Cut every cohort along this axis, and then merge neighbouring classes until each run has enough breaks.
            part_of_cell = cohort_of_cell * class_count + class_of_cell
            breaks_by_part = np.bincount(part_of_cell, breaks_by_cell).astype(np.int64).reshape(-1, class_count)
            runs_by_cohort = [merge_steps(breaks, breaks, least_breaks) for breaks in breaks_by_part]
            cohort_of_cell = number_runs(runs_by_cohort)[part_of_cell]
        grid = cohort_of_cell.reshape(shape)

        unknown = len(sample.materials) - 1
        if not (sample.inputs["material"] == unknown).any():
            # The sample has no pipe of unknown material, so such a pipe follows the material most laid in its period.
            metres_by_cell = sum_by(cell_of_pipe, sample.pipes.length_m, grid.size).reshape(shape)
            for period, material in enumerate(_commonest_material_by_period(metres_by_cell)):
                grid[unknown, :, period] = grid[material, :, period]
        return cls(sample, grid, _DIAMETER_EDGES_MM, _INSTALL_YEAR_EDGES)

    @classmethod
    def _from_listed_groups(
        cls, sample: Sample, pipe_of_break: Integers, least_breaks: int, groups: list[ListedGroup]
    ) -> Self:
        """Put each pipe in the first group that it fits. The pipes that fit none make one more cohort."""
        diameter_edges_mm = class_edges([group.diameter_mm for group in groups])
        install_year_edges = class_edges([group.install_year for group in groups])
        rest = len(groups)
        grid = np.full((len(sample.materials), len(diameter_edges_mm) + 1, len(install_year_edges) + 1), rest)
        # Going backwards lets an earlier group overwrite a later one.
        for number, group in reversed(list(enumerate(groups))):
            materials = np.isin(np.arange(len(sample.materials)), group.materials)
            diameters = group.diameter_mm.covers_classes(diameter_edges_mm)
            periods = group.install_year.covers_classes(install_year_edges)
            grid[np.ix_(materials, diameters, periods)] = number
        cohorts = cls(sample, grid, diameter_edges_mm, install_year_edges)

        breaks = np.bincount(cohorts.look_up(sample.inputs)[pipe_of_break], minlength=rest + 1)
        for group, count in zip(groups, breaks[:rest], strict=True):
            if count < least_breaks:
                raise ModelError(f'The group "{group.text}" has {count} breaks, and needs {least_breaks}. Widen it.')
        return replace(cohorts, fallback_cohort=rest) if breaks[rest] < least_breaks else cohorts

    def __len__(self) -> int:
        return int(self.cohort_of_cell.max()) + 1

    def look_up(self, inputs: f.Inputs) -> f.Value:
        """Give the number of each pipe's cohort."""
        cell = _cell_numbers(inputs, self.diameter_edges_mm, self.install_year_edges)
        return f.pick(self.cohort_of_cell.ravel(), cell)

    def groups(self) -> list[PipeGroup]:
        """Give each cohort's name, and the pipes that it is fitted to."""
        cohort_of_pipe = self.look_up(self.sample.inputs)
        groups = []
        for number in range(len(self)):
            if number == self.fallback_cohort:
                groups.append(PipeGroup("all pipes, for the rest", np.ones(len(cohort_of_pipe), dtype=bool)))
            else:
                pipes = cohort_of_pipe == number
                groups.append(PipeGroup(self._describe(pipes), pipes))
        return groups

    @property
    def limits(self) -> list[str]:
        """Warnings for the model's card about cohorts that are not homogeneous."""
        limits = []
        mixed_count = sum(group.name.startswith(_MIXED_PREFIX) for group in self.groups())
        if mixed_count:
            limits.append(
                f"{mixed_count} of its {len(self)} cohorts mix materials. Such a cohort is not homogeneous, and its "
                "figures are true of none of them."
            )
        # If the user's groups cover the whole grid, no cell has the fallback cohort's number.
        if self.fallback_cohort is not None and self.fallback_cohort < len(self):
            limits.append("Pipes outside the groups have too few breaks for a fit, so they take that of all pipes.")
        return limits

    def halve_cohort(self, number: int, pipe_of_break: Integers, least_breaks: int) -> Self | None:
        """Give a new grid in which one cohort is cut at the year laid that divides its breaks most evenly.

        The older half keeps the cohort's number, and the newer half takes the next. The result is None for the
        fallback cohort, and where a half would have too few breaks.
        """
        is_in_cohort = self.look_up(self.sample.inputs)[pipe_of_break] == number
        year_laid_of_break = np.floor(self.sample.pipes.install_year[pipe_of_break[is_in_cohort]])
        years_laid, breaks = np.unique(year_laid_of_break, return_counts=True)
        breaks_on_older = np.cumsum(breaks) - breaks
        breaks_on_newer = breaks.sum() - breaks_on_older
        smaller_half = np.minimum(breaks_on_older, breaks_on_newer)
        if number == self.fallback_cohort or smaller_half.max() < least_breaks:
            return None

        # The new edge cuts one class of year laid in two, and both start with the cohorts that it had.
        edge = years_laid[smaller_half.argmax()] - YEAR_EDGE_MARGIN
        cut_period = int(np.searchsorted(self.install_year_edges, edge))
        grid = np.insert(self.cohort_of_cell, cut_period, self.cohort_of_cell[:, :, cut_period], axis=2)
        is_newer_half = (grid == number) & (np.arange(grid.shape[2]) > cut_period)
        grid[(grid > number) | is_newer_half] += 1
        return replace(
            self,
            cohort_of_cell=grid,
            install_year_edges=np.insert(self.install_year_edges, cut_period, edge),
            fallback_cohort=None if self.fallback_cohort is None else self.fallback_cohort + 1,
        )

    def _describe(self, chosen: Flags) -> str:
        """Name some pipes by what they are, as in "cast iron, 100-150 mm, 1950-1963"."""
        pipes = self.sample.pipes
        *others, last = (MATERIALS[code].label for code in np.unique(pipes.material[chosen]))
        materials = f"{_MIXED_PREFIX}{', '.join(others)} and {last}" if others else last
        diameters = _format_range(pipes.diameter_mm[chosen].round())
        years_laid = _format_range(np.floor(pipes.install_year[chosen]))
        return f"{materials}, {diameters} mm, {years_laid}"


def groups_to_fit(cohorts: CohortGrid | None, sample: Sample) -> list[PipeGroup]:
    """Give the pipes of each cohort or, without cohorts, all pipes as one group."""
    if cohorts is None:
        return [PipeGroup("all pipes", np.ones(len(sample.pipes), dtype=bool))]
    return cohorts.groups()


def group_numbers(cohorts: CohortGrid | None, inputs: f.Inputs) -> f.Value:
    """Give the position of each pipe's group in `groups_to_fit`."""
    if cohorts is None:
        # A graph does not know how many pipes it will be given, so their zeros are made from an input.
        return f.to_int64(inputs["age_years"] * 0.0)
    return cohorts.look_up(inputs)


def _cell_numbers(inputs: f.Inputs, diameter_edges_mm: Floats, install_year_edges: Floats) -> f.Value:
    """Give each pipe's position in the flattened grid, as `np.ravel_multi_index` would."""
    cell = f.column(f.to_float64(inputs["material"]))
    for name, edges in (("diameter_mm", diameter_edges_mm), ("install_year", install_year_edges)):
        if len(edges):
            first_cell = cell * (len(edges) + 1.0)
            edges_below = f.row_sums(f.to_float64(f.column(inputs[name]) > edges))
            cell = first_cell + edges_below
    return f.to_int64(f.pick_columns(cell, np.array(0)))


def _commonest_material_by_period(metres_by_cell: Floats) -> Integers:
    """Give the material with most metres in each class of year laid. Its metres in all periods break a tie."""
    metres = metres_by_cell.sum(axis=1)
    tie_break = 1e-9 * metres.sum(axis=1, keepdims=True)
    return np.asarray((metres + tie_break).argmax(axis=0))


def _format_range(whole_numbers: Floats) -> str:
    lowest = whole_numbers.min()
    highest = whole_numbers.max()
    return f"{lowest:.0f}" if lowest == highest else f"{lowest:.0f}-{highest:.0f}"
