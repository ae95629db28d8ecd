"""Newton's method, for every sample of a block at once, and the reasons why it can fail."""

import math
from dataclasses import dataclass
from itertools import compress
from typing import ClassVar

import numpy as np

from simkm.core.arrays import Bools, Floats, Ints
from simkm.core.caching import cached_property
from simkm.kernels.models.newton import Maximisers, Point, advance, fill_estimates
from simkm.kernels.numerics.linear import fill_solutions

_MOST_STEPS = 100
# Information for each event, on the scale of z-scores, that cannot be told from rounding error.
_NO_INFORMATION = 1e-11


class Likelihood:
    """The log-likelihoods of a block, in parameters theta that belong to uncorrelated scores of x.

    The parameters that users see are `transform @ theta`, and are called `names`.
    """

    concave: ClassVar[bool]
    names: tuple[str, ...]
    events: Ints
    start: Floats
    transform: Floats
    # With its last parameter beyond this, the model has all but become its limit.
    remote = math.inf

    def at(self, theta: Floats, rows: Ints) -> Point:
        raise NotImplementedError

    def gram(self, row: int) -> Floats:
        """A matrix over the parameters that is singular if, and where, covariates are collinear."""
        raise NotImplementedError

    def obstacle(self, row: int) -> str | None:
        """What is wrong with a sample whatever its covariates, if anything is."""
        return None if self.events[row] else "there are no events"

    def loadings(self, row: int) -> Floats:
        """`transform` without units and offsets, which shows what a direction of theta moves."""
        raise NotImplementedError

    @cached_property
    def floor(self) -> Floats:
        return _NO_INFORMATION * np.maximum(self.events, 1.0)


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

    @property
    def theta(self) -> Floats:
        return np.where(self.converged[:, None], self.last.theta, np.nan)

    @property
    def transform(self) -> Floats:
        return self.likelihood.transform.take(self.rows, axis=0)

    @cached_property
    def estimates(self) -> Maximisers:
        """All in one kernel: a single fit would wait longer for NumPy's calls than their work."""
        information, (count, size) = (
            _confine(self.last.information, self.within),
            self.last.theta.shape,
        )
        vectors, matrices = np.empty((2, count, size)), np.zeros((2, count, size, size))
        found = Maximisers(vectors[0], vectors[1], matrices[0], matrices[1])
        floor, rank = self.likelihood.floor[self.rows], np.empty(count, np.int64)
        # The covariance's place lends itself to the identity that is solved for.
        found.covariance.reshape(count, size * size)[:, :: size + 1] = 1.0
        fill_solutions(information, found.covariance, floor, found.theta_covariance, rank)
        fill_estimates(self.last.theta, self.converged, self.transform, found)
        return found

    @property
    def theta_covariance(self) -> Floats:
        return self.estimates.theta_covariance

    @property
    def estimate(self) -> Floats:
        return self.estimates.estimate

    @property
    def covariance(self) -> Floats:
        return self.estimates.covariance

    @property
    def se(self) -> Floats:
        return self.estimates.se

    @cached_property
    def identified(self) -> Bools:
        """Whether the data say something about every parameter, be its estimate finite or not."""
        identified = np.ones_like(self.converged)
        identified[[m for m, flaw in self._flaws.items() if flaw]] = False
        return identified

    @property
    def at_supremum(self) -> Bools:
        """Whether `last.loglik` is as high as the likelihood gets, if only towards infinity."""
        # A concave likelihood stops climbing only where rounding hides what is left to gain.
        return self.converged | self.identified & (self.unbounded | self.likelihood.concave)

    def take(self, which: Ints) -> "Maximum":
        within = None if self.within is None else self.within[which]
        points = self.first.take(which), self.last.take(which)
        outcome = self.converged[which], self.unbounded[which]
        return Maximum(self.likelihood, self.rows[which], within, *points, *outcome)

    def failures(self) -> dict[int, str]:
        return {int(self.rows[m]): flaw or self._drift(m) for m, flaw in self._flaws.items()}

    @cached_property
    def _flaws(self) -> dict[int, str | None]:
        return {m: self._flaw(m) for m in (~self.converged).nonzero()[0].tolist()}

    def _flaw(self, m: int) -> str | None:
        """What kept a search from starting, if anything did."""
        likelihood, row = self.likelihood, self.rows[m]
        if obstacle := likelihood.obstacle(row):
            return obstacle
        size, names = self._weakest(m, likelihood.gram(row))
        if size <= likelihood.floor[row]:
            if len(names) == 1:
                return f"{names[0]} does not vary among those at risk: leave it out"
            return f"{_listed(names)} are collinear or constant: leave one out"
        if not self.last.take(np.array([m])).is_finite():
            return "the likelihood cannot be computed at its starting values"
        return None

    def _weakest(self, m: int, matrix: Floats) -> tuple[float, list[str]]:
        """The least information in any direction, and the parameters that such directions move."""
        sizes, axes = np.linalg.eigh(
            _confine(matrix, None if self.within is None else self.within[m])
        )
        sizes = np.abs(sizes)
        weak = axes[:, sizes <= max(3 * sizes.min(), 1e-10 * sizes.max())]
        moved = np.linalg.norm(self.likelihood.loadings(self.rows[m]) @ weak, axis=1)
        names = list(compress(self.likelihood.names, moved > 0.05 * moved.max()))
        # An intercept drifts along with any covariate, and is not what a user can mend.
        return float(sizes.min()), [repr(x) for x in names if x != "Intercept" or len(names) == 1]

    def _drift(self, m: int) -> str:
        _, names = self._weakest(m, self.last.information[m])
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
    first = trial = likelihood.at(likelihood.start[rows] if start is None else start, rows)
    best, floor = Point._make([values.copy() for values in first]), likelihood.floor[rows]
    count, size = first.theta.shape
    converged, unbounded = np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    theta, step, decrement = np.empty((count, size)), np.empty((count, size)), np.empty(count)
    decrement.fill(np.inf)
    onward, rank = np.empty((count, 1, size)), np.empty(count, np.int64)
    active, concave, remote = np.arange(count), likelihood.concave, likelihood.remote
    state = first.theta, best, step, decrement, converged, unbounded, theta
    moving, least = rows, floor
    for _ in range(_MOST_STEPS):
        free = trial if within is None else confined(trial, within[active])
        score = free.score.reshape(active.size, 1, size)
        if fill_solutions(free.information, score, least, onward, rank) and not concave:
            _bend(free, least, rank[: active.size] < size, onward[: active.size])
        count = advance(trial, free.score, onward, rank, concave, remote, active, *state)
        if not count:
            break
        if count < active.size:
            active = active[:count]
            moving, least, theta = rows[active], floor[active], theta[:count]
        trial = likelihood.at(theta, moving)
    return Maximum(likelihood, rows, within, first, best, converged, unbounded)


def confined(point: Point, within: Floats | None) -> Point:
    """The point as the free directions see it: the others get no score and unit information."""
    if within is None:
        return point
    with np.errstate(invalid="ignore", over="ignore"):
        score = np.vecdot(within, point.score[:, None])
        return point._replace(score=score, information=_confine(point.information, within))


def _confine(matrix: Floats, within: Floats | None) -> Floats:
    if within is None:
        return matrix
    return within @ matrix @ within + (np.eye(matrix.shape[-1]) - within)


@np.errstate(invalid="ignore", over="ignore")
def _bend(point: Point, floor: Floats, which: Bools, step: Floats) -> None:
    """Where I is not positive definite, I^-1 U may descend. Take its eigenvalues' sizes instead."""
    which = which & point.is_finite()
    sizes, axes = np.linalg.eigh(point.information[which])
    along = point.score[which, None] @ axes
    step[which] = along / (np.abs(sizes) + floor[which, None])[:, None] @ axes.mT


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
