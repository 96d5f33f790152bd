"""The fourth step: the budget, the costs, the plan, and the long term."""

from collections.abc import Mapping

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from mainshare_client.amounts import parse_amount
from mainshare_client.app.pages.plan_choices import lining_sizes
from mainshare_client.app.pages.typed_numbers import parse_number, parse_percentage
from mainshare_client.app.state import AppState, NotReadyError, app_state, go_to
from mainshare_client.app.stored_settings import change_settings, save_settings, settings_with
from mainshare_client.planning.plans import Plan
from mainshare_client.settings.settings_file import Ageing, Settings
from mainshare_schemas.errors import DataError
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.remedies.messages import prefixed

pages = Blueprint("plan", __name__)


def plan_or_caution(app: AppState) -> Plan | None:
    """Give the plan, or else None and a message that says why. An error page would hide the form that corrects it."""
    try:
        return app.analysis.plan
    except NotReadyError:
        raise
    except DataError as error:
        app.add_messages(prefixed("No plan can be made.", error.message), kind="caution")
        return None


@pages.get("/plan")
def show() -> ResponseReturnValue:
    """Show the form, and the plan if there is a budget."""
    app = app_state()
    plan = plan_or_caution(app)
    values = app.section_values(plan) if plan else {"settings": app.workspace.settings}
    return render_template(
        "planning.html", lining_sizes=lining_sizes(app.workspace.settings), materials=MATERIALS, **values
    )


@pages.get("/outlook")
def outlook() -> ResponseReturnValue:
    """Show the long term, and the assumptions behind it."""
    return render_template("outlook.html", **app_state().section_values(None))


@pages.post("/outlook")
def change_assumptions() -> ResponseReturnValue:
    """Store the ageing, which is typed in per cent, and the rate to hold, which is typed in the user's units."""
    app = app_state()
    form = request.form
    ageing = {speed: parse_percentage(form[speed]) for speed in Ageing.model_fields}
    target_rate = None
    if form["target"].strip():
        # The rounding keeps the error of this conversion out of the settings file.
        target_rate = round(parse_number(form["target"]) * app.units.per_km, 8)
    change_settings(app.workspace, {"ageing": ageing, "target_rate": target_rate})
    return go_to("plan.outlook")


@pages.post("/plan")
def change() -> ResponseReturnValue:
    """Store the budget and the costs: both, or neither if one is refused."""
    app = app_state()
    form = request.form
    old_settings = app.workspace.settings
    budget = parse_amount(form["budget"]) if form["budget"].strip() else None
    cost_per_m = _costs_per_m(old_settings, form, app.units.per_m)
    changes = {
        "cost_per_m": cost_per_m,
        "repair_cost": parse_amount(form["repair_cost"]),
        "objective": form["objective"],
        "currency": form.get("currency", old_settings.currency).strip(),
        "placeholders": old_settings.placeholders and cost_per_m == old_settings.cost_per_m,
    }
    if "setup_cost" in form:
        changes["setup_cost"] = _parse_setup_cost(form["setup_cost"])
    if "discount_rate" in form:
        changes["discount_rate"] = parse_percentage(form["discount_rate"])
    if "save_up" in form:
        changes["save_up"] = form["save_up"] == "yes"
    new_settings = settings_with(app.workspace, changes)
    app.workspace.change(budget=budget, years=form["years"])
    save_settings(app.workspace, new_settings)
    return go_to("plan.show")


def _parse_setup_cost(text: str) -> float | None:
    """Read a blank as the assumed cost, and allow 0, which no other amount may be."""
    text = text.strip()
    if not text:
        return None
    return 0.0 if text == "0" else parse_amount(text)


def _costs_per_m(settings: Settings, form: Mapping[str, str], units_per_m: float) -> dict[float, float]:
    """Read the cost of each diameter, which is typed per metre or per foot.

    A cost that comes back just as it was shown keeps its exact value, so that rounding it does not count as a change.
    """
    costs = {}
    for number, (diameter_mm, old_cost) in enumerate(settings.cost_per_m.items()):
        shown = round(old_cost / units_per_m, 2)
        typed = parse_amount(form[f"cost-{number}"])
        costs[diameter_mm] = old_cost if typed == shown else round(typed * units_per_m, 6)
    return costs
