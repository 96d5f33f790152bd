"""The default family: Poisson gradient-boosted trees with an exposure offset, trained from summaries.

    rate = length x exp(trees(material, diameter, year laid)) x ((age + 10) / 50) ^ power

Length stays out of the trees, so that a rate does not depend on where a GIS cuts its lines.

Age stays out of the trees. Across a network, old pipes differ from young ones mostly by vintage, and trees
that see both mistake that for ageing and overshoot. The power comes from how each cohort changed as it aged.

The trees are LightGBM's. The form of the rate, the priors and the settings are our own choices.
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
from mainshare_models.history.grouping import sum_by
from mainshare_models.history.state import PipeState, typical_pipes
from mainshare_schemas.columns import Floats, Integers

# The shift gives a new pipe a rate above zero. With the scale, it makes the factor of ageing 1 at age 40.
_AGE_SHIFT_YEARS = 10.0
_AGE_SCALE_YEARS = 50.0
# A run of mild winters can hide ageing altogether, and a plan should not count on pipes that never age.
_POWER_BOUNDS = (0.25, 3.0)
# The power's normal prior. Real cities show little ageing, since the pipes that aged were replaced.
_POWER_PRIOR_MEAN = 0.5
_POWER_PRIOR_SPREAD = 0.5
# The standard deviation of one material's power about that of all materials.
_MATERIAL_POWER_SPREAD = 0.2
# Cells in the same bands of these widths are taken for one cohort at different ages.
_VINTAGE_BAND_YEARS = 10
_LOG_DIAMETER_BAND = 0.3
_LOG_LENGTH_BAND = 0.7

# The gamma prior of a member's level has a mean of 1, and weighs as much as this many breaks.
_LEVEL_PRIOR_BREAKS = 3.0
_MOST_LEVEL_SWEEPS = 3

# Each cell is shown once more with its material hidden, so that `unknown` learns the blend for its vintage.
_HIDDEN_MATERIAL_WEIGHT = 0.2
_ROUNDS = 200
# As in LightGBM's own Poisson objective, overstating the second derivative shortens each step.
_HESSIAN_INFLATION = float(np.exp(0.1))
# LightGBM's codes for how a prediction may change as a feature grows.
_UNCONSTRAINED = 0
_NEVER_RISING = -1
_LIGHTGBM_SETTINGS = {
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

_LIMIT_OF_FITTED_AGEING = (
    "Its ageing is that of pipes which survived through the years of the records, so forecasts beyond a "
    "decade are rough."
)
_LIMIT_OF_ASSUMED_AGEING = (
    "Private summaries do not show ageing, so its ageing is assumed. Forecasts beyond a decade are rough."
)


@dataclass(kw_only=True)
class Boosted(f.Formula):
    """Trees for the rate at age 40, and one power of ageing for each material.

    Attributes:
        booster: The trees. Their sum is the log of a pipe's rate at age 40, less `log_rate`.
        log_rate: The intercept, as a log of breaks per km and year.
        powers: The power of ageing for each of the model's materials, of which the last is `unknown`.
    """

    by_the_metre = ("material", "diameter_mm", "install_year", "age_years")

    booster: lightgbm.Booster
    log_rate: float
    powers: Floats

    def formula(self, inputs: f.Inputs) -> f.Value:
        """Integrate each pipe's rate from its present age to each of the times ahead.

        With s(age) = (age + 10) / 50, the integral of s ^ power over age is 50 x s ^ (power + 1) / (power + 1).
        """
        sum_of_trees = self._sum_of_trees(_features(inputs, len(self.materials)))

        exponent = f.column(f.pick(self.powers + 1, inputs["material"]))
        age_years = f.column(inputs["age_years"])
        at_end = _scaled_age(age_years + inputs["times"]) ** exponent
        at_start = _scaled_age(age_years) ** exponent
        rise = at_end - at_start

        # These factors have one value a pipe, so they are multiplied before `rise`, which has one for each time too.
        breaks_per_km_year = f.exp(sum_of_trees + self.log_rate)
        breaks_per_rise = breaks_per_km_year * f.column(inputs["length_m"]) / exponent * (_AGE_SCALE_YEARS / 1000)
        return rise * breaks_per_rise

    def _sum_of_trees(self, features: f.Value) -> f.Value:
        """Give the trees' sum for each row of features, as a column: in the graph for a tensor, or else by LightGBM."""
        if isinstance(features, Tensor):
            dumped_trees = self.booster.dump_model()["tree_info"]
            trees = [_flatten_tree(tree["tree_structure"]) for tree in dumped_trees]
            return features.graph.trees(features, trees, summed=True)
        return f.column(self.booster.predict(features, raw_score=True))


