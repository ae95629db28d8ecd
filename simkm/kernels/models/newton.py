"""The bookkeeping of Newton's method: which trials to accept, when to stop, and what is found."""

import math
from typing import Any, NamedTuple

import numpy as np

from simkm.core.arrays import Bools, Floats, Ints
from simkm.kernels.compiling.jit import helper, inlined, kernel
from simkm.kernels.numerics.linear import diagonalise, factorise, solve_factorised

# The decrement U' I^-1 U is the squared distance to the maximum, in standard errors.
_ARRIVED = 1e-14
# Where a standard error is large, a step longer than this could still change the information.
_SHORT = 2e-8
# Near a maximum each step squares it. Towards a supremum at infinity it only falls by e.
_NEAR, _SLOW = 1e-7, 0.1
_LONGEST_FIRST_STEP = 5.0
# Information for each event, on the scale of z-scores, that cannot be told from rounding error.
NO_INFORMATION = 1e-11
MOST_STEPS = 100
GOES_ON, CONVERGED, UNBOUNDED, STUCK = range(4)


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


def maximisers(
    last: Point, converged: Bools, rows: Ints, events: Ints, transform: Floats
) -> Maximisers:
    """From where the searches of some `rows` ended. The last two have a line for every row."""
    vectors, matrices = last.theta.shape, last.information.shape
    found = np.empty(vectors), np.empty(vectors), np.empty(matrices), np.zeros(matrices)
    _fill_maximisers(last.theta, last.information, converged, rows, events, transform, *found)
    return Maximisers._make(found)


@kernel
def _fill_maximisers(
    theta: Floats,
    information: Floats,
    converged: Bools,
    rows: Ints,
    events: Ints,
    transforms: Floats,
    estimate: Floats,
    se: Floats,
    covariance: Floats,
    inverse: Floats,
) -> None:
    size = theta.shape[1]
    factors = np.empty((size + 2, size))
    for row in range(rows.size):
        factorise(information[row], _floor(events[rows[row]]), factors)
        for a in range(size):
            inverse[row, a, a] = 1.0
            solve_factorised(factors, inverse[row, a], inverse[row, a])
        mask, transform = 1.0 if converged[row] else np.nan, transforms[rows[row]]
        for a in range(size):
            estimate[row, a] = 0.0
            for b in range(size):
                estimate[row, a] += mask * transform[a, b] * theta[row, b]
                covariance[row, a, b] = 0.0
                inverse[row, a, b] *= mask
        for a in range(size):
            for c in range(size):
                partial = 0.0
                for d in range(size):
                    partial += transform[a, d] * inverse[row, d, c]
                for b in range(size):
                    covariance[row, a, b] += partial * transform[b, c]
            se[row, a] = math.sqrt(covariance[row, a, a])


@inlined
def _floor(events: int) -> float:
    return NO_INFORMATION * max(events, 1)


@kernel
def advance(
    trial: Point,
    free_score: Floats,
    free_information: Floats,
    concave: bool,
    remote: float,
    active: Ints,
    events: Ints,
    start: Floats,
    best: Point,
    step: Floats,
    decrement: Floats,
    outcome: Ints,
    following: Floats,
) -> int:
    """Take a step in each of the `active` searches.

    The first three arguments have a row for each active search, and those from `events` on for
    each search. Those that go on are moved to the front of `active`, with their next trials in
    `following`, and are counted.
    """
    size, going_on = start.shape[1], 0
    work, newton_step = np.empty((2 * size + 2, size)), np.empty(size)
    for m in range(active.size):
        s = active[m]
        peaked = _propose(free_score[m], free_information[m], events[s], concave, work, newton_step)
        proposal = free_score[m], newton_step, peaked
        outcome[s], decrement[s] = _judge(
            trial, m, proposal, concave, remote, start[s], best, s, step[s], decrement[s]
        )
        if outcome[s] == GOES_ON:
            for a in range(size):
                following[going_on, a] = best.theta[s, a] + step[s, a]
            active[going_on] = s
            going_on += 1
    return going_on


