"""The likelihood of log T = x'beta + scale W for a block, and where its search starts.

Right censoring and late entry, which are all that a study has, go through kernels of their own.
"""

import copy
from collections.abc import Sequence

import numpy as np

from simkm.core.arrays import Floats, Ints, ones
from simkm.core.caching import cached_property
from simkm.core.errors import InputError
from simkm.inference.fitting.model_samples import extras_of
from simkm.inference.fitting.newton import Likelihood, maximise
from simkm.inference.parametric.error_laws import Family
from simkm.inference.parametric.interval_likelihood import IntervalFactors
from simkm.kernels.models import right_censored as kernels
from simkm.kernels.models.log_gamma import MOST_KNOTS, free_shape_likelihood
from simkm.kernels.models.newton import Point, Searches
from simkm.kernels.models.probability_plot import INTERVALS, fill_starts
from simkm.kernels.models.risk_sets import Indices
from simkm.kernels.numerics.linear import standardise
from simkm.samples.block import Samples

_LAWS = {"log_logistic": kernels.LOGISTIC, "log_normal": kernels.NORMAL}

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


class FullLikelihood(Likelihood):
    """Its coefficients are counted in a rough scale, so that the unit of time decides nothing."""

    concave = False

    def __init__(self, samples: Samples, covariates: Sequence[str], family: Family) -> None:
        self.family, self.names = family, parameter_names(family, covariates)
        self.size = 1 + len(covariates)
        rows, extras = samples.rows, extras_of(samples)
        subject, ends, log_time = _sorted_terms(samples)
        self.events, self._ends, self._log_time = ends[:, 0].copy(), ends, log_time
        location, self.unit, sum_of_log_deaths = self.rough_fit()
        self.start = self.start_at(location, self.unit)

        has_intervals = extras.last_alive is not None or extras.cutoff is not None
        if has_intervals:
            subject = np.tile(np.arange(samples.n, dtype=np.uint32), (rows, 1))
        self.scores = standardise(samples.covariates if covariates else None, subject)
        self.terms: kernels.SortedTerms | IntervalFactors
        if has_intervals:
            x = np.insert(self.scores.z, 0, 1.0, axis=1) * self.unit[:, None, None]
            self.terms = IntervalFactors(samples, x.mT)
        else:
            self.terms = kernels.SortedTerms(
                ends, log_time, self.scores.z, self.unit, sum_of_log_deaths
            )
        if family == "generalized_gamma":
            self._start_from_special_cases()
            self.remote = _LARGEST_SHAPE

    @cached_property
    def transform(self) -> Floats:  # type: ignore[override]
        transform = np.zeros((*self.start.shape, len(self.names)))
        kernels.fill_transforms(self.scores.mean, self.scores.mixing, self.unit, transform)
        return transform

    def at(self, theta: Floats, rows: Ints) -> Point:
        if isinstance(self.terms, IntervalFactors):
            return self.terms.at(self.family, theta, rows)
        point, places = Point.blank(theta), self.terms.log_time.shape[1]
        design = np.empty((self.size + 1, places))
        if self.family == "generalized_gamma":
            terms, work = np.empty((6, places)), np.empty((6, places + MOST_KNOTS))
            free_shape_likelihood(self.terms, rows, point, design, terms, work)
        else:
            terms = np.empty((3, places))
            kernels.fixed_shape_likelihood(self.terms, rows, self._law, point, design, terms)
        return point

    def whole_searches(self, start: Floats, rows: Ints) -> Searches | None:
        if isinstance(self.terms, IntervalFactors) or self.family == "generalized_gamma":
            return None
        searches = Searches.starting_at(start)
        kernels.whole_searches(tuple(self.terms), rows, self._law, searches.arrays())
        return searches

    def gram(self, row: int) -> Floats:
        x = np.insert(self.scores.z[row], 0, 1.0, axis=0)
        gram = np.eye(len(self.names)) * x.shape[1]
        gram[: self.size, : self.size] = x @ x.T
        return gram

    def loadings(self, row: int) -> Floats:
        loadings = np.eye(len(self.names))
        loadings[1 : self.size, 1 : self.size] = self.scores.loadings(row)
        return loadings

    def obstacle(self, row: int) -> str | None:
        if np.isinf(self.terms.sum_of_log_deaths[row]):
            return "a death at time 0 has no log time: give it a positive time"
        return super().obstacle(row)

    def log_scale(self, theta: Floats) -> Floats:
        """As a column. The exponential family holds it at 0."""
        if self.family == "exponential":
            return np.zeros((len(theta), 1))
        return theta[:, self.size, None].copy()

    def subject(self, x: Sequence[float]) -> Floats:
        """In each row, what theta's coefficients multiply for a subject with these covariates."""
        return np.insert(self.scores.of(np.array(x)), 0, 1.0, axis=1) * self.unit[:, None]

    def rough_fit(self) -> tuple[Floats, Floats, Floats]:
        fit, work = np.empty((3, len(self._ends))), ones((2, self._log_time.shape[1]))
        free_scale, table = self.family != "exponential", np.empty((3, INTERVALS))
        fill_starts(self._ends, self._log_time, self._law, free_scale, work, table, fit)
        return fit[0], fit[1], fit[2]

    def start_at(self, location: Floats, scale: Floats) -> Floats:
        start = np.zeros((location.size, len(self.names)))
        start[:, 0] = location / self.unit
        start[:, self.size : self.size + 1] = np.log(scale)[:, None]
        return start

    @property
    def _law(self) -> int:
        return _LAWS.get(self.family, kernels.EXTREME_VALUE)

    def _start_from_special_cases(self) -> None:
        """Start from the better of the two, so that the fit is never worse than either."""
        best, simpler = np.full(len(self.start), -np.inf), copy.copy(self)
        simpler.names = self.names[:-1]
        self.start[:, -1] = 1.0
        for simpler.family in ("weibull", "log_normal"):
            fit = maximise(simpler, simpler.start_at(*simpler.rough_fit()[:2]))
            better = fit.converged & (fit.last.loglik > best)
            self.start[better, :-1] = fit.last.theta[better]
            self.start[better, -1] = NESTED[self.family, simpler.family]["shape"]
            best[better] = fit.last.loglik[better]


def _sorted_terms(samples: Samples) -> tuple[Indices, Ints, Floats]:
    entry = np.empty((samples.rows, 0)) if samples.entry is None else samples.entry
    shape = samples.rows, samples.n + entry.shape[1]
    found = np.empty(shape, np.uint32), np.empty((samples.rows, 3), np.int64), np.empty(shape)
    kernels.sort_terms(samples.time, samples.event, entry, *found)
    return found
