"""What a user's generator returns, as columns, and as samples for the built-in estimators."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simkm.core.arrays import Floats
from simkm.core.checks import as_column, as_entries, as_events, as_times, refuse_where
from simkm.core.errors import InputError, suggestion
from simkm.core.frames import as_pandas, as_table, is_table, plain_column
from simkm.samples.block import Samples
from simkm.samples.checksums import checksums
from simkm.samples.columns import Indexes
from simkm.samples.drawn import DrawnBlock
from simkm.samples.replicate import DrawnColumns

EXAMPLE = 'def generate(rng, n): return {"time": rng.exponential(size=n), "event": np.ones(n)}'

_NAMED = ("time", "event", "entry", "group")


class ColumnRoles(NamedTuple):
    """What built-in estimators take from a generator's columns."""

    groups: Sequence[Any]
    covariates: Sequence[str]
    has_entry: bool
    # The two labels of each covariate that is text.
    levels: Mapping[str, Sequence[Any]]


def drawn_columns(returned: Any) -> DrawnColumns:
    """A generator's return value, checked and copied."""
    frame = None
    if type(returned) is not dict:
        if not is_table(returned):
            raise InputError(
                f"it must return a mapping of columns or a DataFrame, not "
                f"{type(returned).__name__}; for example {EXAMPLE}"
            )
        if not isinstance(returned, Mapping | np.ndarray):
            frame = as_pandas(returned).copy()
        returned = as_table(returned) if frame is None else frame
    columns = {k: x.copy() if type(x) is np.ndarray else _array(x) for k, x in returned.items()}
    if frame is None and len(series := {k: x for k, x in returned.items() if _is_series(x)}) > 1:
        indexes = Indexes()
        for name, column in series.items():
            indexes.compare(column, name)
    if len(sizes := {len(x) for x in columns.values() if x.ndim}) != 1:
        lengths = {name: len(x) if x.ndim else "one value" for name, x in columns.items()}
        raise InputError(f"its columns must have one length, not {lengths}; for example {EXAMPLE}")
    for name in _NAMED:
        if name in columns and not columns[name].ndim:
            columns[name] = np.full(max(sizes), columns[name])
    if frame is None and any(map(_is_categorical, returned.values())):
        # Without their indexes, by which pandas would pair the rows.
        by_position = {k: x.array if _is_series(x) else x for k, x in returned.items()}
        frame = as_pandas({k: x for k, x in by_position.items() if columns[k].ndim < 2}).copy()
    return DrawnColumns(columns, (), frame)


def _is_series(column: Any) -> bool:
    return type(column) is not np.ndarray and hasattr(getattr(column, "index", None), "equals")


def _is_categorical(column: Any) -> bool:
    return type(column) is not np.ndarray and hasattr(getattr(column, "dtype", None), "categories")


def _array(column: Any) -> NDArray[Any]:
    column = plain_column(column)
    return np.array(column.to_numpy() if hasattr(column, "to_numpy") else column)


class GeneratedBlock(DrawnBlock):
    """Replicates of one shape: each group has the same number of subjects in all of them."""

    def __init__(
        self,
        replicates: Sequence[DrawnColumns],
        populations: Sequence[Samples],
        seed: Sequence[int],
        row_numbers: Sequence[int],
    ) -> None:
        super().__init__(populations, seed, row_numbers)
        self._replicates = replicates

    def columns(self, row: int) -> DrawnColumns:
        return self._replicates[row].copy()

    def checksums(self) -> Floats:
        return np.array(checksums(self._replicates), np.float64)

    def censored_fractions(self) -> Floats | None:
        """Of all subjects together, since a group may be absent."""
        events = [replicate.columns.get("event") for replicate in self._replicates]
        known = [x is not None and x.dtype.kind in "biuf" and x.size > 0 for x in events]
        if not any(known):
            return None
        pairs: Any = zip(events, known, strict=True)
        return np.array([[1 - np.count_nonzero(x) / x.size if ok else np.nan] for x, ok in pairs])


