"""Dates in SPSS, Stata and SAS: numbers, whose display format says what they count."""

import re
from datetime import datetime, timedelta
from typing import NamedTuple

_1960, _1582 = datetime(1960, 1, 1), datetime(1582, 10, 14)
_DAY, _SECOND, _MILLISECOND = timedelta(days=1), timedelta(seconds=1), timedelta(milliseconds=1)


class Calendar(NamedTuple):
    origin: datetime
    unit: timedelta
    has_time_of_day: bool

    def spell(self, number: float) -> str:
        try:
            moment = self.origin + self.unit * float(number)
        except OverflowError:
            return f"{number:g} (beyond any calendar)"
        return str(moment if self.has_time_of_day else moment.date())


_CALENDARS = {
    "SAS": {
        r"DATE|(DDMMYY|MMDDYY|YYMMDD).?|(WEEK|WORD)DAT[EX]|NLDATE[LMSW]?|EURDF(D[DE]|W[DK]X)|JULIAN"
        r"|(IS|[EB])8601DA": Calendar(_1960, _DAY, False),
        # Some of these show only the date, but all count seconds.
        r"DATETIME|(DATE|MDY)AMPM|DT(DATE|WKDATX|MONYY|YEAR|YYQC)|NLDATM.*|EURDFDT"
        r"|(IS|[EB])8601D[NTXZ]": Calendar(_1960, _SECOND, True),
    },
    "SPSS": {
        r"[AEJS]?DATE": Calendar(_1582, _SECOND, False),
        r"DATETIME|YMDHMS": Calendar(_1582, _SECOND, True),
    },
    "Stata": {
        r"%-?T?D.*": Calendar(_1960, _DAY, False),
        r"%-?TC.*": Calendar(_1960, _MILLISECOND, True),
    },
}
_DURATION = re.compile(r"[DM]?TIME|HHMM|MMSS|HOUR|TOD|TIMEAMPM|(IS|[EB])8601TM")


def format_name(form: str) -> str:
    """Without the width of VITAL8., since a name never ends in a digit."""
    return form.rstrip("0123456789.").upper()


def calendar_of(package: str, form: str) -> Calendar | None:
    for pattern, calendar in _CALENDARS[package].items():
        if re.fullmatch(pattern, format_name(form)):
            return calendar
    return None


def counts_seconds(form: str) -> bool:
    """Whether SAS or SPSS shows the number as hours and minutes."""
    return _DURATION.fullmatch(format_name(form)) is not None
