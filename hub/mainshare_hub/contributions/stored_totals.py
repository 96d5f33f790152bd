"""The grid totals that are stored beside contributions, and the pool as they show it."""

from sqlalchemy import select, update

from mainshare_hub.home import vault
from mainshare_hub.home.hub import Hub
from mainshare_hub.publishing.inputs import IS_USABLE, open_contribution
from mainshare_hub.store.tables import Member, Upload
from mainshare_models.disclosure.evidence import evidence_of
from mainshare_models.disclosure.grid_totals import GridTotals, grid_totals_of


def sealed(hub: Hub, totals: GridTotals | None) -> bytes | None:
    """Encrypt grid totals, as they are stored."""
    return vault.seal(hub.home, totals.to_bytes()) if totals else None


def opened(hub: Hub, stored: bytes) -> GridTotals:
    """Decrypt stored grid totals."""
    return GridTotals.from_bytes(vault.unseal(hub.home, stored), "A stored sketch")


def totals_by_member(hub: Hub) -> dict[int, GridTotals]:
    """Give the totals of each member whose contribution is in use."""
    add_missing_totals(hub)
    with hub.transaction() as session:
        rows = session.execute(
            select(Upload.member_id, Upload.grid_totals).join(Member).where(IS_USABLE).order_by(Member.id)
        )
        return {member: opened(hub, stored) for member, stored in rows if stored}


def add_missing_totals(hub: Hub) -> None:
    """Add grid totals to uploads from before revision 0002 of the database. A migration lacks the key to do so."""
    with hub.transaction() as session:
        lacking = session.scalars(select(Upload.id).where(Upload.grid_totals.is_(None))).all()
    for upload_id in lacking:
        with hub.transaction() as session:
            if upload := session.get(Upload, upload_id):
                stored = sealed(hub, grid_totals_of(evidence_of(open_contribution(hub, upload))))
                session.execute(update(Upload).where(Upload.sha256 == upload.sha256).values(grid_totals=stored))
