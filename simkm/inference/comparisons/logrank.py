"""Weighted log-rank tests of two or more groups: overall or for trend, stratified or paired."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from simkm.core.arrays import Floats, Ints, first_row, ones
from simkm.core.caching import built
from simkm.core.errors import InputError, raise_first
from simkm.core.values import Finite, NonNegative
from simkm.inference.comparisons.arms import Arms
from simkm.inference.comparisons.study_arms import Grouping, RankTest
from simkm.inference.fitting.chi_square import (
    Alternative,
    ChiSquareTest,
    normal_pvalue,
    quadratic_form,
)
from simkm.kernels.models.logrank import GroupSums, compare_groups, trend
from simkm.parts.method import ScalarBatch
from simkm.parts.source import DataShape
from simkm.samples.block import Block
from simkm.samples.columns import Columns

Weights = Literal["logrank", "gehan", "tarone_ware", "peto_peto", "fleming_harrington", "modest"]

_TWO_SCORES = np.array([0.0, 1.0])
# A column with more values is taken for a measurement, whose test would outlast any study.
_MOST_GROUPS = 100


def _compare(test: "LogRank", arms: Arms) -> tuple[Floats, Floats, dict[int, str]]:
    """In each row, the statistic and its p-value; and why those that are NaN are."""
    weights = _weights(test, arms)
    if arms.groups == 2:
        # From the terms that all of a study's weighted tests share.
        excess, covariance = arms.weighted_sums([weights])
        (first, second), variance = test.scores or (0, 1), covariance[:, 0, 0]
        spread = np.sqrt(np.where(variance > 0, variance, np.nan))
        z = np.sign(second - first) * excess[:, 0] / spread
        statistic, pvalue = z**2, normal_pvalue(z, test.alternative)
    elif test.scores is not None:
        z = _trend(test, compare_groups(arms.sets, arms.group, arms.groups, weights))
        statistic, pvalue = z**2, normal_pvalue(z, test.alternative)
    else:
        sums = compare_groups(arms.sets, arms.group, arms.groups, weights)
        statistic, df = _overall_statistic(sums)
        pvalue = chdtrc(df, statistic)
    undefined = np.flatnonzero(np.isnan(statistic)).tolist()
    return statistic, pvalue, _why_undefined(arms, weights, undefined)


def _overall_statistic(sums: GroupSums) -> tuple[Floats, Ints]:
    """The chi-square of all groups' excesses, or NaN, and its degrees of freedom."""
    # The excesses add up to zero, so the first says nothing new.
    statistic, df = quadratic_form(sums.excess[:, 1:], sums.covariance[:, 1:, 1:])
    statistic[df == 0] = np.nan
    return statistic, df


def _why_undefined(arms: Arms, weights: Floats, rows: Sequence[int]) -> dict[int, str]:
    failures = arms.why_not_compared(rows)
    for row in rows:
        if np.isnan(weights[row]).any():
            failures[row] = "the modest weights are infinite: the pooled curve is 0 by t_star"
    return failures


