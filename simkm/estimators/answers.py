"""What a user's function of one replicate may return, and how that is read."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.errors import InputError, suggestion

EXAMPLE = 'def mine(data): return {"estimate": 0.4, "se": 0.1, "pvalue": 0.03}'
FIELDS = ("estimate", "se", "lower", "upper")
_CURVE_FIELDS = ("survival", "lower", "upper")

# By field, and then by parameter: None stands for the only parameter that has a truth.
Scalars = dict[str, dict[str | None, float]]


def is_curve(answer: Any) -> bool:
    return _is_mapping(answer) and "survival" in answer


def read_curve(answer: Any, size: int) -> dict[str, Floats]:
    if not is_curve(answer):
        raise InputError('it must return {"survival": ...} on every replicate, if on any')
    curves = {}
    for name, values in answer.items():
        if name not in _CURVE_FIELDS:
            raise InputError(f"a curve has no {name!r}; {suggestion(name, _CURVE_FIELDS)}")
        try:
            curves[name] = np.asarray(values, np.float64).reshape(size)
        except (TypeError, ValueError):
            raise InputError(
                f"{name} must hold a number for each of the {size} times of data.grid; for example "
                'return {"survival": np.exp(-data.grid / data.time.mean())}'
            ) from None
    _check_limits(curves)
    if "lower" in curves and (curves["lower"] > curves["upper"]).any():
        raise InputError("lower must not exceed upper")
    return curves


def read_scalars(answer: Any) -> Scalars:
    if type(answer) is not dict and not _is_mapping(answer):
        return {"estimate": {None: _number(answer, "it", "a number or a mapping")}}
    read: Scalars = {}
    for name, value in answer.items():
        if name not in FIELDS and name != "pvalue":
            problem = suggestion(name, (*FIELDS, "pvalue", "survival"))
            raise InputError(f"it returned the key {name!r}; {problem}; for example {EXAMPLE}")
        if isinstance(value, float):
            read[name] = {None: value}
        elif name != "pvalue" and _is_mapping(value):
            read[name] = {str(k): _number(x, f"{name}[{k!r}]") for k, x in value.items()}
        elif value is not None:
            allowed = "a number" if name == "pvalue" else "a number or a mapping by parameter"
            read[name] = {None: _number(value, name, allowed)}
    _check_ranges(read)
    return read


def has_a_number(read: Scalars) -> bool:
    return any(not math.isnan(x) for values in read.values() for x in values.values())


def _check_ranges(read: Scalars) -> None:
    if "pvalue" in read and abs((pvalue := read["pvalue"][None]) - 0.5) > 0.5 + 1e-9:
        raise InputError(f"pvalue must lie between 0 and 1, not {pvalue:g}")
    for se in read["se"].values() if "se" in read else ():
        if se < 0:
            raise InputError(f"se must not be negative, as {se:g} is")
    _check_limits(read)
    for name, lower in read["lower"].items() if "lower" in read else ():
        if lower > read["upper"].get(name, math.inf):
            raise InputError("lower must not exceed upper")


def _check_limits(read: Mapping[str, Any]) -> None:
    if ("lower" in read) != ("upper" in read):
        raise InputError("give lower and upper together; an open side is -np.inf or np.inf")


def _number(value: Any, name: str, allowed: str = "a number") -> float:
    if isinstance(value, Real | np.bool_):
        return float(value)
    array = np.asarray(value if hasattr(value, "__array__") else None)
    if array.size == 1 and array.dtype.kind in "biuf":
        return float(array.item())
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
