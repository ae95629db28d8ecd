"""From the points so far to a solution, its MCSE, and the point that it needs next.

Nothing here knows the precision that was asked for. A search for a tighter one therefore passes
through the very points of a looser one, and can take them from the disk.
"""

import math
from dataclasses import replace

import numpy as np

from simkm.solving.axis import Axis
from simkm.solving.bracket import Bracket, bracket_of
from simkm.solving.curve import LocalCurve
from simkm.solving.evidence import Evidence, Goal, Request
from simkm.solving.standing import Standing, Status

# Flanks stand up to this change of level from the root, in the goal's units, or at these shares.
_FLANK = 0.7
_FLANK_SHARES = np.array([-0.1, 0.1, -0.25, 0.25, -0.5, 0.5, -1, 1])
_MOST_MOVES, _MOST_POINTS = 8, 100
# A new point adds this share to the replicates that bear on the root, and has at least so many.
_GROWTH, _LEAST_REPLICATES = 0.15, 400
# The slope's relative error: flanks aim at the first, a search may end below the second, and no
# solution is given above the third.
_GOOD_SLOPE, _FIRM_SLOPE, _VAGUE_SLOPE = 0.12, 0.2, 0.4
# The core's share of the replicates near the root, before and after the slope is firm.
_EARLY_CORE_SHARE, _CORE_SHARE = 0.2, 0.6
# With so many replicates near the target and still no slope, the variable is flat there.
_FLAT_AFTER = 100_000
# A search ends only with so many replicates in the core, whose errors are then nearly normal.
_LEAST_CORE = 1000
# The core may move the spline's root by so many MCSEs. Beyond that it does not stand at the root.
_FURTHEST_ROOT = 2
# With a larger share of the replicates left out at the root, the others do not stand for them.
# That is judged on so many.
_MOST_LEFT_OUT, _FAILED_AFTER = 0.1, 1000


def standing_of(tried: Evidence, axis: Axis, target: float) -> Standing:
    tried = tried.pooled()
    if not np.any(np.isfinite(tried.mean) | (tried.left_out == 1)):
        return Standing(Status.ABSENT)
    points = tried[tried.is_usable]
    goal = Goal.of(target, points)
    bracket = bracket_of(tried, axis, goal)
    if isinstance(bracket, Standing):
        return bracket
    curve = _curve_at_root(points, bracket, goal)
    standing = _crossing(curve)
    if standing.status == Status.SOLVED and standing.left_out > _MOST_LEFT_OUT:
        if curve.points.replicates[curve.core].sum() >= _FAILED_AFTER:
            return replace(standing, status=Status.FAILED)
        standing = replace(standing, precision=math.inf)
    is_level = curve.slope_doubt > _VAGUE_SLOPE and not bracket.is_crossed
    if is_level and curve.points.kept.sum() > goal.enough(_FLAT_AFTER):
        return Standing(Status.FLAT)
    value, replicates = _next_point(curve)
    # Even a search that is stuck at one value then spends its budget in few runs.
    replicates = max(replicates, round(_GROWTH * tried.replicates[tried.value == value].sum()))
    return replace(standing, request=Request(value, replicates))


def _curve_at_root(points: Evidence, bracket: Bracket, goal: Goal) -> LocalCurve:
    """Newton's method for the spline's root within the bracket, with a fit at each step."""
    axis, inside = bracket.axis, bracket.points
    places, levels = axis.place(inside.value), goal.levels(inside)
    # The chord's slope stands in for one that is not yet known.
    slope = (levels[-1] - levels[0]) / (places[-1] - places[0])
    # A monotone step function through the points would cross between these two.
    i = np.argmin(np.cumsum(slope * inside.kept * (inside.mean - goal.target))[:-1])
    share = (goal.level - levels[i]) / (levels[i + 1] - levels[i] or math.inf)
    centre, curve = places[i] + np.clip(share, 0, 1) * (places[i + 1] - places[i]), None
    for move in range(_MOST_MOVES):
        near = _near(points, axis, goal, centre)
        curve = LocalCurve.around(centre, slope, near, axis, goal, curve)
        if curve.slope_doubt < _VAGUE_SLOPE:
            slope = curve.line.slope
        limit = curve.line.length / 2
        step = np.clip((goal.level - curve.line.level) / slope, -limit, limit)
        centre = float(np.clip(centre + step, places[0], places[-1]))
        if move and abs(centre - curve.centre) < 0.1 * curve.line.level_error / abs(slope):
            break
    assert curve is not None
    return curve


