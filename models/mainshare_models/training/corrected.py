"""A hub's model: a base model, times a correction for the region that the members' cells show.

    hazard = the base's hazard x a multiplier for the pipe's material, vintage and class of diameter

The ageing, and any use of a pipe's history, are the base's. `estimation/region/` has the statistics.
"""

from dataclasses import dataclass, replace

import numpy as np
import onnx

from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.artifacts.runtime import BY_THE_METRE, graph_inputs
from mainshare_models.disclosure.exact import two_figures
from mainshare_models.disclosure.private import cell_of
from mainshare_models.estimation.cells import pooled_cells, published_cell_rates
from mainshare_models.estimation.fit_tables import table
from mainshare_models.estimation.pool import Pool
from mainshare_models.estimation.region.posterior import MemberCells, RegionFit, fit_region
from mainshare_models.estimation.region.terms import region_terms, usual_pipes
from mainshare_models.estimation.trust import weights_by_material
from mainshare_models.export import formula as f
from mainshare_models.export.fitted import FittedModel
from mainshare_models.export.graph_writer import GraphWriter
from mainshare_models.history.grouping import sum_by
from mainshare_models.history.state import PipeState
from mainshare_schemas.card import Base, RateRatio
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.materials import MATERIALS, Material
from mainshare_schemas.private_summary import DIAMETER_EDGES_MM, GRID, VINTAGE_EDGES

_, _VINTAGES, _SIZES = GRID
_CELLS_OF_A_MATERIAL = _VINTAGES * _SIZES
# With less exposure than this in all the members together, a material is left as the base and the region have it.
_LEAST_KM_YEARS = 50.0
# A 90% interval reaches this many standard errors either way.
_STANDARD_ERRORS = 1.645
# A cell's usual pipe is not quite its real ones, and the breaks past a summary's bound are estimated. No number of
# members averages that away, so every log ratio has this much more standard error.
_SUMMARY_ERROR = 0.12


@dataclass(kw_only=True)
class Corrected(FittedModel):
    """A base model with a table of multipliers.

    Attributes:
        base: The base model.
        multipliers: One for each of `materials`, each vintage and each class of diameter, in that order.
        description: What the card says of the base, and of how the region differs from it.
    """

    base: Artifact
    multipliers: Floats
    description: Base

    def cumulative_hazard(self, state: PipeState, times: Floats) -> Floats:
        codes = np.array([material.code for material in self.materials])
        base_hazard = self.base.graph.cumulative_hazard(replace(state, material=codes[state.material]), times)
        hazard: Floats = base_hazard * self._multiplier(graph_inputs(state, times))
        return hazard

    def to_onnx(self) -> onnx.ModelProto:
        base_graph = onnx.ModelProto.FromString(self.base.onnx)
        base_materials = self.base.card.inputs.materials
        position_in_base = np.array([base_materials.index(kind.stand_in(base_materials)) for kind in self.materials])

        graph = GraphWriter()
        operands = {its_input.name: graph[its_input.name] for its_input in base_graph.graph.input}
        operands["material"] = f.pick(position_in_base, graph["material"])
        model = graph.finish(graph.embed(base_graph, *operands.values()) * self._multiplier(graph))

        metadata = {entry.key: entry.value for entry in base_graph.metadata_props}
        if BY_THE_METRE in metadata:
            names = dict.fromkeys([*metadata[BY_THE_METRE].split(), "material", "diameter_mm", "install_year"])
            onnx.helper.set_model_props(model, {BY_THE_METRE: " ".join(names)})
        return model

    def _multiplier(self, inputs: f.Inputs) -> f.Value:
        """Look each pipe's multiplier up, as a column."""
        material = f.column(f.to_float64(inputs["material"]))
        vintage = _class_of(inputs["install_year"], VINTAGE_EDGES)
        size = _class_of(inputs["diameter_mm"], DIAMETER_EDGES_MM)
        position = material * _CELLS_OF_A_MATERIAL + vintage * _SIZES + size
        return f.pick(self.multipliers, f.to_int64(position))


