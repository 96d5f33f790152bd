"""What the engineer knows that breaks do not show: what must or must not be done, other works, and lining."""

from flask import Blueprint, request
from flask.typing import ResponseReturnValue

from mainshare_client.amounts import parse_amount
from mainshare_client.app.pages.typed_numbers import parse_number, parse_percentage
from mainshare_client.app.state import AppState, app_state, go_to
from mainshare_client.app.stored_settings import add_works, change_settings
from mainshare_client.app.uploads import uploads_in
from mainshare_client.planning.forcing import Directory, find_project
from mainshare_client.reading import quoted
from mainshare_client.settings.settings_file import Settings
from mainshare_schemas.errors import DataError

pages = Blueprint("plan_choices", __name__)

_HALF_A_SIZE_IN = 0.4


@pages.post("/plan/force")
def force() -> ResponseReturnValue:
    """Force pipes, streets or projects "in" to the plan, perhaps in a year, or "out" of it, or set them "free"."""
    app = app_state()
    how = request.form["how"]
    year = request.form.get("year", "").strip()
    texts = [text.strip() for text in request.form.getlist("id")]
    # Something that has gone from the files can still be set free.
    if how != "free":
        directory = Directory(app.analysis.scores)
        texts = [name for text in texts for name in _lasting_names(app, directory, text)]

    settings = app.workspace.settings
    force_in = [text for text in settings.force_in if text not in texts]
    force_out = [text for text in settings.force_out if text not in texts]
    force_year: dict[str, int | str] = {text: own for text, own in settings.force_year.items() if text not in texts}
    if how == "in" and year:
        force_year |= dict.fromkeys(texts, year)
    elif how == "in":
        force_in += texts
    elif how == "out":
        force_out += texts
    change_settings(app.workspace, {"force_in": force_in, "force_out": force_out, "force_year": force_year})
    return go_to("plan.show")


def _lasting_names(app: AppState, directory: Directory, text: str) -> list[str]:
    """Keep a pipe's id or a street as it is. A project becomes its pipes' ids, since projects change with the plan."""
    if directory.find(text):
        return [text]
    plan = app.analysis.plan
    if plan and (project := find_project(text, plan.pipes)):
        return list(app.analysis.scores.pipe_ids[project.pipes])
    raise DataError(
        f"{quoted(text)} is no pipe in service, street or project of this plan. Look it up under Results, in All pipes."
        f"{directory.suggestion(text)}"
    )


@pages.post("/plan/lining")
def change_lining() -> ResponseReturnValue:
    """Store the terms of lining, which are typed in the user's units. With every cost blank, lining is off."""
    app = app_state()
    form = request.form
    units = app.units
    cost_per_m = {}
    for number, diameter_mm in enumerate(lining_sizes(app.workspace.settings)):
        if cost := form.get(f"lining-{number}", "").strip():
            cost_per_m[diameter_mm] = round(parse_amount(cost) * units.per_m, 6)
    # A 6 inch main is 150 mm in one file and 152.4 in another, so a size in inches stands for all that round to it.
    slack = 0 if units.per_mm == 1 else _HALF_A_SIZE_IN
    lining = {
        "cost_per_m": cost_per_m,
        "life_years": form["life_years"],
        "effect": parse_percentage(form["effect"]),
        "materials": form.getlist("material"),
        "smallest_mm": max(round((parse_number(form["smallest"]) - slack) / units.per_mm, 1), 0),
        "largest_mm": round((parse_number(form["largest"]) + slack) / units.per_mm, 1),
    }
    change_settings(app.workspace, {"lining": lining})
    return go_to("plan.show")


def lining_sizes(settings: Settings) -> list[float]:
    """Give the diameters for which the form has a cost of lining: those of renewal, and any that lining has already."""
    return sorted({*settings.cost_per_m, *settings.lining.cost_per_m})


@pages.post("/plan/works")
def change_works() -> ResponseReturnValue:
    """Add a table or layer of other works, or remove one."""
    app = app_state()
    form = request.form
    if "forget" in form:
        works = app.workspace.settings.model_dump(exclude_defaults=True).get("works", {})
        works.pop(form["forget"], None)
        change_settings(app.workspace, {"works": works})
        return go_to("plan.show")

    app.require_files()
    app.activity = "Laying the works on the mains"
    terms: dict[str, object] = {
        "saving": parse_percentage(form["saving"]),
        "barred_years": form["barred_years"],
    }
    for name in ("column", "street", "key"):
        if header := form.get(name, "").strip():
            terms[name] = header
    add_works(app.workspace, uploads_in(request.files.getlist("files")), terms)
    return go_to("plan.show")
