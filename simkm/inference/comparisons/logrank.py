"""Weighted log-rank tests of two or more groups: overall or for trend, stratified or paired."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from simkm.core.arrays import Floats, Ints, read_only
from simkm.core.caching import cached_property
from simkm.core.errors import InputError, raise_first
from simkm.core.values import Finite, NonNegative
from simkm.estimators.base import ScalarBatch
from simkm.inference.comparisons.arms import ArmComparison, Arms
from simkm.inference.fitting.chi_square import (
    Alternative,
    ChiSquareTest,
    normal_pvalue,
    quadratic_form,
)
from simkm.kernels.models.logrank import compare_groups
from simkm.samples.block import Block
from simkm.samples.columns import Columns

Weights = Literal["logrank", "gehan", "tarone_ware", "peto_peto", "fleming_harrington", "modest"]


class Comparisons(ScalarBatch):
    """The test in each row of a block."""

    pvalue: Floats

    def __init__(self, test: "LogRank", arms: Arms, in_full: bool = False) -> None:
        """`in_full` says that `by_group` will be read, so the test may as well come from it."""
        self.arms, self.weights, self._in_full = arms, test._weights(arms), in_full
        if test._has_direction(arms.groups):
            excess, variance = self._trend(np.array(test.scores or (0.0, 1.0)))
            self.z = excess / np.sqrt(np.where(variance > 0, variance, np.nan))
            self.statistic, self.df = self.z**2, np.isfinite(self.z).astype(np.int64)
            pvalue = normal_pvalue(self.z, test.alternative)
        else:
            _, excess, covariance = self.by_group
            # The excesses add up to zero, so the first says nothing new.
            self.statistic, self.df = quadratic_form(excess[:, 1:], covariance[:, 1:, 1:])
            self.df[np.isnan(self.statistic)] = 0
            self.statistic[self.df == 0] = np.nan
            pvalue = chdtrc(self.df, self.statistic)
        failures = arms.why_not_compared(np.flatnonzero(self.df == 0))
        for row in failures:
            if np.isnan(self.weights[row]).any():
                failures[row] = "the modest weights are infinite: the pooled curve is 0 by t_star"
        super().__init__(
            pvalue=pvalue, failures=failures, diagnostics={"statistic": self.statistic}
        )

    @cached_property
    def by_group(self) -> tuple[Floats, Floats, Floats]:
        """Expected deaths, the weighted excesses of deaths, and their covariance."""
        return compare_groups(self.arms.sets, self.arms.group, self.arms.groups, self.weights)

    def _trend(self, scores: Floats) -> tuple[Floats, Floats]:
        """The sum of the excesses times their scores, and its variance."""
        if scores.size == 2 and not self._in_full:
            excess, covariance = self.arms.weighted_sums([self.weights])
            return np.sign(scores[1] - scores[0]) * excess[:, 0], covariance[:, 0, 0]
        _, excess, covariance = self.by_group
        # Rows of the covariance add up to zero, which lets c' V c be a sum of positive terms.
        gaps = np.subtract.outer(scores, scores)
        return (excess * gaps[:, 0]).sum(axis=1), -(covariance * gaps**2).sum(axis=(1, 2)) / 2


class LogRank(ArmComparison, kind="logrank"):
    """The test that a study's populations, or a binary covariate's groups, share one hazard.

    Parameters
    ----------
    weights, p, q, t_star, scores, alternative
        As for `simkm.logrank`.
    covariate : str, optional
        A binary covariate, or a generator's column, whose larger value marks the second group.
        By default the groups are the populations, or else the study's only binary covariate.
    strata : list, optional
        A label for each population. The first population of each stratum then belongs to the
        first group, and so on, unless a covariate makes the groups.
    paired : bool
        Whether the i-th subjects of the populations are a stratum.

    References
    ----------
    Mantel, N. (1966). Evaluation of survival data and two new rank order statistics arising in
    its consideration. Cancer Chemotherapy Reports 50, 163-170.

    Examples
    --------
    >>> from simkm.inference import LogRank
    >>> LogRank(weights="modest", t_star=24)
    LogRank(weights='modest', t_star=24.0)
    """

    weights: Weights = "logrank"
    p: NonNegative = 0.0
    q: NonNegative = 0.0
    scores: tuple[Finite, ...] | None = None
    alternative: Alternative = "two-sided"
    strata: tuple[str | int, ...] | None = None
    paired: bool = False
    t_star: NonNegative | None = None

    def _check(self) -> None:
        if (self.p or self.q) and self.weights != "fleming_harrington":
            raise InputError("p and q apply only to weights='fleming_harrington'")
        if self.weights == "modest" and self.t_star is None:
            raise InputError("weights='modest' needs t_star, the time after which they stay level")
        if self.weights != "modest" and self.t_star is not None:
            raise InputError("t_star applies only to weights='modest'")
        if self.scores is not None and len(set(self.scores)) < 2:
            raise InputError("scores must differ between the groups")
        if self.paired and self.strata is not None:
            raise InputError("give either paired or strata: each pair is a stratum")

    def _check_populations(self, sizes: Sequence[int]) -> None:
        if self.strata is not None and len(self.strata) != len(sizes):
            raise InputError(f"strata needs a label for each of the {len(sizes)} populations")
        if self.paired and self.covariate is not None:
            raise InputError("paired compares populations, and not the groups of a covariate")
        if self.paired and len(set(sizes)) > 1:
            raise InputError(f"paired populations must have one size, not {sizes}")
        self._check_groups(2 if self.covariate else int(self._layout(sizes)[0].max()) + 1)

    def _stratification(self) -> tuple[tuple[str | int, ...] | None, bool]:
        return self.strata, self.paired

    def _fit(self, block: Block) -> Comparisons:
        return Comparisons(self, self._arms(block))

    def _has_direction(self, groups: int) -> bool:
        return groups == 2 or self.scores is not None

    def _check_groups(self, groups: int) -> None:
        if groups < 2:
            raise InputError("the log-rank test needs two or more groups, but there is only one")
        if self.scores is not None and len(self.scores) != groups:
            raise InputError(f"there are {groups} groups, but {len(self.scores)} scores")
        if self.alternative != "two-sided" and not self._has_direction(groups):
            raise InputError(f"a one-sided test of {groups} groups needs scores that order them")

    def _weights(self, arms: Arms) -> Floats:
        sets = arms.sets
        match self.weights:
            case "logrank":
                return np.ones(sets.dead.shape)
            case "gehan":
                return sets.at_risk.astype(np.float64)
            case "tarone_ware":
                return np.sqrt(sets.at_risk, dtype=np.float64)
            case "peto_peto":
                return arms.product_before(extra=1.0) * (1 - sets.tied / (sets.at_risk + 1))
            case "fleming_harrington":
                return arms.fleming_harrington(self.p, self.q)
            case "modest":
                # A product that stops at t* is max(S(t-), S(t*)). Late entry can make it 0.
                survival = arms.product_before(until=self.t_star or 0.0)
                return 1 / np.where(survival > 0, survival, np.nan)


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
    t_star: float | None = None,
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
    group : array_like or str
        Each subject's label. Groups are in sorted order, or in that of a categorical.
    strata : array_like, str or list, optional
        Labels within which the groups are compared, or several columns of them. For matched
        pairs, the pair's label.
    weights : str
        With r at risk, d deaths and S the pooled Kaplan-Meier estimate: "logrank" is 1, "gehan" r,
        "tarone_ware" sqrt(r), "peto_peto" the product of 1 - d / (r + 1) so far,
        "fleming_harrington" S(t-)^p (1 - S(t-))^q, and "modest" 1 / max(S(t-), S(t_star)).
    p, q : float
        The powers of Fleming and Harrington's weights.
    t_star : float, optional
        The time up to which the modest weights rise.
    scores : array_like or mapping, optional
        A number for each group, in order or by label, which makes this a test for trend.
    alternative : {"two-sided", "greater", "less"}
        "greater" if the hazard rises with the scores, or is higher in the second of two groups.
    entry : array_like or str, optional
        Times of late entry. A subject is at risk in (entry, time].
    data : data frame or mapping, optional
        A table of pandas, polars or Arrow. With it, any column can be given by its name.
    counts : array_like or str, optional
        How many subjects each row stands for.

    Returns
    -------
    LogRankTest
        The statistic and its p-value, with each group's observed and expected deaths.

    References
    ----------
    Mantel, N. (1966). Evaluation of survival data and two new rank order statistics arising in
    its consideration. Cancer Chemotherapy Reports 50, 163-170.

    Magirr, D. and Burman, C.-F. (2019). Modestly weighted logrank tests. Statistics in Medicine
    38, 3782-3790.

    Examples
    --------
    >>> from simkm import logrank
    >>> logrank([1, 2, 3, 4, 5, 6], [1, 1, 1, 1, 0, 1], ["a", "a", "b", "a", "b", "b"])
    LogRankTest(statistic=2.55665, df=1, pvalue=0.1098)
    """
    columns = Columns(time, event, entry, data=data, counts=counts)
    arms, groups = Arms.read(columns, group, strata)
    if isinstance(scores, Mapping):
        if missing := [label for label in groups if label not in scores]:
            raise InputError(f"scores has no value for group {missing[0]!r}")
        scores = [scores[label] for label in groups]
    ordered: Any = None if scores is None else np.asarray(scores).tolist()
    test = LogRank(
        weights=weights, p=p, q=q, t_star=t_star, scores=ordered, alternative=alternative
    )
    if test.t_star is not None:
        test = test._replace(t_star=columns.tied(test.t_star))
    test._check_groups(len(groups))
    result = Comparisons(test, arms, in_full=True)
    raise_first(result.failures())
    expected, excess, covariance = (read_only(values[0]) for values in result.by_group)
    return LogRankTest(
        statistic=float(result.statistic[0]),
        df=int(result.df[0]),
        pvalue=float(result.pvalue[0]),
        z=float(result.z[0]) if test._has_direction(len(groups)) else None,
        groups=groups,
        observed=read_only(np.bincount(arms.group[arms.samples.event], minlength=len(groups))),
        expected=expected,
        excess=excess,
        covariance=covariance,
    )
