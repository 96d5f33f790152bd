"""One contribution beside the other members' and its own member's last, for the administrator alone."""

from dataclasses import dataclass

import numpy as np
from sqlalchemy import select

from mainshare_hub.contributions import stored_totals
from mainshare_hub.home.hub import Hub
from mainshare_hub.refusals import NotFoundError
from mainshare_hub.store.tables import Upload
from mainshare_models.judging.peers import LEAST_TO_COMPARE, compare
from mainshare_schemas.columns import Floats
from mainshare_schemas.materials import MATERIALS, Material

THIS, LAST, POOL = "this contribution", "its last", "the other members"

_LEAST_SHARE_SHOWN = 0.01


@dataclass(frozen=True)
class Figures:
    """By class: the share of exposure, and breaks per 100 km and year with their standard error. NaN for no pipes."""

    share: Floats
    rate: Floats
    error: Floats

    @classmethod
    def of(cls, sums: Floats) -> "Figures":
        """Take km-years, breaks and noise."""
        km_years, breaks, noise = sums
        per_100_km = 100 / np.where(km_years > 0, km_years, np.nan)
        seen = np.maximum(breaks, 0)
        return cls(km_years / km_years.sum(), seen * per_100_km, np.sqrt(np.maximum(seen, 1) + noise) * per_100_km)


@dataclass(frozen=True)
class Inspection:
    """`times_usual` is its rate over the usual member's on the same pipes, if there are enough to say."""

    upload: Upload
    by_material: dict[str, Figures]
    by_vintage: dict[str, Figures]
    times_usual: float | None

    @property
    def materials(self) -> list[Material]:
        """Those that are worth a row."""
        largest = np.max([figures.share for figures in self.by_material.values()], axis=0)
        return [material for material in MATERIALS if largest[material.code] >= _LEAST_SHARE_SHOWN]


def inspect(hub: Hub, member_id: int, sha256: str) -> Inspection:
    """Set a contribution beside what it should be like."""
    others = [totals for member, totals in stored_totals.totals_by_member(hub).items() if member != member_id]
    with hub.transaction() as session:
        upload = session.scalar(select(Upload).where(Upload.member_id == member_id, Upload.sha256 == sha256))
        if upload is None or upload.grid_totals is None:
            raise NotFoundError("The member has replaced or withdrawn that contribution.")
        own, earlier = stored_totals.opened(hub, upload.grid_totals), upload.earlier_grid_totals
    grids = {THIS: own.on_grid()}
    if earlier:
        grids[LAST] = stored_totals.opened(hub, earlier).on_grid()
    if others:
        grids[POOL] = np.sum([totals.on_grid() for totals in others], axis=0)
    return Inspection(
        upload,
        by_material={name: Figures.of(grid.sum(axis=(2, 3))) for name, grid in grids.items()},
        by_vintage={name: Figures.of(grid.sum(axis=(1, 3))) for name, grid in grids.items()},
        times_usual=compare([*others, own]).counts.summed().ratio[-1] if len(others) >= LEAST_TO_COMPARE else None,
    )
