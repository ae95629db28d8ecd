"""The test of proportional hazards: the score test of adding x g(t) to a Cox model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from scipy.special import chdtrc

from simkm.core.arrays import Floats, read_only
from simkm.core.errors import InputError, suggestion
from simkm.inference.cox.partial_likelihood import CoxEstimator, PartialLikelihood
from simkm.inference.fitting.chi_square import ChiSquareTest, chi_square_test, quadratic_form
from simkm.inference.fitting.covariates import ModelColumns
from simkm.inference.fitting.hypotheses import only
from simkm.inference.fitting.newton import Maximum, confined
from simkm.kernels.curves.lookup import locate_own
from simkm.kernels.models.newton import Point
from simkm.parts.method import ScalarBatch
from simkm.samples.block import Block, Samples

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Transform = Literal["km", "rank", "identity", "log"]

_UNDEFINED = (
    "proportional hazards cannot be tested: too few distinct times of death are informative"
)


def transformed_times(samples: Samples, transform: Transform) -> Floats:
    """g(t) at each subject's time."""
    if transform == "identity":
        return samples.time
    if transform == "log":
        return np.log(np.where(samples.time > 0, samples.time, np.nan))
    everyone = np.ones_like(samples.event)
    counts = samples.counts if transform == "km" else Samples(samples.time, everyone).counts
    rows = np.arange(samples.rows + 1) * samples.n
    entry = locate_own(counts.start, counts.time, rows, samples.time.ravel())
    entry = entry.reshape(samples.time.shape)
    if transform == "km":
        return 1 - counts.km[entry - samples.event]
    return samples.n - counts.at_risk[entry] + (counts.deaths[entry] + 1) / 2


class Drift:
    """The score and information of (beta, gamma) in beta + gamma g(t), at the fit and gamma = 0."""

    def __init__(self, maximum: Maximum, times: Floats) -> None:
        likelihood = maximum.likelihood
        assert isinstance(likelihood, PartialLikelihood)
        # Standardising g changes no statistic, and keeps the information well conditioned.
        event, count = likelihood.samples.event, np.maximum(likelihood.events, 1)[:, None]
        g = np.where(event, times - np.sum(times, 1, where=event, keepdims=True) / count, 0.0)
        spread = np.sqrt(np.sum(g**2, axis=1, keepdims=True) / count)
        g /= np.where(spread > 0, spread, np.nan)
        # The statistic is a difference of informations, so all must belong to the very same beta.
        fit = likelihood.at(maximum.last.theta, maximum.rows)
        once, twice = (likelihood.at(fit.theta, maximum.rows, power) for power in (g, g**2))
        self.point = Point(
            fit.theta,
            fit.loglik,
            np.hstack([np.zeros_like(once.score), once.score]),
            np.block([[fit.information, once.information], [once.information, twice.information]]),
        )
        self.maximum, self.size = maximum, len(likelihood.names)

    def statistic(self, columns: Sequence[int]) -> Floats:
        """The statistic of gamma = 0 for these columns; NaN where they are not identified."""
        size, within = self.size, np.zeros_like(self.point.information)
        within[:, :size, :size] = np.eye(size)
        within[:, size:, size:] = only(self.maximum.transform, np.isin(range(size), columns))
        free = confined(self.point, within)
        found, rank = quadratic_form(free.score, free.information)
        return np.where(self.maximum.converged & (rank == 2 * size), found, np.nan)


