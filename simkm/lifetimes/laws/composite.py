"""Lifetimes put together from pieces or from other lifetimes."""

import math

import numpy as np
from scipy.special import logsumexp

from simkm.core.arrays import Floats, Shape
from simkm.core.errors import InputError
from simkm.core.values import NonNegative, Positive, Share
from simkm.lifetimes.base import Lifetime


class PiecewiseExponential(Lifetime, kind="piecewise_exponential"):
    """A hazard that is constant between breaks: one more rate than there are breaks.

    Parameters
    ----------
    breaks : sequence of float
        The increasing times at which the hazard changes.
    rates : sequence of float
        The hazard on each piece. With a last rate of 0, some never die.

    Examples
    --------
    >>> from simkm.lifetimes import PiecewiseExponential
    >>> round(PiecewiseExponential(breaks=[1], rates=[2, 0.5]).cumulative_hazard(3), 3)
    3.0
    """

    breaks: tuple[Positive, ...]
    rates: tuple[NonNegative, ...]

    _has_quick_inverse = True

    def _check(self) -> None:
        if len(self.rates) != len(self.breaks) + 1:
            raise InputError(
                f"{len(self.breaks)} breaks need {len(self.breaks) + 1} rates, "
                f"not {len(self.rates)}"
            )
        if np.any(np.diff(self.breaks) <= 0):
            raise InputError("breaks must increase")
        if not any(self.rates):
            raise InputError("at least one of the rates must be positive")

    def _pieces(self) -> tuple[Floats, Floats, Floats]:
        """Each piece's first time, its rate, and the hazard gathered before it."""
        first, rates = np.array([0.0, *self.breaks]), np.array(self.rates)
        return first, rates, np.append(0.0, np.cumsum(rates[:-1] * np.diff(first)))

    def _breaks(self) -> Floats:
        return np.array(self.breaks)

    def _cumulative_hazard(self, times: Floats) -> Floats:
        first, rates, before = self._pieces()
        piece = np.searchsorted(first, times, side="right") - 1
        return before[piece] + rates[piece] * np.where(rates[piece] > 0, times - first[piece], 0)

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        first, rates, before = self._pieces()
        piece = np.maximum(np.searchsorted(before, hazard) - 1, 0)
        left = hazard - before[piece]
        return first[piece] + left / np.where(left > 0, rates[piece], 1)


class Mixture(Lifetime, kind="mixture"):
    """Each subject comes from one of the components, with these probabilities.

    Parameters
    ----------
    components : sequence of Lifetime
        The laws.
    weights : sequence of float
        Their probabilities, which add up to 1.

    Examples
    --------
    >>> from simkm.lifetimes import Mixture
    >>> from simkm.lifetimes import Uniform
    >>> law = Mixture(components=[Uniform(high=1), Uniform(high=4)], weights=[0.2, 0.8])
    >>> round(law.survival(2), 3)
    0.4
    """

    components: tuple[Lifetime, ...]
    weights: tuple[Positive, ...]

    _draws_each_for_largest = True

    def _check(self) -> None:
        if len(self.weights) != len(self.components):
            raise InputError(
                f"there are {len(self.components)} components but {len(self.weights)} weights"
            )
        if not math.isclose(sum(self.weights), 1, abs_tol=1e-9):
            raise InputError(f"weights must add up to 1, not {sum(self.weights):g}")

    def draw(self, rng: np.random.Generator, size: Shape) -> Floats:
        chosen = rng.choice(len(self.weights), size, p=self.weights)
        times = np.empty(size)
        for index, component in enumerate(self.components):
            members = chosen == index
            times[members] = component.draw(rng, int(members.sum()))
        return times

    def _cumulative_hazard(self, times: Floats) -> Floats:
        hazards = np.array([component._cumulative_hazard(times) for component in self.components])
        return mixed_hazard(hazards, np.array(self.weights))

    def _first_time_at(self, hazard: Floats) -> Floats:
        times = super()._first_time_at(hazard)
        # Bisection would take an overflow for the end of an endless law.
        times[np.isinf(hazard)] = max(component.quantile(1) for component in self.components)
        return times

    def _breaks(self) -> Floats:
        return np.concatenate([component._breaks() for component in self.components])


class Cure(Lifetime, kind="cure"):
    """A `fraction` of the subjects never dies, and the others follow `lifetime`.

    Parameters
    ----------
    fraction : float
        The share that is cured. The censoring must then end every follow-up.
    lifetime : Lifetime
        The law of the others.

    Examples
    --------
    >>> from simkm.lifetimes import Cure
    >>> from simkm.lifetimes import Uniform
    >>> round(Cure(fraction=0.3, lifetime=Uniform(high=1)).survival(2), 3)
    0.3
    """

    fraction: Share
    lifetime: Lifetime

    def draw(self, rng: np.random.Generator, size: Shape) -> Floats:
        return np.where(rng.random(size) < self.fraction, np.inf, self.lifetime.draw(rng, size))

    def _cumulative_hazard(self, times: Floats) -> Floats:
        hazards = np.array([np.zeros(times.shape), self.lifetime._cumulative_hazard(times)])
        return mixed_hazard(hazards, np.array([self.fraction, 1 - self.fraction]))

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        p = -np.expm1(-hazard) / (1 - self.fraction)
        return np.where(p > 1, np.inf, self.lifetime._quantiles_as_drawn(np.minimum(p, 1)))

    def _breaks(self) -> Floats:
        return self.lifetime._breaks()


def mixed_hazard(hazards: Floats, weights: Floats) -> Floats:
    """H of a mixture, whose components' H run along the first axis."""
    shares = np.expand_dims(weights, tuple(range(1, hazards.ndim)))
    dead = np.minimum(np.sum(shares * -np.expm1(-hazards), axis=0), 1.0)
    alive = np.sum(shares * np.exp(-hazards), axis=0)
    mixed = np.where(dead < 0.5, -np.log1p(-dead), -np.log(alive))
    if (underflows := alive < 1e-290).any():
        kept = weights > 0
        mixed[underflows] = -logsumexp(-hazards[kept][:, underflows], 0, weights[kept, None])
    return mixed
