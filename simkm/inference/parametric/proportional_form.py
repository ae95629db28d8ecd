"""An accelerated failure time model in the parameters of proportional hazards, or odds.

Those are -coef / scale and log(1 / scale). The same map leads back.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.core.errors import InputError
from simkm.inference.fitting.newton import Likelihood, Maximum
from simkm.inference.fitting.truth import Form
from simkm.inference.parametric.error_laws import Family
from simkm.inference.parametric.full_likelihood import FullLikelihood, parameter_names
from simkm.kernels.models.newton import Point

_FAMILIES_WITH = {
    "proportional_hazards": ("exponential", "weibull"),
    "proportional_odds": ("log_logistic",),
}


def check_form(family: Family, form: Form) -> None:
    if family not in _FAMILIES_WITH.get(form, (family,)):
        having = " and ".join(_FAMILIES_WITH[form])
        raise InputError(f"{family} has no {form.replace('_', ' ')}, unlike {having}")


def name_in(form: Form, name: str) -> str:
    """What a parameter of the model on log time is called in this form."""
    return "log_power" if name == "log_scale" and form != "accelerated_time" else name


def names_in(form: Form, family: Family, covariates: Sequence[str]) -> tuple[str, ...]:
    """The names of all the parameters."""
    further = [
        name_in(form, name) for name in parameter_names(family, covariates)[1 + len(covariates) :]
    ]
    for name in set(further).intersection(covariates):
        raise InputError(f"{name!r} is a parameter of the model: rename that covariate")
    return ("Intercept", *covariates, *further)


def in_form(maximum: Maximum, form: Form) -> Maximum:
    """A fit on log time, in this form. Its covariance is then that of the delta method."""
    if form == "accelerated_time":
        return maximum
    assert isinstance(maximum.likelihood, FullLikelihood)
    likelihood = ProportionalForm(maximum.likelihood, form)
    # The stored score belongs to the point before the last, tiny step.
    last = maximum.last._replace(score=maximum.last.score * ~maximum.converged[:, None])
    first, last = likelihood.converted(maximum.first), likelihood.converted(last)
    return replace(maximum, likelihood=likelihood, first=first, last=last)


class ProportionalForm(Likelihood):
    concave = False

    def __init__(self, on_log_time: FullLikelihood, form: Form) -> None:
        check_form(on_log_time.family, form)
        self.on_log_time, self.size = on_log_time, on_log_time.size
        self.names = names_in(form, on_log_time.family, on_log_time.names[1 : self.size])
        self.events, self.transform = on_log_time.events, on_log_time.transform
        self.start = self._mapped(on_log_time.start)

    def at(self, theta: Floats, rows: Ints) -> Point:
        return self.converted(self.on_log_time.at(self._mapped(theta), rows))._replace(theta=theta)

    def gram(self, row: int) -> Floats:
        return self.on_log_time.gram(row)

    def loadings(self, row: int) -> Floats:
        return self.on_log_time.loadings(row)

    def obstacle(self, row: int) -> str | None:
        return self.on_log_time.obstacle(row)

    @np.errstate(all="ignore")
    def converted(self, point: Point) -> Point:
        """The chain rule, from a point on log time."""
        size, theta = self.size, point.theta
        jacobian = np.tile(-np.eye(theta.shape[1]), (len(theta), 1, 1))
        jacobian[:, :size, :size] *= self._scale(theta)[:, None]
        jacobian[:, :size, size:] = -theta[:, :size, None]
        score = (point.score[:, None] @ jacobian)[:, 0]
        information = jacobian.mT @ point.information @ jacobian
        # Away from a peak the curvature of the map counts too.
        information[:, :size, size:] += score[:, :size, None]
        information[:, size:, :size] += score[:, None, :size]
        information[:, size:, size:] -= np.vecdot(point.score[:, :size], theta[:, :size])[
            :, None, None
        ]
        return Point(self._mapped(theta), point.loglik, score, information)

    @np.errstate(all="ignore")
    def _mapped(self, theta: Floats) -> Floats:
        return -np.hstack([theta[:, : self.size] / self._scale(theta), theta[:, self.size :]])

    def _scale(self, theta: Floats) -> Floats:
        return np.exp(self.on_log_time.log_scale(theta))
