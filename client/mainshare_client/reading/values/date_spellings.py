"""The ways in which one cell may spell a date."""

import re

from mainshare_client.reading.raw.normalising import plain_words
from mainshare_client.reading.vocabulary.word_lists import load_vocabulary, terms_pattern

# Year, month and day. A month or a day of 0 was not given, and a year of -1 is no date.
DateParts = tuple[int, int, int]
NO_DATE = (-1, 0, 0)

# A bare number within this range may be a year.
FIRST_YEAR = 1700
LAST_YEAR = 2200
LONGEST_DATE_CHARACTERS = 60

# 2021-03-14, also with slashes or points, and whatever follows it.
YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)")
# 20210314, perhaps with a time, as in 20210314T093000Z.
COMPACT = re.compile(r"((?:1[789]|2[01])\d\d)([01]\d)([0-3]\d)(T?\d{4}(\d\d)?Z?)?")

# One group for each month, so that the number of the group that matches is the month's.
_MONTH_NAME = re.compile("|".join(f"({terms_pattern(names)})" for names in load_vocabulary("cells")["months"]))
_TIME = re.compile(
    r"""
    [T\s,]*\b(?<![/.-])                         # what parts it from the date, of which it takes no digit
    \d\d?[:h]\d\d(:\d\d([.,]\d+)?)?             # 9:30, 9h30 or 09:30:15.5
    (\s*[ap]\.?\s?m\.?)?                        # am or p.m.
    (\s*(gmt|utc)?\s*[-+]\d\d:?(\d\d)?\b)?      # an offset, such as GMT+01:00
    """,
    re.VERBOSE | re.IGNORECASE,
)
# 03/04/21 or 3. 4. 2021: three numbers with the same separator twice, and perhaps a time zone's letters.
_THREE_NUMBERS = re.compile(
    r"(?P<first>\d\d?)(?P<separator>[-/. ])\s?(?P<second>\d\d?)(?P=separator)\s?(?P<third>\d{4}|\d\d)"
    r"\.?(\s*[A-Za-z]{1,4})?"
)
# A word before the date, such as "Tue, ".
_LEADING_WEEKDAY = re.compile(r"^[^\W\d]{2,10}[.,]? ")
# A year alone, perhaps marked as rough: c. 1950, 1950s, 1950? or 1950 (est.).
_YEAR = re.compile(r"(?:c\.?|ca\.?|circa|about|approx\.?|~|um|vers)?\s*(\d{4})('?s|\?|\s*\(?est\.?\)?)?", re.IGNORECASE)
# 1950-1959 or 1950 to 1959.
_YEAR_RANGE = re.compile(r"(1[789]\d\d|20\d\d) ?(?:-|\u2013|to) ?(1[789]\d\d|20\d\d)")
# 2021-03 or 03/2021.
_YEAR_AND_MONTH = re.compile(
    r"(?P<year_first>\d{4})[-/](?P<month_last>\d\d?)|(?P<month_first>\d\d?)[-/.](?P<year_last>\d{4})"
)


def month_number(text: str) -> int:
    """Give the number of the month that a text names, or 0."""
    matches = list(_MONTH_NAME.finditer(plain_words(text)))
    if not matches:
        return 0
    # The last match counts, because a weekday such as "mardi" can come before the month.
    return matches[-1].lastindex or 0


def parse_unambiguous_date(text: str) -> DateParts | None:
    """Read a date whose spelling shows which part is which, or give None. A range of years is read as its middle."""
    # Spreadsheets mark a date as text with an apostrophe before it.
    text = text.removeprefix("'")
    if match := YEAR_FIRST.match(text) or COMPACT.fullmatch(text):
        year = int(match[1])
        # 0001-01-01 is a database's empty date, and must not be taken for a year of two digits.
        return (year, int(match[2]), int(match[3])) if year >= 100 else NO_DATE

    match = _YEAR.fullmatch(text)
    if match and FIRST_YEAR <= int(match[1]) <= LAST_YEAR:
        return int(match[1]), 0, 0
    if match := _YEAR_RANGE.fullmatch(text):
        return (int(match[1]) + int(match[2])) // 2, 0, 0
    if match := _YEAR_AND_MONTH.fullmatch(text):
        return int(match["year_first"] or match["year_last"]), int(match["month_first"] or match["month_last"]), 0
    return _parse_date_with_month_name(text)


def _parse_date_with_month_name(text: str) -> DateParts | None:
    """Read a date such as "14MAR21" or "March 2021". The year is the last number, unless the first has four digits."""
    words = re.sub(r"(\d+)", r" \1 ", _TIME.sub(" ", text))
    numbers = re.findall(r"\d{1,4}", words, re.ASCII)
    if len(numbers) not in (1, 2):
        return None
    month = month_number(words)
    if not month:
        return None
    if len(numbers[0]) != 4:
        numbers.reverse()
    day = int(numbers[1]) if len(numbers) == 2 else 0
    return int(numbers[0]), month, day


def match_three_numbers(text: str) -> re.Match[str] | None:
    """Match a date such as 03/04/21, which does not state the order of its parts.

    The groups are `first`, `second`, `third` and `separator`. A weekday and a time are passed over.
    """
    without_time = _TIME.sub("", text)
    return _THREE_NUMBERS.fullmatch(_LEADING_WEEKDAY.sub("", without_time).strip())
