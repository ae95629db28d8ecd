"""Weighted log-rank tests of two or more groups: overall or for trend, stratified or paired."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from simkm.core.arrays import Floats, Ints, read_only
from simkm.core.errors import InputError, raise_first
from simkm.core.values import Finite, NonNegative
from simkm.estimators.base import ScalarBatch, ScalarEstimator
from simkm.inference.chi_square import Alternative, ChiSquareTest, normal_pvalue, quadratic_form
from simkm.kernels.logrank import compare_groups, survival_before
from simkm.kernels.risk_sets import RiskSets, risk_sets
from simkm.lifetimes.scenario import Scenario
from simkm.samples.block import Block
from simkm.samples.columns import Columns

Weights = Literal["logrank", "gehan", "tarone_ware", "peto_peto", "fleming_harrington"]


class Comparisons(ScalarBatch):
    """The test in each row of a block."""

    def __init__(self, test: "LogRank", sets: RiskSets, group: Ints, stratum: Ints) -> None:
        groups = int(group.max()) + 1
        self.expected, self.excess, self.covariance = compare_groups(
            sets, group, groups, test._weights(sets, stratum)
        )
        if test._has_direction(groups):
            self.z = self._trend(np.array(test.scores or (0.0, 1.0)))
            self.statistic, self.df = self.z**2, np.isfinite(self.z).astype(np.int64)
            pvalue = normal_pvalue(self.z, test.alternative)
        else:
            # The excesses add up to zero, so the first says nothing new.
            self.statistic, self.df = quadratic_form(self.excess[:, 1:], self.covariance[:, 1:, 1:])
            self.statistic[self.df == 0] = np.nan
            pvalue = chdtrc(self.df, self.statistic)
        failures = {
            int(row): "the groups cannot be compared: no death that carries weight, and that "
            "someone survives, has different groups at risk"
            if sets.deaths[row]
            else "there are no events"
            for row in np.flatnonzero(self.df == 0)
        }
        super().__init__(
            pvalue=pvalue, failures=failures, diagnostics={"statistic": self.statistic}
        )

    def _trend(self, scores: Floats) -> Floats:
        # Rows of the covariance add up to zero, which lets c' V c be a sum of positive terms.
        gaps = np.subtract.outer(scores, scores)
        variance = -np.einsum("rab,ab->r", self.covariance, gaps**2) / 2
        return self.excess @ gaps[:, 0] / np.sqrt(np.where(variance > 0, variance, np.nan))


class LogRank(ScalarEstimator, kind="logrank"):
    """The test that a scenario's populations share one hazard; `logrank` has the settings.

    `strata` gives each population a label. The first population of each stratum then belongs to
    the first group, and so on. If `paired`, the i-th subjects of the populations are a stratum.
    """

    weights: Weights = "logrank"
    p: NonNegative = 0.0
    q: NonNegative = 0.0
    scores: tuple[Finite, ...] | None = None
    alternative: Alternative = "two-sided"
    strata: tuple[str | int, ...] | None = None
    paired: bool = False

    _handles_entry = True

    def _check(self) -> None:
        if (self.p or self.q) and self.weights != "fleming_harrington":
            raise InputError("p and q apply only to weights='fleming_harrington'")
        if self.scores is not None and len(set(self.scores)) < 2:
            raise InputError("scores must differ between the groups")
        if self.paired and self.strata is not None:
            raise InputError("give either paired or strata: each pair is a stratum")

    def _for_scenario(self, scenario: Scenario) -> Self:
        sizes = [source.n for source in scenario.sources.values()]
        if len(sizes) < 2:
            raise InputError("logrank compares populations, so the study needs two or more")
        if self.strata is not None and len(self.strata) != len(sizes):
            raise InputError(f"strata needs a label for each of the {len(sizes)} populations")
        if self.paired and len(set(sizes)) > 1:
            raise InputError(f"paired populations must have one size, not {sizes}")
        self._check_groups(int(self._layout(sizes)[0].max()) + 1)
        return self

    def _fit(self, block: Block) -> Comparisons:
        group, stratum = self._layout([samples.n for samples in block.populations])

        def pooled() -> RiskSets:
            time, event, entry = (
                [getattr(samples, name) for samples in block.populations]
                for name in ("time", "event", "entry")
            )
            entries = None if entry[0] is None else np.hstack(entry)
            return risk_sets(np.hstack(time), np.hstack(event), entries, stratum)

        sets = block.shared(("pooled risk sets", self.strata, self.paired), pooled)
        return Comparisons(self, sets, group, stratum)

    def _layout(self, sizes: list[int]) -> tuple[Ints, Ints]:
        """The group and the stratum of each subject of the pooled populations."""
        labels = self.strata or (0,) * len(sizes)
        group = np.repeat([labels[:i].count(label) for i, label in enumerate(labels)], sizes)
        if self.paired:
            return group, np.tile(np.arange(sizes[0]), len(sizes))
        return group, np.repeat([labels.index(label) for label in labels], sizes)

    def _has_direction(self, groups: int) -> bool:
        return groups == 2 or self.scores is not None

    def _check_groups(self, groups: int) -> None:
        if groups < 2:
            raise InputError("the log-rank test needs two or more groups, but there is only one")
        if self.scores is not None and len(self.scores) != groups:
            raise InputError(f"there are {groups} groups, but {len(self.scores)} scores")
        if self.alternative != "two-sided" and not self._has_direction(groups):
            raise InputError(f"a one-sided test of {groups} groups needs scores that order them")

    def _weights(self, sets: RiskSets, stratum: Ints) -> Floats:
        match self.weights:
            case "logrank":
                return np.ones(sets.dead.shape)
            case "gehan":
                return sets.at_risk.astype(np.float64)
            case "tarone_ware":
                return np.sqrt(sets.at_risk, dtype=np.float64)
            case "peto_peto":
                return survival_before(sets, stratum, 1.0) * (1 - sets.tied / (sets.at_risk + 1))
            case "fleming_harrington":
                survival = survival_before(sets, stratum, 0.0)
                return survival**self.p * (1 - survival) ** self.q


@dataclass(frozen=True, repr=False, eq=False)
class LogRankTest(ChiSquareTest):
    """A log-rank test. Arrays follow the order of `groups`.

    Attributes
    ----------
    z
        The signed root of the statistic, positive if the hazard rises with the scores or, without
        scores, is higher in the second group. None for an overall test of three or more groups.
    observed, expected
        Numbers of deaths, without weights.
    excess, covariance
        The weighted sums U of observed less expected deaths, and their covariance.
    """

    z: float | None
    groups: tuple[Any, ...]
    observed: Ints
    expected: Floats
    excess: Floats
    covariance: Floats


def logrank(
    time: ArrayLike,
    event: ArrayLike,
    group: ArrayLike,
    strata: ArrayLike | None = None,
    *,
    weights: Weights = "logrank",
    p: float = 0.0,
    q: float = 0.0,
    scores: ArrayLike | Mapping[Any, float] | None = None,
    alternative: Alternative = "two-sided",
    entry: ArrayLike | None = None,
    data: Any = None,
    counts: ArrayLike | None = None,
) -> LogRankTest:
    """Test that two or more groups share one hazard (Mantel 1966).

    Parameters
    ----------
    time, event : array_like or str
        Each subject's last time, and whether it is a death (1) or a censoring (0).
    data : data frame or mapping, optional
        A table of pandas, polars or Arrow. With it, any column can be given by its name.
    counts : array_like or str, optional
        How many subjects each row stands for.

    Returns
    -------

    Examples
    --------
    >>> logrank([1, 2, 3, 4, 5, 6], [1, 1, 1, 1, 0, 1], ["a", "a", "b", "a", "b", "b"])
    LogRankTest(statistic=2.55665, df=1, pvalue=0.1098)
    """
    columns = Columns(time, event, entry, data=data, counts=counts)
    samples, (groups, codes) = columns.samples, columns.labels(group, "group")
    _, stratum = columns.strata(strata)
    if isinstance(scores, Mapping):
        if missing := [label for label in groups if label not in scores]:
            raise InputError(f"scores has no value for group {missing[0]!r}")
        scores = [scores[label] for label in groups]
    ordered: Any = None if scores is None else np.asarray(scores).tolist()
    test = LogRank(weights=weights, p=p, q=q, scores=ordered, alternative=alternative)
    test._check_groups(len(groups))
    sets = risk_sets(samples.time, samples.event, samples.entry, stratum)
    result = Comparisons(test, sets, codes, stratum)
    raise_first(result.failures())
    assert result.pvalue is not None
    return LogRankTest(
        statistic=float(result.statistic[0]),
        df=int(result.df[0]),
        pvalue=float(result.pvalue[0]),
        z=float(result.z[0]) if test._has_direction(len(groups)) else None,
        groups=groups,
        observed=read_only(np.bincount(codes[samples.event[0]], minlength=len(groups))),
        expected=read_only(result.expected[0]),
        excess=read_only(result.excess[0]),
        covariance=read_only(result.covariance[0]),
    )
