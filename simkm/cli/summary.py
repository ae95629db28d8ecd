"""A first look at a result, as text."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from simkm.core.notes import printable

if TYPE_CHECKING:
    import xarray

_MOST_ROWS, _MOST_TIMES = 48, 5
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
        if name in result and (rows := list(islice(_rows(result, name, across), _MOST_ROWS + 1))):
            print(f"\n{heading}")
            width = max(map(len, rows))
            print_table([row + [""] * (width - len(row)) for row in rows[:_MOST_ROWS]])
            if len(rows) > _MOST_ROWS:
                print("... and more rows in the result")


def _rows(result: "xarray.Dataset", name: str, across: str) -> Iterator[list[str]]:
    """The rows that hold a number, under a header wherever the columns change."""
    value, mcse = (result[x].transpose(..., across) for x in (name, f"{name}_mcse"))
    values, errors, labels = value.values, mcse.values, result[across].values
    down = [[label_of(x) for x in result[d].values] for d in value.dims[:-1]]
    prefix = f"{across}=" if across in ("time", "horizon") else ""
    defined = np.isfinite(values)
    # Each design point may have times of its own. Anything else keeps all its columns.
    varying = 1 + ("interval" in value.dims) if across == "time" else len(down)
    shown = None
    for index in np.ndindex(value.shape[:-1]):
        if defined[index].any():
            group = defined[index[: len(index) - varying]].reshape(-1, labels.size)
            columns = np.flatnonzero(group.any(axis=0))
            if columns.size > _MOST_TIMES and across == "time":
                columns = columns[np.linspace(0, columns.size - 1, _MOST_TIMES + 1)[1:].astype(int)]
            if shown != (shown := columns.tolist()):
                yield [*map(str, value.dims[:-1]), *(prefix + label_of(x) for x in labels[columns])]
            cells = map(with_mcse, values[index][columns], errors[index][columns])
            yield [*(names[i] for names, i in zip(down, index, strict=True)), *cells]


def label_of(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
