"""What needs the administrator's attention, most urgent first."""

from dataclasses import dataclass

from sqlalchemy import func, select

from mainshare_hub.home.hub import Hub
from mainshare_hub.operations.mail import RETRY_PERIOD
from mainshare_hub.publishing.inputs import usable_uploads
from mainshare_hub.publishing.releases import list_current_releases
from mainshare_hub.signing.status import key_status
from mainshare_hub.store.tables import Job, Member, Notice, Release, Upload, utc_now
from mainshare_hub.worker import seconds_since_upkeep

_WORKER_SILENCE_SECONDS = 300


@dataclass(frozen=True)
class Item:
    """One thing to do, and the page on which to do it."""

    words: str
    page: str
    link: str


def needs_attention(hub: Hub) -> list[Item]:
    """List what is wrong or waiting."""
    seen, least = seconds_since_upkeep(hub), hub.settings.least_members
    with hub.transaction() as session:
        last_job = session.scalar(select(Job).where(Job.finished.is_not(None)).order_by(Job.id.desc()).limit(1))
        quarantined = session.scalar(select(func.count()).where(Upload.status == "quarantined"))
        lapsed = session.scalar(
            select(func.count()).where(Member.invitation_expires < utc_now(), Member.token_hash.is_(None))
        )
        held = session.scalars(select(Release).where(Release.status == "held")).all()
        current = list_current_releases(session)
        tainted = [release.label for release in current if release.taken_back]
        unsent = session.scalar(
            select(func.count()).where(Notice.error != "", Notice.created > utc_now() - RETRY_PERIOD)
        )
        usable = len(usable_uploads(session))
    checks = [
        (
            seen is None or seen > _WORKER_SILENCE_SECONDS,
            Item(
                "No worker is running, so nothing is published or signed. Run `mainshare-hub worker`.", "jobs", "Jobs"
            ),
        ),
        (
            last_job and last_job.status == "failed",
            Item(f"The last run failed. {last_job and last_job.outcome}", "jobs", "See its log"),
        ),
        (
            tainted,
            Item(
                f"{', '.join(tainted)} was trained on data that a member has withdrawn, or that you rejected. If "
                "the next run does not replace it, promote a release without that member, or revoke it.",
                "releases",
                "Releases",
            ),
        ),
        (quarantined, Item(f"Contributions in quarantine: {quarantined}.", "contributions", "Review")),
        *((True, Item(f"{release.label} is held. {release.reason}", "releases", "Decide")) for release in held),
        (
            usable < least,
            Item(
                f"The global model needs contributions from {least} members, and has {usable}.",
                "members",
                "Invite a utility",
            ),
        ),
        (
            usable >= least and not current and not held,
            Item("There are enough contributions, and no current release.", "jobs", "Run now"),
        ),
        (unsent, Item(f"E-mails that could not be sent: {unsent}.", "notices", "See why")),
        (lapsed, Item(f"Invitations that expired unused: {lapsed}.", "members", "Members")),
        *((True, Item(warning, "keys", "Keys")) for warning in key_status(hub).warnings),
    ]
    return [item for applies, item in checks if applies]