@helper
def _propose(
    score: Floats, information: Floats, events: int, concave: bool, work: Floats, step: Floats
) -> bool:
    """Fill in Newton's step, and say whether the information is positive definite.

    `work` has a column for each parameter, and two lines more than twice as many.
    """
    size, floor = score.size, _floor(events)
    peaked = factorise(information, floor, work) == size
    if peaked or concave:
        solve_factorised(work, score, step)
        return peaked
    # I^-1 U may descend. With the sizes of I's eigenvalues in their place, it cannot.
    values, axes = work[:size], work[size : 2 * size]
    diagonalise(information, values, axes)
    for a in range(size):
        step[a] = 0.0
    for k in range(size):
        along = 0.0
        for a in range(size):
            along += axes[k, a] * score[a]
        for a in range(size):
            step[a] += axes[k, a] * along / (abs(values[k, k]) + floor)
    return peaked


@helper
def _judge(
    trial: Point,
    m: int,
    proposal: tuple[Floats, Floats, bool],
    concave: bool,
    remote: float,
    start: Floats,
    best: Point,
    s: int,
    step: Floats,
    decrement: float,
) -> tuple[int, float]:
    """Move search s to trial m if that climbs, or else halve its step.

    `proposal` has the trial's free score, its Newton step, and whether it is peaked. A search gives
    up once its last parameter is beyond `remote`. Returns the outcome and the new decrement.
    """
    (score, newton_step, peaked), size = proposal, start.size
    # Where a concave likelihood has no information, the step overshot onto a plateau.
    if not _climbs(trial, m, best.loglik[s]) or (concave and not peaked):
        for a in range(size):
            step[a] /= 2
        # With no decrement yet, not even the start will do.
        return STUCK if decrement == np.inf else GOES_ON, decrement
    _copy(trial, m, best, s)
    remaining = length = travelled = 0.0
    for a in range(size):
        remaining += newton_step[a] * score[a]
        length += newton_step[a] * newton_step[a]
        travelled += (trial.theta[m, a] - start[a]) * (trial.theta[m, a] - start[a])
    excess = math.sqrt(length) / (_LONGEST_FIRST_STEP + math.sqrt(travelled))
    for a in range(size):
        step[a] = newton_step[a] / (excess if excess > 1 else 1.0)
    close = peaked and remaining < _ARRIVED
    if close and (math.sqrt(length) < _SHORT or decrement < _ARRIVED):
        # Too short to change the information, this still doubles the estimate's digits.
        for a in range(size):
            best.theta[s, a] += step[a]
        return CONVERGED, remaining
    slow = not close and decrement < _NEAR and remaining >= _SLOW * decrement
    return UNBOUNDED if slow or abs(trial.theta[m, size - 1]) > remote else GOES_ON, remaining


class Searches(NamedTuple):
    """Where each search began and ended, and how.

    A model's kernel may carry them out whole, one after another, by the very steps of `advance`.
    That spares a return to Python after each step. Those that it cannot finish stay at GOES_ON.
    """

    first: Point
    last: Point
    outcome: Ints

    @classmethod
    def starting_at(cls, start: Floats) -> "Searches":
        first, last = Point.blank(start), Point.blank(np.empty(start.shape))
        return cls(first, last, np.zeros(len(start), np.int64))

    def arrays(self) -> tuple[Any, ...]:
        """As plain tuples, which Numba accepts in half the time."""
        return tuple(self.first), tuple(self.last), self.outcome


@helper
def begin_search(searches: Any, s: int, trial: Point) -> int:
    """Put the start of search s in the last line of `trial`, and return that line."""
    start, m = searches[0][0], len(trial.theta) - 1
    for a in range(start.shape[1]):
        trial.theta[m, a] = start[s, a]
    return m


@helper
def take_step(
    searches: Any,
    s: int,
    count: int,
    events: int,
    concave: bool,
    trial: Point,
    m: int,
    state: Floats,
) -> bool:
    """Judge the `count`-th trial of search s, put the next in its place, and say if it goes on.

    `state` has a column for each parameter, and five lines more than twice as many.
    """
    first, last, outcome = Point(*searches[0]), Point(*searches[1]), searches[2]
    newton_step, step, decrement = state[-3], state[-2], state[-1]
    if count == 0:
        _copy(trial, m, first, s)
        _copy(trial, m, last, s)
        decrement[0] = np.inf
    peaked = _propose(trial.score[m], trial.information[m], events, concave, state, newton_step)
    proposal = trial.score[m], newton_step, peaked
    outcome[s], decrement[0] = _judge(
        trial, m, proposal, concave, np.inf, first.theta[s], last, s, step, decrement[0]
    )
    for a in range(step.size):
        trial.theta[m, a] = last.theta[s, a] + step[a]
    return bool(outcome[s] == GOES_ON)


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