@dataclass(frozen=True)
class _TrainingSet:
    """The members' cells as the trees see them: each once with its own material, and once with it hidden.

    Attributes:
        cells: The cohort cells of all members.
        member_of_cell: The position in the pool of each cell's member.
        weight: Each cell's weight in the likelihood, from 0 to 1.
        features: One row for each cell with its own material, and then one for each with the material `unknown`.
        exposure: The km-years times the factor of ageing, in the shape (2, cells). The first row ages each cell by
            the power of its own material, and the second by that of `unknown`.
        material_count: The number of the model's materials, with `unknown`.
    """

    cells: Cohorts
    member_of_cell: Integers
    weight: Floats
    features: Floats
    exposure: Floats
    material_count: int


def fit(pool: Pool) -> Boosted:
    """Train on the members' cohort cells: first the powers of ageing, and then the trees with those held fixed.

    Args:
        pool: The members' contributions, of any kind. This family takes no options.
    """
    pool.parse_options(FamilyOptions)
    cells, member_of_cell = pooled_cells(pool.evidence)
    weight = pool.weights[member_of_cell] * weights_by_material(pool.evidence)[member_of_cell, cells.material]

    # Exposure counts towards modelling a material only as far as its breaks would stand clear of their noise.
    breaks_at_overall_rate = cells.km_years * max(cells.breaks.sum(), 1) / cells.km_years.sum()
    informative_km_years = cells.km_years * signal_share(breaks_at_overall_rate, cells.noise)
    materials = known_materials(cells.material, informative_km_years)
    mean_pipes = encode_for_model(typical_pipes(cells), materials, [])

    # A private summary has one cell a cohort, and so does not show it ageing.
    shows_ageing = cells.noise == 0
    powers = _ageing_powers(cells, member_of_cell, weight * shows_ageing, mean_pipes.material, len(materials))

    training_set = _training_set(cells, member_of_cell, weight, mean_pipes, powers)
    booster, log_rate = _fit_trees_and_levels(training_set, len(pool.evidence), pool.seed)

    ageing_table = table(
        "Ageing: the rate grows as (age + 10) to this power",
        ["material", "power"],
        zip([material.label for material in materials], powers, strict=True),
    )
    return Boosted(
        materials=materials,
        uses_history=False,
        booster=booster,
        log_rate=log_rate,
        powers=powers,
        limits=[_LIMIT_OF_FITTED_AGEING if shows_ageing.any() else _LIMIT_OF_ASSUMED_AGEING],
        tables=[ageing_table],
    )


def _scaled_age(age_years: f.Value) -> f.Value:
    """Give (age + 10) / 50, which is raised to the power of ageing."""
    return (age_years + _AGE_SHIFT_YEARS) / _AGE_SCALE_YEARS


def _features(inputs: f.Inputs, material_count: int) -> f.Value:
    """Give what the trees see, one row a pipe: a column of 0 or 1 for each material, the diameter and the year laid."""
    one_hot_material = f.pick(np.eye(material_count), inputs["material"])
    return f.hstack(one_hot_material, f.column(inputs["diameter_mm"]), f.column(inputs["install_year"]))


