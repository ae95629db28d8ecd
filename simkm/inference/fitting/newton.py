"""Newton's method, for every sample of a block at once, and the reasons why it can fail."""

import math
from dataclasses import dataclass
from itertools import compress
from typing import Any, ClassVar

import numpy as np

from simkm.core.arrays import Bools, Floats, Ints
from simkm.core.caching import cached_property
from simkm.kernels.models.newton import (
    CONVERGED,
    GOES_ON,
    MOST_STEPS,
    NO_INFORMATION,
    UNBOUNDED,
    Maximisers,
    Point,
    Searches,
    advance,
    maximisers,
)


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

    def whole_searches(self, start: Floats, rows: Ints) -> Searches | None:
        """The whole searches, if this model has a kernel for them."""
        return None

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
        return NO_INFORMATION * np.maximum(self.events, 1.0)


@dataclass
class Maximum:
    """Where the search began and ended in some `rows` of a likelihood."""

    likelihood: Likelihood
    rows: Ints
    within: Floats | None
    first: Point
    last: Point
    outcome: Ints

    @cached_property
    def converged(self) -> Bools:
        return np.asarray(self.outcome == CONVERGED)

    @property
    def unbounded(self) -> Bools:
        return np.asarray(self.outcome == UNBOUNDED)

    @property
    def theta(self) -> Floats:
        return np.where(self.converged[:, None], self.last.theta, np.nan)

    @property
    def transform(self) -> Floats:
        return self.likelihood.transform.take(self.rows, axis=0)

    @cached_property
    def estimates(self) -> Maximisers:
        last, likelihood = self.last, self.likelihood
        if self.within is not None:
            last = last._replace(information=_confine(last.information, self.within))
        return maximisers(last, self.converged, self.rows, likelihood.events, likelihood.transform)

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
        return Maximum(self.likelihood, self.rows[which], within, *points, self.outcome[which])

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
    if start is None:
        start = likelihood.start if rows is None else likelihood.start[rows]
    rows = np.arange(len(start)) if rows is None else rows
    found = likelihood.whole_searches(start, rows) if within is None and start.size else None
    if found is None:
        found = search_in_step(likelihood, start, rows, within)
    elif np.count_nonzero(found.outcome) < rows.size:
        left = found.outcome == GOES_ON
        again = search_in_step(likelihood, start[left], rows[left], None)
        found.first.put(left, again.first)
        found.last.put(left, again.last)
        found.outcome[left] = again.outcome
    return Maximum(likelihood, rows, within, *found)


def search_in_step(
    likelihood: Likelihood, start: Floats, rows: Ints, within: Floats | None
) -> Searches:
    """The search that serves any likelihood: one step at a time, for all rows at once."""
    first = trial = likelihood.at(start, rows)
    best = Point._make([values.copy() for values in first])
    outcome, decrement = np.full(rows.size, GOES_ON), np.full(rows.size, np.inf)
    theta, step, active = np.empty(start.shape), np.empty(start.shape), np.arange(rows.size)
    state: Any = likelihood.events[rows], first.theta, best, step, decrement, outcome, theta
    rule = likelihood.concave, likelihood.remote
    for _ in range(MOST_STEPS):
        free = trial if within is None else confined(trial, within[active])
        count = advance(trial, free.score, free.information, *rule, active, *state)
        if not count:
            break
        active = active[:count]
        trial = likelihood.at(theta[:count], rows[active])
    return Searches(first, best, outcome)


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


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
