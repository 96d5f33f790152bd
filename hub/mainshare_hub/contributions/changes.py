"""How an upload differs from its member's last. A network changes little in a year, so these limits are tight."""

import numpy as np

from mainshare_models.disclosure.grid_totals import GridTotals
from mainshare_models.judging.peers import Counts
from mainshare_schemas.columns import Floats
from mainshare_schemas.private_summary import LONGEST_M

# With fewer cells than this, a private summary's totals and shares are mostly noise.
LEAST_CELLS = 8

_ERRORS = 2.5
_TIMES_THE_RATE = 1.6
_TIMES_APART = 5
_TIMES_THE_LENGTH = 1.6
_MOST_SHARE_RELABELLED = 0.3
_LAST = "its last accepted contribution"


def changes(new: GridTotals, last: GridTotals) -> list[str]:
    """List the differences that are too large to be a year's."""
    grids = new.on_grid(), last.on_grid()
    counts = _at_the_last_rates(*(grid.sum(axis=(2, 3)) for grid in grids))
    level, pattern = counts.summed().clear_ratio(_ERRORS), counts.clear_ratio(_ERRORS)
    relabelled = _share_relabelled(*(km_years.sum(axis=2) for km_years, _, _ in grids))
    is_detailed = min(len(new.cells), len(last.cells)) >= LEAST_CELLS
    checks = {
        f"Its break rate is {counts.summed().ratio:.2g} times that of {_LAST}.": max(level, 1 / level)
        > _TIMES_THE_RATE,
        f"Its breaks lie on other materials than in {_LAST}.": pattern.max() / pattern.min() > _TIMES_APART,
        f"It has {new.length_km:,.0f} km of mains, and {_LAST} had {last.length_km:,.0f}: check the unit.": (
            _is_longer(new, last) or _is_longer(last, new)
        ),
        f"{relabelled:.0%} of it has another material than in {_LAST}.": (
            is_detailed and relabelled > _MOST_SHARE_RELABELLED
        ),
    }
    return [change for change, is_large in checks.items() if is_large]


def _at_the_last_rates(new: Floats, last: Floats) -> Counts:
    """Compare the materials that both have. The last upload's chance and noise count as noise."""
    (km_years, breaks, noise), (km_years_before, breaks_before, noise_before) = new, last
    in_both = (km_years > 0) & (km_years_before > 0)
    growth = in_both * km_years / np.maximum(km_years_before, 1e-12)
    before = np.maximum(breaks_before, 0)
    return Counts(breaks * in_both, noise * in_both + growth**2 * (before + 1 + noise_before), growth * before)


def _share_relabelled(new: Floats, last: Floats) -> float:
    """Compare the mix of materials within each vintage, which more years of records do not change."""
    weight = np.minimum(new.sum(axis=0) / new.sum(), last.sum(axis=0) / last.sum())
    mix, mix_before = (km_years / np.maximum(km_years.sum(axis=0), 1e-12) for km_years in (new, last))
    return float(weight @ np.abs(mix - mix_before).sum(axis=0) / 2)


def _is_longer(one: GridTotals, other: GridTotals) -> bool:
    length_km = one.length_km
    if other.epsilon and not one.epsilon:
        # A private summary counts only so much of a pipe, which is at least this much of pipes that vary as usual.
        length_km = min(length_km, one.pipes * LONGEST_M / 2000)
    return length_km - one.length_margin_km > _TIMES_THE_LENGTH * (other.length_km + other.length_margin_km)
