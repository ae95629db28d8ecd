"""A fitted curve as a law of plain numbers, so that a stored study needs neither data nor fit.

Estimators lie above this layer, so a fitted curve is known by what it can do.
"""

import math
from typing import Any

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.errors import InputError
from simkm.lifetimes.base import ADAPTERS, Lifetime
from simkm.lifetimes.laws import families
from simkm.lifetimes.laws.survival_curve import SurvivalCurve
from simkm.lifetimes.numerics.quadrature import Panels

# How far a curve with no exact form may be from its pieces, in H; and more where few are left.
_TOLERANCE = 3e-7
_LEAST_LEVEL = 1e-12


def law_of_fit(value: Any) -> Any:
    """The law of a fitted curve; anything else as it is."""
    if all(hasattr(value, name) for name in ("survival", "quantile", "last_time", "_jumps")):
        return _family_of(value) or _pieces_of(value)
    return value


ADAPTERS.append(law_of_fit)


def _family_of(curve: Any) -> Lifetime | None:
    """A parametric fit as the built-in law that it is. Two quantiles tell its parameters."""
    family, q = getattr(curve._estimator, "family", None), getattr(curve, "shape", None)
    if family is None:
        return None
    p = np.array([0.1, 0.9])
    log_times = np.log(curve.quantile(p))

    def matched(standard: Lifetime) -> tuple[float, float]:
        """The scale and the power that turn the standard law into the curve."""
        logs = np.log(standard.quantile(p))
        power = np.ptp(logs) / np.ptp(log_times)
        return _rounded(math.exp(log_times[0] - logs[0] / power)), _rounded(power)

    if family in ("exponential", "weibull"):
        scale, power = matched(families.Exponential(rate=1))
        if family == "exponential":
            return families.Exponential(scale=scale)
        return families.Weibull(shape=power, scale=scale)
    if family == "log_logistic":
        scale, power = matched(families.LogLogistic(shape=1, scale=1))
        return families.LogLogistic(shape=power, scale=scale)
    if family == "log_normal":
        scale, power = matched(families.LogNormal(median=1, sigma=1))
        return families.LogNormal(median=scale, sigma=_rounded(1 / power))
    # Stacy's form has no negative q, and leaves the floats as q nears 0 or grows.
    if family == "generalized_gamma" and q is not None and 0.1 < q < 10:
        scale, power = matched(families.Gamma(shape=_rounded(q**-2), rate=1))
        return families.GeneralizedGamma(shape=_rounded(q**-2), power=power, scale=scale)
    return None


def _rounded(value: float) -> float:
    """The digits that a fit keeps from machine to machine, since they key the random stream."""
    return float(f"{value:.9g}")


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def _pieces_of(curve: Any) -> SurvivalCurve:
    """Steps and stretches of constant hazard: exact for a curve that is made of them."""

    def hazard(times: Floats) -> Floats:
        return -np.log(curve.survival(times))

    edges, is_endless = _edges_of(curve)
    panels, kept = Panels.between(edges), []
    while panels.low.size:
        # The last point is just before the panel's end, where the curve may step.
        times = panels.low[:, None] + panels.width[:, None] * np.array([0, 0.31, 0.5, 0.77, 1])
        times[:, -1] = np.nextafter(panels.high, 0)
        times = np.minimum(times, times[:, -1:])
        values = hazard(times)
        start, elapsed = values[:, :1], times - times[:, :1]
        rates = np.nan_to_num((values[:, -1:] - start) / elapsed[:, -1:], posinf=0).clip(0)
        errors = np.abs(start + rates * elapsed - values)
        allowed = _TOLERANCE * np.maximum(np.exp(start - 5), 1)
        rough = (errors > allowed).any(axis=1) & ~panels.is_indivisible
        kept.append(np.column_stack([panels.low, rates])[~rough])
        panels = panels.halved(rough)
    pieces = np.vstack([*kept, [edges[-1], 0.0]])
    times, rates = pieces[np.argsort(pieces[:, 0])].T
    if is_endless:
        rates[-1] = rates[-2]
    return _simplest(times, curve.survival(times), rates, curve.last_time)


def _edges_of(curve: Any) -> tuple[Floats, bool]:
    """The times at which the curve may step or bend, and whether it falls on beyond the last."""
    bends = [0.0, curve.last_time, getattr(curve, "threshold", None) or 0.0]
    edges = np.union1d(curve._jumps(), bends)
    later = np.ldexp(edges[np.isfinite(edges)][-1] or 1.0, np.arange(1, 900))
    edges = np.union1d(edges[np.isfinite(edges)], later[np.isfinite(later)])
    levels = curve.survival(edges)
    # Where a curve is undefined, it is taken to stay level.
    edges, levels = edges[~np.isnan(levels)], levels[~np.isnan(levels)]
    if edges.size < 2:
        raise InputError("the fitted curve has no values to draw from")
    settled = np.flatnonzero((levels < _LEAST_LEVEL) | (levels == levels[-1]))[0]
    is_endless = 0 < levels[settled] < _LEAST_LEVEL
    last = (
        edges[settled] if levels[settled] < _LEAST_LEVEL else max(edges[settled], curve.last_time)
    )
    return edges[edges <= last], bool(is_endless)


def _simplest(times: Floats, levels: Floats, rates: Floats, last_time: float) -> SurvivalCurve:
    """Without the times at which nothing changes. The end of the data's follow-up stays."""
    levels = np.minimum.accumulate(levels.clip(0, 1))
    carried = levels[:-1] * np.exp(-rates[:-1] * np.diff(times))
    is_same = np.isclose(carried, levels[1:], 1e-11, 0) & np.isclose(rates[:-1], rates[1:], 1e-9, 0)
    changes = np.append(levels[0] < 1 or rates[0] > 0, ~is_same)
    changes |= (times == last_time) & (rates == 0) & (levels > 0)
    times, levels, rates = times[changes], levels[changes], rates[changes]
    # A rate must not carry the curve below its next level, as rounding could make it.
    rates[:-1] = np.fmin(rates[:-1], np.log(levels[:-1] / levels[1:]) / np.diff(times))
    return SurvivalCurve(
        times=tuple(times), levels=tuple(levels), rates=tuple(rates) if rates.any() else None
    )