def _ageing_powers(
    cells: Cohorts, member_of_cell: Integers, weight: Floats, material_of_cell: Integers, material_count: int
) -> Floats:
    """Fit one power of ageing to all cells, and then each material's own with that as the mean of its prior.

    The likelihood is Poisson, conditional on each cohort's total, as in a fixed-effects Poisson regression. A cohort's
    own rate then cancels, and only how its breaks are spread over its ages counts. With s the scaled age of a cell:

        log likelihood = sum over cells of breaks x log(s ^ power / the cohort's sum of km-years x s ^ power)

    Args:
        cells: The cohort cells of all members.
        member_of_cell: The position in the pool of each cell's member.
        weight: What each cell's breaks are multiplied by. If all are 0, every power is the mean of the prior.
        material_of_cell: Each cell's position among the model's materials.
        material_count: The number of those materials.

    Returns:
        The power of each material. The last is `unknown`, which takes the power of all cells.
    """
    cohort_keys = [
        member_of_cell,
        material_of_cell,
        cells.install_year // _VINTAGE_BAND_YEARS,
        np.log(cells.diameter_mm) // _LOG_DIAMETER_BAND,
        np.log(cells.length_m) // _LOG_LENGTH_BAND,
    ]
    _, cohort_of_cell = np.unique(np.column_stack(cohort_keys), axis=0, return_inverse=True)
    log_scaled_age = np.log(_scaled_age(cells.age_years))

    def most_probable_power(weighted_breaks: Floats, prior_mean: float, prior_spread: float) -> float:
        cohort_breaks = sum_by(cohort_of_cell, weighted_breaks)

        def negative_log_posterior(power: float) -> float:
            cohort_exposure = sum_by(cohort_of_cell, cells.km_years * np.exp(power * log_scaled_age))
            log_likelihood = power * (weighted_breaks @ log_scaled_age) - cohort_breaks @ np.log(cohort_exposure)
            prior_penalty = ((power - prior_mean) / prior_spread) ** 2 / 2
            return float(prior_penalty - log_likelihood)

        optimum = minimize_scalar(negative_log_posterior, bounds=_POWER_BOUNDS, method="bounded")
        return float(optimum.x)

    overall_power = most_probable_power(cells.breaks * weight, _POWER_PRIOR_MEAN, _POWER_PRIOR_SPREAD)
    own_powers = []
    for material in range(material_count - 1):
        material_breaks = cells.breaks * (material_of_cell == material)
        own_powers.append(most_probable_power(material_breaks * weight, overall_power, _MATERIAL_POWER_SPREAD))
    return np.array([*own_powers, overall_power])


def _training_set(
    cells: Cohorts, member_of_cell: Integers, weight: Floats, mean_pipes: PipeState, powers: Floats
) -> _TrainingSet:
    """Set out each cell twice, with its own material and with the material `unknown`.

    Args:
        cells: The cohort cells of all members.
        member_of_cell: The position in the pool of each cell's member.
        weight: Each cell's weight in the likelihood.
        mean_pipes: Each cell's mean pipe, with its material as a position among the model's materials.
        powers: The power of ageing for each of those materials, of which the last is `unknown`.
    """
    material_count = len(powers)
    all_unknown = np.full(len(mean_pipes), material_count - 1)
    both_copies = (mean_pipes, replace(mean_pipes, material=all_unknown))
    features = np.vstack([_features(vars(pipes), material_count) for pipes in both_copies])
    scaled_age = _scaled_age(cells.age_years)
    exposure = np.array([cells.km_years * scaled_age ** powers[pipes.material] for pipes in both_copies])
    return _TrainingSet(cells, member_of_cell, weight, features, exposure, material_count)


