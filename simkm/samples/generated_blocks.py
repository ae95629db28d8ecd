"""A generator's replicates as blocks of samples, which the built-in estimators fit.

Each column is read as a single fit would read it: with the same checks, the same order of labels
and the same ties.
"""

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simkm.core.arrays import Floats
from simkm.core.checks import as_column, as_events, as_times, refuse_where
from simkm.core.errors import InputError
from simkm.samples.block import Samples
from simkm.samples.checksums import checksums
from simkm.samples.drawn import DrawnBlock
from simkm.samples.generated import categorical_of
from simkm.samples.labels import as_labels
from simkm.samples.near_ties import merge_in_rows
from simkm.samples.outcome import Outcome, require_column
from simkm.samples.replicate import DrawnColumns


class ColumnRoles(NamedTuple):
    """What built-in estimators take from a generator's columns."""

    groups: Sequence[Any]
    # Whether there is a column `entry`.
    has_entry: bool
    # The columns of each outcome: its time and event, and then its entry if it has one.
    outcomes: Mapping[Outcome, Sequence[str]]
    # In the order in which samples hold them.
    covariates: Sequence[str]
    # Those of them that only make groups or strata, so that any labels will do.
    labels: Sequence[str]
    # The two levels of each other one that is text or a categorical.
    levels: Mapping[str, Sequence[Any]]


class UnfitReplicate(Exception):
    """Its arguments are the row, and why built-in estimators cannot take it."""


class GeneratedBlock(DrawnBlock):
    """Replicates of one shape: each group has the same number of subjects in all of them."""

    def __init__(
        self,
        replicates: Mapping[int, DrawnColumns],
        seed: Sequence[int],
        populations: Sequence[Samples] = (),
        lacking: str | None = None,
    ) -> None:
        super().__init__(populations, seed, list(replicates))
        self._replicates, self.lacking = list(replicates.values()), lacking
        self.other_outcomes: dict[Outcome, DrawnBlock] = {}

    def seen_as(self, outcome: Outcome | None) -> DrawnBlock:
        return self if outcome in (None, Outcome()) else self.other_outcomes[outcome]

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
        return [GeneratedBlock(replicates, seed)]
    names = list(dict.fromkeys(name for own in roles.outcomes.values() for name in own))
    shapes: dict[tuple[int, ...], dict[int, Floats]] = {}
    for row, replicate in replicates.items():
        try:
            table, sizes = _by_group(_table(replicate, names, roles), replicate, roles)
        except InputError as error:
            raise UnfitReplicate(row, error) from None
        shapes.setdefault(sizes, {})[row] = table
    blocks = []
    for sizes, tables in shapes.items():
        stack = _Stack(
            {row: replicates[row] for row in tables}, list(tables.values()), names, roles
        )
        blocks.append(stack.block(sizes, seed))
    return blocks


def _table(replicate: DrawnColumns, names: Sequence[str], roles: ColumnRoles) -> Floats:
    """The outcomes' columns and then the covariates, as (column, subject)."""
    columns = replicate.columns
    if ("entry" in columns) != roles.has_entry or ("group" in columns) != bool(roles.groups):
        raise InputError("every replicate must have the columns entry and group if any has")
    lines = [_numbers(_column(replicate, name), name) for name in names]
    lines += [_covariate(replicate, name, roles) for name in roles.covariates]
    return np.array(lines, np.float64)


def _column(replicate: DrawnColumns, name: str) -> NDArray[Any]:
    require_column(name, replicate.columns)
    column = replicate.columns[name]
    if column.ndim:
        return column
    return np.full(next(len(x) for x in replicate.columns.values() if x.ndim), column)


def _numbers(column: NDArray[Any], name: str) -> NDArray[Any]:
    is_plain = column.ndim == 1 and (column.dtype.kind in "biuf" or not column.size)
    return column if is_plain else as_column(column, name)