class LogRank(RankTest, kind="logrank"):
    """The test that a study's populations, or the groups of a covariate, share one hazard.

    Parameters
    ----------
    weights, p, q, t_star, scores, alternative
        As for `simkm.logrank`.
    covariate : str, optional
        A binary covariate, or a generator's column, whose values are the groups, in the order of
        `simkm.logrank`. By default they are the populations, or else the values of the study's only
        binary covariate.
    strata : str or list, optional
        The names of binary covariates or of a generator's columns, which are crossed; "group" is
        the population. Or else a label for each population: the first population of each stratum
        then belongs to the first group, and so on, unless a covariate makes the groups.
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

    def _stratified(self, shape: DataShape) -> Grouping:
        return super()._stratified(shape)._replace(paired=self.paired)

    def _check_grouping(self, grouping: Grouping, shape: DataShape) -> None:
        sizes = list(shape.populations.values())
        if self.paired and grouping.covariate is not None:
            raise InputError("paired compares populations, and not the groups of a covariate")
        if self.paired and len(set(sizes)) > 1:
            raise InputError(f"paired populations must have one size, not {sizes}")
        # How many values a generator's column has shows only in each replicate.
        if grouping.covariate is None or shape.scenario is not None:
            _check_groups(self, grouping.group_count(len(sizes)))

    def _fit(self, block: Block) -> ScalarBatch:
        statistic, pvalue = np.full(block.rows, np.nan), np.full(block.rows, np.nan)
        failures: dict[int, str] = {}
        for rows, arms in self._grouping.arms_by_count(block):
            try:
                self._check_arms(arms, block)
            except InputError as error:
                failures |= dict.fromkeys(rows.tolist(), str(error))
                continue
            statistic[rows], pvalue[rows], reasons = _compare(self, arms)
            failures |= {int(rows[i]): reason for i, reason in reasons.items()}
        return ScalarBatch(pvalue=pvalue, failures=failures, diagnostics={"statistic": statistic})

    def _check_arms(self, arms: Arms, block: Block) -> None:
        """Refuse the groups that a generator gave in some replicates."""
        if self.paired and len(sizes := {samples.n for samples in block.populations}) > 1:
            raise InputError(f"paired populations must have one size, not {sorted(sizes)}")
        most = min(_MOST_GROUPS, max(3, arms.samples.n // 2))
        if self.covariate is not None and arms.groups > most:
            raise InputError(f"{self.covariate} takes {arms.groups} values, too many for groups")
        _check_groups(self, arms.groups)


def _has_direction(test: LogRank, groups: int) -> bool:
    return groups == 2 or test.scores is not None


def _check_groups(test: LogRank, groups: int) -> None:
    if groups < 2:
        raise InputError("the log-rank test needs two or more groups, but there is only one")
    if test.scores is not None and len(test.scores) != groups:
        raise InputError(f"there are {groups} groups, but {len(test.scores)} scores")
    if test.alternative != "two-sided" and not _has_direction(test, groups):
        raise InputError(f"a one-sided test of {groups} groups needs scores that order them")


def _trend(test: LogRank, sums: GroupSums) -> Floats:
    """z, for a test that has a direction."""
    scores = _TWO_SCORES if test.scores is None else np.array(test.scores)
    return trend(sums.excess, sums.covariance, scores)


def _weights(test: LogRank, arms: Arms) -> Floats:
    """The weight of each death."""
    sets = arms.sets
    match test.weights:
        case "logrank":
            return ones(sets.dead.shape)
        case "gehan":
            return sets.at_risk.astype(np.float64)
        case "tarone_ware":
            return np.sqrt(sets.at_risk, dtype=np.float64)
        case "peto_peto":
            return arms.product_before(extra=1.0) * (1 - sets.tied / (sets.at_risk + 1))
        case "fleming_harrington":
            return arms.fleming_harrington(test.p, test.q)
        case "modest":
            # A product that stops at t* is max(S(t-), S(t*)). Late entry can make it 0.
            survival = arms.product_before(until=test.t_star or 0.0)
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
    if scores is not None:
        scores = _in_order(scores, groups)
    test = built(
        LogRank, weights=weights, p=p, q=q, t_star=t_star, scores=scores, alternative=alternative
    )
    if test.t_star is not None:
        test = replace(test, t_star=columns.tied(test.t_star))
    _check_groups(test, len(groups))
    weight = _weights(test, arms)
    sums, z = compare_groups(arms.sets, arms.group, arms.groups, weight), None
    if _has_direction(test, arms.groups):
        z = _trend(test, sums).item()
        statistic, df, pvalue = z * z, 1, normal_pvalue(z, test.alternative)
    else:
        statistics, ranks = _overall_statistic(sums)
        statistic, df = statistics.item(), ranks.item()
        pvalue = chdtrc(df, statistic)
    if math.isnan(statistic):
        raise_first(_why_undefined(arms, weight, [0]))
    return LogRankTest(statistic, df, float(pvalue), z, groups, *map(first_row, sums))


def _in_order(scores: Any, groups: Sequence[Any]) -> Any:
    if not isinstance(scores, Mapping):
        return np.asarray(scores).tolist()
    if missing := [label for label in groups if label not in scores]:
        raise InputError(f"scores has no value for group {missing[0]!r}")
    return np.asarray([scores[label] for label in groups]).tolist()
