"""What the running app holds between requests: whose files are open, the last results, and messages to show."""

import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple

from flask import current_app, redirect, request, url_for
from flask.typing import ResponseReturnValue

from mainshare_client.analysis import DRAWING, Analysis, Options, ScoreOptions, StepCache
from mainshare_client.app.workspace import Setup, Workspace
from mainshare_client.planning.plans import Plan
from mainshare_client.reporting.units import UNITS, Units
from mainshare_client.utility import Utility
from mainshare_schemas.errors import DataError
from mainshare_schemas.homes import client_home

# Each is also the CSS class of such a message.
MessageKind = Literal["done", "caution", "problem"]


class PageMessage(NamedTuple):
    """Something to tell the user at the top of the next page."""

    kind: MessageKind
    text: str


class NotReadyError(DataError):
    """The user must first finish an earlier step, whose page has the endpoint `step`."""

    def __init__(self, message: str, step: str) -> None:
        super().__init__(message)
        self.step = step


class _CheckedAnalysis(Analysis):
    """An analysis of files that the user may still be correcting on the Check page."""

    @property
    def utility(self) -> Utility:
        """The utility that the Check page shows, so that the files are read only once."""
        validation = self.validation
        if validation.utility is None or not validation.notes.ok:
            raise NotReadyError("The files cannot be used until a question about them is settled.", "check.show")
        return validation.utility

    @property
    def _reading_inputs(self) -> object:
        """A new file always gets a new path, but the mapping is edited in place, so its content counts too."""
        mapping = self.files.mapping
        mapping_bytes = mapping.read_bytes() if isinstance(mapping, Path) else None
        return (super()._reading_inputs, mapping_bytes)


class AppState:
    """The state of the one user's app. A request holds the `lock` while it uses anything but the `activity`.

    Attributes:
        activity: What the app is doing, for a page that waits.
        is_example: Whether the simulated example is open. It has a workspace of its own.
        setup: The workspace's set-up, as it was when this request began.
    """

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.activity = ""
        self.is_example = False
        self.setup = Setup()
        self._messages: list[PageMessage] = []
        self._cache = StepCache(self._show_activity)
        self._analysis: Analysis | None = None

    def begin_request(self) -> None:
        """Read the set-up again, which the last request or another window may have changed."""
        client_home().mkdir(parents=True, exist_ok=True, mode=0o700)
        self._analysis = None
        self.setup = self.workspace.setup

    @property
    def workspace(self) -> Workspace:
        """The folder with the files and choices of the utility, or of the example."""
        name = "example" if self.is_example else "utility"
        return Workspace(client_home() / "app" / name)

    def require_files(self) -> None:
        """Send the user back to the first step if there is no pipes file yet."""
        if "pipes" not in self.setup.files:
            raise NotReadyError("There are no files yet.", "files.show")

    @property
    def analysis(self) -> Analysis:
        """The results for the workspace. What its last change did not touch is not worked out again."""
        self.require_files()
        if self._analysis is None:
            setup = self.setup
            scoring = ScoreOptions(as_of=setup.as_of)
            options = Options(setup.model, scoring, setup.budget, plan_years=setup.years, is_example=self.is_example)
            self._analysis = _CheckedAnalysis(self.workspace.files, self.workspace.settings, options, self._cache)
        return self._analysis

    @property
    def units(self) -> Units:
        """The units that the user has chosen, or else US units for a utility whose diameters are in inches."""
        if self.setup.units:
            return UNITS[self.setup.units]
        if "pipes" not in self.setup.files:
            return UNITS["metric"]
        diameter_unit = self.analysis.validation.notes.decisions.by_key.get(("pipes", "diameter_unit"))
        is_in_inches = diameter_unit is not None and diameter_unit.value == "in"
        return UNITS["us" if is_in_inches else "metric"]

    def section_values(self, plan: Plan | None) -> dict[str, Any]:
        """Give the values that the templates of the report's sections take, for a page that includes some."""
        outlook_section = self.analysis.outlook_section(self.units)
        sections = self.analysis.sections(self.units)
        self.activity = DRAWING
        return sections.template_values(plan, outlook_section)

    def add_messages(self, *texts: str, kind: MessageKind = "done") -> None:
        """Leave messages for the next page to show."""
        self._messages += [PageMessage(kind, text) for text in texts]

    def take_messages(self) -> list[PageMessage]:
        """Give the waiting messages, which are then gone."""
        messages = self._messages
        self._messages = []
        return messages

    def _show_activity(self, activity: str) -> None:
        self.activity = activity


def app_state() -> AppState:
    """Give the state of the running application."""
    state: AppState = current_app.extensions["mainshare"]
    return state


def go_to(endpoint: str, query: Mapping[str, Any] | None = None) -> ResponseReturnValue:
    """End an action by sending the browser to a page.

    The page's script marks its requests with X-Stay, and gets only the address. Following a redirect would load the
    page twice, and the first load would use up the messages.
    """
    address = url_for(endpoint, **(query or {}))
    if "X-Stay" in request.headers:
        return {"next": address}
    return redirect(address, 303)
