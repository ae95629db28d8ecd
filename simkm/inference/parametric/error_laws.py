"""The laws of W in log T = x'beta + scale W. Their log S keeps its digits in both tails."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from simkm.core.arrays import Floats
from simkm.core.settings import convert
from simkm.kernels.models.right_censored import LOG_ROOT_2PI
from simkm.lifetimes.base import first_time

Family = Literal["exponential", "weibull", "log_logistic", "log_normal", "generalized_gamma"]

# How R's survival and flexsurv spell them.
_SPELLINGS: dict[str, Family] = {
    "loglogistic": "log_logistic",
    "lognormal": "log_normal",
    "loggaussian": "log_normal",
    "gengamma": "generalized_gamma",
}
# A setting takes any spelling, and `_check` then replaces it with ours.
if TYPE_CHECKING:
    AnyFamily = Family
else:
    AnyFamily = Literal[Family, *_SPELLINGS]


def as_family(name: Any, key: str = "family") -> Family:
    family: Family = convert(Family, _SPELLINGS.get(str(name), name), key)
    return family


class ErrorLaw:
    def log_density(self, w: Floats) -> tuple[Floats, Floats, Floats]:
        """log f, and its first two derivatives."""
        raise NotImplementedError

    def log_survival(self, w: Floats) -> Floats:
        raise NotImplementedError

    def at_hazard(self, hazard: Floats) -> Floats:
        """The w at which -log S is `hazard`."""
        raise NotImplementedError

    def take(self, index: Any) -> Self:
        """The law with its shapes, if it has any, indexed to line up with w."""
        return self


class ExtremeValue(ErrorLaw):
    def log_density(self, w: Floats) -> tuple[Floats, Floats, Floats]:
        log_survival = self.log_survival(w)
        return w + log_survival, 1 + log_survival, log_survival

    def log_survival(self, w: Floats) -> Floats:
        return -np.exp(w)

    def at_hazard(self, hazard: Floats) -> Floats:
        return np.log(hazard)


class Logistic(ErrorLaw):
    def log_density(self, w: Floats) -> tuple[Floats, Floats, Floats]:
        log_survival = self.log_survival(w)
        survival = np.exp(log_survival)
        return w + 2 * log_survival, 2 * survival - 1, 2 * survival * (survival - 1)

    def log_survival(self, w: Floats) -> Floats:
        return -np.maximum(w, 0) - np.log1p(np.exp(-np.abs(w)))

    def at_hazard(self, hazard: Floats) -> Floats:
        return np.log(np.expm1(hazard))


class Normal(ErrorLaw):
    def log_density(self, w: Floats) -> tuple[Floats, Floats, Floats]:
        return -LOG_ROOT_2PI - w**2 / 2, -w, np.full(w.shape, -1.0)

    def log_survival(self, w: Floats) -> Floats:
        return special.log_ndtr(-w)

    def at_hazard(self, hazard: Floats) -> Floats:
        return -special.ndtri_exp(-hazard)


@dataclass(frozen=True)
class LogGamma(ErrorLaw):
    """Prentice's (1974) law: with k = 1 / q^2, k exp(q W) is gamma with shape k.

    It is the extreme value law at q = 1, and passes smoothly through the normal law at q = 0.
    """

    q: Floats
    log_peak: Floats

    @classmethod
    def of(cls, q: Floats) -> Self:
        k = np.maximum(np.abs(q), 1e-3) ** -2
        exact = (k - 0.5) * np.log(k) - k - special.gammaln(k)
        stirling = q**2 * polyval(q**4, [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188])
        return cls(q, np.where(k < 15, exact, -LOG_ROOT_2PI - stirling))

    def take(self, index: Any) -> Self:
        return type(self)(self.q[index], self.log_peak[index])

    def log_density(self, w: Floats) -> tuple[Floats, Floats, Floats]:
        u = self.q * w
        rest = _exp_remainder(u)
        return self.log_peak - w**2 * rest, -w * (1 + u * rest), -np.exp(u)

    def log_survival(self, w: Floats) -> Floats:
        q, w = np.broadcast_arrays(self.q, w)
        # Only the tail that w lies in is computed: the other is 1 less that.
        tail, near = np.zeros(w.shape), np.abs(q) < 0.01
        tail[near] = _nearly_normal_tail(q[near], w[near])
        k, u = q**-2.0, q * w
        x, log_x = k * np.exp(u), np.log(k) + u
        above, tiny = ~near & (u > 0), ~near & (log_x < -40)
        below = ~(near | above | tiny)
        tail[above] = special.gammaincc(k[above], x[above])
        tail[below] = special.gammainc(k[below], x[below])
        # With a small k, x underflows long before x^k does.
        tail[tiny] = np.exp(k[tiny] * log_x[tiny] - special.gammaln(k[tiny] + 1))
        late = np.where(near, w > 0, above == (q > 0))
        return np.where(late, np.log(tail), np.log1p(-tail))

    def at_hazard(self, hazard: Floats) -> Floats:
        shape = np.broadcast_shapes(self.q.shape, hazard.shape)
        return np.log(first_time(lambda t: -self.log_survival(np.log(t)) >= hazard, shape))


def _exp_remainder(u: Floats) -> Floats:
    """(exp(u) - 1 - u) / u^2."""
    rest, small = (np.expm1(u) - u) / u**2, np.abs(u) < 0.02
    rest[small] = polyval(u[small], [1 / math.factorial(i) for i in range(2, 9)])
    return rest


def _nearly_normal_tail(q: Floats, w: Floats) -> Floats:
    """Temme's (1979) expansion of the tail beyond w, for k too large to put in an argument."""
    w = np.clip(w, -50, 50)
    z = w * np.sqrt(2 * _exp_remainder(q * w))
    first = polyval(q * z, [-1 / 3, 1 / 12, -2 / 135, 1 / 864, 1 / 2835, -139 / 777600])
    second = polyval(q * z, [-1 / 540, -1 / 288, 1 / 378])
    skew = q * (first + q**2 * second) * np.exp(-LOG_ROOT_2PI - z**2 / 2)
    return np.maximum(special.ndtr(-np.abs(z)) + np.where(w > 0, skew, -skew), 0)


def error_law(family: Family, shape: Floats) -> ErrorLaw:
    """The family's law. Only the generalised gamma has a use for `shape`."""
    if family == "generalized_gamma":
        return LogGamma.of(shape)
    return {"log_logistic": Logistic, "log_normal": Normal}.get(family, ExtremeValue)()


def in_shape(function: Callable[[Floats], Floats], q: Floats) -> tuple[Floats, Floats, Floats]:
    """A function of q, by (row, column), with its first two derivatives by five-point rules.

    The incomplete gamma function has no closed derivative in its shape. These have 8 digits.
    """
    step = 0.004 * np.maximum(np.abs(q), 1)
    far_left, left, middle, right, far_right = (function(q + i * step) for i in range(-2, 3))
    first = (8 * (right - left) - (far_right - far_left)) / (12 * step[:, None])
    second = (16 * (right + left) - (far_right + far_left) - 30 * middle) / (
        12 * step[:, None] ** 2
    )
    return middle, first, second
