"""The coarse search: between which points the variable crosses its target, if it does at all."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from simkm.core.arrays import Floats
from simkm.solving.axis import Axis
from simkm.solving.evidence import Evidence, Goal, Request
from simkm.solving.standing import Standing, Status

COARSE_REPLICATES = 200
# No verdict rests on a point with fewer replicates, and no point is pressed for more.
_CONFIRMED, _PATIENCE = 800, 6400
# Neighbours whose levels differ by more units say too little about what lies between them.
_LARGEST_STEP = 1.5
# Without noise no step is small in units, and this share of the variable's range counts as small.
_SMALL_SHARE = 0.002
# Between two whole numbers, no curve is drawn across a large step that is this share of it too.
_JUMP_SHARE = 0.5
# The edge of a stretch in which the fits fail is found to this share of the axis.
_EDGE_RESOLUTION = 0.02
# The chance that a flat variable is said to rise or fall, over all pairs of points.
_FALSE_TURNS = 0.001
# The standard errors by which the two bounds alone show a movement: a two-sided test at 1%.
_CLEAR_ENDS = 2.58


class Bracket(NamedTuple):
    """The points from one side of the target to the other, and the axis on which all fits work."""

    points: Evidence
    axis: Axis
    # Otherwise one end is too close to the target to tell its side.
    is_crossed: bool


def bracket_of(tried: Evidence, axis: Axis, goal: Goal) -> Bracket | Standing:
    """A bracket in which a smooth curve can take over; or else what to do or say instead."""
    points = tried[tried.is_usable]
    sides = goal.sides(points)
    crossings = [(i, j) for i, j in pairwise(sides.nonzero()[0]) if sides[i] != sides[j]]
    if len(crossings) > 1:
        witnesses = points[np.unique(crossings)]
        return _more_of(witnesses, _CONFIRMED) or Standing(Status.NOT_MONOTONE)
    ends = crossings[0] if crossings else _without_crossing(tried, axis, goal)
    if isinstance(ends, Standing):
        return ends
    inside = points[ends[0] : ends[1] + 1]
    unusable = tried.value[~tried.is_usable]
    if np.any((unusable > inside.value[0]) & (unusable < inside.value[-1])):
        return Standing(Status.FAILED)
    below = unusable[unusable < inside.value[0]].max(initial=-math.inf)
    above = unusable[unusable > inside.value[-1]].min(initial=math.inf)
    working = points.value[(points.value > below) & (points.value < above)]
    return _narrowed(inside, axis, goal, np.ptp(goal.levels(points))) or Bracket(
        inside, Axis(float(working[0]), float(working[-1]), axis.whole), bool(crossings)
    )


def turns(points: Evidence, goal: Goal) -> tuple[bool, bool]:
    """Whether the variable clearly rises anywhere, and whether it clearly falls anywhere."""
    errors = goal.errors(points)
    change = np.triu(points.mean - points.mean[:, None])
    clear = -ndtri(_FALSE_TURNS / len(points) ** 2)
    noise = clear * np.hypot(errors, errors[:, None]) + 1e-12 * np.abs(points.mean)
    return bool(np.any(change > noise)), bool(np.any(change < -noise))


def _without_crossing(tried: Evidence, axis: Axis, goal: Goal) -> tuple[int, int] | Standing:
    """No two points are clearly on opposite sides, though the root may be close to a bound."""
    points = tried[tried.is_usable]
    if len(points) < 2:
        return Standing(Status.FAILED)
    sides, last = goal.sides(points), len(points) - 1
    rises, falls = turns(points, goal)
    # The target may be reached on the way to a bound at which the fits fail.
    gaps = _gaps(tried, goal, only_nearer=rises != falls)
    for left, right in gaps:
        if (middle := axis.middle(left, right, _EDGE_RESOLUTION)) is not None:
            return _coarse_point(middle, goal)
    unclear_ends = [i for i in (0, last) if not sides[i]]
    doubtful = points[unclear_ends] if unclear_ends else points[sides == 0]
    if pending := _more_of(doubtful, goal.enough(_PATIENCE)):
        return pending
    if unclear_ends and rises != falls:
        clear = sides.nonzero()[0]
        if len(unclear_ends) == 2:
            return 0, last
        return (0, clear[0]) if unclear_ends == [0] else (clear[-1], last)
    if gaps and rises != falls:
        return Standing(Status.FAILED)
    witnesses = [0, last, points.mean.argmin(), points.mean.argmax()]
    if pending := _more_of(points[witnesses if rises and falls else witnesses[:2]], _CONFIRMED):
        return pending
    if rises and falls:
        return Standing(Status.NOT_MONOTONE)
    # A rate that is 0 or 1 throughout may well move beyond the bounds.
    is_saturated = goal.is_rate and np.all(points.spread < 0.1)
    ends = points[[0, last]]
    ends_differ = sides.all() and np.ptp(ends.mean) > _CLEAR_ENDS * np.hypot(*goal.errors(ends))
    moves = rises or falls or ends_differ
    return Standing(Status.NOT_REACHED if moves or is_saturated else Status.FLAT)


def _gaps(tried: Evidence, goal: Goal, *, only_nearer: bool) -> list[Floats]:
    """Each usable end with the unusable value beyond it; or only that nearer to the target."""
    first, last = tried.is_usable.nonzero()[0][[0, -1]]
    starts = [first - 1, last]
    if only_nearer:
        starts = [starts[np.argmin(np.abs(tried.mean[[first, last]] - goal.target))]]
    return [tried.value[i : i + 2] for i in starts if 0 <= i < len(tried) - 1]


def _narrowed(inside: Evidence, axis: Axis, goal: Goal, extent: float) -> Standing | None:
    """Bisection, for as long as the variable takes a large step within the bracket."""
    steps = np.abs(np.diff(goal.levels(inside)))
    for i in np.argsort(-steps, kind="stable"):
        pair = inside[i : i + 2]
        if steps[i] <= max(_LARGEST_STEP * goal.unit(pair), _SMALL_SHARE * extent):
            continue
        if (middle := axis.middle(*pair.value)) is not None:
            return _coarse_point(middle, goal)
        is_jump = not axis.whole or steps[i] > _JUMP_SHARE * extent
        if is_jump and np.prod(goal.sides(pair)) < 0:
            # The root is equally likely anywhere between the two.
            mcse = float(np.ptp(pair.value)) / math.sqrt(12)
            return Standing(Status.JUMP, None, float(pair.value.mean()), mcse, 0.0)
    return None


def _coarse_point(value: float, goal: Goal) -> Standing:
    return Standing(Status.BUDGET, Request(value, goal.enough(COARSE_REPLICATES)))


def _more_of(points: Evidence, wanted: int) -> Standing | None:
    """Doubles the replicates of the point that has fewest, until all have the number wanted."""
    if np.all(points.replicates >= wanted):
        return None
    i = np.argmin(points.replicates)
    more = max(int(points.replicates[i]), 3 * COARSE_REPLICATES)
    return Standing(Status.BUDGET, Request(float(points.value[i]), more))
