"""Times that differ only by rounding, such as 0.3 and 0.1 + 0.2, are one time in a single fit."""

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.notes import warn

TOLERANCE = 1e-12


def merge_near_ties(time: Floats, entry: Floats | None) -> tuple[Floats, Floats | None]:
    """Give each run of nearly equal times, those of entry included, the earliest one's value."""
    clock = np.sort(time if entry is None else np.concatenate([time, entry]))
    near = clock[:-1] >= clock[1:] * (1 - TOLERANCE)
    if not near.any() or not (near & (clock[:-1] < clock[1:])).any():
        return time, entry
    firsts = clock[np.append(True, ~near)]

    def merged(times: Floats) -> Floats:
        return firsts[firsts.searchsorted(times, side="right") - 1]

    if (merged(clock) < clock * (1 - 2 * TOLERANCE)).any():
        warn("many times agree to 12 digits, and count as tied: measure them from a later origin")
    time = merged(time)
    # However short a subject's follow-up, it is at risk at its own time.
    return time, None if entry is None else np.minimum(merged(entry), np.nextafter(time, 0))


def snap(times: Floats, clock: Floats) -> Floats:
    """Move each time that nearly equals one of the ordered `clock` onto it."""
    with np.errstate(over="ignore"):
        below = clock.take(clock.searchsorted(times * (1 + TOLERANCE), side="right") - 1)
    return np.where(np.abs(times - below) <= TOLERANCE * below, below, times)


def snap_queries(times: Floats, clock: Floats) -> Floats:
    """The same for times at which a fit is read, except for those that ask for a left limit.

    The float just below an observed time is how programs ask for S(t-). A short decimal, as 0.3
    is beside 0.1 + 0.2, was typed and not computed, and so means the time itself.
    """
    snapped = snap(times, clock)
    for i in np.flatnonzero((times < snapped) & (times == np.nextafter(snapped, 0))):
        if float(f"{times[i]:.9g}") != times[i]:
            snapped[i] = times[i]
    return snapped
