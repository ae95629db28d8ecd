"""Newton's method, for every sample of a block at once, and the reasons why it can fail."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from simkm.core.arrays import Bools, Floats, Ints
from simkm.kernels.linear import solve_symmetric

_MOST_STEPS = 100
# The decrement U' I^-1 U is the squared distance to the maximum, in standard errors.
_ARRIVED = 1e-14
# Near a maximum each step squares it. Towards a supremum at infinity it only falls by e.
_NEAR, _SLOW = 1e-7, 0.1
# Information for each event, on the scale of z-scores, that cannot be told from rounding error.
_NO_INFORMATION = 1e-11
_LONGEST_FIRST_STEP = 5.0


class Point(NamedTuple):
    """Parameters, by row, and the log-likelihood with its derivatives there."""

    theta: Floats
    loglik: Floats
    score: Floats
    information: Floats

    def take(self, which: Ints | Bools) -> "Point":
        return Point._make(values[which] for values in self)

    def put(self, which: Ints, other: "Point") -> None:
        for values, new in zip(self, other, strict=True):
            values[which] = new

    def is_finite(self) -> Bools:
        return np.isfinite(self.loglik + self.score.sum(axis=1) + self.information.sum(axis=(1, 2)))


class Likelihood:
    """The log-likelihoods of a block, in parameters theta that belong to z-scores of x.

    The parameters that users see are `transform @ theta`, and are called `names`.
    """

    concave: ClassVar[bool]
    names: tuple[str, ...]
    events: Ints
    start: Floats
    transform: Floats

    def at(self, theta: Floats, rows: Ints) -> Point:
        raise NotImplementedError

    def gram(self, row: int) -> Floats:
        """A matrix over the parameters that is singular if, and where, covariates are collinear."""
        raise NotImplementedError

    def obstacle(self, row: int) -> str | None:
        """What is wrong with a sample whatever its covariates, if anything is."""
        return None if self.events[row] else "there are no events"

    def is_remote(self, theta: Floats) -> Bools:
        """Whether the model has all but become its limit, so that the search can end."""
        return np.zeros(len(theta), np.bool_)

    @cached_property
    def floor(self) -> Floats:
        return _NO_INFORMATION * np.maximum(self.events, 1)


@dataclass(frozen=True)
class Maximum:
    """Where the search began and ended in some `rows` of a likelihood."""

    likelihood: Likelihood
    rows: Ints
    within: Floats | None
    first: Point
    last: Point
    converged: Bools
    unbounded: Bools

    @cached_property
    def theta_covariance(self) -> Floats:
        identity = np.zeros_like(self.last.information) + np.eye(self.last.theta.shape[1])
        information = confined(self.last, self.within).information
        inverse, _ = solve_symmetric(information, identity, self.likelihood.floor[self.rows])
        return np.where(self.converged[:, None, None], inverse, np.nan)

    @cached_property
    def estimate(self) -> Floats:
        theta = np.where(self.converged[:, None], self.last.theta, np.nan)
        return np.einsum("rab,rb->ra", self.likelihood.transform[self.rows], theta)

    @cached_property
    def covariance(self) -> Floats:
        transform = self.likelihood.transform[self.rows]
        return transform @ self.theta_covariance @ transform.mT

    @property
    def se(self) -> Floats:
        return np.sqrt(np.einsum("raa->ra", self.covariance))

    def take(self, which: Ints) -> "Maximum":
        within = None if self.within is None else self.within[which]
        points = self.first.take(which), self.last.take(which)
        outcome = self.converged[which], self.unbounded[which]
        return Maximum(self.likelihood, self.rows[which], within, *points, *outcome)

    def failures(self) -> dict[int, str]:
        return {int(self.rows[m]): self._reason(int(m)) for m in np.flatnonzero(~self.converged)}

    def _reason(self, m: int) -> str:
        likelihood, row = self.likelihood, self.rows[m]
        if obstacle := likelihood.obstacle(row):
            return obstacle
        within = None if self.within is None else self.within[m]
        size, names = _weakest(_confine(likelihood.gram(row), within), likelihood.names)
        if size <= likelihood.floor[row]:
            if len(names) == 1:
                return f"{names[0]} does not vary among those at risk: leave it out"
            return f"{_listed(names)} are collinear or constant: leave one out"
        if not self.last.is_finite()[m]:
            return "the likelihood cannot be computed at its starting values"
        _, names = _weakest(_confine(self.last.information[m], within), likelihood.names)
        if self.unbounded[m]:
            return (
                f"no finite estimate for {_listed(names)}: the likelihood has no peak (separation)"
            )
        return f"no convergence for {_listed(names)}: the estimate may be infinite (separation)"


def maximise(
    likelihood: Likelihood,
    start: Floats | None = None,
    rows: Ints | None = None,
    within: Floats | None = None,
) -> Maximum:
    """Take Newton steps from `start`, halving those that do not climb.

    `within` holds, for each of the `rows`, the projector onto the directions that are free.
    """
    rows = np.arange(len(likelihood.start)) if rows is None else rows
    first = likelihood.at(likelihood.start[rows] if start is None else start, rows)
    point, floor = Point._make(values.copy() for values in first), likelihood.floor[rows]
    converged, unbounded = np.zeros((2, rows.size), np.bool_)
    step, decrement = np.zeros_like(point.theta), np.full(rows.size, np.inf)
    active, trial = np.arange(rows.size), first
    for count in range(_MOST_STEPS):
        with np.errstate(invalid="ignore", over="ignore"):
            slack = 1e-10 * (1 + np.abs(point.loglik[active]))
            climbed = trial.is_finite() & (trial.loglik >= point.loglik[active] - slack)
            free = confined(trial, None if within is None else within[active])
            onward, peaked = _newton_step(
                free, floor[active], climbed & ~np.bool_(likelihood.concave)
            )
            remaining = np.einsum("ra,ra->r", onward, free.score)
        if likelihood.concave:
            # Where the information has vanished, the step overshot onto a plateau.
            climbed &= peaked
        arrived = climbed & peaked & (remaining < _ARRIVED)
        previous = decrement[active]
        slow = (previous < _NEAR) & (remaining >= _SLOW * previous)
        drifting = climbed & ~arrived & (slow | likelihood.is_remote(trial.theta))
        moved = active[climbed]
        point.put(moved, trial.take(climbed))
        decrement[moved] = remaining[climbed]
        step[active] /= 2
        step[moved] = _shortened(onward[climbed], point.theta[moved] - first.theta[moved])
        converged[active[arrived]], unbounded[active[drifting]] = True, True
        active = active[~arrived & ~drifting & (climbed | (count > 0))]
        if not active.size:
            break
        trial = likelihood.at(point.theta[active] + step[active], rows[active])
    # Too short to change the information, the last step still doubles the estimate's digits.
    point.theta[converged] += step[converged]
    return Maximum(likelihood, rows, within, first, point, converged, unbounded)


def confined(point: Point, within: Floats | None) -> Point:
    """The point as the free directions see it: the others get no score and unit information."""
    if within is None:
        return point
    score = np.einsum("rab,rb->ra", within, point.score)
    return point._replace(score=score, information=_confine(point.information, within))


def _confine(matrix: Floats, within: Floats | None) -> Floats:
    if within is None:
        return matrix
    return within @ matrix @ within + (np.eye(matrix.shape[-1]) - within)


def _newton_step(point: Point, floor: Floats, may_bend: Bools) -> tuple[Floats, Bools]:
    """I^-1 U, and whether I is positive definite. If not, and it may bend, its size is used."""
    solved, rank = solve_symmetric(point.information, point.score[:, None].copy(), floor)
    step, peaked = solved[:, 0], rank == point.score.shape[1]
    if (bent := may_bend & ~peaked).any():
        sizes, axes = np.linalg.eigh(point.information[bent])
        along = np.einsum("rab,ra->rb", axes, point.score[bent])
        step[bent] = np.einsum("rab,rb->ra", axes, along / (np.abs(sizes) + floor[bent, None]))
    return step, peaked


def _shortened(step: Floats, travelled: Floats) -> Floats:
    allowed = _LONGEST_FIRST_STEP + np.linalg.norm(travelled, axis=1, keepdims=True)
    return step / np.maximum(np.linalg.norm(step, axis=1, keepdims=True) / allowed, 1)


def _weakest(matrix: Floats, names: Sequence[str]) -> tuple[float, list[str]]:
    """The least information in any direction, and the parameters that such directions move."""
    sizes, axes = np.linalg.eigh(matrix)
    sizes = np.abs(sizes)
    weak = sizes <= max(3 * sizes.min(), 1e-10 * sizes.max())
    loading = np.linalg.norm(axes[:, weak], axis=1)
    named = [name for name, x in zip(names, loading, strict=True) if x > 0.05 * loading.max()]
    # An intercept drifts along with any covariate, and is not what a user can mend.
    return float(sizes.min()), [
        repr(name) for name in named if name != "Intercept" or len(named) == 1
    ]


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