def _fit_trees_and_levels(training_set: _TrainingSet, member_count: int, seed: int) -> tuple[lightgbm.Booster, float]:
    """Fit the trees and the members' levels in turn, each with the other held fixed.

    Members differ in climate and in what they record. Their levels are offsets, so that the trees do not blame a
    member's level on the materials that it happens to have.

    Returns:
        The trees, and the intercept that goes with them for the usual member, not for the largest or the worst.
    """
    cells = training_set.cells
    member_of_cell = training_set.member_of_cell
    weight = training_set.weight
    own_exposure = training_set.exposure[0]
    own_features = training_set.features[: len(cells)]

    levels = np.ones(member_count)
    # A lone member has no other to differ from, so one sweep is enough.
    for _ in range(min(member_count, _MOST_LEVEL_SWEEPS)):
        level_of_cell = levels[member_of_cell]
        weighted_breaks = max(cells.breaks @ weight, 1)
        weighted_exposure = own_exposure @ (level_of_cell * weight)
        log_rate = float(np.log(weighted_breaks / weighted_exposure))
        offsets = np.log(training_set.exposure * level_of_cell) + log_rate
        booster = _grow_trees(training_set, offsets, seed)

        sum_of_trees = np.asarray(booster.predict(own_features, raw_score=True))
        expected_at_level_1 = own_exposure * np.exp(sum_of_trees + log_rate)
        reliability = signal_share(expected_at_level_1 * level_of_cell, cells.noise)
        # This is the gamma-Poisson update, in which a noisy cell counts for less. Noise can take a sum below zero.
        observed = np.maximum(sum_by(member_of_cell, reliability * cells.breaks), 0)
        expected = sum_by(member_of_cell, reliability * expected_at_level_1)
        levels = (_LEVEL_PRIOR_BREAKS + observed) / (_LEVEL_PRIOR_BREAKS + expected)

    # A member's level weighs by the share of its data that is signal: 1 for exact data, however small the member.
    member_reliability = expected / sum_by(member_of_cell, expected_at_level_1)
    usual_level = robust_mean_level(levels, member_reliability)
    return booster, log_rate + float(np.log(usual_level))


def _grow_trees(training_set: _TrainingSet, offsets: Floats, seed: int) -> lightgbm.Booster:
    """Boost a Poisson quasi-likelihood, in which a cell's variance is its mean plus the variance of its noise.

    With respect to the log of the expected breaks, the loss has the Poisson derivatives times a share of signal:

        share = expected / (expected + noise)
        gradient = share x (expected - observed)
        expected second derivative = share x expected

    Args:
        training_set: The cells and their features.
        offsets: The log of the breaks that each cell is expected to have before any tree, in the shape (2, cells).
        seed: The seed of the trees' random thresholds.
    """
    observed = np.tile(training_set.cells.breaks, 2)
    noise_variance = np.tile(training_set.cells.noise, 2)
    row_weight = np.concatenate([training_set.weight, _HIDDEN_MATERIAL_WEIGHT * training_set.weight])

    def gradient_and_hessian(log_expected: Floats, _: lightgbm.Dataset) -> tuple[Floats, Floats]:
        expected = np.exp(log_expected)
        weight = row_weight * signal_share(expected, noise_variance)
        gradient = weight * (expected - observed)
        hessian = weight * expected * _HESSIAN_INFLATION
        return gradient, hessian

    # The columns are those of `_features`. The rate may only fall with the diameter.
    constraints = [_UNCONSTRAINED] * training_set.material_count + [_NEVER_RISING, _UNCONSTRAINED]
    settings = {
        **_LIGHTGBM_SETTINGS,
        "objective": gradient_and_hessian,
        "seed": seed,
        "monotone_constraints": constraints,
    }
    dataset = lightgbm.Dataset(training_set.features, observed, init_score=offsets.ravel())
    return lightgbm.train(settings, dataset, _ROUNDS)


def _flatten_tree(root: dict[str, Any]) -> Tree:
    """Turn one tree of LightGBM's `dump_model`, a nest of dictionaries, into the arrays that the graph is made of."""
    features: list[int] = []
    thresholds: list[float] = []
    left_children: list[int] = []
    right_children: list[int] = []
    leaf_values: list[float] = []

    def add_node(node: dict[str, Any]) -> int:
        """Add a node and all below it, and give its number as `Tree` has it: `n` for split n, and `~n` for leaf n."""
        if "leaf_value" in node:
            leaf = len(leaf_values)
            leaf_values.append(node["leaf_value"])
            return ~leaf
        split = len(features)
        features.append(node["split_feature"])
        thresholds.append(float(node["threshold"]))
        # A split comes before its children, so its places are held until their numbers are known.
        left_children.append(0)
        right_children.append(0)
        left_children[split] = add_node(node["left_child"])
        right_children[split] = add_node(node["right_child"])
        return split

    add_node(root)
    return Tree(
        feature=np.array(features),
        threshold=np.array(thresholds),
        left=np.array(left_children),
        right=np.array(right_children),
        leaf_value=np.array(leaf_values, dtype=np.float64),
    )
