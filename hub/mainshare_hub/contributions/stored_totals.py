"""The grid totals that are stored beside each upload, by which members are compared without opening every upload."""

from sqlalchemy import select, update

from mainshare_hub.home import vault
from mainshare_hub.home.hub import Hub
from mainshare_hub.publishing.inputs import IS_USABLE, open_contribution
from mainshare_hub.store.tables import Member, Upload
from mainshare_models.disclosure.evidence import evidence_of
from mainshare_models.disclosure.grid_totals import GridTotals, grid_totals_of


def seal_totals(hub: Hub, totals: GridTotals) -> bytes:
    """Encrypt grid totals, as they are stored."""
    return vault.seal(hub.home, totals.to_bytes())


def unseal_totals(hub: Hub, sealed: bytes) -> GridTotals:
    """Decrypt stored grid totals."""
    return GridTotals.from_bytes(vault.unseal(hub.home, sealed), "A stored sketch")


def totals_by_member(hub: Hub) -> dict[int, GridTotals]:
    """Return the totals of each contribution in use, by its member's id and in the order of those ids."""
    _add_missing_totals(hub)
    query = select(Upload.member_id, Upload.grid_totals).join(Member).where(IS_USABLE).order_by(Member.id)
    with hub.transaction() as session:
        return {member_id: unseal_totals(hub, sealed) for member_id, sealed in session.execute(query) if sealed}


def _add_missing_totals(hub: Hub) -> None:
    """Add grid totals to uploads from before revision 0002 of the database. A migration lacks the key to do so."""
    with hub.transaction() as session:
        upload_ids = session.scalars(select(Upload.id).where(Upload.grid_totals.is_(None))).all()
    for upload_id in upload_ids:
        with hub.transaction() as session:
            upload = session.get(Upload, upload_id)
            if upload is None:
                # It has been deleted in the meantime.
                continue
            evidence = evidence_of(open_contribution(hub, upload))
            sealed = seal_totals(hub, grid_totals_of(evidence))
            session.execute(update(Upload).where(Upload.sha256 == upload.sha256).values(grid_totals=sealed))
