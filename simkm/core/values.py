"""Single values as people type them, and the ranges that settings allow."""

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from numbers import Integral, Real
from statistics import NormalDist
from typing import Annotated, Any, NamedTuple


class Rule(NamedTuple):
    """A range for a number, and the words that name it in an error."""

    holds: Callable[[Any], bool]
    description: str


Finite = Annotated[float, Rule(math.isfinite, "a finite number")]
Positive = Annotated[float, Rule(lambda x: 0 < x < math.inf, "a positive, finite number")]
NonNegative = Annotated[float, Rule(lambda x: 0 <= x < math.inf, "a finite number, 0 or more")]
Probability = Annotated[float, Rule(lambda x: 0 < x < 1, "a number strictly between 0 and 1")]
Share = Annotated[float, Rule(lambda x: 0 <= x < 1, "a number from 0 up to, but not, 1")]
Count = Annotated[int, Rule(lambda x: x >= 1, "a whole number, 1 or more")]
Natural = Annotated[int, Rule(lambda x: x >= 0, "a whole number, 0 or more")]


def to_float(value: object) -> float | None:
    """A number, or text such as 1e6 or 1/3. None for anything else, NaN included."""
    if isinstance(value, bool) or not isinstance(value, str | Real):
        return None
    try:
        number = float(Fraction(value) if isinstance(value, str) and "/" in value else value)
    except (ValueError, ZeroDivisionError, OverflowError):
        return None
    return None if math.isnan(number) else number


def to_int(value: object) -> int | None:
    """A whole number, however it is written. None for anything else."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, str):
        # A long seed would lose digits on the way through a float.
        with suppress(ValueError):
            return int(value)
    number = to_float(value)
    return int(number) if number is not None and number.is_integer() else None


def advice_on_number(text: str) -> str:
    """The end of a message about text that is a number to a person, but not to `to_float`."""
    if text.endswith("%") and (percent := to_float(text[:-1])) is not None:
        return f": write {percent / 100:g}"
    if to_float(text.replace(",", "").replace(" ", "")) is not None:
        return ": write a number without commas or spaces, as in 1000 or 0.5"
    return ""


def normal_quantile(level: float) -> float:
    """The z of a two-sided interval."""
    return -NormalDist().inv_cdf((1 - level) / 2)
