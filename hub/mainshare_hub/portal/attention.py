"""What needs the administrator's attention, most urgent first."""

from collections.abc import Iterator
from dataclasses import dataclass

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from mainshare_hub.home.hub import Hub
from mainshare_hub.home.settings import Settings
from mainshare_hub.operations.backup_record import backup_warning
from mainshare_hub.operations.mail import RETRY_PERIOD, malformed_address_warnings
from mainshare_hub.publishing.inputs import usable_uploads
from mainshare_hub.publishing.releases import list_current_releases
from mainshare_hub.publishing.withdrawals import foresee_replacement
from mainshare_hub.signing.status import key_status
from mainshare_hub.store.tables import Job, Member, Notice, Release, Upload, utc_now
from mainshare_hub.worker import seconds_since_upkeep

# A running worker does its upkeep every minute.
_MAX_WORKER_SILENCE_SECONDS = 300


@dataclass(frozen=True)
class AttentionItem:
    """One thing for the administrator to do.

    Attributes:
        message: What is wrong or waiting.
        page: The page on which to deal with it, by the name of its route's function.
        link_text: The text of the link to that page.
    """

    message: str
    page: str
    link_text: str


def needs_attention(hub: Hub) -> list[AttentionItem]:
    """List what is wrong or waiting."""
    settings = hub.settings
    items = list(_worker_items(hub))
    with hub.transaction() as session:
        items += _failed_run_items(session)
        items += _taken_back_items(session, settings)
        items += _publishing_items(session, settings.least_members)
        items += _mail_and_invitation_items(session)
    items += [AttentionItem(warning, "notices", "E-mail") for warning in malformed_address_warnings(settings)]
    if warning := backup_warning(hub):
        items.append(AttentionItem(warning, "keys", "Backups"))
    items += [AttentionItem(warning, "keys", "Keys") for warning in key_status(hub).warnings]
    return items


def _worker_items(hub: Hub) -> Iterator[AttentionItem]:
    silence_seconds = seconds_since_upkeep(hub)
    if silence_seconds is None or silence_seconds > _MAX_WORKER_SILENCE_SECONDS:
        message = "No worker is running, so nothing is published or signed. Run `mainshare-hub worker`."
        yield AttentionItem(message, "jobs", "Jobs")


def _failed_run_items(session: Session) -> Iterator[AttentionItem]:
    last_job = session.scalar(select(Job).where(Job.finished.is_not(None)).order_by(Job.id.desc()).limit(1))
    if last_job and last_job.status == "failed":
        yield AttentionItem(f"The last run failed. {last_job.outcome}", "jobs", "See its log")


def _taken_back_items(session: Session, settings: Settings) -> Iterator[AttentionItem]:
    """Yield each current release that holds data which were taken back, with what keeps it from being replaced."""
    for release in list_current_releases(session):
        if not release.taken_back:
            continue
        problem = f"{release.label} was trained on data that a member has withdrawn, or that you rejected."
        obstacle = foresee_replacement(session, release, settings).obstacle
        advice = obstacle or "If the next run does not replace it, promote a release without that member, or revoke it."
        yield AttentionItem(f"{problem} {advice}", "releases", "Releases")


def _publishing_items(session: Session, least_members: int) -> Iterator[AttentionItem]:
    """Yield the decisions that wait on releases and contributions, and what stands in the way of a first release."""
    quarantined_count = session.scalar(select(func.count()).where(Upload.status == "quarantined"))
    if quarantined_count:
        yield AttentionItem(f"Contributions in quarantine: {quarantined_count}.", "contributions", "Review")

    held = session.scalars(select(Release).where(Release.status == "held")).all()
    for release in held:
        yield AttentionItem(f"{release.label} is held. {release.reason}", "releases", "Decide")

    usable_count = len(usable_uploads(session))
    if usable_count < least_members:
        message = f"The global model needs contributions from {least_members} members, and has {usable_count}."
        yield AttentionItem(message, "members", "Invite a utility")
    elif not held and not list_current_releases(session):
        yield AttentionItem("There are enough contributions, and no current release.", "jobs", "Run now")


def _mail_and_invitation_items(session: Session) -> Iterator[AttentionItem]:
    is_recent = Notice.created > utc_now() - RETRY_PERIOD
    unsent_count = session.scalar(select(func.count()).where(Notice.error != "", is_recent))
    if unsent_count:
        yield AttentionItem(f"E-mails that could not be sent: {unsent_count}.", "notices", "See why")

    has_expired = Member.invitation_expires < utc_now()
    expired_count = session.scalar(select(func.count()).where(has_expired, Member.token_hash.is_(None)))
    if expired_count:
        yield AttentionItem(f"Invitations that expired unused: {expired_count}.", "members", "Members")
