"""The likelihood of log T = x'beta + scale W under any censoring and truncation, for a block.

A death at a known time gives the density there. Any other subject gives the probability of the
interval that holds its death. Both are divided by the probability of being in the sample at all.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simkm.core.arrays import Bools, Floats, Ints
from simkm.inference.fitting.model_samples import extras_of
from simkm.inference.parametric.error_laws import ErrorLaw, Family, LogGamma, error_law, in_shape
from simkm.kernels.models.log_linear import Terms, residuals, sum_terms
from simkm.kernels.models.newton import Point
from simkm.samples.block import Samples


class Factor(NamedTuple):
    """Densities, if `sides` is empty; else intervals with a lower (-1) or an upper (+1) end."""

    terms: Terms
    sides: tuple[int, ...]
    power: int

    def at(self, law: ErrorLaw, theta: Floats, rows: Ints) -> Iterator[Floats]:
        """The logarithm of the factor, its score and its information."""
        w, owner = residuals(self.terms, rows, theta)
        law = law.take(owner)
        log_density, slope, bend = law.log_density(w)
        value = log_density[0]
        if self.sides:
            log_survival = law.log_survival(w)
            value = log_survival[0] if -1 in self.sides else np.zeros(owner.size)
            if 1 in self.sides:
                value = value + np.log(-np.expm1(log_survival[-1] - value))
            ratio = np.array(self.sides)[:, None] * np.exp(log_density - value)
            # An end so far out that it has no density has no say either.
            slope, bend = ratio, np.where(ratio == 0, 0.0, ratio * slope)
        sums = sum_terms(self.terms, rows, theta, w, value, slope, bend, bool(self.sides))
        return (self.power * values for values in sums)


class IntervalFactors:
    """A block's factors. `x` is (row, subject, coefficient), and includes the intercept's."""

    def __init__(self, samples: Samples, x: Floats) -> None:
        self.factors = list(_factors(samples, x.reshape(-1, x.shape[2])))
        deaths = self.factors[0].terms
        self.exact_deaths = np.diff(deaths.start)
        owner = np.repeat(np.arange(samples.rows), self.exact_deaths)
        self.sum_of_log_deaths = np.bincount(owner, deaths.log_time[0], samples.rows)

    @np.errstate(all="ignore")
    def at(self, family: Family, theta: Floats, rows: Ints) -> Point:
        if family == "generalized_gamma":
            return self._with_free_shape(theta, rows)
        free, law = theta.shape[1], error_law(family, theta[:, -1])
        whole = np.pad(theta, [(0, 0), (0, int(family == "exponential"))])
        loglik, score, information = self._with_law(law, whole, rows)
        return Point(theta, loglik, score[:, :free].copy(), information[:, :free, :free].copy())

    def _with_law(self, law: ErrorLaw, theta: Floats, rows: Ints) -> tuple[Floats, ...]:
        parts = [factor.at(law, theta, rows) for factor in self.factors]
        loglik, score, information = (np.sum(each, axis=0) for each in zip(*parts, strict=True))
        # The density of T is that of W over scale times t.
        loglik -= self.exact_deaths[rows] * theta[:, -1] + self.sum_of_log_deaths[rows]
        score[:, -1] -= self.exact_deaths[rows]
        return loglik, score, information

    def _with_free_shape(self, theta: Floats, rows: Ints) -> Point:
        def flat(shape: Floats) -> Floats:
            loglik, score, information = self._with_law(
                LogGamma.of(shape), theta[:, :-1].copy(), rows
            )
            return np.column_stack([loglik, score, information.reshape(rows.size, -1)])

        value, first, second = in_shape(flat, theta[:, -1])
        others = theta.shape[1] - 1
        information = np.empty((rows.size, others + 1, others + 1))
        information[:, :-1, :-1] = value[:, 1 + others :].reshape(-1, others, others)
        information[:, -1, :-1] = information[:, :-1, -1] = -first[:, 1 : 1 + others]
        information[:, -1, -1] = -second[:, 0]
        score = np.column_stack([value[:, 1 : 1 + others], first[:, 0]])
        return Point(theta, value[:, 0], score, information)


def _factors(samples: Samples, x: Floats) -> Iterator[Factor]:
    """The densities, and then each kind of interval that the block has."""
    time, event, extras = samples.time, samples.event, extras_of(samples)

    def terms(which: Bools, *ends: Floats) -> Terms:
        places = np.flatnonzero(which)
        start = np.searchsorted(places, np.arange(samples.rows + 1) * samples.n)
        with np.errstate(divide="ignore"):
            return Terms(start, x.take(places, axis=0), np.log([end.take(places) for end in ends]))

    def intervals(which: Bools, lower: Floats, upper: Floats, power: int) -> Iterator[Factor]:
        after, before = which & (lower > 0), which & (upper < np.inf)
        for kind, sides in (
            (after & ~before, (-1,)),
            (before & ~after, (1,)),
            (after & before, (-1, 1)),
        ):
            if kind.any():
                ends = (lower if side < 0 else upper for side in sides)
                yield Factor(terms(kind, *ends), sides, power)

    entry = np.zeros(time.shape) if samples.entry is None else samples.entry
    cutoff = np.full(time.shape, np.inf) if extras.cutoff is None else extras.cutoff
    last_alive = time if extras.last_alive is None else extras.last_alive
    exact = event & (last_alive == time)
    yield Factor(terms(exact, time), (), 1)
    yield from intervals(~event, time, cutoff, 1)
    yield from intervals(event & ~exact, last_alive, time, 1)
    yield from intervals(np.ones_like(event), entry, cutoff, -1)
