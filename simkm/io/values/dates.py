"""Columns of dates."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Literal, get_args

import numpy as np

from simkm.core.arrays import Bools, Floats
from simkm.io.errors import OptionNeeded
from simkm.io.values.column import Column, is_missing, says_unknown

DateOrder = Literal["dmy", "mdy", "ymd"]
DAY = 86400

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for length in range(3, len(name) + 1)
}
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"([0-9]{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?\b[-/., ]*"
    r"([0-9]{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?\b[-/., ]*"
    r"([0-9]{1,4})"
    r"(?:,?[ t:]([0-9]{1,2}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))? ?([ap]m)?)?"
)
# As in SAS's 12MAR2020.
_RUN_TOGETHER = re.compile(r"^([0-9]{1,2})([a-z]{3})(?=[0-9])")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FIRST_SHORT_YEAR = 1969
# Beyond these lie typing slips, and 9999-12-31 for "not yet".
_YEARS = range(1500, 2500)
# The day 0 or 1 of SPSS, Windows, SQL Server, spreadsheets, SAS and Stata, and Unix; and "never".
_PLACEHOLDERS = (
    "1582-10-14 1601-01-01 1753-01-01 1800-01-01 1899-12-30 1899-12-31 1900-01-01 1901-01-01 "
    "1904-01-01 1960-01-01 1969-12-31 1970-01-01 2099-01-01 2099-12-31 2100-01-01 2199-12-31"
)
_PLACEHOLDER_DAYS = np.array(_PLACEHOLDERS.split(), "datetime64[D]").astype(np.int64)


def read_dates(columns: Sequence[Column], order: DateOrder | None) -> list[Floats]:
    """Seconds since 1970, or NaN. One order of day, month and year must fit all the columns."""
    texts = list(dict.fromkeys(text for column in columns for text in column.texts))
    position = {text: i for i, text in enumerate(texts)}
    cells = [c.for_cells([position[text] for text in c.texts]) for c in columns]
    standard = np.array(list(map(_standard_seconds, texts)))
    readings = {}
    for candidate in [order] if order else get_args(DateOrder):
        seconds = readings[candidate] = standard.copy()
        for i in np.flatnonzero(np.isinf(standard)):
            seconds[i] = _written_seconds(texts[i], candidate)

    best = min(readings, key=lambda candidate: np.isinf(readings[candidate]).sum())
    seconds = readings.pop(best)
    for column, codes in zip(columns, cells, strict=True):
        unread = np.isinf(seconds[codes])
        first = codes[unread.argmax()]
        fits_another = order or any(np.isfinite(other[first]) for other in readings.values())
        kind = f"in the order {best}" if fits_another else "such as 2020-01-31"
        if texts[first].replace(".", "", 1).isdigit():
            kind += ": format it as one, or name columns of numbers as the time and the entry"
        column.refuse(unread, f"which is not a date {kind}")
    rivals = {name: other for name, other in readings.items() if not np.isinf(other).any()}
    for column, codes in zip(columns, cells, strict=True):
        for other in rivals.values():
            if (differs := (abs(other - seconds) > 0)[codes]).any():
                raise OptionNeeded(
                    f"{column.cite(differs)}, and no date shows which number is the day and "
                    "which the month: name the order",
                    "date_order",
                    best,
                    *rivals,
                )
    return [seconds[codes] for codes in cells]


def placeholders(seconds: Floats) -> Bools:
    """The dates that programs and people write for none, where they lie far from the rest."""
    days = np.floor(seconds / DAY)
    suspect = np.isin(days, _PLACEHOLDER_DAYS)
    rest = days[~suspect & ~np.isnan(days)]
    if not rest.size:
        return suspect & (seconds < _standard_seconds("1905-01-01"))
    return suspect & ((days < rest.min() - 365) | (days > rest.max() + 365))


def in_wrong_century(column: Column, seconds: Floats) -> Bools:
    """The dates whose year of two digits is read as one that is still to come."""
    future = seconds > datetime.now(UTC).timestamp()
    if not future.any():
        return future
    return future & column.for_cells([not re.search("[0-9]{4}", text) for text in column.texts])


def _standard_seconds(text: str) -> float:
    """Seconds since 1970 for an ISO 8601 date. Infinity stands for text that is none."""
    with suppress(ValueError):
        moment = datetime.fromisoformat(text)
        if moment.year in _YEARS:
            return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH).total_seconds()
    return np.nan if is_missing(text) or says_unknown(text) else np.inf


def _written_seconds(text: str, order: str) -> float:
    """The same for 31/01/2020, 31-Jan-20, January 31, 2020 and the like."""
    match = _DATE.fullmatch(_RUN_TOGETHER.sub(r"\1 \2 ", text.lower()))
    if match is None:
        return np.inf
    *fields, hour, minute, second, half = match.groups("")
    # A year in front, or a month's name, shows the order by itself.
    if fields[0].isalpha():
        order = "mdy"
    elif len(fields[0]) == 4:
        order = "ymd"
    elif fields[1].isalpha():
        order = "dmy"
    year, month, day = (fields[order.index(letter)] for letter in "ymd")
    with suppress(ValueError):
        number = int(year)
        if len(year) == 2:
            number = _FIRST_SHORT_YEAR + (number - _FIRST_SHORT_YEAR) % 100
        hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour or 0)
        moment = datetime(number, _MONTHS.get(month) or int(month), int(day), hours, tzinfo=UTC)
        if number in _YEARS:
            past_the_hour = timedelta(minutes=int(minute or 0), seconds=float(second or 0))
            return (moment + past_the_hour - _EPOCH).total_seconds()
    return np.inf
