"""The fourth step: the budget, the costs, the pipes that must or must not be renewed, the plan, and the long term."""

from collections.abc import Mapping

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from mainshare_client.amounts import parse_amount
from mainshare_client.app.state import AppState, NotReadyError, app_state, go_to
from mainshare_client.app.stored_settings import change_settings, checked
from mainshare_client.planning.plans import Plan
from mainshare_client.reading import quoted
from mainshare_client.settings.settings_file import Ageing, Settings
from mainshare_schemas.errors import DataError
from mainshare_schemas.remedies.messages import prefixed

pages = Blueprint("plan", __name__)


def plan_or_caution(app: AppState) -> Plan | None:
    """Give the plan, or leave word of why there is none. That must not hide the page on which it can be mended."""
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
    return render_template("planning.html", **values)


@pages.get("/outlook")
def outlook() -> ResponseReturnValue:
    """Show the long term, and the assumptions behind it."""
    return render_template("outlook.html", **app_state().section_values(None))


@pages.post("/outlook")
def assume() -> ResponseReturnValue:
    """Store the ageing, which is typed in per cent, and the rate to hold, which is typed in the user's units."""
    app, form = app_state(), request.form
    ageing = {speed: round(_number(form[speed]) / 100, 8) for speed in Ageing.model_fields}
    target = round(_number(form["target"]) * app.units.per_km, 8) if form["target"].strip() else None
    change_settings(app.workspace, {"ageing": ageing, "target_rate": target})
    return go_to("plan.outlook")


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise DataError(f"{quoted(text)} is not a number. Write it like 1.5.") from None


@pages.post("/plan")
def change() -> ResponseReturnValue:
    """Store the budget and the costs, all or none."""
    app, form = app_state(), request.form
    settings = app.workspace.settings
    budget = parse_amount(form["budget"]) if form["budget"].strip() else None
    costs = _costs(settings, form, app.units.per_m)
    changes = {"cost_per_m": costs, "repair_cost": parse_amount(form["repair_cost"]), "objective": form["objective"]}
    changes["currency"] = form.get("currency", settings.currency).strip()
    changes["placeholders"] = settings.placeholders and costs == settings.cost_per_m
    checked(app.workspace, changes)
    app.workspace.change(budget=budget, years=form["years"])
    change_settings(app.workspace, changes)
    return go_to("plan.show")


def _costs(settings: Settings, form: Mapping[str, str], units_a_metre: float) -> dict[float, float]:
    """A cost that comes back as it was shown keeps its exact value."""
    costs = {}
    for number, (size, cost) in enumerate(settings.cost_per_m.items()):
        typed = parse_amount(form[f"cost-{number}"])
        costs[size] = cost if typed == round(cost / units_a_metre, 2) else round(typed * units_a_metre, 6)
    return costs


@pages.post("/plan/force")
def force() -> ResponseReturnValue:
    """Force pipes in or out, or leave them to the plan again."""
    app, how = app_state(), request.form["how"]
    ids, settings = [pipe.strip() for pipe in request.form.getlist("id")], app.workspace.settings
    if how != "free" and (unknown := set(ids) - set(app.analysis.scores.table["pipe_id"])):
        raise DataError(f'No pipe in service has the id "{unknown.pop()}". Look it up under Results, in All pipes.')
    lists = {
        f"force_{side}": [pipe for pipe in forced if pipe not in ids] + ids * (how == side)
        for side, forced in (("in", settings.force_in), ("out", settings.force_out))
    }
    change_settings(app.workspace, lists)
    return go_to("plan.show")
