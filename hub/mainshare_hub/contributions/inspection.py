"""One contribution beside the other members' and its own member's previous one, for the administrator alone."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from sqlalchemy import select

from mainshare_hub.contributions import stored_totals
from mainshare_hub.home.hub import Hub
from mainshare_hub.refusals import NotFoundError
from mainshare_hub.store.tables import Upload
from mainshare_models.judging.peers import LEAST_TO_COMPARE, compare_members
from mainshare_schemas.columns import Floats
from mainshare_schemas.materials import MATERIALS, Material
from mainshare_schemas.private_summary import COARSE_GRID, VINTAGE_EDGES

# The three series that are compared, by their labels on the page.
THIS_UPLOAD = "this contribution"
PREVIOUS_UPLOAD = "its last"
OTHER_MEMBERS = "the other members"

_MIN_SHARE_SHOWN = 0.01


@dataclass(frozen=True)
class RatesByClass:
    """The exposure and the break rate of each class of pipes, such as each material.

    Attributes:
        share: Each class's share of the km-years.
        rate: Its breaks per 100 km and year; NaN if it has no pipes.
        standard_error: The standard error of that rate, from chance and from a private summary's noise.
    """

    share: Floats
    rate: Floats
    standard_error: Floats

    @classmethod
    def from_totals(cls, totals: Floats) -> "RatesByClass":
        """Work them out from rows of km-years, breaks and the variance of the noise, with a column for each class."""
        km_years, breaks, noise = totals
        rate_of_one_break = 100 / np.where(km_years > 0, km_years, np.nan)
        # Noise can take a count below zero.
        observed = np.maximum(breaks, 0)
        # The variance of a Poisson count is its mean. The floor keeps a count of zero from passing for certain.
        variance = np.maximum(observed, 1) + noise
        return cls(
            share=km_years / km_years.sum(),
            rate=observed * rate_of_one_break,
            standard_error=np.sqrt(variance) * rate_of_one_break,
        )


@dataclass(frozen=True)
class Inspection:
    """What the administrator is shown of an upload.

    Attributes:
        upload: The upload itself.
        by_material: The rates by material, for each of the three series that exists.
        by_vintage: The rates by the period of laying, for the same series.
        times_usual: Its break rate over the usual member's on the same pipes; None if members are too few to say.
    """

    upload: Upload
    by_material: dict[str, RatesByClass]
    by_vintage: dict[str, RatesByClass]
    times_usual: float | None

    @property
    def materials(self) -> list[Material]:
        """The materials whose share, in any series, is large enough to be shown."""
        largest_shares = np.max([series.share for series in self.by_material.values()], axis=0)
        return [material for material in MATERIALS if largest_shares[material.code] >= _MIN_SHARE_SHOWN]


def vintage_labels() -> list[str]:
    """Name the vintages of the default summary, which tells no finer ones apart."""
    edges = COARSE_GRID.vintage_edges
    between_edges = [f"{first} to {end - 1}" for first, end in pairwise(edges)]
    return [f"before {edges[0]}", *between_edges, f"from {edges[-1]}"]


def merge_vintages(sums: Floats) -> Floats:
    """Add up sums whose last axis is the fine grid's vintage, into the vintages of `vintage_labels`."""
    first_fine_vintages = [0, *(VINTAGE_EDGES.index(edge) + 1 for edge in COARSE_GRID.vintage_edges)]
    return np.add.reduceat(sums, first_fine_vintages, axis=-1)


def inspect_upload(hub: Hub, member_id: int, sha256: str) -> Inspection:
    """Set an upload beside its member's previous one and beside the other members' together.

    Raises:
        NotFoundError: The hub no longer holds that upload.
    """
    others = [totals for member, totals in stored_totals.totals_by_member(hub).items() if member != member_id]
    with hub.transaction() as session:
        upload = session.scalar(select(Upload).where(Upload.member_id == member_id, Upload.sha256 == sha256))
        if upload is None or upload.grid_totals is None:
            raise NotFoundError("The member has replaced or withdrawn that contribution.")
        own_totals = stored_totals.unseal_totals(hub, upload.grid_totals)
        sealed_previous = upload.earlier_grid_totals

    grids = {THIS_UPLOAD: own_totals.on_grid()}
    if sealed_previous:
        grids[PREVIOUS_UPLOAD] = stored_totals.unseal_totals(hub, sealed_previous).on_grid()
    if others:
        grids[OTHER_MEMBERS] = np.sum([totals.on_grid() for totals in others], axis=0)

    times_usual = None
    if len(others) >= LEAST_TO_COMPARE:
        own_row = len(others)
        times_usual = compare_members([*others, own_totals]).counts.over_all_materials().ratio[own_row]

    # A grid's axes are the quantity (km-years, breaks, noise), the material, the vintage and the diameter.
    return Inspection(
        upload,
        by_material={label: RatesByClass.from_totals(grid.sum(axis=(2, 3))) for label, grid in grids.items()},
        by_vintage={
            label: RatesByClass.from_totals(merge_vintages(grid.sum(axis=(1, 3)))) for label, grid in grids.items()
        },
        times_usual=times_usual,
    )
