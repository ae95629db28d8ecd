"""The bookkeeping of Newton's method: which trials to accept, when to stop, and what is found."""

import math
from typing import NamedTuple

import numpy as np

from simkm.core.arrays import Bools, Floats, Ints
from simkm.kernels.compiling.jit import helper, kernel

# The decrement U' I^-1 U is the squared distance to the maximum, in standard errors.
_ARRIVED = 1e-14
# Where a standard error is large, a step longer than this could still change the information.
_SHORT = 2e-8
# Near a maximum each step squares it. Towards a supremum at infinity it only falls by e.
_NEAR, _SLOW = 1e-7, 0.1
_LONGEST_FIRST_STEP = 5.0


class Point(NamedTuple):
    """Parameters, by row, and the log-likelihood with its derivatives there."""

    theta: Floats
    loglik: Floats
    score: Floats
    information: Floats

    @classmethod
    def blank(cls, theta: Floats) -> "Point":
        """Zeros, for a kernel to fill in."""
        count, size = theta.shape
        return cls(theta, np.zeros(count), np.zeros((count, size)), np.zeros((count, size, size)))

    def put(self, which: Bools, other: "Point") -> None:
        for values, new in zip(self, other, strict=True):
            values[which] = new

    def take(self, which: Ints | Bools) -> "Point":
        return Point._make(values[which] for values in self)

    def is_finite(self) -> Bools:
        return np.isfinite(self.loglik + self.score.sum(axis=1) + self.information.sum(axis=(1, 2)))


class Maximisers(NamedTuple):
    """By row, in the parameters that users see; NaN where the search did not converge."""

    estimate: Floats
    se: Floats
    covariance: Floats
    theta_covariance: Floats


@kernel
def fill_estimates(theta: Floats, converged: Bools, transform: Floats, found: Maximisers) -> None:
    """Fill in `found` from its `theta_covariance`."""
    estimate, se, covariance, inverse = found
    rows, size = theta.shape
    for row in range(rows):
        mask = 1.0 if converged[row] else np.nan
        for a in range(size):
            estimate[row, a] = 0.0
            for b in range(size):
                estimate[row, a] += mask * transform[row, a, b] * theta[row, b]
                covariance[row, a, b] = 0.0
                inverse[row, a, b] *= mask
        for a in range(size):
            for c in range(size):
                partial = 0.0
                for d in range(size):
                    partial += transform[row, a, d] * inverse[row, d, c]
                for b in range(size):
                    covariance[row, a, b] += partial * transform[row, b, c]
            se[row, a] = math.sqrt(covariance[row, a, a])


@kernel
def advance(
    trial: Point,
    free_score: Floats,
    newton_step: Floats,
    rank: Ints,
    concave: bool,
    remote: float,
    active: Ints,
    start: Floats,
    best: Point,
    step: Floats,
    decrement: Floats,
    converged: Bools,
    unbounded: Bools,
    following: Floats,
) -> int:
    """Move each of the `active` searches to its trial if that climbs, or else halve its step.

    The first four arguments have a row for each active search, and those from `start` on for
    each search. A search gives up once its last parameter is beyond `remote`. Those that go on
    are moved to the front of `active`, with their next trials in `following`, and are counted.
    """
    size, going_on = start.shape[1], 0
    for m in range(active.size):
        s, peaked = active[m], rank[m] == size
        # Where a concave likelihood has no information, the step overshot onto a plateau.
        if _climbs(trial, m, best.loglik[s]) and (peaked or not concave):
            _copy(trial, m, best, s)
            remaining = length = travelled = 0.0
            for a in range(size):
                remaining += newton_step[m, 0, a] * free_score[m, a]
                length += newton_step[m, 0, a] * newton_step[m, 0, a]
                travelled += (trial.theta[m, a] - start[s, a]) * (trial.theta[m, a] - start[s, a])
            excess = math.sqrt(length) / (_LONGEST_FIRST_STEP + math.sqrt(travelled))
            for a in range(size):
                step[s, a] = newton_step[m, 0, a] / (excess if excess > 1 else 1.0)
            close = peaked and remaining < _ARRIVED
            if close and (math.sqrt(length) < _SHORT or decrement[s] < _ARRIVED):
                converged[s] = True
                # Too short to change the information, this still doubles the estimate's digits.
                for a in range(size):
                    best.theta[s, a] += step[s, a]
                continue
            slow = not close and decrement[s] < _NEAR and remaining >= _SLOW * decrement[s]
            decrement[s] = remaining
            if slow or abs(trial.theta[m, size - 1]) > remote:
                unbounded[s] = True
                continue
        elif decrement[s] == np.inf:
            # Not even the start will do.
            continue
        else:
            for a in range(size):
                step[s, a] /= 2
        for a in range(size):
            following[going_on, a] = best.theta[s, a] + step[s, a]
        active[going_on] = s
        going_on += 1
    return going_on


@helper
def _climbs(trial: Point, m: int, loglik: float) -> bool:
    total = trial.loglik[m]
    for a in range(trial.score.shape[1]):
        total += trial.score[m, a]
        for b in range(trial.score.shape[1]):
            total += trial.information[m, a, b]
    return abs(total) < np.inf and trial.loglik[m] >= loglik - 1e-10 * (1 + abs(loglik))


@helper
def _copy(source: Point, m: int, target: Point, s: int) -> None:
    target.loglik[s] = source.loglik[m]
    for a in range(source.score.shape[1]):
        target.theta[s, a], target.score[s, a] = source.theta[m, a], source.score[m, a]
        for b in range(source.score.shape[1]):
            target.information[s, a, b] = source.information[m, a, b]
