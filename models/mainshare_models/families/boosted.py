"""The default family: Poisson gradient-boosted trees with an exposure offset, trained from summaries.

    rate = length x exp(trees(material, diameter, year laid)) x ((age + 10) / 50) ^ power

Length stays out of the trees, so that a rate does not depend on where a GIS cuts its lines.

Age stays out of the trees. Across a network, old pipes differ from young ones mostly by vintage, and trees
that see both mistake that for ageing and overshoot. The power comes from how each cohort changed as it aged.
"""

from dataclasses import dataclass, replace
from typing import Any

import lightgbm
import numpy as np
from scipy.optimize import minimize_scalar

from mainshare_models.artifacts.runtime import encode_for_model
from mainshare_models.disclosure.evidence import Cohorts
from mainshare_models.estimation.cells import known_materials, pooled_cells, signal_share
from mainshare_models.estimation.fit_tables import table
from mainshare_models.estimation.pool import FamilyOptions, Pool
from mainshare_models.estimation.trust import robust_mean_level, weights_by_material
from mainshare_models.export import formula as f
from mainshare_models.export.graph_writer import Tensor, Tree
from mainshare_models.history.state import typical_pipes
from mainshare_schemas.columns import Floats, Integers

_AGE_SHIFT_YEARS = 10.0
_AGE_SCALE_YEARS = 50.0
# A run of mild winters can hide ageing altogether, and a plan should not count on pipes that never age.
_POWER_BOUNDS = (0.25, 3.0)
# Real cities show little ageing, since the pipes that aged were replaced.
_POWER_PRIOR, _POWER_SPREAD, _POWER_SPREAD_BY_MATERIAL = 0.5, 0.5, 0.2
_MEMBER_SHAPE = 3.0
# Each cell is shown once more with its material hidden, so that `unknown` learns the blend for its vintage.
_HIDDEN_MATERIAL_WEIGHT = 0.2
_ROUNDS = 200
# As in LightGBM's own Poisson objective, this shortens each step.
_CAUTION = float(np.exp(0.1))
_SETTINGS = {
    "learning_rate": 0.05,
    "num_leaves": 6,
    "lambda_l2": 20.0,
    "min_data_in_leaf": 5,
    "min_sum_hessian_in_leaf": 2.0,
    "feature_pre_filter": False,
    # Random thresholds smooth the steps, which suits cells that are means over a class.
    "extra_trees": True,
    "deterministic": True,
    "force_col_wise": True,
    "num_threads": 1,
    "verbose": -1,
}


@dataclass(kw_only=True)
class Boosted(f.Formula):
    """Trees for the rate at age 40, and one power of ageing for each material."""

    by_the_metre = ("material", "diameter_mm", "install_year", "age_years")

    booster: lightgbm.Booster
    log_rate: float
    powers: Floats

    def formula(self, given: f.Inputs) -> f.Value:
        features = _features(given, len(self.materials))
        if isinstance(features, Tensor):
            trees = [_tree(tree["tree_structure"]) for tree in self.booster.dump_model()["tree_info"]]
            log_rate = features.graph.trees(features, trees, summed=True)
        else:
            log_rate = f.column(self.booster.predict(features, raw_score=True))
        power = f.column(f.pick(self.powers + 1, given["material"]))
        age = f.column(given["age_years"])
        aged = _scaled_age(age + given["times"]) ** power - _scaled_age(age) ** power
        return aged * (
            f.exp(log_rate + self.log_rate) * f.column(given["length_m"]) / power * (_AGE_SCALE_YEARS / 1000)
        )


