"""The third step: the findings and the map, the list of all pipes, and one pipe."""

import math
from collections.abc import Mapping
from datetime import date
from http import HTTPStatus

import numpy as np
import pandas as pd
from flask import Blueprint, abort, render_template, request
from flask.typing import ResponseReturnValue

from mainshare_client.app.pages.plan import plan_or_caution
from mainshare_client.app.state import NotReadyError, app_state, go_to
from mainshare_client.app.stored_settings import change_settings, replace_logo, replace_settings
from mainshare_client.app.uploads import uploads_in
from mainshare_client.models.loading import usable_models
from mainshare_client.scoring.scores import Scores
from mainshare_models.history.ownership import owned_breaks
from mainshare_schemas.defaults import SHORTEST_LISTED_M
from mainshare_schemas.errors import DataError, MainshareError
from mainshare_schemas.network import Network
from mainshare_schemas.years import to_date

pages = Blueprint("results", __name__)

_ROWS_A_PAGE = 50
_MOST_SEARCH_WORDS = 10
# A first click on a column's header puts the worst pipes at the top. For these columns, that is the lowest value.
_SORTED_RISING = ("rank", "pipe_id", "material", "diameter_mm", "install_year")
_SORTED_FALLING = ("length_m", "past_breaks", "breaks_per_km_year", "probability", "risk")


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
        return render_template("results.html", models=usable_models()), HTTPStatus.UNPROCESSABLE_ENTITY
    plan = plan_or_caution(app)
    return render_template("results.html", models=usable_models(), **app.section_values(plan))


@pages.post("/results")
def change() -> ResponseReturnValue:
    """Choose the report's title, name and logo, the units, the model and the day from which it looks ahead."""
    form = request.form
    if form["model"] not in ("", *usable_models()):
        raise DataError("That model is no longer on this machine. Choose another.")
    workspace = app_state().workspace
    workspace.change(
        title=form["title"].strip(),
        units=form.get("units") or None,
        model=form["model"] or None,
        as_of=form.get("as_of") or None,
    )

    old_name = workspace.settings.utility
    new_name = form.get("utility", old_name).strip()
    if new_name != old_name:
        change_settings(workspace, {"utility": new_name})
    if logos := uploads_in(request.files.getlist("logo")):
        replace_logo(workspace, logos[0])
    elif "no_logo" in form:
        change_settings(workspace, {"logo": ""})
    return go_to("results.show")


@pages.get("/risk")
def risk() -> ResponseReturnValue:
    """Show the risk matrix, and the place for the factors of consequence."""
    return render_template("consequence.html", **app_state().section_values(plan=None))


@pages.post("/risk")
def change_factors() -> ResponseReturnValue:
    """Take a settings file with its layers, or go back to consequence by diameter."""
    app = app_state()
    if "forget" in request.form:
        change_settings(app.workspace, {"consequence": {}, "classes": {}, "network": {}})
    else:
        app.require_files()
        app.activity = "Joining the layers"
        replace_settings(app.workspace, uploads_in(request.files.getlist("files")))
    return go_to("results.risk")


@pages.get("/pipes")
def pipes() -> ResponseReturnValue:
    """List the pipes that match a search, a page at a time."""
    scores = app_state().analysis.scores
    query = request.args

    sort_column = query.get("sort", "")
    if sort_column not in (*_SORTED_RISING, *_SORTED_FALLING):
        sort_column = "rank"
    is_rising = sort_column in _SORTED_RISING
    if "reverse" in query:
        is_rising = not is_rising
    matching = _matching_pipes(scores, query).sort_values(sort_column, ascending=is_rising, kind="stable")

    last_page = max(math.ceil(len(matching) / _ROWS_A_PAGE), 1)
    page = min(max(query.get("page", 1, type=int), 1), last_page)
    first_row = (page - 1) * _ROWS_A_PAGE
    zone = scores.details.zone
    return render_template(
        "pipes.html",
        rows=matching.iloc[first_row : first_row + _ROWS_A_PAGE].to_dict("records"),
        matching=matching,
        scores=scores,
        order={"sort": sort_column, "rising": is_rising, "page": page, "last_page": last_page},
        materials=sorted(scores.table["material"].unique()),
        zones=[] if zone is None else sorted(set(zone) - {""}),
        shortest_m=SHORTEST_LISTED_M,
    )


def _matching_pipes(scores: Scores, query: Mapping[str, str]) -> pd.DataFrame:
    """Give the pipes that pass every filter, and have each word of the search in their id or their street."""
    table = _with_street_and_zone(scores, scores.table)
    matches = pd.Series(True, table.index)
    for word in query.get("search", "").split()[:_MOST_SEARCH_WORDS]:
        in_id = table["pipe_id"].str.contains(word, case=False, regex=False)
        in_street = table["street"].str.contains(word, case=False, regex=False)
        matches &= in_id | in_street
    for name in ("material", "zone"):
        if query.get(name):
            matches &= table[name] == query[name]
    if "broken" in query:
        matches &= table["past_breaks"] > 0
    if "long" in query:
        matches &= table["length_m"] >= SHORTEST_LISTED_M
    return table[matches]


def _with_street_and_zone(scores: Scores, table: pd.DataFrame) -> pd.DataFrame:
    zone = scores.details.zone
    return scores.with_streets(table).assign(zone="" if zone is None else zone[table.index])


@pages.get("/pipe")
def pipe() -> ResponseReturnValue:
    """Show one pipe's history, the reasons for its rank, and when it would be renewed."""
    app = app_state()
    analysis = app.analysis
    scores = analysis.scores
    pipe_id = request.args.get("id", "")
    found = scores.table[scores.table["pipe_id"] == pipe_id].head(1)
    if found.empty:
        abort(HTTPStatus.NOT_FOUND, f'No pipe in service has the id "{pipe_id}".')

    # The tables of results number the pipes in service, while the network has the retired ones too.
    row = found.index[0]
    row_in_network = np.flatnonzero(scores.forecast.in_service)[row]
    plan = plan_or_caution(app)
    return render_template(
        "pipe.html",
        pipe=_with_street_and_zone(scores, found).to_dict("records")[0],
        scores=scores,
        history=_break_history(analysis.utility.network, row_in_network),
        facts=analysis.utility.notes.facts,
        planned=plan.pipes.loc[row].to_dict() if plan and row in plan.pipes.index else None,
        reason_left_out=plan.left_out["reason"].get(row) if plan else None,
        long_term=analysis.outlook.pipes.loc[row],
        last_year=analysis.outlook_section(app.units).last_year,
        settings=analysis.settings,
    )


def _break_history(network: Network, pipe_row: int) -> list[tuple[date, float]]:
    """Give the day of each of a pipe's breaks, the latest first, with the chance that it was on this pipe."""
    breaks = owned_breaks(network)
    rows = np.flatnonzero(breaks.pipe == pipe_row)
    history = [(to_date(float(breaks.year[row])), breaks.share[row]) for row in rows]
    return sorted(history, reverse=True)
