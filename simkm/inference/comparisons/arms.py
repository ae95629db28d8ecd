"""The groups that a test compares, and the sums over deaths that such tests share."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.core.caching import cached_property
from simkm.kernels.models.logrank import survival_before, two_group_terms, weighted_sums
from simkm.kernels.models.risk_sets import RiskSets, risk_sets
from simkm.samples.block import Samples
from simkm.samples.columns import Columns


class Arms:
    """Pooled samples with each subject's group and stratum, and what tests of them share.

    Codes are (row, subject), or one row for all. `failures` has the rows without such groups.
    """

    def __init__(
        self,
        samples: Samples,
        group: Ints,
        groups: int,
        stratum: Ints,
        failures: Mapping[int, str] | None = None,
    ) -> None:
        self.samples, self.groups, self.failures = samples, groups, failures or {}
        self.group, self.stratum = group, stratum

    @classmethod
    def read(cls, columns: Columns, group: Any, strata: Any) -> tuple[Self, tuple[Any, ...]]:
        """A user's sample, and the labels of its groups."""
        labels, codes = columns.labels(group, "group")
        stratum = columns.strata(strata)[1]
        return cls(columns.samples, codes[None], len(labels), stratum[None]), labels

    @cached_property
    def sets(self) -> RiskSets:
        return risk_sets(self.samples.time, self.samples.event, self.samples.entry, self.stratum)

    @cached_property
    def km_before(self) -> Floats:
        """The pooled Kaplan-Meier estimate of its stratum, just before each death."""
        return self.product_before()

    def product_before(self, extra: float = 0.0, until: float = np.inf) -> Floats:
        return survival_before(self.sets, self.stratum, self.samples.time, extra, until)

    def fleming_harrington(self, p: float, q: float) -> Floats:
        """The weight S^p (1 - S)^q at each death."""
        weight = self.km_before**p
        return weight * (1 - self.km_before) ** q if q else weight

    def weighted_sums(self, weights: Sequence[Floats]) -> tuple[Floats, Floats]:
        """With two groups, the second's excess of deaths under each weight; their covariance."""
        return weighted_sums(self.sets.deaths, *self._terms, np.stack(weights))

    @cached_property
    def _terms(self) -> tuple[Floats, Floats]:
        return two_group_terms(self.sets, self.group)

    def why_not_compared(self, rows: Sequence[int]) -> dict[int, str]:
        """The failures of a rank test that has no variance in these rows."""
        return {
            row: self.failures.get(row)
            or (
                "the groups cannot be compared: no death that carries weight, and that someone "
                "survives, has different groups at risk"
                if self.sets.deaths[row]
                else "there are no events"
            )
            for row in rows
        }
