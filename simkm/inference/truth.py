"""The true parameters of a scenario, in the terms of the models that are fitted to it."""

import math
from typing import NamedTuple

from simkm.inference.error_laws import Family
from simkm.lifetimes import families
from simkm.lifetimes.base import Lifetime
from simkm.lifetimes.covariates import Regression
from simkm.lifetimes.scenario import Scenario


class LogLinear(NamedTuple):
    """log X = location + scale W, with W generalised gamma of this shape or, if None, logistic."""

    location: float
    scale: float
    shape: float | None


def baseline_law(scenario: Scenario) -> LogLinear:
    """The target's lifetime at x = 0; all NaN if it is of none of the parametric families."""
    law: Lifetime = scenario.target.lifetime
    match law.baseline if isinstance(law, Regression) else law:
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
    return LogLinear(math.nan, math.nan, math.nan)


def true_law(scenario: Scenario, family: Family) -> tuple[float, float, float]:
    """The location, scale and shape at x = 0; NaN unless the family holds the truth."""
    location, scale, shape = baseline_law(scenario)
    holds = {
        "exponential": shape == 1 and scale == 1,
        "weibull": shape == 1,
        "log_logistic": shape is None,
        "log_normal": shape == 0,
        "generalized_gamma": shape is not None,
    }[family]
    if not holds or any(map(math.isnan, true_coefficients(scenario, "accelerated_time").values())):
        return math.nan, math.nan, math.nan
    return location, scale, math.nan if shape is None else shape


def true_coefficients(scenario: Scenario, effect: str) -> dict[str, float]:
    """Coefficients on the log hazard or on log time. Only a Weibull baseline has both."""
    given = {name: covariate.coefficient for name, covariate in scenario.covariates.items()}
    if effect == scenario.effect or not any(given.values()):
        return given
    law = baseline_law(scenario)
    scale = law.scale if law.shape == 1 else math.nan
    factor = -scale if effect == "accelerated_time" else -1 / scale
    return {name: factor * coefficient for name, coefficient in given.items()}
