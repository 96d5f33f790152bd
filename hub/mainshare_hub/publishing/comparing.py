"""Measuring two releases on the same members' present data. Their stored scores may be of different uploads."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import select
from sqlalchemy.orm import Session

from mainshare_hub.home.hub import Hub
from mainshare_hub.publishing.candidates import (
    DataByMember,
    areas_as_json,
    evaluate_release,
    load_member_data,
    totals_as_json,
)
from mainshare_hub.store.tables import Release, Upload


class MemberFigures(NamedTuple):
    """A release's capture area on one member, and its expected over that member's observed breaks."""

    area: float
    expected_over_observed: float


@dataclass(frozen=True)
class MemberComparison:
    """One member's results under two releases, each by a model that was trained without that member.

    Attributes:
        name: The member's name.
        data_changed: Whether the two releases were trained on different data of this member.
        before: The result of the first release; None if the member cannot judge it.
        after: The result of the second release; likewise.
    """

    name: str
    data_changed: bool
    before: MemberFigures | None
    after: MemberFigures | None


def compare_releases(hub: Hub, before: Release, after: Release, upload_ids: Sequence[int]) -> list[MemberComparison]:
    """Measure both releases on the given uploads, and return a row for each member, in the order of their names."""
    with hub.transaction() as session:
        uploads = session.scalars(select(Upload).where(Upload.id.in_(upload_ids))).all()
        member_data = load_member_data(hub, uploads)
        results_before = _measure_release(session, before.id, member_data)
        results_after = _measure_release(session, after.id, member_data)

    members = sorted((upload.member for upload in uploads), key=lambda member: member.name)
    return [
        MemberComparison(
            name=member.name,
            data_changed=before.inputs.get(str(member.id)) != after.inputs.get(str(member.id)),
            before=results_before.get(member.id),
            after=results_after.get(member.id),
        )
        for member in members
    ]


def _measure_release(session: Session, release_id: int, member_data: DataByMember) -> dict[int, MemberFigures]:
    """Evaluate a release, or fall back on its stored results if its graph has been deleted."""
    release = session.get_one(Release, release_id)
    areas = release.scores
    totals = release.totals
    if release.graph:
        results = evaluate_release(session, release, member_data)
        areas = areas_as_json(results)
        totals = totals_as_json(results)
    return {int(member): MemberFigures(area, totals.get(member, float("nan"))) for member, area in areas.items()}
