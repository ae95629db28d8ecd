"""The one-sample log-rank test, against a known hazard or a life table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from simkm.core.arrays import Bools, Floats
from simkm.core.checks import as_column, as_times, refuse_where
from simkm.core.errors import InputError, raise_first
from simkm.core.settings import convert
from simkm.core.values import NonNegative
from simkm.inference.fitting.chi_square import Alternative, ChiSquareTest, normal_pvalue
from simkm.lifetimes.base import Lifetime
from simkm.parts.method import ScalarBatch, ScalarEstimator
from simkm.parts.source import DataShape
from simkm.samples.block import Block
from simkm.samples.columns import Columns


class Departures(ScalarBatch):
    """The test in each row, from the reference's cumulative hazard at each exit and entry."""

    def __init__(
        self, test: "OneSampleLogRank", event: Bools, at_exit: Floats, at_entry: Floats | None
    ) -> None:
        possible = np.isfinite(at_exit.max(axis=1))
        at_exit = np.where(possible[:, None], at_exit, np.nan)

        def exposure(p: float, q: float) -> Floats:
            before = 0.0 if at_entry is None else _weighted_hazard(at_entry, p, q)
            return np.sum(_weighted_hazard(at_exit, p, q) - before, axis=1)

        p, q = test.p, test.q
        weight = np.exp(-p * at_exit) * (-np.expm1(-at_exit)) ** q if p or q else 1.0
        self.observed = np.sum(weight * event, axis=1)
        self.expected, self.variance = exposure(p, q), exposure(2 * p, 2 * q)
        spread = np.sqrt(np.where(self.variance > 0, self.variance, np.nan))
        self.z = (self.observed - self.expected) / spread
        failures = {
            int(row): "the reference expects no deaths during follow-up"
            if possible[row]
            else "someone is followed to a time that nobody reaches under the reference"
            for row in np.flatnonzero(np.isnan(self.z))
        }
        pvalue = normal_pvalue(self.z, test.alternative)
        super().__init__(pvalue=pvalue, failures=failures, diagnostics={"statistic": self.z**2})


def _weighted_hazard(hazard: Floats, p: float, q: float) -> Floats:
    """The integral of S^p (1 - S)^q dH from 0 to `hazard`, where S = exp(-H)."""
    if q == 0:
        return -np.expm1(-p * hazard) / p if p else hazard
    dead, alive = -np.expm1(-hazard), np.exp(-hazard)
    if p > 0:
        early, late = special.betainc(q + 1, p, dead), special.betaincc(p, q + 1, alive)
        return special.beta(q + 1, p) * np.where(dead < 0.5, early, late)
    # Far out, 1 - S has lost the digits of S, and the first terms of an expansion in S are exact.
    late = hazard - special.digamma(q + 1) - np.euler_gamma + q * alive
    dead = np.where(hazard < 15, dead, 0.0)
    early = dead ** (q + 1) / (q + 1) * special.hyp2f1(1, q + 1, q + 2, dead)
    return np.where(hazard < 15, early, late)


class OneSampleLogRank(ScalarEstimator, kind="one_sample_logrank"):
    """The test that the target's lifetime is `reference`, which by default it truly is.

    Parameters
    ----------
    reference : lifetime, optional
        The law under the null hypothesis. With the default, the rejection rate is the test's size.
    p, q : float
        The weight is S^p (1 - S)^q, with S the reference's survival function.
    alternative : {"two-sided", "greater", "less"}
        "greater" if the sample's hazard is above the reference's.

    References
    ----------
    Breslow, N. E. (1975). Analysis of survival data under the proportional hazards model.
    International Statistical Review 43, 45-57.

    Examples
    --------
    >>> from simkm.inference import OneSampleLogRank
    >>> OneSampleLogRank(reference={"kind": "exponential", "rate": 0.1})
    OneSampleLogRank(reference=Exponential(rate=0.1))
    """

    reference: Lifetime | None = None
    p: NonNegative = 0.0
    q: NonNegative = 0.0
    alternative: Alternative = "two-sided"

    _handles_entry = True

    def _for_data(self, shape: DataShape) -> Self:
        if self.reference is not None:
            return self
        if shape.scenario is None:
            raise InputError(f"with a generator, {self.kind} needs the law to test, as reference")
        return self._replace(reference=shape.scenario.target.lifetime)

    def _fit(self, block: Block) -> Departures:
        assert self.reference is not None
        samples, hazard = block.target, self.reference.cumulative_hazard
        at_entry = None if samples.entry is None else hazard(samples.entry)
        return Departures(self, samples.event, hazard(samples.time), at_entry)


