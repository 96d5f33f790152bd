"""Two releases on the same members' present data. Their stored scores may be of different uploads."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from mainshare_hub.home.hub import Hub
from mainshare_hub.publishing.candidates import Judges, Results, results_of
from mainshare_hub.publishing.inputs import open_contribution
from mainshare_hub.store.tables import Release, Upload
from mainshare_models.disclosure.evidence import evidence_of
from mainshare_models.training.transfer import Result


@dataclass(frozen=True)
class Pair:
    """One member's results, each by a model that had not seen it. `changed` if the two had different data of it."""

    name: str
    changed: bool
    before: Result | None
    after: Result | None


def side_by_side(hub: Hub, before: Release, after: Release, upload_ids: Sequence[int]) -> list[Pair]:
    """Measure both releases on some uploads."""
    with hub.transaction() as session:
        uploads = session.scalars(select(Upload).where(Upload.id.in_(upload_ids))).all()
        opened = {upload.member_id: open_contribution(hub, upload) for upload in uploads}
        judges = {member: (contribution, evidence_of(contribution)) for member, contribution in opened.items()}
        old, new = (_results(session, session.get_one(Release, release.id), judges) for release in (before, after))
    members = sorted((upload.member for upload in uploads), key=lambda member: member.name)
    return [
        Pair(m.name, before.inputs.get(str(m.id)) != after.inputs.get(str(m.id)), old.get(m.id), new.get(m.id))
        for m in members
    ]


def _results(session: Session, release: Release, judges: Judges) -> Results:
    if release.graph:
        return results_of(session, release, judges)
    # It has been deleted, and only its figures of the time are left.
    return {int(m): Result(area, release.totals.get(m, float("nan"))) for m, area in release.scores.items()}
