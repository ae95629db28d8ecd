"""A first look at a result, as text."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from simkm.io.text import printable

if TYPE_CHECKING:
    import xarray

_MOST_ROWS, _MOST_COLUMNS = 24, 5
# Variable: (heading, the dimension that runs across the page).
_SHOWN = {
    "rmse": ("Root MSE", "time"),
    "area_ratio": ("Integrated absolute error, over the reference's", "horizon"),
    "coverage": ("Coverage", "time"),
    "estimate_bias": ("Bias", "parameter"),
    "estimate_coverage": ("Coverage", "parameter"),
    "rejection_rate": ("Rejection rate", "estimator"),
}


def with_mcse(value: float, mcse: float) -> str:
    """A number to the digits that its error leaves it, and that error in brackets."""
    if not math.isfinite(value):
        return "-"
    if not 0 < mcse < math.inf or mcse < 1e-12 * abs(value):
        return f"{value:.4g}"
    decimals = max(0, 1 - math.floor(math.log10(mcse)))
    if decimals > 7:
        return f"{value:.2e} ({mcse:.0e})"
    return f"{value:.{decimals}f} ({mcse:.{decimals}f})"


def print_table(rows: Sequence[Sequence[object]]) -> None:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def print_summary(result: "xarray.Dataset") -> None:
    least, most = (f"{f(result['replicate_count'].values):,.0f}" for f in (np.nanmin, np.nanmax))
    count = least if least == most else f"{least} to {most}"
    print(f"{printable(result.attrs['study'])}: {count} replicates; Monte-Carlo errors in brackets")
    for name, (heading, across) in _SHOWN.items():
        if name in result and len(rows := list(_rows(result, name, across))) > 1:
            print(f"\n{heading}")
            print_table(rows[: _MOST_ROWS + 1])
            if len(rows) > _MOST_ROWS + 1:
                print(f"... and {len(rows) - _MOST_ROWS - 1} more rows")


def _rows(result: "xarray.Dataset", name: str, across: str) -> Iterator[list[str]]:
    value, mcse = (result[x].transpose(..., across) for x in (name, f"{name}_mcse"))
    values, errors = (x.values.reshape(-1, value.sizes[across]) for x in (value, mcse))
    columns = np.flatnonzero(np.isfinite(values[:_MOST_ROWS]).any(axis=0))
    if columns.size > _MOST_COLUMNS and across == "time":
        columns = columns[np.linspace(0, columns.size - 1, _MOST_COLUMNS + 1)[1:].astype(int)]
    down = [[label_of(x) for x in result[d].values] for d in value.dims[:-1]]
    prefix = f"{across}=" if across in ("time", "horizon") else ""
    yield [
        *map(str, value.dims[:-1]),
        *(prefix + label_of(x) for x in result[across].values[columns]),
    ]
    for row, index in enumerate(np.ndindex(value.shape[:-1])):
        if np.isfinite(values[row, columns]).any():
            cells = map(with_mcse, values[row, columns], errors[row, columns])
            yield [*(labels[i] for labels, i in zip(down, index, strict=True)), *cells]


def label_of(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