@dataclass(frozen=True, repr=False, eq=False)
class OneSampleTest(ChiSquareTest):
    """A one-sample log-rank test: z = (observed - expected) / sqrt(variance), all weighted."""

    z: float
    observed: float
    expected: float
    variance: float


def one_sample_logrank(
    time: ArrayLike,
    event: ArrayLike,
    reference: Any,
    *,
    age: ArrayLike | None = None,
    group: ArrayLike | None = None,
    p: float = 0.0,
    q: float = 0.0,
    alternative: Alternative = "two-sided",
    entry: ArrayLike | None = None,
    data: Any = None,
    counts: ArrayLike | None = None,
) -> OneSampleTest:
    """Test that a sample has a known hazard (Breslow 1975; Harrington and Fleming 1982).

    Parameters
    ----------
    time, event : array_like or str
        Each subject's last time, and whether it is a death (1) or a censoring (0).
    reference : lifetime, callable or mapping
        A lifetime, such as a `LifeTable` or a SciPy distribution, or a function that gives the
        cumulative hazard at an array of times. With `group`, a mapping from labels to those.
    age : array_like or str, optional
        Each subject's age at time 0, in the unit of `time`, if the reference runs from birth.
    group : array_like or str, optional
        Each subject's label, such as the sex, which picks its reference.
    p, q : float
        The weight is S^p (1 - S)^q, with S the subject's survival from time 0 by its reference.
    alternative : {"two-sided", "greater", "less"}
        "greater" if the sample's hazard is above the reference's.
    entry : array_like or str, optional
        Times of late entry. A subject is at risk in (entry, time].
    data : data frame or mapping, optional
        A table of pandas, polars or Arrow. With it, any column can be given by its name.
    counts : array_like or str, optional
        How many subjects each row stands for.

    Returns
    -------
    OneSampleTest
        The statistic and its p-value, with the observed and expected numbers of deaths.

    References
    ----------
    Breslow, N. E. (1975). Analysis of survival data under the proportional hazards model.
    International Statistical Review 43, 45-57.

    Harrington, D. P. and Fleming, T. R. (1982). A class of rank test procedures for censored
    survival data. Biometrika 69, 553-566.

    Examples
    --------
    >>> from simkm import one_sample_logrank
    >>> from simkm.lifetimes import Exponential
    >>> test = one_sample_logrank([1, 2, 5], [1, 1, 1], Exponential(rate=0.125))
    >>> test.observed, test.expected, test.z
    (3.0, 1.0, 2.0)
    """
    test = OneSampleLogRank(p=p, q=q, alternative=alternative)
    columns = Columns(time, event, entry, data=data, counts=counts)
    samples = columns.samples
    start = np.zeros(samples.n) if age is None else as_times(columns.numbers(age, "age"), "age")
    entries = np.zeros(samples.n) if samples.entry is None else samples.entry[0]
    ages = np.stack([start, start + entries, start + samples.time[0]])
    hazard = np.empty(ages.shape)
    for own, members in _references(reference, group, columns):
        hazard[:, members] = _cumulative_hazard(own, ages[:, members].ravel()).reshape(3, -1)
    refuse_where(np.isinf(hazard[2]), samples.time[0], "time", "must end within the reference")
    if not (np.diff(hazard, axis=0) >= 0).all():
        raise InputError("the reference's cumulative hazard must be a number that never falls")
    hazard -= hazard[0]
    result = Departures(test, samples.event, hazard[2:], hazard[1:2])
    raise_first(result.failures())
    assert result.pvalue is not None
    return OneSampleTest(
        statistic=float(result.z[0] ** 2),
        df=1,
        pvalue=float(result.pvalue[0]),
        z=float(result.z[0]),
        observed=float(result.observed[0]),
        expected=float(result.expected[0]),
        variance=float(result.variance[0]),
    )


def _references(reference: Any, group: Any, columns: Columns) -> list[tuple[Any, Bools]]:
    """Each reference, and the subjects that it applies to."""
    if group is None:
        return [(reference, np.ones(columns.samples.n, np.bool_))]
    labels, codes = columns.labels(group, "group")
    if not isinstance(reference, Mapping):
        raise InputError("with group, reference must map each label to its own reference")
    if missing := [label for label in labels if label not in reference]:
        raise InputError(f"reference has nothing for group {missing[0]!r}")
    return [(reference[label], codes == i) for i, label in enumerate(labels)]


def _cumulative_hazard(reference: Any, times: Floats) -> Floats:
    if callable(reference) and not hasattr(reference, "sf"):
        return as_column(reference(times), "the reference's cumulative hazard", times.size)
    return convert(Lifetime, reference, "reference").cumulative_hazard(times)
