"""The arguments and options that several commands share."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from mainshare_client.amounts import parse_amount
from mainshare_schemas.defaults import DEFAULT_DISCOUNT_RATE, HIGHEST_SCALE, LONGEST_HORIZON_YEARS
from mainshare_schemas.errors import DataError


def _parse_date(text: str, day_in_bare_year: str = "01-01") -> date:
    """Read a date. A bare year stands for one of its days, which is given as MM-DD."""
    is_bare_year = re.fullmatch(r"\d{4}", text)
    iso_date = f"{text}-{day_in_bare_year}" if is_bare_year else text
    try:
        return date.fromisoformat(iso_date)
    except ValueError:
        raise typer.BadParameter(f'"{text}" is not a date. Write it like 2017-01-31, or give only the year.') from None


def _parse_last_date(text: str) -> date:
    return _parse_date(text, day_in_bare_year="12-31")


def _parse_years(text: str) -> float:
    problem = f'"{text}" is not a number of years above 0 and up to {LONGEST_HORIZON_YEARS:.0f}.'
    try:
        years = float(text)
    except ValueError:
        raise typer.BadParameter(problem) from None
    if not 0 < years <= LONGEST_HORIZON_YEARS:
        raise typer.BadParameter(problem)
    return years


def _parse_amount(text: str) -> float:
    try:
        return parse_amount(text)
    except DataError as error:
        raise typer.BadParameter(str(error)) from None


def date_option(description: str) -> Any:
    """Declare an option that takes a date, or a year for its first day."""
    return typer.Option(parser=_parse_date, metavar="DATE", help=description, show_default=False)


def years_option(description: str) -> Any:
    """Declare an option that takes a span of years."""
    return typer.Option(parser=_parse_years, metavar="YEARS", help=description)


def file_option(*names: str, description: str) -> Any:
    """Declare an option that takes a file."""
    return typer.Option(*names, metavar="FILE", help=description, show_default=False)


def amount_option(description: str) -> Any:
    """Declare an option that takes money, such as 500000, 500k or 1.5m."""
    return typer.Option(parser=_parse_amount, metavar="AMOUNT", help=description, show_default=False)


def parse_named_values(pairs: list[str] | None) -> dict[str, str]:
    """Split repeated NAME=VALUE options."""
    values = {}
    for pair in pairs or ():
        name, equals_sign, value = pair.partition("=")
        if not equals_sign:
            raise typer.BadParameter("Write each as NAME=VALUE.")
        values[name] = value
    return values


_BREAKS_HELP = "The table of breaks or repairs; repeat for more files."

Pipes = Annotated[
    Path, typer.Argument(metavar="PIPES", help="The pipe inventory: CSV, a workbook or a GIS file.", show_default=False)
]
Breaks = Annotated[list[Path] | None, file_option(description=_BREAKS_HELP)]
RequiredBreaks = Annotated[list[Path], file_option(description=_BREAKS_HELP)]
Streets = Annotated[
    Path | None, file_option(description="Road centre lines or address points, to place breaks by address.")
]
MappingFile = Annotated[Path | None, file_option(description="A TOML file that says how to read them.")]
RecordsFrom = Annotated[date | None, date_option("The first day of reliable break records. Default: detected.")]
RecordsTo = Annotated[
    date | None, typer.Option(parser=_parse_last_date, metavar="DATE", help="Their last day. Default: detected.")
]
ModelName = Annotated[
    str | None,
    typer.Option(metavar="M", help="starter, NAME[@VERSION] or a file. Default: chosen by the evidence."),
]
AsOf = Annotated[date | None, date_option("Forecast from this day. Default: the end of the records.")]
Horizon = Annotated[float, years_option("How far to look ahead.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON for another program.")]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")]
Bundle = Annotated[Path | None, file_option("--from", description="Read a bundle instead of asking the hub.")]
Weather = Annotated[
    Path | None, file_option(description="Daily or monthly temperature and rain, and any series of your own.")
]
SettingsFile = Annotated[
    Path | None,
    file_option(description="Your costs, ageing, and factors of consequence; `plan --write-settings` starts the file."),
]
TargetRate = Annotated[
    float | None,
    typer.Option(metavar="RATE", help="The breaks per 100 km and year to hold in the long term. Default: today's."),
]
Scale = Annotated[float, typer.Option(min=2, max=HIGHEST_SCALE, help="The worst condition score.")]
ConditionRate = Annotated[
    float | None,
    typer.Option(
        min=0.0001,
        max=1,
        help=f"How fast that score falls with the years to a break. Default: {DEFAULT_DISCOUNT_RATE:g}.",
        show_default=False,
    ),
]
DiscountRate = Annotated[
    float | None,
    typer.Option(min=0.0001, max=1, help="The older name of --condition-rate. It does not discount money."),
]
