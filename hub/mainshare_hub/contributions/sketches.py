"""The sketches that are stored beside contributions, and the pool as they show it."""

from sqlalchemy import select, update

from mainshare_hub.home import vault
from mainshare_hub.home.hub import Hub
from mainshare_hub.publishing.inputs import IN_USE, open_contribution
from mainshare_hub.store.tables import Member, Upload
from mainshare_models.disclosure.evidence import evidence_of
from mainshare_models.disclosure.sketches import Sketch, sketch_of


def sealed(hub: Hub, sketch: Sketch | None) -> bytes | None:
    """Give a sketch as it is stored."""
    return vault.seal(hub.home, sketch.to_bytes()) if sketch else None


def opened(hub: Hub, stored: bytes) -> Sketch:
    """Give a stored sketch back."""
    return Sketch.from_bytes(vault.unseal(hub.home, stored), "A stored sketch")


def pool_sketches(hub: Hub) -> dict[int, Sketch]:
    """Give the sketch of each member whose contribution is in use."""
    sketch_older_uploads(hub)
    with hub.transaction() as session:
        rows = session.execute(select(Upload.member_id, Upload.sketch).join(Member).where(IN_USE).order_by(Member.id))
        return {member: opened(hub, stored) for member, stored in rows if stored}


def sketch_older_uploads(hub: Hub) -> None:
    """Sketch what came before revision 0002 of the database. A migration has no key with which to do that."""
    with hub.transaction() as session:
        lacking = session.scalars(select(Upload.id).where(Upload.sketch.is_(None))).all()
    for upload_id in lacking:
        with hub.transaction() as session:
            if upload := session.get(Upload, upload_id):
                stored = sealed(hub, sketch_of(evidence_of(open_contribution(hub, upload))))
                session.execute(update(Upload).where(Upload.sha256 == upload.sha256).values(sketch=stored))
