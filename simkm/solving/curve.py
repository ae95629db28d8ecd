"""A smooth curve through the points near a root, and where one more point would help it most.

The curve is a straight line and a bend. The bend is unknown, and counts as a random error that
grows with the distance from the centre: a parabola whose curvature wanders like Brownian motion.
That makes the curve a quintic smoothing spline, whose roughness is chosen by restricted likelihood,
and whose standard errors allow for the line's lack of fit.

No smoother can be trusted to have seen every bend, so the curve only lends its shape. Its level
comes from the core, the points so close to the centre that no bend can matter.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from simkm.core.arrays import Floats
from simkm.core.caching import cached_property
from simkm.solving.axis import Axis
from simkm.solving.evidence import Evidence, Goal

# The lengths that are tried, as shares of the longest.
_LENGTHS = 0.6 ** np.arange(14)
# The core reaches so many of the root's standard errors from the centre.
_CORE = 4


class _Line(NamedTuple):
    """The curve's tangent at the centre. Over `length`, the slope may change by its own size."""

    level: float
    slope: float
    level_error: float
    slope_error: float
    length: float


@dataclass(frozen=True)
class LocalCurve:
    """The variable's level around the place `centre`, given its slope roughly as `scale`.

    `levels` and `variances` are those of the points.
    """

    axis: Axis
    goal: Goal
    points: Evidence
    centre: float
    scale: float
    levels: Floats
    variances: Floats

    @classmethod
    def around(
        cls,
        centre: float,
        scale: float,
        points: Evidence,
        axis: Axis,
        goal: Goal,
        earlier: "LocalCurve | None",
    ) -> "LocalCurve":
        """A point's own MCSE moves with its error, and as a weight would bias the curve."""
        if goal.is_rate:
            # A step of Fisher scoring, in which a curve that strays from a far point is held back.
            seen = goal.levels(points)
            fitted = seen if earlier is None else earlier.levels_at(points.value)
            fitted = np.clip(fitted, seen - 0.5, seen + 0.5)
            density = np.exp(-(fitted**2) / 2) / math.sqrt(2 * math.pi)
            levels = fitted + (points.mean - ndtr(fitted)) / density
            variances = points.dispersion() * ndtr(fitted) * ndtr(-fitted) / density**2
        else:
            places = axis.place(points.value) / (0.15 * axis.gentle_length(centre))
            nearness = points.kept * np.exp(-((places - places[:, None]) ** 2))
            levels, variances = points.mean, nearness @ points.spread**2 / nearness.sum(axis=1)
        variances = variances / points.kept + (scale * axis.resolution) ** 2
        return cls(axis, goal, points, centre, scale, levels, variances)

    @cached_property
    def offsets(self) -> Floats:
        return np.asarray(self.axis.place(self.points.value) - self.centre)

    @cached_property
    def line(self) -> _Line:
        """By generalised least squares, at the longest length that maximises the likelihood."""
        lines, deviances = list[_Line](), [math.inf]
        for length in self.axis.gentle_length(self.centre) * _LENGTHS:
            line, deviance = self._fit(self.offsets, self.levels, self.variances, length)
            if deviance >= deviances[-1]:
                break
            lines.append(line)
            deviances.append(deviance)
        return lines[-1]

    @property
    def slope_doubt(self) -> float:
        """The slope's relative error, which is infinite if even its sign is wrong."""
        line = self.line
        return line.slope_error / abs(line.slope) if line.slope * self.scale > 0 else math.inf

    @cached_property
    def core(self) -> Any:
        is_close = np.abs(self.offsets) <= _CORE * self.line.level_error / abs(self.scale)
        if self.axis.whole:
            is_close |= np.abs(self.points.value - self.axis.value(self.centre)) < 1
        return is_close

    @cached_property
    def shift(self) -> float:
        """How far the core lies above the spline."""
        if not self.core.any():
            return 0.0
        residuals = self.levels[self.core] - self._spline(self.offsets[self.core])
        return float(np.average(residuals, weights=1 / self.variances[self.core]))

    @cached_property
    def root(self) -> tuple[float, float]:
        """The offset at which the curve meets the target, and its error by the delta method."""
        line, weights = self.line, 1 / self.variances[self.core]
        offset = (self.goal.level - line.level - self.shift) / line.slope
        error = line.level_error
        if self.core.any():
            lever = np.average(self.offsets[self.core], weights=weights) - offset
            error = max(error, math.sqrt(1 / weights.sum() + (lever * line.slope_error) ** 2))
        return offset, error / abs(line.slope)

    def levels_at(self, values: Floats) -> Floats:
        return self._spline(self.axis.place(values) - self.centre) + self.shift

    def trace(self, count: int) -> tuple[Floats, Floats]:
        """Values of the key from the first point to the last, and the variable at them."""
        values = self.axis.value(
            self.centre + np.linspace(self.offsets[0], self.offsets[-1], count)
        )
        levels = self.levels_at(values)
        return values, ndtr(levels) if self.goal.is_rate else levels

    def line_after(self, value: float, replicates: int) -> _Line:
        """The line whose errors are those that one more point would leave."""
        offset = self.axis.place(value) - self.centre
        variance = np.interp(offset, self.offsets, self.variances * self.points.kept) / replicates
        offsets, variances = np.append(self.offsets, offset), np.append(self.variances, variance)
        return self._fit(offsets, np.zeros_like(offsets), variances, self.line.length)[0]

    def _fit(
        self, offsets: Floats, levels: Floats, variances: Floats, length: float
    ) -> tuple[_Line, float]:
        """The line, and minus twice the logarithm of its restricted likelihood."""
        root = np.linalg.cholesky(self._covariance(offsets, variances, length))
        columns = np.column_stack([np.ones_like(offsets), offsets, levels - self.goal.level])
        white = np.linalg.solve(root, columns)
        design, observed = white[:, :2], white[:, 2]
        covariance = np.linalg.inv(design.T @ design)
        excess, slope = covariance @ design.T @ observed
        deviance = np.sum((observed - design @ (excess, slope)) ** 2)
        deviance += 2 * np.log(np.diag(root)).sum() - np.linalg.slogdet(covariance)[1]
        level_error, slope_error = np.sqrt(np.diag(covariance))
        return _Line(self.goal.level + excess, slope, level_error, slope_error, length), deviance

    def _spline(self, offsets: Floats) -> Floats:
        level, slope, _, _, length = self.line
        covariance = self._covariance(self.offsets, self.variances, length)
        weights = np.linalg.solve(covariance, self.levels - level - slope * self.offsets)
        return level + slope * offsets + self._bend(offsets, self.offsets, length) @ weights

    def _covariance(self, offsets: Floats, variances: Floats, length: float) -> Floats:
        bend = self._bend(offsets, offsets, length)
        # A trace of the bend's own variance keeps the matrix definite where there is no noise.
        return bend + np.diag(variances + 1e-9 * np.diag(bend))

    def _bend(self, rows: Floats, columns: Floats, length: float) -> Floats:
        """The covariance of the curve's departures from the line, at two sets of offsets."""
        s, t = rows[:, None] / length, columns / length
        near, far = np.minimum(abs(s), abs(t)), np.maximum(abs(s), abs(t))
        wandering = np.where(s * t > 0, near**3 * (10 * far**2 - 5 * near * far + near**2) / 120, 0)
        return np.asarray((self.scale * length) ** 2 * ((s * t) ** 2 / 4 + wandering))
