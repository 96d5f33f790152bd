"""The third step: the findings and the map, the list of all pipes, and one pipe."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from flask import Blueprint, abort, render_template, request
from flask.typing import ResponseReturnValue

from mainshare_client.app.plan_pages import plan_or_caution
from mainshare_client.app.state import NotReadyError, app_state, go_to
from mainshare_client.app.stored_settings import change_settings, take_logo, take_settings
from mainshare_client.models.loading import usable_models
from mainshare_client.scoring.scores import Scores
from mainshare_models.history.ownership import owned_breaks
from mainshare_schemas.defaults import SHORTEST_LISTED_M
from mainshare_schemas.errors import DataError, MainshareError
from mainshare_schemas.years import to_date

pages = Blueprint("results", __name__)

_ROWS_A_PAGE = 50
# Each is sorted first in the order that puts the worst at the top.
_RISING_FIRST = {
    **dict.fromkeys(("rank", "pipe_id", "material", "diameter_mm", "install_year"), True),
    **dict.fromkeys(("length_m", "past_breaks", "breaks_per_km_year", "probability", "risk"), False),
}


@pages.get("/results")
def show() -> ResponseReturnValue:
    """Show the report's own sections."""
    app = app_state()
    try:
        _ = app.analysis.scores
    except NotReadyError:
        raise
    except MainshareError as error:
        # The model or the date is at fault, and this page is where they are chosen.
        app.add_messages(error.message, kind="problem")
        return render_template("results.html", models=usable_models()), 422
    plan = plan_or_caution(app)
    return render_template("results.html", models=usable_models(), **app.section_values(plan))


@pages.post("/results")
def change() -> ResponseReturnValue:
    """Choose the report's title, name and logo, the units, the model and the day from which it looks ahead."""
    form = request.form
    if form["model"] not in ("", *usable_models()):
        raise DataError("That model is no longer on this machine. Choose another.")
    choices = {name: form.get(name) or None for name in ("units", "model", "as_of")}
    workspace = app_state().workspace
    workspace.change(title=form["title"].strip(), **choices)
    if (name := form.get("utility", workspace.settings.utility).strip()) != workspace.settings.utility:
        change_settings(workspace, {"utility": name})
    if logo := request.files.get("logo"):
        take_logo(workspace, [(logo.filename or "", logo.stream)])
    elif "no_logo" in form:
        change_settings(workspace, {"logo": ""})
    return go_to("results.show")


@pages.get("/risk")
def risk() -> ResponseReturnValue:
    """Show the matrix, and the place for the factors of consequence."""
    return render_template("consequence.html", **app_state().section_values(None))


@pages.post("/risk")
def take_factors() -> ResponseReturnValue:
    """Take a settings file with its layers, or go back to consequence by diameter."""
    app = app_state()
    if "forget" in request.form:
        change_settings(app.workspace, {"consequence": {}, "classes": {}, "network": {}})
    else:
        app.require_files()
        app.activity = "Joining the layers"
        take_settings(app.workspace, [(f.filename, f.stream) for f in request.files.getlist("files") if f.filename])
    return go_to("results.risk")


@pages.get("/pipes")
def pipes() -> ResponseReturnValue:
    """List the pipes that match, a page at a time."""
    scores, asked = app_state().analysis.scores, request.args
    sort = asked["sort"] if asked.get("sort") in _RISING_FIRST else "rank"
    rising = _RISING_FIRST[sort] != ("reverse" in asked)
    matching = _matching(scores, asked).sort_values(sort, ascending=rising, kind="stable")
    last_page = max(-(-len(matching) // _ROWS_A_PAGE), 1)
    page = min(max(asked.get("page", 1, type=int), 1), last_page)
    zone = scores.details.zone
    return render_template(
        "pipes.html",
        rows=matching.iloc[(page - 1) * _ROWS_A_PAGE : page * _ROWS_A_PAGE].to_dict("records"),
        matching=matching,
        scores=scores,
        order={"sort": sort, "rising": rising, "page": page, "last_page": last_page},
        materials=sorted(scores.table["material"].unique()),
        zones=[] if zone is None else sorted(set(zone) - {""}),
        shortest_m=SHORTEST_LISTED_M,
    )


def _matching(scores: Scores, asked: Mapping[str, str]) -> pd.DataFrame:
    table = _with_places(scores, scores.table)
    keep = pd.Series(True, table.index)
    for word in asked.get("search", "").split()[:10]:
        keep &= np.any(
            [table[name].str.contains(word, case=False, regex=False) for name in ("pipe_id", "street")], axis=0
        )
    for name in ("material", "zone"):
        if asked.get(name):
            keep &= table[name] == asked[name]
    if "broken" in asked:
        keep &= table["past_breaks"] > 0
    if "long" in asked:
        keep &= table["length_m"] >= SHORTEST_LISTED_M
    return table[keep]


def _with_places(scores: Scores, table: pd.DataFrame) -> pd.DataFrame:
    zone = scores.details.zone
    return scores.with_streets(table).assign(zone="" if zone is None else zone[table.index])


@pages.get("/pipe")
def pipe() -> ResponseReturnValue:
    """Show one pipe's history, and the reasons for its rank."""
    app, pipe_id = app_state(), request.args.get("id", "")
    scores, network = app.analysis.scores, app.analysis.utility.network
    found = _with_places(scores, scores.table[scores.table["pipe_id"] == pipe_id]).head(1)
    if found.empty:
        abort(404, f'No pipe in service has the id "{pipe_id}".')
    owned = owned_breaks(network)
    own = np.flatnonzero(owned.pipe == np.flatnonzero(scores.forecast.in_service)[found.index[0]])
    history = sorted(((to_date(float(owned.year[row])), owned.share[row]) for row in own), reverse=True)
    plan = plan_or_caution(app)
    return render_template(
        "pipe.html",
        pipe=found.to_dict("records")[0],
        scores=scores,
        history=history,
        facts=app.analysis.validation.notes.facts,
        planned=plan and plan.pipes["year"].get(found.index[0]),
        long_term=app.analysis.outlook.pipes.loc[found.index[0]],
        last_year=app.analysis.outlook_section(app.units).last_year,
        settings=app.workspace.settings,
    )