def _class_of(values: f.Value, edges: tuple[int, ...]) -> f.Value:
    """Count the edges that each value has reached, as `np.digitize` does, in a way that a graph can too."""
    is_below_edge = -f.column(values) > -np.array(edges, dtype=np.float64)
    return -f.row_sums(f.to_float64(is_below_edge)) + len(edges)


def fit_correction(pool: Pool, base: Artifact) -> Corrected:
    """Correct a base model by a pool's cells. However few their breaks, this gives a model."""
    cohorts, _ = pooled_cells(pool.evidence)
    km_years = sum_by(cohorts.material, cohorts.km_years, len(MATERIALS))
    shown = [kind for kind in MATERIALS if km_years[kind.code] >= _LEAST_KM_YEARS]
    base_inputs = base.card.inputs
    materials = [kind for kind in MATERIALS if kind in shown or kind in base_inputs.materials]

    cells = _member_cells(pool, base, materials)
    last_year = max(member.last_year for member in pool.evidence)
    base_rates = published_cell_rates(base, usual_pipes(materials, last_year))
    terms = region_terms(materials, base_inputs.materials, base_rates)
    region = fit_region(cells, terms)

    expected = cells.expected.sum(axis=0)
    by_material = {}
    for kind in shown:
        row = materials.index(kind)
        by_material[kind] = _rate_ratio(region, terms.design[row], expected[row])
    overall = _rate_ratio(region, np.concatenate(terms.design), expected.ravel())
    description = Base(
        name=base.card.name,
        graph_sha256=base.card.graph_sha256,
        training=base.card.training,
        overall=overall,
        by_material=by_material,
    )
    rows = [(kind.label, ratio.ratio, ratio.low, ratio.high) for kind, ratio in by_material.items()]
    return Corrected(
        materials=materials,
        uses_history=base_inputs.uses_history,
        covariates=base_inputs.covariates,
        series=base_inputs.series,
        base=base,
        multipliers=np.exp(terms.design @ region.mean).ravel(),
        description=description,
        limits=[
            f"It is the model {base.card.name}, corrected by what the members show. Its ageing is that model's, and "
            "so is its pattern for pipes that the members lack. Forecasts beyond a decade are rough."
        ],
        tables=[table(f"The break rate over that of {base.card.name}", ["material", "ratio", "5%", "95%"], rows)],
    )


def _member_cells(pool: Pool, base: Artifact, materials: list[Material]) -> MemberCells:
    """Put every member's cohorts on the grid. A material that is not among `materials` joins its kin."""
    cohorts, member = pooled_cells(pool.evidence)
    position_of_material = np.array([materials.index(kind.stand_in(materials)) for kind in MATERIALS])
    cell_within_material = cell_of(cohorts.material, cohorts.install_year, cohorts.diameter_mm) % _CELLS_OF_A_MATERIAL
    shape = (len(pool.evidence), len(materials), _CELLS_OF_A_MATERIAL)
    slot: Integers = np.ravel_multi_index((member, position_of_material[cohorts.material], cell_within_material), shape)

    def on_grid(values: Floats) -> Floats:
        return sum_by(slot, values, int(np.prod(shape))).reshape(shape)

    trust = weights_by_material(pool.evidence)[:, [kind.code for kind in materials]]
    return MemberCells(
        expected=on_grid(cohorts.km_years * published_cell_rates(base, cohorts)),
        observed=on_grid(cohorts.breaks),
        noise=on_grid(cohorts.noise),
        trust=trust[:, :, None],
    )


def _rate_ratio(region: RegionFit, design: Floats, expected: Floats) -> RateRatio:
    """Give the region's breaks on some cells over the base's, with an interval by the delta method.

    Args:
        region: The fitted coefficients.
        design: Their columns, with one row a cell.
        expected: The breaks that the base expects of each cell.
    """
    corrected = expected * np.exp(design @ region.mean)
    ratio = corrected.sum() / expected.sum()
    gradient_of_log = corrected @ design / corrected.sum()
    margin = np.exp(
        _STANDARD_ERRORS * np.sqrt(gradient_of_log @ region.covariance @ gradient_of_log + _SUMMARY_ERROR**2)
    )
    return RateRatio(ratio=two_figures(ratio), low=two_figures(ratio / margin), high=two_figures(ratio * margin))