class Proportionality(CoxEstimator, kind="proportionality"):
    """The test of proportional hazards, for one `covariate` or by default for all together.

    Parameters
    ----------
    covariates, populations, ties, strata
        The model, as for `Cox`.
    transform : {"km", "rank", "identity", "log"}
        The function of time that a coefficient may drift with, as in `CoxFit.test_proportionality`.
    covariate : str, optional
        The one covariate, or compared population, to test.

    References
    ----------
    Grambsch and Therneau (1994). Proportional hazards tests and diagnostics based on weighted
    residuals. Biometrika 81, 515-526.

    Examples
    --------
    >>> from simkm.inference import Proportionality
    >>> Proportionality(covariates=["age", "arm"], covariate="arm").transform
    'km'
    """

    transform: Transform = "km"
    covariate: str | None = None

    def _check_names(self, names: tuple[str, ...]) -> None:
        super()._check_names(names)
        if self.covariate not in (None, *names):
            hint = suggestion(self.covariate, names)
            raise InputError(f"no covariate is named {self.covariate!r}; {hint}")

    def _fit(self, block: Block) -> ScalarBatch:
        maximum, regressors = self._maximum(block), self._regressors
        columns = [i for i, name in enumerate(regressors.names) if self.covariate in (None, name)]
        times = transformed_times(regressors.samples(block), self.transform)
        found = Drift(maximum, times).statistic(columns)
        failures = dict.fromkeys(np.flatnonzero(np.isnan(found)).tolist(), _UNDEFINED)
        return ScalarBatch(
            pvalue=chdtrc(len(columns), found),
            failures=failures | maximum.failures(),
            diagnostics={"statistic": found},
        )


@dataclass(frozen=True, repr=False, eq=False)
class ProportionalityTest(ChiSquareTest):
    """The test of proportional hazards for all the covariates together.

    Attributes
    ----------
    terms
        The test for each term of the model.
    time, transformed_time
        t and g(t) at each death, in order of time.
    residuals
        Scaled Schoenfeld residuals plus the estimate, by (death, coefficient). Their mean at t
        is close to the coefficient at t (Grambsch and Therneau 1994).
    """

    terms: Mapping[str, ChiSquareTest]
    names: tuple[str, ...]
    transform: Transform
    time: Floats
    transformed_time: Floats
    residuals: Floats

    def plot(self, name: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw one coefficient's residuals and their running mean, which should be level."""
        from simkm.plots.model_checks import draw_residuals

        if name is None and len(self.names) == 1:
            name = self.names[0]
        if name not in self.names:
            raise InputError(f"name a coefficient to plot; {suggestion(name, self.names)}")
        residuals = self.residuals[:, self.names.index(name)]
        return draw_residuals(self.time, self.transformed_time, residuals, name, ax)


def proportionality_test(
    maximum: Maximum, design: ModelColumns, transform: Transform
) -> ProportionalityTest:
    likelihood, size = maximum.likelihood, len(design.names)
    assert isinstance(likelihood, PartialLikelihood)
    samples, dead = likelihood.samples, likelihood.sets.dead[0, : likelihood.events[0]]
    if not size:
        raise InputError("there is nothing to test: the model has no covariates")
    times = transformed_times(samples, transform)
    time, transformed = (likelihood.at_deaths(x)[0, : dead.size] for x in (samples.time, times))
    if np.isnan(transformed).any():
        raise InputError("transform='log' cannot be used with a death at time 0")
    drift = Drift(maximum, times)
    overall = drift.statistic(range(size))[0]
    if np.isnan(overall):
        raise InputError(_UNDEFINED)
    terms = {
        term: chi_square_test(drift.statistic(columns)[0], len(columns))
        for term, columns in design.terms.items()
    }
    _, means = likelihood.risk_set_means(maximum.last.theta, likelihood.ties == "efron")
    # Efron's rule has d means at a time of d deaths, and each of those deaths gets their average.
    moment = np.cumsum(likelihood.sets.share[0, : dead.size] == 0) - 1
    average = [np.bincount(moment, line[: dead.size]) / np.bincount(moment) for line in means[0]]
    schoenfeld = likelihood.x[0][:, dead] - np.array(average)[:, moment]
    scaled = dead.size * maximum.transform[0] @ (maximum.theta_covariance[0] @ schoenfeld)
    order = np.lexsort((likelihood.sets.source[0, dead], time))
    return ProportionalityTest(
        **vars(chi_square_test(overall, size)),
        terms=terms,
        names=design.names,
        transform=transform,
        time=read_only(time[order]),
        transformed_time=read_only(transformed[order]),
        residuals=read_only(scaled.T[order] + maximum.estimate[0]),
    )
