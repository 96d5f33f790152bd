"""The fourth step: the budget, the costs, the pipes that must or must not be renewed, and the plan that follows."""

from collections.abc import Mapping
from typing import Any

import tomlkit
from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue
from pydantic import ValidationError

from mainshare_client.amounts import parse_amount
from mainshare_client.app.desk import Desk, NotReadyError, current_desk, go_to
from mainshare_client.planning.plans import Plan
from mainshare_client.planning.settings import PlanSettings, read_plan_settings
from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.documents import explain
from mainshare_schemas.errors import DataError

pages = Blueprint("plan", __name__)


def stored_rules(desk: Desk) -> PlanSettings:
    """Give the plan's settings, or the placeholders."""
    return read_plan_settings(desk.workspace.costs if desk.workspace.costs.exists() else None)


def plan_or_caution(desk: Desk) -> Plan | None:
    """Give the plan, or leave word of why there is none. That must not hide the page on which it can be mended."""
    try:
        return desk.plan()
    except NotReadyError:
        raise
    except DataError as error:
        desk.tell(f"No plan can be made. {error}", kind="caution")
        return None


@pages.get("/plan")
def show() -> ResponseReturnValue:
    """Show the form, and the plan if there is a budget."""
    desk = current_desk()
    plan = plan_or_caution(desk)
    facts = desk.sections().facts(plan) if plan else {}
    return render_template("planning.html", rules=stored_rules(desk), **facts)


@pages.post("/plan")
def change() -> ResponseReturnValue:
    """Store the budget and the costs, all or none."""
    desk, form = current_desk(), request.form
    rules = stored_rules(desk)
    budget = parse_amount(form["budget"]) if form["budget"].strip() else None
    costs = _costs(rules, form, desk.units.per_m)
    changes = {"cost_per_m": costs, "repair_cost": parse_amount(form["repair_cost"]), "objective": form["objective"]}
    changed = _checked(rules, changes | {"placeholders": rules.placeholders and costs == rules.cost_per_m})
    desk.workspace.change(budget=budget, years=form["years"])
    _store(desk, changed)
    return go_to("plan.show")


def _costs(rules: PlanSettings, form: Mapping[str, str], units_a_metre: float) -> dict[float, float]:
    """A cost that comes back as it was shown keeps its exact value."""
    costs = {}
    for number, (size, cost) in enumerate(rules.cost_per_m.items()):
        typed = parse_amount(form[f"cost-{number}"])
        costs[size] = cost if typed == round(cost / units_a_metre, 2) else round(typed * units_a_metre, 6)
    return costs


@pages.post("/plan/force")
def force() -> ResponseReturnValue:
    """Force pipes in or out, or leave them to the plan again."""
    desk, how = current_desk(), request.form["how"]
    ids, rules = [pipe.strip() for pipe in request.form.getlist("id")], stored_rules(desk)
    if how != "free" and (unknown := set(ids) - set(desk.scores().table["pipe_id"])):
        raise DataError(f'No pipe in service has the id "{unknown.pop()}". Look it up under Results, in All pipes.')
    lists = {
        f"force_{side}": [pipe for pipe in forced if pipe not in ids] + ids * (how == side)
        for side, forced in (("in", rules.force_in), ("out", rules.force_out))
    }
    _store(desk, _checked(rules, lists))
    return go_to("plan.show")


def _checked(rules: PlanSettings, changes: Mapping[str, Any]) -> PlanSettings:
    try:
        return PlanSettings.model_validate({**rules.model_dump(), **changes})
    except ValidationError as error:
        raise DataError(explain(error, "That choice")) from None


def _store(desk: Desk, rules: PlanSettings) -> None:
    values = rules.model_dump(mode="json") | {"cost_per_m": {f"{mm:g}": cost for mm, cost in rules.cost_per_m.items()}}
    write_atomically(desk.workspace.costs, tomlkit.dumps(values).encode())
