"""The arguments and options that several commands share."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from mainshare_client.amounts import parse_amount
from mainshare_schemas.defaults import HIGHEST_SCALE, LONGEST_HORIZON_YEARS
from mainshare_schemas.errors import DataError


def _day(text: str, missing_parts: str = "-01-01") -> date:
    try:
        return date.fromisoformat(text + missing_parts if re.fullmatch(r"\d{4}", text) else text)
    except ValueError:
        raise typer.BadParameter(f'"{text}" is not a date. Write it like 2017-01-31, or give only the year.') from None


def _years(text: str) -> float:
    try:
        years = float(text)
    except ValueError:
        years = 0
    if not 0 < years <= LONGEST_HORIZON_YEARS:
        raise typer.BadParameter(f'"{text}" is not a number of years above 0 and up to {LONGEST_HORIZON_YEARS:.0f}.')
    return years


def _amount(text: str) -> float:
    try:
        return parse_amount(text)
    except DataError as error:
        raise typer.BadParameter(str(error)) from None


def date_option(description: str) -> Any:
    """Declare an option that takes a date, or a year for its first day."""
    return typer.Option(parser=_day, metavar="DATE", help=description, show_default=False)


def years_option(description: str) -> Any:
    """Declare an option that takes a span of years."""
    return typer.Option(parser=_years, metavar="YEARS", help=description)


def file_option(*names: str, description: str) -> Any:
    """Declare an option that takes a file."""
    return typer.Option(*names, metavar="FILE", help=description, show_default=False)


def amount_option(description: str) -> Any:
    """Declare an option that takes money, such as 500000, 500k or 1.5m."""
    return typer.Option(parser=_amount, metavar="AMOUNT", help=description, show_default=False)


def named_values(pairs: list[str] | None) -> dict[str, str]:
    """Split repeated NAME=VALUE options."""
    if any("=" not in pair for pair in pairs or ()):
        raise typer.BadParameter("Write each as NAME=VALUE.")
    return dict(pair.split("=", 1) for pair in pairs or ())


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
    date | None,
    typer.Option(parser=lambda text: _day(text, "-12-31"), metavar="DATE", help="Their last day. Default: detected."),
]
ModelName = Annotated[
    str | None,
    typer.Option(metavar="M", help="starter, NAME[@VERSION] or a file. Default: global if pulled, else starter."),
]
AsOf = Annotated[date | None, date_option("Forecast from this day. Default: the end of the records.")]
Horizon = Annotated[float, years_option("How far to look ahead.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON for another program.")]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")]
Bundle = Annotated[Path | None, file_option("--from", description="Read a bundle instead of asking the hub.")]
Weather = Annotated[
    Path | None, file_option(description="Daily or monthly temperature and rain, and any series of your own.")
]
Settings = Annotated[
    Path | None,
    file_option(description="Your costs, ageing, and factors of consequence; `plan --write-settings` starts the file."),
]
TargetRate = Annotated[
    float | None,
    typer.Option(metavar="RATE", help="The breaks per 100 km and year to hold in the long term. Default: today's."),
]
Scale = Annotated[float, typer.Option(min=2, max=HIGHEST_SCALE, help="The worst condition score.")]
DiscountRate = Annotated[
    float, typer.Option(min=0.0001, max=1, help="How fast that score falls with the years to a break.")
]
