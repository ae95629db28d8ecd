"""MaxCombo: the most extreme of several weighted log-rank tests of two groups."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simkm.core.arrays import Floats, read_only
from simkm.core.errors import InputError, raise_first
from simkm.core.values import NonNegative
from simkm.inference.comparisons.arms import Arms
from simkm.inference.comparisons.normal_maximum import exceedance
from simkm.inference.comparisons.study_arms import RankTest
from simkm.inference.fitting.chi_square import Alternative
from simkm.parts.method import ScalarBatch
from simkm.samples.block import Block
from simkm.samples.columns import Columns

_PAIRS = ((0.0, 0.0), (0.0, 1.0), (1.0, 0.0))


class Combinations(ScalarBatch):
    """The test in each row of a block."""

    pvalue: Floats

    def __init__(self, test: "MaxCombo", arms: Arms) -> None:
        excess, covariance = arms.weighted_sums([arms.fleming_harrington(*x) for x in test.pairs])
        variance = np.einsum("rii->ri", covariance)
        spread = np.sqrt(np.where(variance > 0, variance, np.nan))
        self.z = excess / spread
        self.correlation = covariance / spread[:, :, None] / spread[:, None]
        sign = -1 if test.alternative == "less" else 1
        two_sided = test.alternative == "two-sided"
        # A weight that is 0 at every informative death has no z, and drops out of the maximum.
        largest = np.fmax.reduce(np.abs(self.z) if two_sided else sign * self.z, axis=1)
        self.statistic = sign * largest

        pvalue, defined = np.full(len(largest), np.nan), ~np.isnan(largest)
        pvalue[defined] = exceedance(largest[defined], self.correlation[defined], two_sided)
        failures = dict.fromkeys(
            np.flatnonzero(np.isnan(pvalue)).tolist(),
            "the p-value cannot be found to 1e-4 for these weights: use fewer pairs",
        ) | arms.why_not_compared(np.flatnonzero(~defined).tolist())
        super().__init__(
            pvalue=pvalue, failures=failures, diagnostics={"extreme_z": self.statistic}
        )


class MaxCombo(RankTest, kind="max_combo"):
    """The most extreme of several Fleming-Harrington tests of two groups.

    Parameters
    ----------
    pairs, alternative
        As for `simkm.max_combo`.
    covariate, strata
        As for `LogRank`, but there must be two groups.

    References
    ----------
    Lee, J. W. (1996). Some versatile tests based on the simultaneous use of weighted log-rank
    statistics. Biometrics 52, 721-725.

    Examples
    --------
    >>> from simkm.inference import MaxCombo
    >>> MaxCombo(pairs=[[0, 0], [0, 1]], alternative="less")
    MaxCombo(pairs=((0.0, 0.0), (0.0, 1.0)), alternative='less')
    """

    pairs: tuple[tuple[NonNegative, ...], ...] = _PAIRS
    alternative: Alternative = "two-sided"

    def _check(self) -> None:
        if not self.pairs or any(len(pair) != 2 for pair in self.pairs):
            raise InputError("pairs must be a list of one or more [p, q], as in [[0, 0], [0, 1]]")

    def _fit(self, block: Block) -> Combinations:
        return Combinations(self, self._grouping.arms(block))


@dataclass(frozen=True, repr=False, eq=False)
class MaxComboTest:
    """A MaxCombo test. Arrays follow the order of `pairs`.

    Attributes
    ----------
    statistic
        The largest abs(z) if it is two-sided, the largest z for "greater", and the smallest
        for "less".
    pvalue
        The probability of so extreme a statistic under the joint normal law of z.
    z, correlation
        Each weighted test's z, positive if the second of `groups` has the higher hazard, and
        their estimated correlation. They are NaN for a weight that is 0 at every death.
    """

    statistic: float
    pvalue: float
    z: Floats
    correlation: Floats
    pairs: tuple[tuple[float, ...], ...]
    groups: tuple[Any, ...]

    def __repr__(self) -> str:
        return f"MaxComboTest(statistic={self.statistic:.6g}, pvalue={self.pvalue:.4g})"


def max_combo(
    time: ArrayLike,
    event: ArrayLike,
    group: ArrayLike,
    strata: ArrayLike | None = None,
    *,
    pairs: Sequence[Sequence[float]] = _PAIRS,
    alternative: Alternative = "two-sided",
    entry: ArrayLike | None = None,
    data: Any = None,
    counts: ArrayLike | None = None,
) -> MaxComboTest:
    """Test that two groups share one hazard, without knowing when they might differ.

    The statistic is the most extreme z of several Fleming-Harrington tests. Its p-value allows
    for that choice, is the same on every call, and is within 1e-4 of the normal law's.

    Parameters
    ----------
    time, event : array_like or str
        Each subject's last time, and whether it is a death (1) or a censoring (0).
    group : array_like or str
        Each subject's label. The two groups are in sorted order, or in that of a categorical.
    strata : array_like, str or list, optional
        Labels within which the groups are compared, or several columns of them.
    pairs : sequence of (p, q)
        Each gives the weight S^p (1 - S)^q, where S is the pooled Kaplan-Meier estimate just
        before the death. The defaults look for proportional, late and early differences.
    alternative : {"two-sided", "greater", "less"}
        "less" if the hazard is lower in the second group.
    entry : array_like or str, optional
        Times of late entry. A subject is at risk in (entry, time].
    data : data frame or mapping, optional
        A table of pandas, polars or Arrow. With it, any column can be given by its name.
    counts : array_like or str, optional
        How many subjects each row stands for.

    Returns
    -------
    MaxComboTest
        The statistic and its p-value, with each test's z and their correlation.

    References
    ----------
    Lee, J. W. (1996). Some versatile tests based on the simultaneous use of weighted log-rank
    statistics. Biometrics 52, 721-725.

    Examples
    --------
    >>> from simkm import max_combo
    >>> from simkm.datasets import load
    >>> max_combo("time", "relapsed", "arm", data=load("leukemia")).z.round(3).tolist()
    [4.098, 3.612, 3.802]
    """
    given: Any = pairs
    test = MaxCombo(pairs=given, alternative=alternative)
    arms, groups = Arms.read(Columns(time, event, entry, data=data, counts=counts), group, strata)
    if len(groups) != 2:
        raise InputError(f"max_combo compares two groups, not {len(groups)}")
    result = Combinations(test, arms)
    raise_first(result.failures())
    return MaxComboTest(
        statistic=float(result.statistic[0]),
        pvalue=float(result.pvalue[0]),
        z=read_only(result.z[0]),
        correlation=read_only(result.correlation[0]),
        pairs=test.pairs,
        groups=groups,
    )
