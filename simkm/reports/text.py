"""Numbers, labels and lists as a reader sees them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from statistics import median_low
from typing import Any

MISSING = "-"
_MOST_DECIMALS = 7


def with_mcse(value: float, mcse: float, usual: int | None = None) -> str:
    """A number to the digits that its error leaves it, and that error in brackets.

    The error has two digits, or one where that gives the `usual` decimals of its column.
    """
    if not math.isfinite(value):
        return MISSING if math.isnan(value) else str(value)
    if not _is_noisy(value, mcse):
        return label_of(float(value))
    decimals = _decimals(mcse)
    if decimals > _MOST_DECIMALS:
        digits = decimals - 1 + math.floor(math.log10(max(abs(value), mcse)))
        return f"{value:.{max(digits, 0)}e} ({mcse:.0e})"
    if mcse >= 1e6:
        return f"{value:.2e} ({mcse:.1e})"
    decimals = max(0, decimals - (usual is not None and usual < decimals))
    return f"{value:z.{decimals}f} ({mcse:.{decimals}f})"


def column_with_mcse(values: Sequence[float], errors: Sequence[float]) -> list[str]:
    pairs = list(zip(values, errors, strict=True))
    usual = median_low([_decimals(e) for x, e in pairs if _is_noisy(x, e)] or [0])
    return [with_mcse(value, mcse, usual) for value, mcse in pairs]


def _is_noisy(value: float, mcse: float) -> bool:
    return 0 < mcse < math.inf and mcse >= 1e-12 * abs(value)


def _decimals(mcse: float) -> int:
    """Those of two significant digits, once rounded: 0.0996 is 0.10."""
    return 1 - int(f"{mcse:.1e}".partition("e")[2])


def percent(share: float) -> str:
    """Never 0% or 100% by rounding alone."""
    if math.isnan(share):
        return MISSING
    if 0 < share < 0.001 or 0.999 < share < 1:
        return "<0.1%" if share < 0.5 else ">99.9%"
    decimals = 1 if 0 < share < 0.0995 or 0.99 < share < 1 else 0
    return f"{100 * share:.{decimals}f}%"


def label_of(value: object, digits: int = 4) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:z.{digits}g}"


def distinct_labels(values: Iterable[Any]) -> dict[Any, str]:
    """Short texts, but with the digits that tell these values apart."""
    unique = list(dict.fromkeys(values))
    for digits in range(4, 18):
        texts = {value: label_of(value, digits) for value in unique}
        if len(set(texts.values())) == len(texts):
            break
    return texts


def place(labels: Mapping[str, Any]) -> str:
    """Such as "weibull, n = 20": a name explains itself, and a number does not."""
    return ", ".join(
        x if isinstance(x, str) else f"{name} = {label_of(x, 6)}" for name, x in labels.items()
    )


def listed(items: Iterable[object], last: str = "and") -> str:
    *most, final = [*map(str, items)] or [""]
    return f"{', '.join(most)} {last} {final}" if most else final
