"""The pool's size and break rates, in a form that can be sent round because it shows no one member's figures.

A figure is shown only if several members stand behind it and none dominates it. Rows that fail are put together in a
last row, and more rows join them until that one passes too. So the total less the rows shown gives nothing away.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

from mainshare_hub.contributions.inspection import merge_vintages, vintage_labels
from mainshare_hub.refusals import RefusalError
from mainshare_models.disclosure.exact import two_figures
from mainshare_models.disclosure.grid_totals import GridTotals
from mainshare_schemas.columns import Floats
from mainshare_schemas.materials import MATERIALS

LEAST_MEMBERS = 3
ALL_MAINS = "all mains"

# The largest share of a row that one member may have, of its km-years and of its breaks.
_MOST_SHARE_OF_KM_YEARS = 0.6
_MOST_SHARE_OF_BREAKS = 0.75
_STANDARD_ERRORS_OF_NOISE = 2
# If two members had nearly all of a row, each could take away its own part and read the other's.
_MOST_SHARE_OF_TWO_MEMBERS = 0.9
# A member with more than this many times the median member's km-years is scaled down to that.
_MOST_TIMES_THE_MEDIAN = 2

# The upper end of a 90% interval.
_UPPER_QUANTILE = 0.95
_SHARE_STEP = 0.05


class Rate(NamedTuple):
    """A row of the report, rounded.

    Attributes:
        label: The mains that it covers.
        share: Their share of the km-years.
        rate: Their breaks per 100 km and year.
        low: The lower end of its 90% interval.
        high: The upper end.
    """

    label: str
    share: float
    rate: float
    low: float
    high: float


@dataclass(frozen=True)
class PoolRates:
    """All that the report says of the contributions. Every figure but the count of members is rounded.

    Attributes:
        members: The number of contributors.
        length_km: The length of their mains.
        overall: The rate of all mains.
        by_material: The rates by material. It may be empty.
        by_vintage: The rates by the period of laying. It may be empty.
        undominated: The materials that no member dominates even at its full size, and all mains if so. A figure from
            elsewhere, which has not scaled the large members down, may be shown only for these.
    """

    members: int
    length_km: float
    overall: Rate
    by_material: list[Rate]
    by_vintage: list[Rate]
    undominated: set[str]


@dataclass(frozen=True)
class _Mains:
    """Some class of mains. Each array has a value for each member, and `noise` is the variance added to its breaks."""

    km_years: Floats
    breaks: Floats
    noise: Floats

    def __add__(self, other: "_Mains") -> "_Mains":
        return _Mains(self.km_years + other.km_years, self.breaks + other.breaks, self.noise + other.noise)

    def scaled(self, weight: Floats) -> "_Mains":
        """Give these mains with each member counted by its weight."""
        return _Mains(weight * self.km_years, weight * self.breaks, weight**2 * self.noise)

    @property
    def may_be_shown(self) -> bool:
        """Whether enough members have such mains, and none of them dominates."""
        if np.count_nonzero(self.km_years) < LEAST_MEMBERS:
            return False
        largest_shares = np.sort(self.km_years)[::-1] / self.km_years.sum()
        breaks = np.maximum(self.breaks, 0)
        # Where next to nothing broke, some member's noise is bound to be most of the count, and that shows nothing.
        stands_out_of_noise = breaks > _STANDARD_ERRORS_OF_NOISE * np.sqrt(self.noise)
        has_most_breaks = stands_out_of_noise & (breaks > _MOST_SHARE_OF_BREAKS * breaks.sum())
        return bool(
            largest_shares[0] <= _MOST_SHARE_OF_KM_YEARS
            and largest_shares[:2].sum() <= _MOST_SHARE_OF_TWO_MEMBERS
            and not has_most_breaks.any()
        )


def pool_rates(member_totals: Sequence[GridTotals]) -> PoolRates:
    """Work out what may be said of the pool.

    Raises:
        RefusalError: Too few members contribute, or even the rate of all mains would be that of one or two of them.
    """
    if len(member_totals) < LEAST_MEMBERS:
        raise RefusalError(
            f"A report needs {LEAST_MEMBERS} contributors, so that none can be picked out, and the hub has "
            f"{len(member_totals)}. Invite more utilities."
        )
    # The axes are the quantity (km-years, breaks, noise), the member, the material, the vintage and the diameter.
    grids = np.stack([totals.on_grid() for totals in member_totals], axis=1)
    all_mains = _Mains(*grids.sum(axis=(2, 3, 4)))
    materials = _classes(grids.sum(axis=(3, 4)), [material.label for material in MATERIALS])
    periods = _classes(merge_vintages(grids.sum(axis=(2, 4))), vintage_labels())

    weight = np.minimum(_MOST_TIMES_THE_MEDIAN * np.median(all_mains.km_years) / all_mains.km_years, 1)
    pool = all_mains.scaled(weight)
    if not pool.may_be_shown:
        raise RefusalError(
            "One or two members have most of the pool's records or breaks, so a report would show their own rates. "
            "Invite more utilities."
        )

    def rates_of(classes: dict[str, _Mains], noun: str) -> list[Rate]:
        scaled = {label: mains.scaled(weight) for label, mains in classes.items()}
        return [_rate(label, mains, pool) for label, mains in _rows_to_show(scaled, noun).items()]

    unscaled = materials | {ALL_MAINS: all_mains}
    return PoolRates(
        members=len(member_totals),
        length_km=two_figures(sum(totals.length_km for totals in member_totals)),
        overall=_rate(ALL_MAINS, pool, pool),
        by_material=rates_of(materials, "materials"),
        by_vintage=rates_of(periods, "years"),
        undominated={label for label, mains in unscaled.items() if mains.may_be_shown},
    )


def _classes(sums: Floats, labels: Sequence[str]) -> dict[str, _Mains]:
    """Split sums of the shape (quantities, members, classes) into the classes that any member has."""
    classes = {label: _Mains(*sums[:, :, column]) for column, label in enumerate(labels[: sums.shape[-1]])}
    return {label: mains for label, mains in classes.items() if mains.km_years.any()}


def _rows_to_show(classes: dict[str, _Mains], noun: str) -> dict[str, _Mains]:
    """Keep the classes that may be shown, and end with a row for the rest that may be shown too."""
    shown = {label: mains for label, mains in classes.items() if mains.may_be_shown}
    hidden = [mains for label, mains in classes.items() if label not in shown]
    if not hidden:
        return shown
    rest = sum(hidden[1:], start=hidden[0])
    joined = []
    while shown and not rest.may_be_shown:
        smallest = min(shown, key=lambda label: shown[label].km_years.sum())
        rest += shown.pop(smallest)
        joined.append(smallest)
    # A class that joined may be the pool's most important one, so the row is named after it.
    label = f"{', '.join(joined)} and other {noun}" if joined else f"all other {noun}"
    # With no other row left, the rest is all mains.
    return shown | {label: rest} if shown else {}


def _rate(label: str, mains: _Mains, pool: _Mains) -> Rate:
    km_years = mains.km_years.sum()
    # Noise can take a count below zero.
    observed = max(mains.breaks.sum(), 0)
    low, high = _interval_of_breaks(mains, observed)
    share_in_steps = round(km_years / pool.km_years.sum() / _SHARE_STEP)
    return Rate(
        label=label,
        share=share_in_steps * _SHARE_STEP,
        rate=two_figures(100 * observed / km_years),
        low=two_figures(100 * low / km_years),
        high=two_figures(100 * high / km_years),
    )


def _interval_of_breaks(mains: _Mains, observed: float) -> tuple[float, float]:
    """Give the 90% interval of the breaks that members like these would have on so many km-years.

    It is the score interval of an overdispersed Poisson count, which holds every mean for which

        (observed - mean)^2 <= z^2 (dispersion x mean + noise).

    The dispersion comes from how far the members lie from the common rate: it is the variance of a ratio estimate with
    the members as clusters, widened by Student's t because they are few. It is never less than 1, which is chance.
    """
    members = np.count_nonzero(mains.km_years)
    noise = mains.noise.sum()
    z = stats.norm.ppf(_UPPER_QUANTILE)
    t = stats.t.ppf(_UPPER_QUANTILE, members - 1)

    share = mains.km_years / mains.km_years.sum()
    residuals = mains.breaks - share * mains.breaks.sum()
    # A large member draws the common rate towards its own, which makes its residual too small.
    variance_between_members = np.sum(residuals**2 / (1 - share))
    variance_beyond_noise = (variance_between_members - noise) * (t / z) ** 2
    # A count that is lost in the noise may well be as large as the noise.
    plausible_count = max(observed, np.sqrt(noise), 1)
    dispersion = max(variance_beyond_noise / plausible_count, 1)

    shift = z**2 * dispersion / 2
    half_width = np.sqrt(shift**2 + z**2 * (dispersion * observed + noise))
    return max(observed + shift - half_width, 0), observed + shift + half_width
