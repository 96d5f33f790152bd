"""The pages about releases, and about how well each model serves each member."""

from flask import Response, render_template, request
from flask.typing import ResponseReturnValue
from sqlalchemy import select

from mainshare_hub.context import current_hub
from mainshare_hub.portal.access import administrator_name, portal, redirect_with_message
from mainshare_hub.portal.paging import ID_CONVERTER, paginate
from mainshare_hub.portal.presentation import svg_response
from mainshare_hub.publishing import releases as actions
from mainshare_hub.publishing.inputs import GLOBAL, IS_USABLE
from mainshare_hub.refusals import NotFoundError
from mainshare_hub.store.tables import Member, Release, Upload

_RELEASE_PATH = f"/releases/<model_name:name>/<{ID_CONVERTER}:version>"


@portal.get("/releases")
def releases() -> ResponseReturnValue:
    """List the releases, newest first."""
    return render_template("releases.html", page=paginate(select(Release).order_by(Release.id.desc())))


@portal.get("/releases/compare")
def compare() -> ResponseReturnValue:
    """Set any two releases side by side, by default the latest two."""
    from mainshare_hub.publishing.comparing import compare_releases

    hub = current_hub()
    with hub.transaction() as session:
        choices = {release.label: release for release in session.scalars(select(Release).order_by(Release.id.desc()))}
    if not choices:
        return render_template("compare.html", choices=choices)

    # The global model's releases are preferred, newest first.
    global_labels = [label for label, release in choices.items() if release.model.name == GLOBAL]
    default_labels = [*global_labels, *choices]
    after_label = request.args.get("after", default_labels[0])
    before_label = request.args.get("before", default_labels[1]) if len(default_labels) > 1 else after_label
    for label in (after_label, before_label):
        if label not in choices:
            raise NotFoundError(f"There is no release {label}.")

    before = choices[before_label]
    after = choices[after_label]
    page = paginate(select(Upload).join(Member).where(IS_USABLE).order_by(Member.name))
    rows = compare_releases(hub, before, after, [upload.id for upload in page.rows])
    return render_template("compare.html", choices=choices, before=before, after=after, rows=rows, page=page)


@portal.get(_RELEASE_PATH)
def release(name: str, version: int) -> ResponseReturnValue:
    """Show a release's card, its comparison with the one before, and its actions."""
    with current_hub().transaction() as session:
        found = actions.find_release(session, name, version)
        member_names = {str(member.id): member.name for member in session.scalars(select(Member))}
        return render_template("release.html", release=found, card=found.card, member_names=member_names)


@portal.get(f"{_RELEASE_PATH}/survival.svg")
def survival(name: str, version: int) -> Response:
    """Draw a release's cohort survival curves."""
    from mainshare_models.charts import survival_chart
    from mainshare_models.forecasting.survival import Band

    with current_hub().transaction() as session:
        analysis = actions.find_release(session, name, version).analysis
    bands = [Band(**band) for band in analysis["survival"]]
    return svg_response(survival_chart(bands))


@portal.post(f"{_RELEASE_PATH}/promote")
def promote(name: str, version: int) -> ResponseReturnValue:
    """Make a release the current one."""
    actions.promote(current_hub(), name, version, administrator_name())
    return redirect_with_message(
        f"Members who pull {name} now get version {version}.", "release", name=name, version=version
    )


@portal.post(f"{_RELEASE_PATH}/reject")
def reject(name: str, version: int) -> ResponseReturnValue:
    """Turn down a held release."""
    actions.reject(current_hub(), name, version, administrator_name())
    return redirect_with_message(f"{name}@{version} will not be published.", "release", name=name, version=version)


@portal.post(f"{_RELEASE_PATH}/revoke")
def revoke(name: str, version: int) -> ResponseReturnValue:
    """Take a release back."""
    actions.revoke(current_hub(), name, version, request.form["reason"], administrator_name())
    with current_hub().transaction() as session:
        current = actions.current_release(session, name)
    if current:
        what_follows = f"They now get {current.label}."
    else:
        what_follows = f"No version of {name} is current: use Run now, under Jobs."
    message = f"{name}@{version} is revoked. Members learn of it at their next pull. {what_follows}"
    return redirect_with_message(message, "release", name=name, version=version)


@portal.get("/transfer")
def transfer() -> ResponseReturnValue:
    """Show how well each current model serves each member."""
    with current_hub().transaction() as session:
        current = actions.list_current_releases(session)
    members = paginate(select(Member).where(Member.uploads.any()).order_by(Member.name))
    return render_template("transfer.html", releases=current, page=members)
