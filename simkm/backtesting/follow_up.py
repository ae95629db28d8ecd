"""One group's subjects: where their follow-up is cut, and how far it can be compared with."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simkm.core.arrays import Bools, Floats
from simkm.core.caching import cached_property
from simkm.core.errors import InputError
from simkm.estimators.curves.kaplan_meier import KaplanMeierCurve, kaplan_meier
from simkm.io.text import counted

# Fewer deaths than these say too little of a hazard to extend it.
_LEAST_DEATHS = 5
# The observed curve is trusted while these many are at risk, and its standard error is no larger.
_LEAST_AT_RISK, _LEAST_SHARE_AT_RISK, _LARGEST_SE = 15, 0.05, 0.06
# Curves are compared at three times, and drawn through this many steps from each to the next.
COMPARISONS, _STEPS = 3, 8
COMPARED = slice(_STEPS, None, _STEPS)


class Cut(NamedTuple):
    share: float
    time: float
    # Those up to the cut.
    deaths: int
    # From the cut to the last time of comparison.
    grid: Floats

    @property
    def compared_times(self) -> Floats:
        return self.grid[COMPARED]


class FollowedGroup:
    """A value for each subject. `entry` is None unless someone enters late.

    `others` are further columns, which only a user's function reads.
    """

    def __init__(
        self, time: Floats, event: Bools, entry: Floats | None, others: Mapping[str, NDArray[Any]]
    ) -> None:
        self.time, self.event, self.others = time, event, others
        self.entry = entry if entry is not None and entry.any() else None

    @property
    def origin(self) -> float:
        """The first entry, on survival to which the observed curve is conditional."""
        return 0.0 if self.entry is None else float(self.entry.min())

    @cached_property
    def observed(self) -> KaplanMeierCurve:
        return kaplan_meier(self.time, self.event, entry=self.entry)

    def take(self, members: Bools) -> "FollowedGroup":
        entry = None if self.entry is None else self.entry[members]
        others = {name: column[members] for name, column in self.others.items()}
        return FollowedGroup(self.time[members], self.event[members], entry, others)

    def after(self, start: float) -> "FollowedGroup":
        """With nobody at risk up to `start`."""
        entry = np.maximum(np.zeros_like(self.time) if self.entry is None else self.entry, start)
        return FollowedGroup(self.time, self.event, entry, self.others).take(self.time > start)

    def up_to(self, end: float) -> "FollowedGroup":
        """What was known at the time `end`. Those who enter later were not."""
        known = FollowedGroup(
            np.minimum(self.time, end), self.event & (self.time <= end), self.entry, self.others
        )
        return known if self.entry is None else known.take(self.entry < end)

    def cuts(self, shares: Sequence[float], until: float | None) -> list[Cut]:
        deaths = np.sort(self.time[self.event])
        times = [_cut_time(deaths, share) for share in shares]
        end = self._last_trusted_death() if until is None else until
        if end > self.observed.last_time:
            raise InputError(f"until ({end:g}) is after the last time, {self.observed.last_time:g}")
        if self.observed.survival(max(end, *times)) == 0:
            zero = deaths[self.observed.survival(deaths) == 0][0]
            remedy = "given to a later time" if zero < max(times) else "until to an earlier time"
            raise InputError(
                f"nothing to compare with: all who are at risk at time {zero:g} die, so the "
                f"observed curve is 0 from then on; set {remedy}"
            )
        cuts = []
        for share, time in zip(shares, times, strict=True):
            if end <= time:
                raise InputError(_no_follow_up(share, time, end, until))
            grid = np.linspace(time, end, COMPARISONS * _STEPS + 1)
            cuts.append(Cut(share, time, int(np.count_nonzero(deaths <= time)), grid))
        return cuts

    def doubt(self, cuts: Sequence[Cut]) -> str | None:
        """With late entry, a death among the first few at risk can move the whole curve."""
        for cut in cuts if self.entry is not None else ():
            value, se = self.observed.survival(cut.time), self.observed.standard_error(cut.time)
            if se > min(_LARGEST_SE, value / 4):
                return (
                    f"the observed curve is {value:.3f} at the cut {cut.share:g}, with a standard "
                    f"error of {se:.3f}, so the scores may favour curves that continue it: if few "
                    "are at risk at first, set given to a later time"
                )
        return None

    def _last_trusted_death(self) -> float:
        deaths, curve = np.unique(self.time[self.event]), self.observed
        least = max(_LEAST_AT_RISK, _LEAST_SHARE_AT_RISK * curve.n)
        is_precise = (curve.standard_error(deaths) <= _LARGEST_SE) & (curve.survival(deaths) > 0)
        return float(deaths[is_precise & (curve.at_risk(deaths) >= least)].max(initial=0))


def _cut_time(deaths: Floats, share: float) -> float:
    """Halfway between the death by which `share` of them have happened, and the next later one."""
    # A product such as 0.7 * 10 may come out just above the whole number that it is.
    rank = math.ceil(share * deaths.size * (1 - 1e-12))
    known = np.count_nonzero(deaths <= deaths[rank - 1]) if rank else 0
    if known < _LEAST_DEATHS:
        raise InputError(
            f"too few deaths for a backtest: the cut {share:g} keeps {known} of "
            f"{counted(deaths.size, 'death')}, and a tail needs at least {_LEAST_DEATHS}"
        )
    if known == deaths.size:
        raise InputError(
            f"no follow-up to compare with: nobody dies after the cut {share:g}, at time "
            f"{deaths[-1]:g}; choose an earlier cut"
        )
    return float((deaths[known - 1] + deaths[known]) / 2)


def _no_follow_up(share: float, time: float, end: float, until: float | None) -> str:
    cut = f"the cut {share:g}, at time {time:g}"
    if until is not None:
        return f"until ({end:g}) must come after {cut}"
    return (
        f"too little follow-up beyond {cut}: no later death has {_LEAST_AT_RISK} subjects and "
        f"{_LEAST_SHARE_AT_RISK:.0%} of the sample at risk, with a standard error of at most "
        f"{_LARGEST_SE}; choose an earlier cut, or set until to compare with a noisier curve"
    )
