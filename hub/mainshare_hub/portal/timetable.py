"""The usual schedules as choices on a form, and as the cron fields that hub.toml holds."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

WEEKDAYS = ("Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday")

_USUAL = re.compile(r"0 (?P<hour>\d{1,2}) (?:(?P<day>\* \* \*)|\* \* (?P<week>[0-6])|(?P<month>1 \* \*))", re.ASCII)


@dataclass(frozen=True)
class Choice:
    """`every` is day, week, month or never, or else cron."""

    every: str
    hour: int = 3
    weekday: int = 1


def choice_of(schedule: str) -> Choice:
    """Give the choice that shows a schedule."""
    match = _USUAL.fullmatch(schedule)
    if match is None:
        return Choice("cron" if schedule else "never")
    every = next(name for name in ("day", "week", "month") if match[name])
    return Choice(every, int(match["hour"]), int(match["week"] or 1))


def schedule_of(form: Mapping[str, str]) -> str:
    """Give the schedule that a form chooses. The settings check it."""
    hour, weekday = form.get("hour", ""), form.get("weekday", "")
    usual = {"day": f"0 {hour} * * *", "week": f"0 {hour} * * {weekday}", "month": f"0 {hour} 1 * *", "never": ""}
    return " ".join(usual.get(form.get("every", ""), form.get("schedule", "")).split())
