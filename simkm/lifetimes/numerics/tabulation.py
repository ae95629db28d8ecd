"""A law that is costly or awkward to evaluate, held once as a piecewise polynomial.

The function is read once for each doubling of time, to find where the law lives. That range is
then cut into panels, which are halved until each polynomial has about ten digits.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from simkm.core.arrays import Bools, Floats, Ints
from simkm.core.caching import cached_property
from simkm.core.errors import InputError
from simkm.kernels.numerics.polynomial_roots import reach_levels
from simkm.lifetimes.numerics.quadrature import Panels, roughness, series

Function = Callable[[Floats], Floats]

# Off the round numbers, at which a function may have a pole.
_SCAN = np.ldexp(0.7390851332151607, np.arange(-1000, 1001))
_EARLY = 1e-6
# A table covers this range of H, which leaves room for a covariate to multiply it.
_LEAST_HAZARD, _MOST_HAZARD = 1e-30, 1e6
# From this H on, fewer than one in a million are left, and a formula may break down.
_NEARLY_ALL_DEAD = 16.0
_NOISE = 2e-7
_TOLERANCE = 1e-10
# So many rough panels at once come from a function's own noise, which halving cannot mend.
_NOISY_COUNT = 1 << 12
_NO_NUMBER = "it is negative or no number"


@dataclass(frozen=True, eq=False)
class HazardTable:
    """H on each panel, as coefficients of the powers of an x from -1 to 1; then `final`."""

    edges: Floats
    powers: Floats
    final: float

    def cumulative_hazard(self, times: Floats) -> Floats:
        panel = np.minimum(np.searchsorted(self.edges, times, "right"), len(self.powers)) - 1
        low, high = self.edges[panel], self.edges[panel + 1]
        x = 2 * (np.minimum(times, high) - low) / (high - low) - 1
        values = np.zeros(times.shape)
        for coefficients in self.powers.T[::-1]:
            values = values * x + coefficients[panel]
        return np.where(times < self.edges[-1], np.maximum(values, 0.0), self.final)

    def time_at_hazard(self, hazard: Floats) -> Floats:
        beyond = hazard > self._below[-1]
        levels = np.where(beyond, 0.0, hazard).ravel()
        times, pieces = np.empty(levels.size), np.empty(levels.size, np.int64)
        reach_levels(self.edges, self._below, self.powers, self._degrees, levels, pieces, times)
        end = np.where(hazard > self.final, np.inf, self.edges[-1])
        return np.where(beyond, end, times.reshape(hazard.shape))

    @cached_property
    def _below(self) -> Floats:
        return np.maximum.accumulate(np.append(0.0, self.powers.sum(axis=1)))

    @cached_property
    def _degrees(self) -> Ints:
        return np.asarray(np.max((self.powers != 0) * np.arange(self.powers.shape[1]), axis=1))


@np.errstate(all="ignore")
def table_of_cumulative_hazard(
    function: Function, *, from_survival: bool, cuts: int = 32
) -> HazardTable:
    """From H, which must start at 0 and never fall. Noise in a survival function grows in H.

    Where most deaths fall, each doubling of time starts as `cuts` panels, which speeds up draws.
    """
    times, values = _scanned(function, lambda _, hazards: hazards[-1])
    first = _start_of_cumulative_hazard(times, values)
    times, values = times[first:], values[first:]
    falls = np.append(False, values[1:] < values[:-1]) & (np.roll(values, 1) > _NEARLY_ALL_DEAD)
    edges, broken_at = _usable_range(times, values, function, np.isfinite, falls)
    edges = _cut(edges, -np.diff(np.exp(-function(edges))) > 3e-3, cuts)

    def fit(panels: Panels, slack: Floats | float) -> tuple[Floats, Bools]:
        nodes = panels.nodes()
        hazards = function(nodes)
        _refuse_at(nodes, ~np.isfinite(hazards), _NO_NUMBER)
        # The last node of a panel that cannot be halved belongs to the next.
        hazards = np.where(panels.is_indivisible[:, None], hazards[:, :1], hazards)
        survival = np.exp(-hazards)
        rises = survival > np.minimum.accumulate(np.minimum(survival, 1), axis=1) + 2 * _NOISE
        _refuse_at(nodes, rises, "the survival probability rises")
        coefficients, low, high = series(hazards), hazards[:, 0], hazards[:, -1]
        error, rise = roughness(coefficients), high - low
        noise = 2e-15 / survival[:, 0] if from_survival else 2e-15
        # A steep H is blurred by the rounding of time itself, which a jump must not pass for.
        blur = np.minimum(2e-15 * panels.high / panels.width, 1e-4) * rise
        slack = slack + np.where(panels.width < panels.high / 100, 1e-9, 0.0)
        # A wavy polynomial might fall, so a straight line takes its place.
        wavy = error > 1e-4 * rise
        error[wavy] = np.abs(coefficients[wavy, 2:]).sum(axis=1)
        rough = error > _TOLERANCE * np.abs(low) + noise + blur + slack * (1 + low)
        coefficients[wavy] = 0.0
        coefficients[wavy, :2] = np.column_stack([low + rise / 2, rise / 2])[wavy]
        return coefficients, rough

    panels, coefficients = _refined(Panels.between(edges), fit)
    start = max(float(values[0]), 0.0)
    return _finished(panels, coefficients, start, function, broken_at)


@np.errstate(all="ignore")
def table_of_hazard(function: Function) -> HazardTable:
    """From the hazard, which must be integrable at 0 and never negative."""

    def least_area(times: Floats, rates: Floats) -> float:
        return float(np.nansum(np.minimum(rates[1:], rates[:-1]) * np.diff(times)))

    times, rates = _scanned(function, least_area)
    # Near 0 a formula may overflow or cancel to nonsense, where it carries no weight.
    valid = np.isfinite(rates) & (rates >= 0)
    flawed = np.flatnonzero(~valid & (times < 1e-12))
    first = flawed[-1] + 1 if flawed.size else 0
    times, rates = times[first:], rates[first:]
    _refuse_at(_SCAN[first:][:1], ~valid[first:][:1], _NO_NUMBER)
    if times[0] * rates[0] > 1e-9:
        raise InputError("its integral from time 0 is infinite, or settles too slowly")
    weightless = (np.cumsum(times * np.abs(rates)) < _LEAST_HAZARD) & _is_early(times)
    first = np.count_nonzero(weightless[1:])
    edges, broken_at = _usable_range(
        times[first:], rates[first:], function, lambda h: np.isfinite(h) & (h >= 0), False
    )

    areas = np.nan_to_num(function(Panels.between(edges).middle)) * np.diff(edges)
    gathered = np.append(0.0, np.cumsum(areas))
    # Unlike H, a hazard keeps no trace of a spike between nodes, so they must lie close.
    everyday = (edges[1:] > 0.01) & (edges[:-1] < 1e5)
    fine_edges = _cut(edges, (gathered[:-1] < 50) & (everyday | (areas > 1e-4)), 128)

    def fit(panels: Panels, slack: float) -> tuple[Floats, Bools]:
        nodes = panels.nodes()
        rates = function(nodes)
        _refuse_at(nodes, ~(rates * nodes >= -1e-12), _NO_NUMBER)
        rates = np.where(np.isinf(rates), 0.0, rates)
        coefficients = series(rates)
        area, error = coefficients[:, 0] * panels.width, roughness(coefficients) * panels.width
        blur = 2e-15 * panels.high * np.ptp(rates, axis=1)
        # A density over 1 - F loses a digit for each tenth that is left.
        noise = slack * np.exp(np.clip(np.interp(panels.low, edges, gathered) - 10, 0, 30))
        rough = error > (_TOLERANCE + noise) * area + blur + 1e-15
        coefficients[error > 1e-4 * area, 1:] = 0.0
        return legendre.legint(coefficients, lbnd=-1, axis=1) * panels.width[:, None] / 2, rough

    panels, coefficients = _refined(Panels.between(fine_edges), fit)
    areas = coefficients.sum(axis=1)
    coefficients[1:, 0] += np.cumsum(areas[:-1])
    return _finished(panels, coefficients, 0.0, function, broken_at)


def _is_early(times: Floats) -> Bools:
    return times < _EARLY


def _scanned(
    function: Function, reached: Callable[[Floats, Floats], float]
) -> tuple[Floats, Floats]:
    """The function at doubling times, up to where it fails or H has `reached` enough."""
    count = np.count_nonzero(_is_early(_SCAN))
    values = function(_SCAN[:count])
    while count < _SCAN.size:
        later = function(_SCAN[count : count + (4 if _SCAN[count] < 1e20 else 100)])
        values, count = np.append(values, later), count + later.size
        has_failed = not np.isfinite(values[-1]) and _SCAN[count - 1] > 1
        if has_failed or reached(_SCAN[:count], values) > _MOST_HAZARD:
            break
    return _SCAN[:count], values


def _start_of_cumulative_hazard(times: Floats, values: Floats) -> int:
    """The earliest time from which H is sound. Before it, a formula may cancel to nonsense."""
    near_zero = np.flatnonzero(np.abs(values) < _NOISE)
    if not near_zero.size or not (_is_early(times[near_zero[0]]) or np.isnan(values[0])):
        raise InputError("the survival probability must start at 1, and the cumulative hazard at 0")
    first = int(near_zero[_is_early(times[near_zero])].max(initial=near_zero[0]))
    while first > 0 and values[first] > _LEAST_HAZARD and 0 <= values[first - 1] < values[first]:
        first -= 1
    return first


def _usable_range(
    times: Floats,
    values: Floats,
    function: Function,
    is_valid: Callable[[Floats], Bools],
    is_past_use: Bools | bool,
) -> tuple[Floats, float | None]:
    """Edges up to the last time with a valid value, and the first time without one, if any."""
    stops = np.flatnonzero(~is_valid(values) | is_past_use)
    if not stops.size:
        return times, None
    if is_valid(values)[stops[0]]:
        return times[: stops[0]], None
    good, bad = times[stops[0] - 1 : stops[0] + 1]
    while good < (middle := good + (bad - good) / 2) < bad:
        good, bad = (middle, bad) if is_valid(function(np.array([middle])))[0] else (good, middle)
    return np.union1d(times[: stops[0]], [good]), float(bad)


def _cut(edges: Floats, chosen: Bools, parts: int) -> Floats:
    return np.union1d(edges, np.linspace(edges[:-1][chosen], edges[1:][chosen], parts + 1))


def _refined(
    panels: Panels, fit: Callable[[Panels, float], tuple[Floats, Bools]]
) -> tuple[Panels, Floats]:
    """Panels that `fit` no longer calls rough, in order, with their Legendre coefficients."""
    kept, slack = [], 0.0
    while panels.low.size:
        coefficients, rough = fit(panels, slack)
        rough &= ~panels.is_indivisible
        kept.append((*panels.where(~rough), coefficients[~rough]))
        slack = _NOISE if rough.sum() > _NOISY_COUNT else slack
        panels = panels.halved(rough)
    low, high, owner, coefficients = map(np.concatenate, zip(*kept, strict=True))
    order = np.argsort(low)
    return Panels(low, high, owner).where(order), coefficients[order]


def _finished(
    panels: Panels, coefficients: Floats, start: float, function: Function, broken_at: float | None
) -> HazardTable:
    """The table, with a straight line up to H = `start` before it, and its value ever after."""
    size = coefficients.shape[1]
    to_powers = np.array([np.pad(legendre.leg2poly(row), (0, size))[:size] for row in np.eye(size)])
    # Terms that are only rounding would slow down every draw.
    is_kept = np.abs(coefficients) > 1e-14 * coefficients[:, :1] + 1e-11 * coefficients[:, 1:2]
    coefficients = np.where(is_kept, coefficients, 0.0)
    first = np.pad([start / 2, start / 2], (0, size - 2))
    powers = np.vstack([first, np.einsum("pk,kj->pj", coefficients, to_powers)])
    edges = np.concatenate([[0.0], panels.low, [broken_at or panels.high[-1]]])
    last = float(powers[-1].sum())
    ends = HazardTable(edges, powers, np.inf)
    # Rounding can leave a survival function at 1e-16 for ever, which is no cure.
    if last > 32:
        return ends
    if broken_at is not None:
        has_levelled = last - ends.cumulative_hazard(edges[-1:] / 2)[0] < 1e-9
        if function(edges[-1:])[0] == np.inf or (last > _NEARLY_ALL_DEAD and not has_levelled):
            return ends
        _refuse_at(edges[-1:], ~np.array([has_levelled]), _NO_NUMBER)
    if last <= 0:
        raise InputError("nobody ever dies under it")
    return HazardTable(edges, powers, last)


def _refuse_at(times: Floats, is_wrong: Bools, fault: str) -> None:
    if is_wrong.any():
        raise InputError(f"{fault} near time {times[is_wrong].min():.4g}")
