"""The work in hand. Each result is kept until what it came from changes, so that turning a page costs nothing."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from flask import current_app, redirect, request, url_for
from flask.typing import ResponseReturnValue

from mainshare_client.app.workspace import Setup, Workspace
from mainshare_client.models.loading import load_model
from mainshare_client.planning.outlook import outlook
from mainshare_client.planning.plans import Plan, plan
from mainshare_client.reporting.sections import OutlookSection, Sections
from mainshare_client.reporting.units import UNITS, Units
from mainshare_client.scoring.scores import Scores, score
from mainshare_client.utility import Utility, Validation, validate_files
from mainshare_schemas.errors import DataError
from mainshare_schemas.homes import client_home

Result = TypeVar("Result")

_SCORING = "Scoring the pipes"


class NotReadyError(DataError):
    """An earlier `step` must come first."""

    def __init__(self, message: str, step: str) -> None:
        super().__init__(message)
        self.step = step


class Desk:
    """A request holds the `lock` while it uses the desk. The example has a workspace of its own."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.stage = ""
        self.is_example = False
        self.setup = Setup()
        self._messages: list[tuple[str, str]] = []
        self._kept: dict[str, tuple[object, Any]] = {}

    @property
    def workspace(self) -> Workspace:
        """The utility's, or the example's."""
        return Workspace(client_home() / "app" / ("example" if self.is_example else "utility"))

    @property
    def units(self) -> Units:
        """Those that the user has chosen, or else miles for a utility whose sizes are in inches."""
        if self.setup.units is None and "pipes" in self.setup.files:
            unit = self.examined().notes.decisions.by_key.get(("pipes", "diameter_unit"))
            return UNITS["us" if unit and unit.value == "in" else "metric"]
        return UNITS[self.setup.units or "metric"]

    def refresh(self) -> None:
        """Read the set-up again, which another window may have changed."""
        client_home().mkdir(parents=True, exist_ok=True, mode=0o700)
        self.setup = self.workspace.setup

    def tell(self, *messages: str, kind: str = "done") -> None:
        """Leave word for the next page: `done`, `caution` or `problem`."""
        self._messages += [(kind, message) for message in messages]

    def messages(self) -> list[tuple[str, str]]:
        """Give that word, once."""
        messages, self._messages = self._messages, []
        return messages

    def examined(self) -> Validation:
        """Read the files, as far as they can be."""
        if "pipes" not in self.setup.files:
            raise NotReadyError("There are no files yet.", "files.show")
        return self._keep(
            "Reading the files", self._reading, lambda: validate_files(self.workspace.files, self.workspace.settings)
        )

    def utility(self) -> Utility:
        """Give the files as read, if they can be used."""
        examined = self.examined()
        if examined.utility is None or not examined.notes.ok:
            raise NotReadyError("The files cannot be used until a question about them is settled.", "check.show")
        return examined.utility

    def scores(self) -> Scores:
        """Score the pipes, as `mainshare score` does."""
        utility, model = self.utility(), load_model(self.setup.model)
        inputs = self._reading, model.artifact.card, model.pooled, self.setup.as_of
        return self._keep(_SCORING, inputs, lambda: score(utility, model, as_of=self.setup.as_of))

    def sections(self) -> Sections:
        """Give the report's sections."""
        utility, scores = self.utility(), self.scores()
        inputs = self._kept[_SCORING][0], self.units, self.is_example
        sections = self._keep("Drawing", inputs, lambda: Sections(utility, scores, self.units, self.is_example))
        self.stage = "Trying the ranking on past years, and drawing"
        return sections

    def plan(self) -> Plan | None:
        """Plan the renewals, as `mainshare plan` does, once there is a budget."""
        scores, budget, years, settings = self.scores(), self.setup.budget, self.setup.years, self.workspace.settings
        if budget is None:
            return None
        inputs = self._kept[_SCORING][0], budget, years, settings
        return self._keep("Planning", inputs, lambda: plan(scores, budget=budget, years=years, settings=settings))

    def ahead(self) -> OutlookSection:
        """Look at the long term, as `mainshare outlook` does."""
        scores, budget, settings, units = self.scores(), self.setup.budget, self.workspace.settings, self.units
        inputs = self._kept[_SCORING][0], budget, settings, units
        return self._keep(
            "Looking ahead", inputs, lambda: OutlookSection(outlook(scores, budget=budget, settings=settings), units)
        )

    def facts(self, renewals: Plan | None) -> dict[str, Any]:
        """Give what the report's sections take."""
        ahead = self.ahead()
        return self.sections().facts(renewals, ahead)

    @property
    def _reading(self) -> object:
        return self.setup.files, _content(self.workspace.mapping), self.workspace.settings.joins

    def _keep(self, stage: str, inputs: object, work: Callable[[], Result]) -> Result:
        if stage not in self._kept or self._kept[stage][0] != inputs:
            # The old result goes first, so that two large networks are not held at once.
            self._kept.pop(stage, None)
            self.stage = stage
            self._kept[stage] = inputs, work()
        result: Result = self._kept[stage][1]
        return result


def _content(path: Path) -> bytes | None:
    return path.read_bytes() if path.exists() else None


def current_desk() -> Desk:
    """Give the running application's desk."""
    desk: Desk = current_app.extensions["desk"]
    return desk


def go_to(page: str) -> ResponseReturnValue:
    """End an action by showing a page. The script asks only for its address, since showing it twice loses messages."""
    return {"next": url_for(page)} if "X-Stay" in request.headers else redirect(url_for(page), 303)
