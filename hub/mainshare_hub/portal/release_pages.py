"""The pages about releases, and how well they travel."""

from flask import Response, render_template, request
from flask.typing import ResponseReturnValue
from sqlalchemy import select

from mainshare_hub.context import current_hub
from mainshare_hub.portal.access import actor, done, portal
from mainshare_hub.portal.paging import KEY, page_of
from mainshare_hub.portal.presentation import picture
from mainshare_hub.publishing import releases as actions
from mainshare_hub.publishing.inputs import GLOBAL, IS_USABLE
from mainshare_hub.refusals import NotFoundError
from mainshare_hub.store.tables import Member, Release, Upload

_RELEASE = f"/releases/<model_name:name>/<{KEY}:version>"


@portal.get("/releases")
def releases() -> ResponseReturnValue:
    """List the releases, newest first."""
    return render_template("releases.html", page=page_of(select(Release).order_by(Release.id.desc())))


@portal.get("/releases/compare")
def compare() -> ResponseReturnValue:
    """Set any two releases side by side, by default the latest two."""
    from mainshare_hub.publishing.comparing import compare_releases

    hub = current_hub()
    with hub.transaction() as session:
        choices = {release.label: release for release in session.scalars(select(Release).order_by(Release.id.desc()))}
    latest = [label for label, release in choices.items() if release.model.name == GLOBAL] + list(choices)
    asked = [request.args.get(side, default) for side, default in zip(("after", "before"), latest, strict=False)]
    if unknown := set(asked) - choices.keys():
        raise NotFoundError(f"There is no release {unknown.pop()}.")
    if not choices:
        return render_template("compare.html", choices=choices)
    after, before = choices[asked[0]], choices[asked[-1]]
    page = page_of(select(Upload).join(Member).where(IS_USABLE).order_by(Member.name))
    rows = compare_releases(hub, before, after, [upload.id for upload in page.rows])
    return render_template("compare.html", choices=choices, before=before, after=after, rows=rows, page=page)


@portal.get(_RELEASE)
def release(name: str, version: int) -> ResponseReturnValue:
    """Show a release's card, its comparison with the one before, and its actions."""
    with current_hub().transaction() as session:
        found = actions.find_release(session, name, version)
        names = {str(member.id): member.name for member in session.scalars(select(Member))}
        return render_template("release.html", release=found, card=found.card, names=names)


@portal.get(f"{_RELEASE}/survival.svg")
def survival(name: str, version: int) -> Response:
    """Draw a release's cohort survival curves."""
    from mainshare_models.charts import survival_chart
    from mainshare_models.forecasting.survival import Band

    with current_hub().transaction() as session:
        bands = [Band(**band) for band in actions.find_release(session, name, version).analysis["survival"]]
    return picture(survival_chart(bands))


@portal.post(f"{_RELEASE}/promote")
def promote(name: str, version: int) -> ResponseReturnValue:
    """Make a release the current one."""
    actions.promote(current_hub(), name, version, actor())
    return done(f"Members who pull {name} now get version {version}.", "release", name=name, version=version)


@portal.post(f"{_RELEASE}/reject")
def reject(name: str, version: int) -> ResponseReturnValue:
    """Turn down a held release."""
    actions.reject(current_hub(), name, version, actor())
    return done(f"{name}@{version} will not be published.", "release", name=name, version=version)


@portal.post(f"{_RELEASE}/revoke")
def revoke(name: str, version: int) -> ResponseReturnValue:
    """Take a release back."""
    actions.revoke(current_hub(), name, version, request.form["reason"], actor())
    with current_hub().transaction() as session:
        current = actions.current_release(session, name)
    instead = (
        f"They now get {current.label}." if current else f"No version of {name} is current: use Run now, under Jobs."
    )
    words = f"{name}@{version} is revoked. Members learn of it at their next pull. {instead}"
    return done(words, "release", name=name, version=version)


@portal.get("/transfer")
def transfer() -> ResponseReturnValue:
    """Show how well each current model serves each member."""
    with current_hub().transaction() as session:
        current = actions.list_current_releases(session)
    members = page_of(select(Member).where(Member.uploads.any()).order_by(Member.name))
    return render_template("transfer.html", releases=current, page=members)
