"""Rows of a block as a study drew them: as samples for built-in estimators, and as replicates."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from simkm.core.arrays import Floats
from simkm.samples.block import Block, Samples
from simkm.samples.outcome import Outcome
from simkm.samples.replicate import DrawnColumns, Replicate, StudySettings


class DrawnBlock(Block):
    """`populations` may be fewer than the study's, or none: `lacking` then says why."""

    lacking: str | None = None

    def __init__(
        self, populations: Sequence[Samples], seed: Sequence[int], row_numbers: Sequence[int]
    ) -> None:
        nobody = Samples(np.empty((len(row_numbers), 0)), np.empty((len(row_numbers), 0), bool))
        super().__init__(populations or [nobody], seed, row_numbers)
        # What the generator warned of, by row.
        self.warnings: Mapping[int, str] = {}

    def columns(self, row: int) -> DrawnColumns:
        """One row's data, which the caller may change."""
        raise NotImplementedError

    def seen_as(self, outcome: Outcome | None) -> "DrawnBlock":
        """The same replicates for an estimator with this setting `columns`."""
        return self

    def replicate(self, row: int, study: StudySettings, shown: slice | None = None) -> Replicate:
        return Replicate(self.columns(row), study, partial(self.rng, row, "own"), shown)

    def checksums(self) -> Floats | None:
        """A number for each row's data, if its stream alone does not fix them."""
        return None

    def censored_fractions(self) -> Floats | None:
        """As (row, population), if the data tell."""
        shares = [1 - s.event.sum(axis=1, dtype=np.uint32) / s.n for s in self.populations]
        return np.column_stack(shares)


class BuiltInBlock(DrawnBlock):
    """Drawn from lifetimes. `names` are the populations', and empty if the study names none."""

    def __init__(
        self,
        populations: Sequence[Samples],
        seed: Sequence[int],
        row_numbers: Sequence[int],
        names: Sequence[str],
        covariates: Sequence[str],
    ) -> None:
        super().__init__(populations, seed, row_numbers)
        self._names, self._covariates = names, covariates

    def columns(self, row: int) -> DrawnColumns:
        pooled = self.shared("columns", self._pooled)
        return DrawnColumns({k: x[row].copy() for k, x in pooled.items()}, self._covariates)

    def _pooled(self) -> dict[str, Any]:
        def joined(name: str) -> Any:
            return np.hstack([getattr(samples, name) for samples in self.populations])

        given = [x for x in ("time", "event", "entry") if getattr(self.target, x) is not None]
        columns = {name: joined(name) for name in given}
        if self._names:
            group = np.repeat(self._names, [samples.n for samples in self.populations])
            columns["group"] = np.broadcast_to(group, (self.rows, group.size))
        if self._covariates:
            for name, values in zip(self._covariates, joined("covariates").T, strict=True):
                columns.setdefault(name, values.T)
        return columns