def fit(pool: Pool) -> Boosted:
    """Train on the members' cohort cells."""
    pool.parse_options(FamilyOptions)
    cells, member = pooled_cells(pool.evidence)
    usual_breaks = cells.km_years * max(cells.breaks.sum(), 1) / cells.km_years.sum()
    materials = known_materials(cells.material, cells.km_years * signal_share(usual_breaks, cells.noise))
    state = encode_for_model(typical_pipes(cells), materials, [])
    weight = pool.weights[member] * weights_by_material(pool.evidence)[member, cells.material]
    # A private summary has one cell a cohort, and so does not show it ageing.
    shows_ageing = cells.noise == 0
    powers = _ageing_powers(cells, member, weight * shows_ageing, state.material, len(materials))
    hidden = replace(state, material=np.full(len(state), len(materials) - 1))
    features = np.vstack([_features(vars(shown), len(materials)) for shown in (state, hidden)])
    exposure = np.array([cells.km_years * _scaled_age(cells.age_years) ** powers[s.material] for s in (state, hidden)])

    # Members differ in climate and in what they record. Their levels are offsets, so that the trees
    # do not blame a member's level on the materials that it happens to have.
    level = np.ones(len(pool.evidence))
    for _ in range(min(len(level), 3)):
        log_rate = float(np.log(max(cells.breaks @ weight, 1) / (exposure[0] @ (level[member] * weight))))
        booster = _grow_trees(cells, features, np.log(exposure * level[member]) + log_rate, weight, pool.seed)
        expected = exposure[0] * np.exp(np.asarray(booster.predict(features[: len(cells)], raw_score=True)) + log_rate)
        clear = signal_share(expected * level[member], cells.noise)
        seen, due = (np.maximum(np.bincount(member, clear * v), 0) for v in (cells.breaks, expected))
        level = (_MEMBER_SHAPE + seen) / (_MEMBER_SHAPE + due)
    say = np.bincount(member, clear * expected) / np.bincount(member, expected)
    return Boosted(
        materials=materials,
        uses_history=False,
        booster=booster,
        # The published level is that of the usual member, not of the largest or the worst.
        log_rate=log_rate + float(np.log(robust_mean_level(level, say))),
        powers=powers,
        limits=[
            "Its ageing is that of pipes which survived through the years of the records, so forecasts beyond a "
            "decade are rough."
            if shows_ageing.any()
            else "Private summaries do not show ageing, so its ageing is assumed. Forecasts beyond a decade are rough."
        ],
        tables=[
            table(
                "Ageing: the rate grows as (age + 10) to this power",
                ["material", "power"],
                zip([m.label for m in materials], powers, strict=True),
            )
        ],
    )


def _grow_trees(cells: Cohorts, features: Floats, offsets: Floats, weight: Floats, seed: int) -> lightgbm.Booster:
    """Boost a Poisson quasi-likelihood, in which a cell's variance is its mean plus its noise."""
    breaks, noise = np.tile(cells.breaks, 2), np.tile(cells.noise, 2)
    weights = np.outer([1, _HIDDEN_MATERIAL_WEIGHT], weight).ravel()

    def slopes(log_expected: Floats, _: lightgbm.Dataset) -> tuple[Floats, Floats]:
        expected = np.exp(log_expected)
        say = weights * signal_share(expected, noise)
        return say * (expected - breaks), say * expected * _CAUTION

    # The rate may only fall with the diameter, which is the last feature but one.
    monotone = [0] * (np.shape(features)[1] - 2) + [-1, 0]
    settings = {**_SETTINGS, "objective": slopes, "seed": seed, "monotone_constraints": monotone}
    return lightgbm.train(settings, lightgbm.Dataset(features, breaks, init_score=offsets.ravel()), _ROUNDS)


def _scaled_age(age_years: f.Value) -> f.Value:
    return (age_years + _AGE_SHIFT_YEARS) / _AGE_SCALE_YEARS


def _features(given: f.Inputs, materials: int) -> f.Value:
    sizes = (f.column(given[name]) for name in ("diameter_mm", "install_year"))
    return f.hstack(f.pick(np.eye(materials), given["material"]), *sizes)


def _ageing_powers(cells: Cohorts, member: Integers, weight: Floats, material: Integers, materials: int) -> Floats:
    """Fit the power by a Poisson likelihood conditional on each cohort's total, then refine by material."""
    alike = [
        member,
        material,
        cells.install_year // 10,
        np.log(cells.diameter_mm) // 0.3,
        np.log(cells.length_m) // 0.7,
    ]
    cohort = np.unique(np.column_stack(alike), axis=0, return_inverse=True)[1]
    log_age = np.log(_scaled_age(cells.age_years))

    def best_power(breaks: Floats, prior: float, spread: float) -> float:
        totals = np.bincount(cohort, breaks)

        def cost(power: float) -> float:
            exposure = np.bincount(cohort, cells.km_years * np.exp(power * log_age))
            return float(totals @ np.log(exposure) - power * (breaks @ log_age) + ((power - prior) / spread) ** 2 / 2)

        return float(minimize_scalar(cost, bounds=_POWER_BOUNDS, method="bounded").x)

    overall = best_power(cells.breaks * weight, _POWER_PRIOR, _POWER_SPREAD)
    own = [
        best_power(cells.breaks * (material == m) * weight, overall, _POWER_SPREAD_BY_MATERIAL)
        for m in range(materials - 1)
    ]
    return np.array([*own, overall])


def _tree(root: dict[str, Any]) -> Tree:
    splits: list[list[Any]] = []
    leaves: list[float] = []

    def visit(node: dict[str, Any]) -> int:
        if "leaf_value" in node:
            leaves.append(node["leaf_value"])
            return ~(len(leaves) - 1)
        number = len(splits)
        splits.append([node["split_feature"], float(node["threshold"])])
        splits[number] += [visit(node["left_child"]), visit(node["right_child"])]
        return number

    visit(root)
    feature, threshold, left, right = (np.array([split[field] for split in splits]) for field in range(4))
    return Tree(feature, threshold, left, right, np.array(leaves, dtype=np.float64))
