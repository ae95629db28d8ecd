"""The groups and strata of a test in a study: its populations, or the values of its columns."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from simkm.core.arrays import Ints
from simkm.core.caching import cached_property
from simkm.core.errors import InputError
from simkm.core.notes import warn
from simkm.inference.comparisons.arms import Arms
from simkm.inference.fitting.label_columns import LabelColumns, marks_populations, names_a_column
from simkm.parts.method import ScalarEstimator
from simkm.parts.source import DataShape
from simkm.samples.block import Block, Samples


class Grouping(NamedTuple):
    """What gives each subject its group and its stratum."""

    # The covariate whose values are the groups, with its column; None if the populations are.
    covariate: str | None = None
    column: LabelColumns = LabelColumns()
    # At most one of these makes strata: columns, a label for each population, or pairs.
    strata: LabelColumns = LabelColumns()
    population_strata: tuple[str | int, ...] | None = None
    paired: bool = False

    def arms(self, block: Block) -> Arms:
        """With a covariate there are two groups, and a row that has more or fewer is a failure."""
        return block.shared(("arms", self), lambda: self._arms(block))

    def arms_by_count(self, block: Block) -> list[tuple[Ints, Arms]]:
        """The rows that have each number of groups, and their arms."""
        return block.shared(("arms by count", self), lambda: self._arms_by_count(block))

    def group_count(self, populations: int) -> int:
        return 2 if self.covariate is not None else max(self._group_of(populations)) + 1

    def _group_of(self, populations: int) -> list[int]:
        """The first population of each stratum is in the first group, and so on."""
        labels = self.population_strata or (0,) * populations
        return [labels[:i].count(label) for i, label in enumerate(labels)]

    def _arms(self, block: Block) -> Arms:
        populations, sizes = block.populations, [samples.n for samples in block.populations]
        pooled, stratum = _pooled(populations), self._stratum(populations, sizes)
        if self.covariate is None:
            group = np.repeat(self._group_of(len(sizes)), sizes)[None]
            return Arms(pooled, group, self.group_count(len(sizes)), stratum)
        codes = self._codes(block)
        is_binary = codes.max(axis=1) == 1
        reason = f"{self.covariate} must take exactly two values, to make two groups"
        failures = dict.fromkeys(np.flatnonzero(~is_binary).tolist(), reason)
        return Arms(pooled, codes * is_binary[:, None], 2, stratum, failures)

    def _arms_by_count(self, block: Block) -> list[tuple[Ints, Arms]]:
        arms = self.arms(block)
        if not arms.failures:
            return [(np.arange(block.rows), arms)]
        codes, stratum = self._codes(block), np.broadcast_to(arms.stratum, arms.group.shape)
        counts, found = codes.max(axis=1) + 1, []
        for count in np.unique(counts).tolist():
            rows = np.flatnonzero(counts == count)
            found.append((rows, Arms(arms.samples.take(rows), codes[rows], count, stratum[rows])))
        return found

    def _codes(self, block: Block) -> Ints:
        return block.shared(("codes", self.column), lambda: self.column.codes(block.populations))

    def _stratum(self, populations: Sequence[Samples], sizes: Sequence[int]) -> Ints:
        if self.strata.places:
            return self.strata.codes(populations)
        if self.paired:
            return np.concatenate([np.arange(size) for size in sizes])[None]
        labels = self.population_strata or (0,) * len(sizes)
        return np.repeat([labels.index(label) for label in labels], sizes)[None]


def _pooled(populations: Sequence[Samples]) -> Samples:
    entries = [samples.entry for samples in populations if samples.entry is not None]
    return Samples(
        np.hstack([samples.time for samples in populations]),
        np.hstack([samples.event for samples in populations]),
        np.hstack(entries) if entries else None,
    )


class ArmComparison(ScalarEstimator):
    """Base of the tests that compare a study's populations, or else the values of `covariate`."""

    covariate: str | None = None

    _handles_entry = True

    def _labels_read(self) -> tuple[str, ...]:
        return () if self.covariate is None else (self.covariate,)

    def _for_data(self, shape: DataShape) -> Self:
        name, grouping = self._covariate_in(shape), self._stratified(shape)
        if name is not None:
            grouping = grouping._replace(
                covariate=name, column=LabelColumns((shape.place_of(name),))
            )
        self._check_grouping(grouping, shape)
        placed = self._replace(covariate=name)
        vars(placed)["_grouping"] = grouping
        return placed

    @cached_property
    def _grouping(self) -> Grouping:
        """What `_for_data` found."""
        return Grouping()

    def _covariate_in(self, shape: DataShape) -> str | None:
        """The covariate that makes the groups; None if the populations do."""
        name, known = self.covariate, shape.covariates
        if name is not None:
            if name in known and known[name].is_binary is False:
                raise InputError(f"{self.kind} needs a binary covariate, and {name!r} is not")
            return name
        if len(shape.populations) > 1:
            return None
        binary = [x for x in known if known[x].is_binary and x not in self._labels_read()]
        if len(binary) != 1:
            raise InputError(
                f"{self.kind} compares populations, so the study needs two or more; or else name "
                "a binary covariate, or a generator's column, as in covariate: arm"
            )
        return binary[0]

    def _stratified(self, shape: DataShape) -> Grouping:
        """The grouping with its strata alone."""
        return Grouping()

    def _check_grouping(self, grouping: Grouping, shape: DataShape) -> None:
        """Refuse groups that this cannot compare."""
        if (count := grouping.group_count(len(shape.populations))) != 2:
            raise InputError(f"{self.kind} compares two populations, not {count}")


class RankTest(ArmComparison):
    """Base of those that can be stratified, by columns or by a label for each population."""

    strata: tuple[str | int, ...] | None = None

    def _labels_read(self) -> tuple[str, ...]:
        return (*super()._labels_read(), *(x for x in self.strata or () if isinstance(x, str)))

    def _stratified(self, shape: DataShape) -> Grouping:
        if not self.strata:
            return Grouping()
        if self._labels_populations(shape):
            return Grouping(population_strata=self.strata)
        names, count = [x for x in self.strata if isinstance(x, str)], len(shape.populations)
        hint = f"strata needs a label for each of the {count} populations, or names of columns"
        if len(names) < len(self.strata):
            raise InputError(hint)
        try:
            columns = LabelColumns.of_strata(names, shape)
        except InputError as error:
            raise InputError(f"{hint}; {error}" if count > 1 else str(error)) from None
        by_population = self.covariate is None and count > 1
        for name in names:
            if name == self.covariate or (by_population and marks_populations(name, shape)):
                raise InputError(f"{name!r} makes the groups, so it cannot make their strata too")
        return Grouping(strata=columns)

    def _labels_populations(self, shape: DataShape) -> bool:
        """Whether `strata` has a label for each population, rather than the names of columns."""
        labels = self.strata or ()
        if len(labels) != len(shape.populations):
            return False
        if len(labels) == 1:
            return not isinstance(labels[0], str)
        columns = {label for label in labels if names_a_column(label, shape)}
        if columns and len(set(labels)) == len(labels) > len(columns):
            other = next(label for label in labels if label not in columns)
            warn(
                f"{self.kind} takes strata for a label for each population, since no column or "
                f"covariate is named {other!r}"
            )
        return len(columns) < len(labels)