def _near(points: Evidence, axis: Axis, goal: Goal, centre: float) -> Evidence:
    """The points that can bear on the curve at the centre, with its neighbours however far."""
    points = points[(points.value >= axis.low) & (points.value <= axis.high)]
    offsets = axis.place(points.value) - centre
    most = min(1.5 * axis.gentle_length(centre), np.sort(abs(offsets))[:_MOST_POINTS][-1])
    is_near = abs(offsets) <= most
    if goal.is_rate:
        # One rate of 0 or 1 on each side says all that any can.
        is_near &= np.convolve(points.mcse > 0, [1, 1, 1])[1:-1] > 0
    first = np.clip(np.searchsorted(offsets, 0) - 1, 0, len(points) - 2)
    is_near[first : first + 2] = True
    return points[is_near]


def _crossing(curve: LocalCurve) -> Standing:
    """The root, and whether its MCSE can be relied on."""
    axis, points = curve.axis, curve.points
    if curve.slope_doubt > _VAGUE_SLOPE:
        return Standing(Status.BUDGET)
    step, error = curve.root
    place = np.clip(curve.centre + step, axis.place(axis.low), axis.place(axis.high))
    if abs(place - curve.centre) > _FURTHEST_ROOT * error:
        return Standing(Status.BUDGET)
    solution = float(axis.value(place))
    mcse = error * axis.stretch(solution)
    is_firm = (
        curve.slope_doubt <= _FIRM_SLOPE and points.replicates[curve.core].sum() >= _LEAST_CORE
    )
    precision = mcse / abs(solution) if solution and is_firm else math.inf
    near = points[curve.core] if curve.core.any() else points
    left_out = float(np.average(near.left_out, weights=near.replicates))
    if place != curve.centre + step:
        return Standing(Status.NOT_REACHED, precision=precision, left_out=left_out)
    return Standing(Status.SOLVED, None, solution, mcse, precision, left_out, curve)


def _next_point(curve: LocalCurve) -> Request:
    """At the root; or on a flank, if the slope needs it and the core has its share."""
    axis, goal, points = curve.axis, curve.goal, curve.points
    distance = np.abs(curve.offsets)
    change = max(_FLANK * goal.unit(points[[np.argmin(distance)]]), 10 * curve.line.level_error)
    reach = min(change / abs(curve.scale), axis.gentle_length(curve.centre))
    bearing = points.replicates[distance <= max(reach, np.sort(distance)[1])].sum()
    replicates = max(goal.enough(_LEAST_REPLICATES), round(_GROWTH * bearing))
    # At the spline's root and not the core's, so that a core which strays is itself corrected.
    sites = [axis.nearest(curve.centre)]
    if axis.whole:
        below = math.floor(axis.value(curve.centre))
        sites += [min(max(x, axis.low), axis.high) for x in (below, below + 1)]
    core_share = points.replicates[curve.core].sum() / bearing
    due_share = _CORE_SHARE if curve.slope_doubt <= _FIRM_SLOPE else _EARLY_CORE_SHARE
    if curve.slope_doubt > _GOOD_SLOPE and core_share > due_share:
        sites += [axis.nearest(place) for place in curve.centre + reach * _FLANK_SHARES]
        site = min(sites, key=lambda x: curve.line_after(x, replicates).slope_error)
    else:
        site = min(sites, key=lambda x: curve.line_after(x, replicates).level_error)
    return Request(site, replicates)
