"""What a user's function of one replicate may return, and how that is read."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.errors import InputError, suggestion
from simkm.parts.measuring.answered import ESTIMATE_FIELDS, TEST_FIELDS

EXAMPLE = 'def mine(data): return {"estimate": 0.4, "se": 0.1, "pvalue": 0.03}'
# A survival function, and any other function of time.
CURVE_KINDS = ("survival", "curve")

_FIELDS = (*ESTIMATE_FIELDS, *TEST_FIELDS)


def curve_kind(answer: Any) -> str | None:
    if not _is_mapping(answer):
        return None
    return next((kind for kind in CURVE_KINDS if kind in answer), None)


def read_curve(answer: Any, kind: str, size: int) -> dict[str, Floats]:
    """The "values" on the grid, and "lower" and "upper" if there are any."""
    if curve_kind(answer) != kind:
        raise InputError(f'it must return {{"{kind}": ...}} on every replicate, if on any')
    fields, curves = (kind, "lower", "upper"), {}
    for name, values in answer.items():
        if name not in fields:
            raise InputError(f"a curve has no {name!r}; {suggestion(name, fields)}")
        try:
            curves["values" if name == kind else name] = as_floats(values).reshape(size)
        except (TypeError, ValueError):
            raise InputError(
                f"{name} must hold a number for each of the {size} times of data.grid; for example "
                f'return {{"{kind}": np.exp(-data.grid / data.time.mean())}}'
            ) from None
    _refuse_one_limit("lower" in curves, "upper" in curves)
    if "lower" in curves and (curves["lower"] > curves["upper"]).any():
        raise InputError("lower must not exceed upper")
    return curves


def as_floats(values: Any) -> Floats:
    """A masked value is missing, whatever number lies under its mask."""
    if isinstance(values, list | tuple) and any(map(np.ma.isMaskedArray, values)):
        return np.array([as_floats(value) for value in values])
    if np.ma.isMaskedArray(values):
        return np.asarray(np.ma.filled(values.astype(np.float64), np.nan))
    return np.asarray(values, np.float64)


def read_scalars(answer: Any) -> dict[str, float]:
    """Numbers by field, such as "se" for a bare one and "se/arm" for a parameter's."""
    if type(answer) is not dict and not _is_mapping(answer):
        return {"estimate": _number(answer, "it", "a number or a mapping")}
    if type(answer) is dict and _is_plain(answer):
        return dict(answer)
    fields: dict[str, dict[str | None, float]] = {}
    for name, value in answer.items():
        if name not in _FIELDS:
            problem = suggestion(name, (*_FIELDS, *CURVE_KINDS))
            raise InputError(f"it returned the key {name!r}; {problem}; for example {EXAMPLE}")
        if isinstance(value, float):
            fields[name] = {None: value}
        elif _is_mapping(value):
            fields[name] = {str(k): _entry(name, x, f"{name}[{k!r}]") for k, x in value.items()}
        elif value is not None:
            fields[name] = {None: _entry(name, value, name)}
    _check_ranges(fields)
    return {
        name if parameter is None else f"{name}/{parameter}": number
        for name, numbers in fields.items()
        for parameter, number in numbers.items()
    }


def _is_plain(answer: dict[Any, Any]) -> bool:
    """The usual answer, which needs no more reading: sound floats, and no limits or decision."""
    for name, value in answer.items():
        if name not in ("estimate", "se", "pvalue") or not isinstance(value, float):
            return False
    return answer.get("se", 0) >= 0 and 0 <= answer.get("pvalue", 0) <= 1  # type: ignore[no-any-return]


def has_a_number(numbers: Mapping[str, float]) -> bool:
    return not all(map(math.isnan, numbers.values()))


def _entry(field: str, value: Any, name: str) -> float:
    number = _number(value, name, "a number, or a mapping of numbers by parameter")
    if field == "pvalue" and np.asarray(value).dtype == bool:
        raise InputError(
            f'{name} is {value}, which is a decision: return it as {{"reject": ...}} instead'
        )
    return number


def _check_ranges(fields: Mapping[str, Mapping[str | None, float]]) -> None:
    for name, numbers in fields.items():
        for number in numbers.values():
            if name == "se" and number < 0:
                raise InputError(f"se must not be negative, as {number:g} is")
            if name == "pvalue" and abs(number - 0.5) > 0.5 + 1e-9:
                raise InputError(f"pvalue must lie between 0 and 1, not {number:g}")
            if name == "reject" and number not in (0, 1) and not math.isnan(number):
                raise InputError(f"reject must be True or False, not {number:g}")
    _refuse_one_limit("lower" in fields, "upper" in fields)
    if "lower" in fields and _are_reversed(fields["lower"], fields["upper"]):
        raise InputError("lower must not exceed upper")


def _are_reversed(lower: Mapping[str | None, float], upper: Mapping[str | None, float]) -> bool:
    """A bare limit belongs to the parameter that the other limit names."""
    for name in lower.keys() | upper.keys():
        low = lower.get(name, lower.get(None, -math.inf))
        high = upper.get(name, upper.get(None, math.inf))
        if low > high:
            return True
    return False


def _refuse_one_limit(has_lower: bool, has_upper: bool) -> None:
    if has_lower != has_upper:
        raise InputError("give lower and upper together; an open side is -np.inf or np.inf")


def one_number(value: Any) -> float | None:
    """A number, or an array that holds just one; None for anything else."""
    if isinstance(value, Real | np.bool_):
        return float(value)
    array = np.asarray(value if hasattr(value, "__array__") else None)
    if array.size == 1 and array.dtype.kind in "biuf":
        return math.nan if np.ma.is_masked(value) else float(array.item())
    return None


def _number(value: Any, name: str, allowed: str) -> float:
    if (number := one_number(value)) is not None:
        return number
    verb = "return" if name == "it" else "be"
    raise InputError(
        f"{name} must {verb} {allowed}, not {type(value).__name__}; for example {EXAMPLE}. A curve "
        'is {"survival": values}, or else the function must take (time, event, grid)'
    )


def _is_mapping(value: Any) -> bool:
    """A pandas Series counts, but not a DataFrame."""
    return isinstance(value, Mapping) or (
        hasattr(value, "items") and getattr(value, "ndim", 1) == 1
    )
