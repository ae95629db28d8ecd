"""Telling whether two replicates have the same data."""

import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simkm.samples.replicate import DrawnColumns


def data_check(columns: Mapping[str, Any]) -> list[float]:
    """A few numbers that change with one replicate's data, though not with their last digits."""
    check = []
    for column in columns.values():
        if column.dtype.kind in "biuf":
            values = np.nan_to_num(column.astype(np.float64).ravel(), nan=0, posinf=0, neginf=0)
            weighted = np.sum(np.log1p(np.abs(values)) * np.linspace(1, 2, values.size))
            check.append(float(f"{weighted:.10g}"))
        elif column.dtype.kind == "U":
            check.append(float(zlib.crc32(column.tobytes()) % 1_000_000))
    return check


def add_check(checks: dict[str, list[list[float]]], source: str, check: list[float]) -> None:
    known = checks.get(source, [])
    if not any(same_data(check, other) for other in known):
        checks[source] = [*known, check]


def same_data(check: Sequence[float], other: Sequence[float]) -> bool:
    return len(check) == len(other) and bool(np.allclose(check, other, rtol=1e-7, atol=0))


def checksums(replicates: Sequence[DrawnColumns]) -> list[int]:
    """A number for each replicate, which changes with any bit, name or type of its columns."""
    sums, layout, of_layout, is_plain = [], None, 0, False
    for columns, _, frame in replicates:
        arrays = columns.values()
        if (own := [*columns, *[array.dtype for array in arrays]]) != layout:
            layout, of_layout = own, zlib.crc32(ascii(own).encode())
            is_plain = all(array.dtype.kind in "biufU" for array in arrays)
        try:
            content = b"".join(arrays if is_plain else map(_content, arrays))  # type: ignore[arg-type]
        except TypeError:
            # Some array is not in one piece.
            content = b"".join(map(_content, arrays))
        checksum = zlib.crc32(content, of_layout)
        if frame is not None:
            checksum = zlib.crc32(_frame_layout(frame), checksum)
        sums.append(checksum)
    return sums


def _content(column: Any) -> bytes:
    if not column.dtype.hasobject:
        return column.tobytes()  # type: ignore[no-any-return]
    # The text of a long array would leave out its middle.
    cells = [x.tolist() if isinstance(x, np.ndarray) else x for x in column.ravel().tolist()]
    return ascii(cells).encode()


def _frame_layout(frame: Any) -> bytes:
    """What a DataFrame holds beyond its values: the order of its categories, and its index."""
    categories = [list(getattr(dtype, "categories", ())) for dtype in frame.dtypes]
    is_plain = type(frame.index).__name__ == "RangeIndex"
    return ascii([categories, frame.index if is_plain else frame.index.tolist()]).encode()