def _covariate(replicate: DrawnColumns, name: str, roles: ColumnRoles) -> NDArray[Any]:
    """Labels become numbers that order as they do."""
    column = _column(replicate, name)
    if name in roles.levels:
        first, second = (column == level for level in roles.levels[name])
        refuse_where(~(first | second), column, name, f"must be one of {roles.levels[name]}")
        return np.asarray(second)
    if name not in roles.labels or not column.size:
        return _numbers(column, name)
    if (categorical := categorical_of(replicate, name)) is not None:
        refuse_where(categorical.codes < 0, column, name, "must not be missing")
        return np.asarray(categorical.codes)
    if column.dtype.kind in "biuf":
        return _numbers(column, name)
    return as_labels(column, name, len(column))[1]


def _by_group(
    table: Floats, replicate: DrawnColumns, roles: ColumnRoles
) -> tuple[Floats, tuple[int, ...]]:
    """The table with one group after another, and their sizes."""
    if not roles.groups:
        return table, (table.shape[1],)
    group = replicate.columns["group"]
    members = [np.flatnonzero(group == label) for label in roles.groups]
    if sum(sizes := tuple(map(len, members))) != table.shape[1]:
        stray = next(x for x in group.tolist() if x not in roles.groups)
        raise InputError(
            f"group holds {stray!r}, and the first replicates only {list(roles.groups)}: make it "
            "a pandas categorical that lists every group"
        )
    return table.take(np.concatenate(members), axis=1), sizes


class _Stack:
    """The tables of some replicates of one shape. All rows are checked at once."""

    def __init__(
        self,
        replicates: Mapping[int, DrawnColumns],
        tables: Sequence[Floats],
        names: Sequence[str],
        roles: ColumnRoles,
    ) -> None:
        self._replicates, self._roles = replicates, roles
        stack = np.array(tables)
        self._lines = {name: stack[:, i] for i, name in enumerate(names)}
        self._covariates = stack[:, len(names) :]
        self._warnings: dict[int, str] = {}

    def block(self, sizes: Sequence[int], seed: Sequence[int]) -> GeneratedBlock:
        lacking, groups = None, self._roles.groups
        if 0 in sizes:
            who = f"group {groups[sizes.index(0)]!r}" if groups else "the replicate"
            lacking, sizes = f"{who} has no subjects", sizes[: sizes.index(0)]
        seen = {
            outcome: GeneratedBlock(
                self._replicates, seed, self._populations(names, sizes), lacking
            )
            for outcome, names in self._roles.outcomes.items()
        }
        block = seen.pop(Outcome(), None) or GeneratedBlock(self._replicates, seed, (), lacking)
        block.other_outcomes, block.warnings = dict(seen), self._warnings
        return block

    def _populations(self, names: Sequence[str], sizes: Sequence[int]) -> list[Samples]:
        time, codes, *entry = (self._lines[name] for name in names)
        good = np.isfinite(time) & (time >= 0) & ((codes == 0) | (codes == 1))
        good &= np.isfinite(self._covariates).all(axis=1)
        if entry:
            good &= (entry[0] >= 0) & (entry[0] < time)
        for i in np.flatnonzero(~good.all(axis=1)).tolist():
            self._refuse(list(self._replicates)[i], names)
        everyone, warnings = merge_in_rows(Samples(time + 0.0, codes == 1, *entry))
        self._warnings |= warnings
        covariates = self._covariates.swapaxes(1, 2) if self._roles.covariates else None
        columns = everyone.time, everyone.event, everyone.entry, covariates
        populations = []
        for start, stop in pairwise([0, *accumulate(sizes)]):
            own: Any = (x if x is None else np.ascontiguousarray(x[:, start:stop]) for x in columns)
            populations.append(Samples(*own))
        return populations

    def _refuse(self, row: int, names: Sequence[str]) -> None:
        """Check a bad replicate again, for the words."""
        replicate = self._replicates[row]
        try:
            time = as_times(_column(replicate, names[0]), names[0])
            as_events(_column(replicate, names[1]), time.size, names[1])
            for name in names[2:]:
                entry = as_times(_column(replicate, name), name)
                refuse_where(entry >= time, entry, name, "must come before its time")
            for name in self._roles.covariates:
                values = _covariate(replicate, name, self._roles)
                refuse_where(~np.isfinite(values), values, name, "must be finite")
        except InputError as error:
            raise UnfitReplicate(row, error) from None
