"""The true parameters of a scenario, in the terms of the models that are fitted to it."""

import math
from typing import Literal, NamedTuple

import numpy as np

from simkm.inference.parametric.error_laws import Family
from simkm.lifetimes.base import Lifetime
from simkm.lifetimes.designs.covariates import Regression
from simkm.lifetimes.designs.scenario import Scenario
from simkm.lifetimes.laws import families

Form = Literal["accelerated_time", "proportional_hazards", "proportional_odds"]

# Two laws are compared where either has these cumulative hazards: at all times that a study sees.
_HAZARDS = np.geomspace(1e-9, 30, 1000)
# Their ratio may vary by this much, and a computed survival probability may be off by this much.
_TOLERANCE, _ROUNDING = 1e-7, 1e-14


class LogLinear(NamedTuple):
    """log X = location + scale W, with W generalised gamma of this shape or, if None, logistic."""

    location: float
    scale: float
    shape: float | None

    def has(self, form: Form) -> bool:
        """Whether a change in the pace of time is also an effect of this form."""
        shape = 1 if form == "proportional_hazards" else None
        return form == "accelerated_time" or self.shape == shape


_NO_FAMILY = LogLinear(math.nan, math.nan, math.nan)


def baselines(scenario: Scenario) -> list[Lifetime]:
    """Each population's lifetime at x = 0."""
    laws = (source.lifetime for source in scenario.sources.values())
    return [law.baseline if isinstance(law, Regression) else law for law in laws]


def log_linear(law: Lifetime) -> LogLinear:
    """The law's parameters; all NaN if it is of none of the parametric families."""
    match law:
        case families.Exponential(_scale=scale):
            return LogLinear(math.log(scale), 1.0, 1.0)
        case families.Weibull(_scale=scale, shape=power):
            return LogLinear(math.log(scale), 1 / power, 1.0)
        case families.Gamma(_scale=scale, shape=k):
            return LogLinear(math.log(scale * k), k**-0.5, k**-0.5)
        case families.GeneralizedGamma(scale=scale, shape=k, power=power):
            return LogLinear(math.log(scale) + math.log(k) / power, k**-0.5 / power, k**-0.5)
        case families.LogNormal(median=median, sigma=sigma):
            return LogLinear(math.log(median), sigma, 0.0)
        case families.LogLogistic(scale=scale, shape=power):
            return LogLinear(math.log(scale), 1 / power, None)
    return _NO_FAMILY


class Effects:
    """The effects that generate a scenario's data, for a model with some of its columns.

    Each is conditional on the population and on all covariates, also those left out.
    """

    def __init__(
        self, scenario: Scenario, pooled: bool, compared: tuple[str, ...], named: tuple[str, ...]
    ) -> None:
        self.effect, self.compared, self.named = scenario.effect, compared, named
        self.given = {name: each.coefficient for name, each in scenario.covariates.items()}
        self.first, *self.others = baselines(scenario)[: None if pooled else 1]

    def coefficients(self, form: Form) -> dict[str, float]:
        """The log ratio of each column; NaN where that ratio changes with time."""
        factor, found = self._conversion(form), {}
        for name, law in zip(self.compared, self.others, strict=False):
            ratio = log_ratio(law, self.first, form)
            # Covariates that act in another form would bend a ratio that is constant at x = 0.
            found[name] = math.nan if ratio and math.isnan(factor) else ratio
        return found | {name: factor * self.given[name] for name in self.named}

    def baseline(self, family: Family) -> LogLinear:
        """The target's law at x = 0; NaN unless the model, with this family, holds exactly."""
        law = log_linear(self.first)
        holds = {
            "exponential": law.shape == 1 and law.scale == 1,
            "weibull": law.shape == 1,
            "log_logistic": law.shape is None,
            "log_normal": law.shape == 0,
            "generalized_gamma": law.shape is not None,
        }[family]
        left_out = [value for name, value in self.given.items() if name not in self.named]
        if not self.compared:
            left_out += [log_ratio(other, self.first, "accelerated_time") for other in self.others]
        fitted = self.coefficients("accelerated_time").values()
        return law if holds and not any(left_out) and not math.isnan(sum(fitted)) else _NO_FAMILY

    def _conversion(self, form: Form) -> float:
        """What turns the scenario's coefficients into those of `form`."""
        if form == self.effect or not any(self.given.values()):
            return 1.0
        first, *others = laws = [log_linear(law) for law in (self.first, *self.others)]
        if not all(law.has(form) and law.has(self.effect) for law in laws):
            return math.nan
        if any(not math.isclose(law.scale, first.scale) for law in others):
            return math.nan
        return -first.scale if form == "accelerated_time" else -1 / first.scale


@np.errstate(all="ignore")
def log_ratio(law: Lifetime, reference: Lifetime, form: Form) -> float:
    """The logarithm of the ratio of two laws' hazards, odds or times, if it is constant; else NaN.

    The laws are compared through their cumulative hazards. Those remember any stretch of time
    in which the ratio was different, however short it is.
    """
    own, times = (each._time_at_hazard(_HAZARDS) for each in (law, reference))
    if not np.isfinite(times[0] + own[0]):
        return math.nan
    if form == "accelerated_time":
        middle = np.argmin(np.abs(np.log(_HAZARDS)) + np.where(own + times < np.inf, 0, np.inf))
        ratio = own[middle] / times[middle]
        times = np.append(times, own / ratio)
        # Just after each time, so that rounding cannot put the two on different sides of a jump.
        times *= 1 + 1e-12
        hazard, base = law.cumulative_hazard(times * ratio), reference.cumulative_hazard(times)
        expected = base
    else:
        times = np.append(times, own)
        hazard, base = law.cumulative_hazard(times), reference.cumulative_hazard(times)
        link, inverse = (np.expm1, np.log1p) if form == "proportional_odds" else (np.abs, np.abs)
        middle = np.argmin(np.abs(np.log(hazard)) + np.abs(np.log(base)))
        ratio = link(hazard[middle]) / link(base[middle])
        expected = inverse(ratio * link(base))
    # Once either population has died out there is nothing to compare, but both must do so in step.
    least = np.minimum(hazard, expected)
    slack = _TOLERANCE * least + _ROUNDING * (np.exp(least) + ratio * np.exp(base))
    agrees = (np.abs(hazard - expected) <= slack) | (slack > 1)
    if not (0 < ratio < np.inf and agrees.all()):
        return math.nan
    return 0.0 if abs(ratio - 1) < _ROUNDING else math.log(ratio)
