"""What a withdrawal calls for: the current release again, from the same contributions less the leaver's."""

from dataclasses import replace

from sqlalchemy import select
from sqlalchemy.orm import Session

from mainshare_hub.publishing.inputs import Order
from mainshare_hub.store.tables import Release, Upload


def holds_withdrawn_data(session: Session, release: Release) -> bool:
    """Tell whether a release was trained on a member that has since withdrawn."""
    return not {*map(int, release.inputs)} <= set(session.scalars(select(Upload.member_id)))


def without_leavers(session: Session, current: Release, order: Order) -> Order | None:
    """Give the order that replaces a release with withdrawn data, if there is one to make.

    It skips the gate, so it holds nothing that was not in that release: no newer upload, family or seed. The hub keeps
    one upload a member, so a member that has sent another since is left out.
    """
    if not holds_withdrawn_data(session, current):
        return None
    same = [upload for upload in order.uploads if current.inputs.get(str(upload.member_id)) == upload.sha256]
    again = replace(order, uploads=same, family=current.recipe["family"], seed=current.recipe["seed"])
    later = select(Release).where(
        Release.model_id == current.model_id,
        Release.version > current.version,
        Release.status.in_(("published", "revoked")),
    )
    # If the administrator has revoked that very model, or rolled back from it, it must not return by itself.
    undone = any((release.inputs, release.recipe) == (again.inputs, again.recipe) for release in session.scalars(later))
    return None if undone or len(same) < order.least_members else again
