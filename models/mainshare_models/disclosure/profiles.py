"""Coarse profiles of networks, and how far a utility's own network lies from one."""

from collections.abc import Sequence

import numpy as np

from mainshare_models.disclosure.evidence import Cohorts, Evidence
from mainshare_models.disclosure.exact import two_figures
from mainshare_schemas.card import ModelCard, Profile, Range
from mainshare_schemas.materials import MATERIALS, Material
from mainshare_schemas.network import PipeRecords

_SHARE_STEP = 0.05
_CLEAR_OF_NOISE = 2
_RANGE_STEP = 5
_FIRST_OF_EACH_KIND = (Material.ASBESTOS_CEMENT, Material.GRP, Material.OTHER)
_KIND = np.digitize(range(len(MATERIALS)), [material.code for material in _FIRST_OF_EACH_KIND])
# A difference of this size counts as much as having no material in common.
_UNLIKE_YEARS, _UNLIKE_DEGREE_DAYS = 60, 1500


def profile_of(members: Sequence[Evidence]) -> Profile:
    """Describe the members' networks together, rounded so as to say little about any one."""
    cells = Cohorts.concatenate([member.cohorts for member in members])
    exposure, counts = (np.bincount(cells.material, v, len(MATERIALS)) for v in (cells.km_years, cells.breaks))
    shares = np.round(exposure / exposure.sum() / _SHARE_STEP) * _SHARE_STEP
    common = [m for m in MATERIALS if shares[m.code] > 0]
    frost = [member.freezing_index for member in members if member.freezing_index is not None]
    # A rate that is mostly noise is left out.
    is_clear = counts >= _CLEAR_OF_NOISE * np.sqrt(np.bincount(cells.material, cells.noise, len(MATERIALS)))
    return Profile(
        material_shares={m: round(shares[m.code], 2) for m in common},
        mean_install_year=round(float(np.average(cells.install_year, weights=cells.km_years)) / 5) * 5,
        breaks_per_100_km_year=two_figures(100 * max(counts.sum(), 0) / exposure.sum()),
        rates_by_material={m: two_figures(100 * counts[m.code] / exposure[m.code]) for m in common if is_clear[m.code]},
        freezing_index=round(float(np.mean(frost)), -2) if frost else None,
    )


def with_rounded_totals(card: ModelCard) -> ModelCard:
    """Round what a card counts, so that two cards which differ by one member do not give that member's figures."""
    training = card.training
    totals = {name: round(two_figures(getattr(training, name))) for name in ("pipes", "breaks")}
    sizes = {name: two_figures(getattr(training, name)) for name in ("length_km", "km_years")}
    ranges = {name: _rounded_outwards(span) for name, span in card.inputs.ranges.items()}
    return card.model_copy(
        update={
            "training": training.model_copy(update=totals | sizes),
            "inputs": card.inputs.model_copy(update={"ranges": ranges}),
        }
    )


def _rounded_outwards(span: Range) -> Range:
    return Range(low=span.low // _RANGE_STEP * _RANGE_STEP, high=-(-span.high // _RANGE_STEP) * _RANGE_STEP)


def likeness(profile: Profile, pipes: PipeRecords, freezing_index: float | None = None) -> float:
    """Give 1 for a network just like the profile, falling to 0 with its materials, age and winters."""
    own = np.bincount(pipes.material, pipes.length_m, len(MATERIALS)) / pipes.length_m.sum()
    theirs = np.array([profile.material_shares.get(material, 0) for material in MATERIALS])
    # Kin count half: ductile iron says more about cast iron than PVC does.
    in_common = (
        np.minimum(own, theirs).sum() + np.minimum(np.bincount(_KIND, own), np.bincount(_KIND, theirs)).sum()
    ) / 2
    distance = abs(np.average(pipes.install_year, weights=pipes.length_m) - profile.mean_install_year) / _UNLIKE_YEARS
    if freezing_index is not None and profile.freezing_index is not None:
        distance += abs(freezing_index - profile.freezing_index) / _UNLIKE_DEGREE_DAYS
    return float(min(in_common, 1) * np.exp(-distance))
