"""The pages about releases, and how well they travel."""

from flask import Response, render_template, request
from flask.typing import ResponseReturnValue
from sqlalchemy import select

from mainshare_hub.context import current_hub
from mainshare_hub.portal.access import actor, done, portal
from mainshare_hub.portal.paging import KEY, page_of
from mainshare_hub.publishing import releases as actions
from mainshare_hub.store.tables import Member, Release, Upload

_RELEASE = f"/releases/<model_name:name>/<{KEY}:version>"


@portal.get("/releases")
def releases() -> ResponseReturnValue:
    """List the releases, newest first."""
    return render_template("releases.html", page=page_of(select(Release).order_by(Release.id.desc())))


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
    # The picture styles itself, and may do nothing else.
    policy = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; sandbox"}
    return Response(survival_chart(bands), mimetype="image/svg+xml", headers=policy)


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
    return done(
        f"{name}@{version} is revoked. Members learn of it at their next pull.", "release", name=name, version=version
    )


@portal.get("/transfer")
def transfer() -> ResponseReturnValue:
    """Show how well each current model serves each member."""
    with current_hub().transaction() as session:
        current = actions.current_releases(session)
    members = page_of(select(Member).join(Upload).order_by(Member.name))
    return render_template("transfer.html", releases=current, page=members)
