"""The usual schedules as choices on a form, and as the cron fields that hub.toml holds."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

# In cron's order, which counts Sunday as 0.
WEEKDAYS = ("Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday")

# Cron's fields are the minute, the hour, the day of the month, the month and the weekday.
_DAILY = re.compile(r"0 (?P<hour>\d{1,2}) \* \* \*", re.ASCII)
_WEEKLY = re.compile(r"0 (?P<hour>\d{1,2}) \* \* (?P<weekday>[0-6])", re.ASCII)
_MONTHLY = re.compile(r"0 (?P<hour>\d{1,2}) 1 \* \*", re.ASCII)


@dataclass(frozen=True)
class ScheduleChoice:
    """A schedule as the form shows it.

    Attributes:
        every: `day`, `week`, `month` or `never`, or `cron` for any other schedule.
        hour: The hour of the run, in UTC.
        weekday: The day of a weekly run, as an index into `WEEKDAYS`.
    """

    every: str
    hour: int = 3
    weekday: int = 1


def choice_for_schedule(schedule: str) -> ScheduleChoice:
    """Return the choice on the form that stands for some cron fields."""
    if not schedule:
        return ScheduleChoice("never")
    if match := _DAILY.fullmatch(schedule):
        return ScheduleChoice("day", int(match["hour"]))
    if match := _WEEKLY.fullmatch(schedule):
        return ScheduleChoice("week", int(match["hour"]), int(match["weekday"]))
    if match := _MONTHLY.fullmatch(schedule):
        return ScheduleChoice("month", int(match["hour"]))
    return ScheduleChoice("cron")


def schedule_from_form(form: Mapping[str, str]) -> str:
    """Return the cron fields that a submitted form chooses. They are checked when they are saved as a setting."""
    hour = form.get("hour", "")
    weekday = form.get("weekday", "")
    usual_schedules = {
        "day": f"0 {hour} * * *",
        "week": f"0 {hour} * * {weekday}",
        "month": f"0 {hour} 1 * *",
        "never": "",
    }
    typed_schedule = form.get("schedule", "")
    schedule = usual_schedules.get(form.get("every", ""), typed_schedule)
    return " ".join(schedule.split())
