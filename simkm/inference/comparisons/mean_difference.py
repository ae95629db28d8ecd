"""The difference between two groups' restricted mean survival times."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simkm.core.arrays import Bools, Floats
from simkm.core.errors import InputError, raise_first
from simkm.core.notes import warn
from simkm.core.values import Positive
from simkm.estimators.curves.kaplan_meier import KaplanMeierBatch, MeanEstimate, Tail
from simkm.inference.comparisons.arms import Arms
from simkm.inference.comparisons.study_arms import ArmComparison
from simkm.inference.fitting.chi_square import Alternative, normal_pvalue
from simkm.lifetimes.base import Lifetime
from simkm.lifetimes.designs.covariates import BinaryCovariate, Regression
from simkm.lifetimes.designs.scenario import Scenario
from simkm.parts.method import ScalarBatch
from simkm.samples.block import Block, Samples
from simkm.samples.columns import Columns

_NO_TEST = "the standard error is 0, since no death before tau has survivors: there is no test"


class MeanDifferences(ScalarBatch):
    """The second group's mean less the first's, in each row of a block."""

    estimate: Floats
    se: Floats
    pvalue: Floats

    def __init__(
        self,
        test: "RestrictedMeanDifference",
        groups: Sequence[Samples],
        failures: dict[int, str],
        names: Sequence[str] = ("the first group", "the second group"),
    ) -> None:
        self._test, self._names = test, names
        self._curves = curves = [KaplanMeierBatch(samples, test.tail) for samples in groups]
        self.means, self.errors = np.stack([each.area(0.0, test.tau) for each in curves], axis=2)
        self.last_time = np.column_stack([samples.last_time for samples in groups])
        alive = np.column_stack([each.steps[each.counts.start[1:] - 1] > 0 for each in curves])
        self.cut_short = np.column_stack([each.ends_before(test.tau) for each in curves])
        for rows, reason in (
            (alive & (self.last_time == 0), "nobody in one of the groups is followed"),
            (np.isnan(self.means), "a group's follow-up ends before tau"),
        ):
            failures = dict.fromkeys(np.flatnonzero(rows.any(axis=1)).tolist(), reason) | failures
        estimate, se = np.diff(self.means), np.hypot(self.errors[:, :1], self.errors[:, 1:])
        estimate[list(failures)] = se[list(failures)] = np.nan
        self.z = (estimate / np.where(se > 0, se, np.nan))[:, 0]
        super().__init__(
            estimate,
            se,
            pvalue=normal_pvalue(self.z, test.alternative),
            failures=failures,
            diagnostics={"follow_up_short": self.cut_short.max(axis=1)},
        )

    def warnings(self) -> dict[int, str]:
        first: dict[int, str] = {}
        for row, message in self.all_warnings():
            if row not in self.failures():
                first.setdefault(row, message)
        return first

    def all_warnings(self) -> Iterator[tuple[int, str]]:
        """Each with its row."""
        for name, curves in zip(self._names, self._curves, strict=True):
            for row, message in curves.emptied_early(before=self._test.tau).items():
                yield row, f"in {name}, {message}"
            yield from curves.held_level(self._test.tau, f" of {name}").items()
        for row in np.flatnonzero(self.se[:, 0] == 0).tolist():
            yield row, _NO_TEST


class _Members(Samples):
    """Some subjects of each row, whose number may differ. The others leave at time 0."""

    def __init__(self, samples: Samples, own: Bools) -> None:
        entry = None if samples.entry is None else samples.entry * own
        super().__init__(samples.time * own, samples.event & own, entry)
        # Nor are they at risk for a death at that time.
        counts = self.counts
        rows = np.flatnonzero((self.event & (self.time == 0)).any(axis=1))
        counts.at_risk[counts.start[rows] + 1] -= np.count_nonzero(~own[rows], axis=1)


def _split(arms: Arms) -> list[Samples]:
    return [_Members(arms.samples, arms.group == code) for code in (0, 1)]


class RestrictedMeanDifference(ArmComparison, kind="restricted_mean_difference"):
    """The second group's mean survival time up to `tau` less the first's, with its Wald test.

    Parameters
    ----------
    tau, alternative, tail
        As for `simkm.restricted_mean_difference`.
    covariate : str, optional
        As for `LogRank`, but there must be two groups.

    References
    ----------
    Royston, P. and Parmar, M. K. B. (2013). Restricted mean survival time: an alternative to the
    hazard ratio for the design and analysis of randomized trials with a time-to-event outcome.
    BMC Medical Research Methodology 13, 152.

    Examples
    --------
    >>> from simkm.inference import RestrictedMeanDifference
    >>> RestrictedMeanDifference(tau=24, alternative="greater")
    RestrictedMeanDifference(tau=24.0, alternative='greater')
    """

    tau: Positive
    alternative: Alternative = "two-sided"
    tail: Tail = "flat"

    def _fit(self, block: Block) -> MeanDifferences:
        if self.covariate is None:
            return MeanDifferences(self, block.populations, {})
        arms = self._grouping.arms(block)
        groups = block.shared(("members", self.covariate), lambda: _split(arms))
        return MeanDifferences(self, groups, dict(arms.failures))

    def _parameters(self) -> list[str]:
        return [self.kind]

    def _truth(self, scenario: Scenario) -> dict[str, float]:
        name, sources = self.covariate, list(scenario.sources.values())
        if name is None:
            first, second = (source.lifetime._restricted_mean(0, self.tau) for source in sources)
            return {self.kind: second - first}
        place = list(scenario.covariates).index(name)
        effects = [self._true_effect(source.lifetime, place) for source in sources]
        return {self.kind: float(np.average(effects, weights=scenario.cohort_sizes))}

    def _true_effect(self, law: Lifetime, place: int) -> float:
        """The effect of a binary covariate, averaged over the other covariates."""
        if not isinstance(law, Regression):
            return np.nan

        def mean(coefficient: float) -> float:
            covariates = list(law.covariates)
            covariates[place] = BinaryCovariate(probability=0.5, coefficient=coefficient)
            return law._replace(covariates=covariates)._restricted_mean(0, self.tau)

        # The mean of an even mixture lies halfway between those of its two groups.
        return 2 * (mean(law.covariates[place].coefficient) - mean(0.0))

    def _scale(self) -> str:
        return "time"


@dataclass(frozen=True, repr=False)
class MeanDifference(MeanEstimate):
    """The second of two groups' restricted mean less the first's.

    Attributes
    ----------
    estimate, se
        The difference, and its standard error.
    z, pvalue
        The Wald test that it is zero.
    means
        Each group's own restricted mean, in the order of `groups`.
    """

    z: float
    pvalue: float
    groups: tuple[Any, ...]
    means: tuple[MeanEstimate, ...]

    def __repr__(self) -> str:
        shown = f"estimate={self.estimate:.6g}, se={self.se:.6g}, pvalue={self.pvalue:.4g}"
        return f"MeanDifference({shown})"


def restricted_mean_difference(
    time: ArrayLike,
    event: ArrayLike,
    group: ArrayLike,
    tau: float,
    *,
    alternative: Alternative = "two-sided",
    tail: Tail = "flat",
    entry: ArrayLike | None = None,
    data: Any = None,
    counts: ArrayLike | None = None,
) -> MeanDifference:
    """How much longer the second of two groups lives than the first, counted up to `tau`.

    Each mean is the area under the group's Kaplan-Meier curve, with Greenwood's variance.

    Parameters
    ----------
    time, event : array_like or str
        Each subject's last time, and whether it is a death (1) or a censoring (0).
    group : array_like or str
        Each subject's label. The two groups are in sorted order, or in that of a categorical.
    tau : float
        The horizon.
    alternative : {"two-sided", "greater", "less"}
        "greater" if the difference is positive, so that the second group lives longer.
    tail : {"flat", "zero", "undefined"}
        If a group's last time is censored and before `tau`, its curve keeps its last value
        (with a warning), falls to zero, or is refused.
    entry : array_like or str, optional
        Times of late entry. A subject is at risk in (entry, time].
    data : data frame or mapping, optional
        A table of pandas, polars or Arrow. With it, any column can be given by its name.
    counts : array_like or str, optional
        How many subjects each row stands for.

    Returns
    -------
    MeanDifference
        The estimate with its standard error, p-value and `confidence_interval`.

    References
    ----------
    Royston, P. and Parmar, M. K. B. (2013). Restricted mean survival time: an alternative to the
    hazard ratio for the design and analysis of randomized trials with a time-to-event outcome.
    BMC Medical Research Methodology 13, 152.

    Examples
    --------
    >>> from simkm import restricted_mean_difference
    >>> from simkm.datasets import load
    >>> fit = restricted_mean_difference("time", "relapsed", "arm", 23, data=load("leukemia"))
    >>> fit.groups, round(fit.estimate, 3), round(fit.se, 3)
    (('6-mp', 'placebo'), -9.243, 2.076)
    """
    test = RestrictedMeanDifference(tau=tau, alternative=alternative, tail=tail)
    columns = Columns(time, event, entry, data=data, counts=counts)
    test = test._replace(tau=columns.tied(test.tau))
    arms, groups = Arms.read(columns, group, None)
    if len(groups) != 2:
        raise InputError(f"restricted_mean_difference compares two groups, not {len(groups)}")
    result = MeanDifferences(test, _split(arms), {}, [f"group {label!r}" for label in groups])
    raise_first(result.failures())
    for _, message in result.all_warnings():
        warn(message)
    own = zip(result.means[0].tolist(), result.errors[0].tolist(), strict=True)
    return MeanDifference(
        estimate=float(result.estimate[0, 0]),
        se=float(result.se[0, 0]),
        tau=test.tau,
        z=float(result.z[0]),
        pvalue=float(result.pvalue[0]),
        groups=groups,
        means=tuple(MeanEstimate(mean, se, test.tau) for mean, se in own),
    )
