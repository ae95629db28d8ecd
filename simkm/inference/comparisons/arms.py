"""The groups that a test compares: a study's populations, or the values of a binary covariate."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.core.caching import cached_property
from simkm.core.errors import InputError, suggestion
from simkm.estimators.base import ScalarEstimator
from simkm.kernels.models.logrank import survival_before, two_group_terms, weighted_sums
from simkm.kernels.models.risk_sets import RiskSets, risk_sets
from simkm.parts.source import DataShape
from simkm.samples.block import Block, Samples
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


class ArmComparison(ScalarEstimator):
    """Base of the tests that compare a study's populations, or else the values of `covariate`."""

    covariate: str | None = None

    _handles_entry = True

    def _covariates_read(self) -> tuple[str, ...]:
        return () if self.covariate is None else (self.covariate,)

    def _for_data(self, shape: DataShape) -> Self:
        name = self._covariate_in(shape)
        placed = self._replace(covariate=name)
        placed._check_populations(list(shape.populations.values()))
        if name is not None:
            vars(placed)["column"] = list(shape.covariates).index(name)
        return placed

    def _covariate_in(self, shape: DataShape) -> str | None:
        """The covariate that makes the groups; None if the populations do."""
        name, known = self.covariate, shape.covariates
        binary = [x for x in known if known[x].is_binary]
        if name is None and len(shape.populations) > 1:
            return None
        if name is None and len(binary) != 1:
            raise InputError(
                f"{self.kind} compares populations, so the study needs two or more; or else name "
                "a binary covariate, or a generator's column, as in covariate: arm"
            )
        name = binary[0] if name is None else name
        if name not in known:
            raise InputError(f"no covariate is named {name!r}; {suggestion(name, known)}")
        if known[name].is_binary is False:
            raise InputError(f"{self.kind} needs a binary covariate, and {name!r} is not")
        return name

    def _check_populations(self, sizes: Sequence[int]) -> None:
        """Refuse populations of these sizes."""
        if self.covariate is None and len(sizes) != 2:
            raise InputError(f"{self.kind} compares two populations, not {len(sizes)}")

    def _arms(self, block: Block) -> Arms:
        key = ("arms", self.covariate, self._stratification())
        return block.shared(key, lambda: self._gathered(block.populations))

    def _stratification(self) -> tuple[tuple[str | int, ...] | None, bool]:
        """Each population's stratum, if there are any, and whether subjects are paired."""
        return None, False

    def _gathered(self, populations: Sequence[Samples]) -> Arms:
        time, event, entry = (
            [getattr(samples, name) for samples in populations]
            for name in ("time", "event", "entry")
        )
        entries = None if entry[0] is None else np.hstack(entry)
        pooled = Samples(np.hstack(time), np.hstack(event), entries)
        group, stratum = (x[None] for x in self._layout([samples.n for samples in populations]))
        if self.covariate is None:
            return Arms(pooled, group, int(group.max()) + 1, stratum)
        column = vars(self)["column"]
        x = np.hstack([np.asarray(samples.covariates)[:, :, column] for samples in populations])
        is_low, is_high = x == x.min(axis=1, keepdims=True), x == x.max(axis=1, keepdims=True)
        is_binary = (is_low != is_high).all(axis=1)
        reason = f"{self.covariate} must take exactly two values, to make two groups"
        failures = dict.fromkeys(np.flatnonzero(~is_binary).tolist(), reason)
        return Arms(pooled, (is_high & is_binary[:, None]).astype(np.int64), 2, stratum, failures)

    def _layout(self, sizes: Sequence[int]) -> tuple[Ints, Ints]:
        """The group and the stratum that its population gives each subject."""
        strata, paired = self._stratification()
        labels = strata or (0,) * len(sizes)
        group = np.repeat([labels[:i].count(label) for i, label in enumerate(labels)], sizes)
        if paired:
            return group, np.concatenate([np.arange(size) for size in sizes])
        return group, np.repeat([labels.index(label) for label in labels], sizes)
