"""The likelihood of log T = x'beta + scale W under censoring and truncation, for a block.

A death at a known time gives the density there. Any other subject gives the probability of the
interval that holds its death. Both are divided by the probability of being in the sample at all.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from simkm.core.arrays import Bools, Floats, Ints
from simkm.core.errors import InputError
from simkm.inference.error_laws import ErrorLaw, Family, error_law, in_shape
from simkm.inference.model_samples import extras_of
from simkm.inference.newton import Likelihood, Point, maximise
from simkm.kernels.linear import standardise
from simkm.kernels.log_linear import Terms, residuals, sum_terms
from simkm.samples.block import Samples

# The parameters that follow the coefficients.
_FURTHER = {"exponential": (), "generalized_gamma": ("log_scale", "shape")}

# Beyond this the generalised gamma is, to the eye, a power law that ends at the last time.
_LARGEST_SHAPE = 50.0

# The further parameters at which the second family is a special case of the first.
NESTED: dict[tuple[Family, Family], dict[str, float]] = {
    ("weibull", "exponential"): {"log_scale": 0.0},
    ("generalized_gamma", "exponential"): {"log_scale": 0.0, "shape": 1.0},
    ("generalized_gamma", "weibull"): {"shape": 1.0},
    ("generalized_gamma", "log_normal"): {"shape": 0.0},
}


def parameter_names(family: Family, covariates: Sequence[str]) -> tuple[str, ...]:
    further = _FURTHER.get(family, ("log_scale",))
    for name in {"Intercept", *further}.intersection(covariates):
        raise InputError(f"{name!r} is a parameter of the model: rename that covariate")
    return ("Intercept", *covariates, *further)


def special_case(family: Family, of: Family) -> dict[str, float]:
    if (of, family) not in NESTED:
        raise InputError(f"{family} is no special case of {of}: compare them by AIC")
    return NESTED[of, family]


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


class FullLikelihood(Likelihood):
    concave = False

    def __init__(self, samples: Samples, covariates: Sequence[str], family: Family) -> None:
        self.family, self.names = family, parameter_names(family, covariates)
        self.size = size = 1 + len(covariates)
        self.events = np.count_nonzero(samples.event, axis=1)
        location, scale = _rough_fit(samples, family)

        # Coefficients are counted in rough scales, so that the unit of time decides nothing.
        self.x = np.ones((samples.rows, size, samples.n))
        self.transform = np.tile(np.eye(len(self.names)), (samples.rows, 1, 1))
        if covariates:
            assert samples.covariates is not None
            order = np.tile(np.arange(samples.n, dtype=np.uint32), (samples.rows, 1))
            self.x[:, 1:], mean, spread = standardise(samples.covariates, order)
            self.transform[:, 0, 1:size] = -mean
            self.transform[:, :, 1:size] /= spread[:, None]
        self.transform[:, :, :size] *= scale[:, None, None]
        self.start = np.zeros((samples.rows, len(self.names)))
        self.start[:, 0], self.start[:, size : size + 1] = location / scale, np.log(scale)[:, None]

        x = (self.x * scale[:, None, None]).transpose(0, 2, 1).reshape(-1, size)
        self.factors = list(_factors(samples, x))
        deaths = self.factors[0].terms
        self.exact_deaths = np.diff(deaths.start)
        owner = np.repeat(np.arange(samples.rows), self.exact_deaths)
        self.sum_of_log_times = np.bincount(owner, deaths.log_time[0], samples.rows)
        if family == "generalized_gamma":
            self._start_from_special_cases(samples, covariates)

    def at(self, theta: Floats, rows: Ints) -> Point:
        with np.errstate(all="ignore"):
            if self.family == "generalized_gamma":
                return self._with_free_shape(theta, rows)
            loglik, score, information = self._with_fixed_shape(theta, rows, theta[:, -1])
        free = len(self.names)
        return Point(theta, loglik, score[:, :free].copy(), information[:, :free, :free].copy())

    def gram(self, row: int) -> Floats:
        gram = np.eye(len(self.names)) * self.x.shape[2]
        gram[: self.size, : self.size] = self.x[row] @ self.x[row].T
        return gram

    def obstacle(self, row: int) -> str | None:
        if np.isinf(self.sum_of_log_times[row]):
            return "a death at time 0 has no log time: give it a positive time"
        return super().obstacle(row)

    def is_remote(self, theta: Floats) -> Bools:
        return (self.family == "generalized_gamma") & (np.abs(theta[:, -1]) > _LARGEST_SHAPE)

    def with_log_scale(self, theta: Floats) -> Floats:
        """The coefficients and log(scale), which the exponential family holds at 0."""
        if self.family == "exponential":
            return np.column_stack([theta, np.zeros(len(theta))])
        return theta[:, : self.size + 1].copy()

    def _with_fixed_shape(self, theta: Floats, rows: Ints, shape: Floats) -> tuple[Floats, ...]:
        law, theta = error_law(self.family, shape), self.with_log_scale(theta)
        parts = [factor.at(law, theta, rows) for factor in self.factors]
        loglik, score, information = (np.sum(each, axis=0) for each in zip(*parts, strict=True))
        # The density of T is that of W over scale times t.
        loglik -= self.exact_deaths[rows] * theta[:, -1] + self.sum_of_log_times[rows]
        score[:, -1] -= self.exact_deaths[rows]
        return loglik, score, information

    def _with_free_shape(self, theta: Floats, rows: Ints) -> Point:
        def flat(shape: Floats) -> Floats:
            loglik, score, information = self._with_fixed_shape(theta, rows, shape)
            return np.column_stack([loglik, score, information.reshape(rows.size, -1)])

        value, first, second = in_shape(flat, theta[:, -1])
        others = self.size + 1
        information = np.empty((rows.size, others + 1, others + 1))
        information[:, :-1, :-1] = value[:, 1 + others :].reshape(-1, others, others)
        information[:, -1, :-1] = information[:, :-1, -1] = -first[:, 1 : 1 + others]
        information[:, -1, -1] = -second[:, 0]
        score = np.column_stack([value[:, 1 : 1 + others], first[:, 0]])
        return Point(theta, value[:, 0], score, information)

    def _start_from_special_cases(self, samples: Samples, covariates: Sequence[str]) -> None:
        """Start from the better of the two, so that the fit is never worse than either."""
        best = np.full(samples.rows, -np.inf)
        self.start[:, -1] = 1.0
        for family in ("weibull", "log_normal"):
            fit = maximise(FullLikelihood(samples, covariates, family))
            better = fit.converged & (fit.last.loglik > best)
            self.start[better, :-1] = fit.last.theta[better]
            self.start[better, -1] = NESTED[self.family, family]["shape"]
            best[better] = fit.last.loglik[better]


def _rough_fit(samples: Samples, family: Family) -> tuple[Floats, Floats]:
    """The spread of log time as a scale, and the Weibull location that is best for that scale."""
    longest = samples.time.max(axis=1, keepdims=True)
    longest[longest == 0] = 1.0
    log_time = np.log(np.where(samples.time > 0, samples.time, longest)) - np.log(longest)
    spread = log_time.std(axis=1)
    scale = np.where((spread > 0) & (family != "exponential"), spread, 1.0)
    exposure = np.exp(log_time / scale[:, None]).sum(axis=1)
    deaths = np.maximum(np.count_nonzero(samples.event, axis=1), 1)
    return np.log(longest[:, 0]) + scale * np.log(exposure / deaths), scale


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