def generated_blocks(
    replicates: Mapping[int, DrawnColumns], roles: ColumnRoles | None, seed: Sequence[int]
) -> list[GeneratedBlock]:
    """Replicates by row, sorted into blocks of one shape. Without `roles` no samples are needed."""
    if roles is None:
        return [GeneratedBlock(list(replicates.values()), (), seed, list(replicates))]
    shapes: dict[tuple[int, ...], dict[int, list[Floats]]] = {}
    for row, replicate in replicates.items():
        try:
            tables = _tables(replicate.columns, roles)
        except InputError as error:
            raise UnfitReplicate(row, error) from None
        shapes.setdefault(tuple(x.shape[1] for x in tables), {})[row] = tables
    blocks = []
    for sizes, rows in shapes.items():
        present = sizes.index(0) if 0 in sizes else len(sizes)
        stacks = [np.array([tables[i] for tables in rows.values()]) for i in range(present)]
        populations = [_samples(stack, roles, list(rows), replicates) for stack in stacks]
        block = GeneratedBlock([replicates[row] for row in rows], populations, seed, list(rows))
        if 0 in sizes:
            who = f"group {roles.groups[present]!r}" if roles.groups else "the replicate"
            block.lacking = f"{who} has no subjects"
        blocks.append(block)
    return blocks


class UnfitReplicate(Exception):
    """Its arguments are the row, and why built-in estimators cannot take it."""


def _names(roles: ColumnRoles) -> list[str]:
    return ["time", "event", *["entry"] * roles.has_entry, *roles.covariates]


def _numbers(columns: Mapping[str, NDArray[Any]], name: str, roles: ColumnRoles) -> NDArray[Any]:
    if name not in columns:
        raise InputError(f"there is no column {name!r}; {suggestion(name, columns)}")
    column = columns[name]
    if name in roles.levels:
        first, second = (column == level for level in roles.levels[name])
        refuse_where(~(first | second), column, name, f"must be one of {roles.levels[name]}")
        return np.asarray(second)
    return column if column.dtype.kind in "biuf" and column.ndim == 1 else as_column(column, name)


def _tables(columns: Mapping[str, NDArray[Any]], roles: ColumnRoles) -> list[Floats]:
    """Each group's numbers, as (column, subject)."""
    if ("entry" in columns) != roles.has_entry or ("group" in columns) != bool(roles.groups):
        raise InputError("every replicate must have the columns entry and group if any has")
    table = np.array([_numbers(columns, name, roles) for name in _names(roles)], np.float64)
    if not roles.groups:
        return [table]
    tables = [table[:, columns["group"] == label] for label in roles.groups]
    if sum(x.shape[1] for x in tables) != table.shape[1]:
        stray = next(x for x in columns["group"].tolist() if x not in roles.groups)
        raise InputError(
            f"group holds {stray!r}, and the first replicates only {list(roles.groups)}: make it "
            "a pandas categorical that lists every group"
        )
    return tables


def _samples(
    stack: Floats, roles: ColumnRoles, rows: Sequence[int], replicates: Mapping[int, DrawnColumns]
) -> Samples:
    """From (row, column, subject). All rows are checked at once, and a bad one again for words."""
    time, codes = np.ascontiguousarray(stack[:, 0]), stack[:, 1]
    entry = np.ascontiguousarray(stack[:, 2]) if roles.has_entry else None
    good = np.isfinite(stack).all(axis=1) & (time >= 0) & ((codes == 0) | (codes == 1))
    if entry is not None:
        good &= (entry >= 0) & (entry < time)
    for i in np.flatnonzero(~good.all(axis=1)).tolist():
        try:
            _refuse(replicates[rows[i]].columns, roles)
        except InputError as error:
            raise UnfitReplicate(rows[i], error) from None
    covariates = np.ascontiguousarray(stack[:, 2 + roles.has_entry :].swapaxes(1, 2))
    return Samples(time + 0.0, codes == 1, entry, covariates if roles.covariates else None)


def _refuse(columns: Mapping[str, NDArray[Any]], roles: ColumnRoles) -> None:
    time = as_times(columns["time"])
    as_events(columns["event"], time.size)
    if roles.has_entry:
        as_entries(columns["entry"], time)
    for name in roles.covariates:
        values = _numbers(columns, name, roles)
        refuse_where(~np.isfinite(values), values, name, "must be finite")
