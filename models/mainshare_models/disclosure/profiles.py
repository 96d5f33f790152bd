"""Coarse profiles of networks, and how far a utility's own network lies from one.

A model's card is public. It carries a profile of the networks that the model was trained on, so that a utility can pick
the model that is most like itself. The rounding and the measure of likeness are our own choices.
"""

from collections.abc import Sequence

import numpy as np

from mainshare_models.disclosure.evidence import Cohorts, Evidence
from mainshare_models.disclosure.exact import two_figures
from mainshare_models.history.grouping import sum_by
from mainshare_schemas.card import ModelCard, Profile, Range
from mainshare_schemas.columns import Floats
from mainshare_schemas.materials import MATERIALS, Material
from mainshare_schemas.network import PipeRecords

# What is published is rounded to multiples of these. A range's step is in the unit of its own input.
_SHARE_STEP = 0.05
_INSTALL_YEAR_STEP = 5
_RANGE_STEP = 5
# The freezing index is rounded to hundreds of degree-days.
_FREEZING_INDEX_DECIMALS = -2
# A material's rate is published only if its breaks are at least this many standard deviations of their noise.
_LEAST_SIGNAL_TO_NOISE = 2

# `MATERIALS` lists kin side by side: the metals, the cements, the plastics, and the rest.
_FIRST_OF_EACH_LATER_KIND = (Material.ASBESTOS_CEMENT, Material.GRP, Material.OTHER)
_KIND_OF_MATERIAL = np.digitize(range(len(MATERIALS)), [material.code for material in _FIRST_OF_EACH_LATER_KIND])
# A difference of this size, in the mean year laid or in the freezing index, divides the likeness by e.
_INSTALL_YEAR_SCALE = 60
_FREEZING_INDEX_SCALE = 1500


def profile_of(members: Sequence[Evidence]) -> Profile:
    """Describe the members' networks together, rounded so as to reveal little about any one.

    Args:
        members: What each member contributed. The shares of materials and the mean year laid are weighted by exposure,
            and the freezing index is a plain mean over the members that have one.
    """
    cells = Cohorts.concatenate([member.cohorts for member in members])
    km_years = sum_by(cells.material, cells.km_years, len(MATERIALS))
    breaks = sum_by(cells.material, cells.breaks, len(MATERIALS))
    noise_variance = sum_by(cells.material, cells.noise, len(MATERIALS))

    shares = np.round(km_years / km_years.sum() / _SHARE_STEP) * _SHARE_STEP
    common_materials = [material for material in MATERIALS if shares[material.code] > 0]
    is_clear_of_noise = breaks >= _LEAST_SIGNAL_TO_NOISE * np.sqrt(noise_variance)
    rates_by_material = {
        material: _rounded_break_rate(breaks[material.code], km_years[material.code])
        for material in common_materials
        if is_clear_of_noise[material.code]
    }
    mean_install_year = float(np.average(cells.install_year, weights=cells.km_years))
    return Profile(
        # Rounding again turns the likes of 0.15000000000000002 into 0.15.
        material_shares={material: round(shares[material.code], 2) for material in common_materials},
        mean_install_year=round(mean_install_year / _INSTALL_YEAR_STEP) * _INSTALL_YEAR_STEP,
        # Noise can take the sum of the breaks below zero.
        breaks_per_100_km_year=_rounded_break_rate(max(breaks.sum(), 0), km_years.sum()),
        rates_by_material=rates_by_material,
        freezing_index=_rounded_freezing_index(members),
    )


def _rounded_break_rate(breaks: float, km_years: float) -> float:
    """Give the breaks per 100 km and year, to two significant figures."""
    return two_figures(100 * breaks / km_years)


def _rounded_freezing_index(members: Sequence[Evidence]) -> float | None:
    """Give the rounded mean of the members' freezing indices, or None if no member has one."""
    indices = [member.freezing_index for member in members if member.freezing_index is not None]
    if not indices:
        return None
    return round(float(np.mean(indices)), _FREEZING_INDEX_DECIMALS)


def with_rounded_totals(card: ModelCard) -> ModelCard:
    """Give a copy of a card with its training totals to two figures, and the ranges of its inputs rounded outwards.

    Otherwise two cards that differ by one member would give that member's figures by subtraction.
    """
    training = card.training
    totals = {
        "pipes": round(two_figures(training.pipes)),
        "breaks": round(two_figures(training.breaks)),
        "length_km": two_figures(training.length_km),
        "km_years": two_figures(training.km_years),
    }
    ranges = {name: _rounded_outwards(span) for name, span in card.inputs.ranges.items()}
    return card.model_copy(
        update={
            "training": training.model_copy(update=totals),
            "inputs": card.inputs.model_copy(update={"ranges": ranges}),
        }
    )


def _rounded_outwards(span: Range) -> Range:
    """Widen a range until both its ends are multiples of `_RANGE_STEP`."""
    steps_to_low = span.low // _RANGE_STEP
    # Floor division of the negative rounds up.
    steps_to_high = -(-span.high // _RANGE_STEP)
    return Range(low=steps_to_low * _RANGE_STEP, high=steps_to_high * _RANGE_STEP)


def likeness(profile: Profile, pipes: PipeRecords, freezing_index: float | None = None) -> float:
    """Give 1 for a network just like the profile, falling to 0 as its materials, age and winters differ.

        likeness = overlap of materials x exp(-|difference in year laid| / 60 - |difference in freezing index| / 1500)

    Args:
        profile: The profile on a model's card.
        pipes: The utility's own pipes, which count by their length.
        freezing_index: The utility's degree-days below 0 C in a usual year. Winters count only if both sides have one.
    """
    own_shares = sum_by(pipes.material, pipes.length_m, len(MATERIALS)) / pipes.length_m.sum()
    profile_shares = np.array([profile.material_shares.get(material, 0) for material in MATERIALS])
    overlap_by_material = _overlap(own_shares, profile_shares)
    overlap_by_kind = _overlap(sum_by(_KIND_OF_MATERIAL, own_shares), sum_by(_KIND_OF_MATERIAL, profile_shares))
    # Kin count half: ductile iron tells more about cast iron than PVC does. Rounded shares can add up to more than 1.
    overlap = min((overlap_by_material + overlap_by_kind) / 2, 1)

    own_install_year = np.average(pipes.install_year, weights=pipes.length_m)
    distance = abs(own_install_year - profile.mean_install_year) / _INSTALL_YEAR_SCALE
    if freezing_index is not None and profile.freezing_index is not None:
        distance += abs(freezing_index - profile.freezing_index) / _FREEZING_INDEX_SCALE
    return float(overlap * np.exp(-distance))


def _overlap(shares: Floats, other_shares: Floats) -> float:
    """Give the histogram intersection of two sets of shares: 1 if they are the same, and 0 if they share no class."""
    return float(np.minimum(shares, other_shares).sum())
