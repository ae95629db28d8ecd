"""The table of counts behind every step curve."""

from typing import NamedTuple

from simkm.core.arrays import Floats, Ints
from simkm.core.caching import cached_property
from simkm.kernels.curves import counts as kernels
from simkm.kernels.curves.lookup import locate
from simkm.kernels.draws.resampling import Tallies


class Counts:
    """Numbers at risk and deaths at each time of death; `kernels.counts` has the layout."""

    def __init__(self, start: Ints, time: Floats, at_risk: Floats, deaths: Floats) -> None:
        self.start, self.time, self.at_risk, self.deaths = start, time, at_risk, deaths
        self._last_lookup: tuple[bytes, Ints] | None = None

    @cached_property
    def km(self) -> Floats:
        return kernels.product_limit(self.start, self.at_risk, self.deaths)

    @cached_property
    def greenwood_terms(self) -> Floats:
        return kernels.greenwood_terms(self.at_risk, self.deaths)

    @cached_property
    def greenwood(self) -> Floats:
        """The variance of log KM."""
        return kernels.running_sum(self.start, self.greenwood_terms)

    @cached_property
    def nelson_aalen(self) -> Floats:
        return kernels.running_sum(self.start, self.deaths / self.at_risk)

    @cached_property
    def nelson_aalen_variance(self) -> Floats:
        return kernels.running_sum(self.start, self.deaths / self.at_risk**2)

    def after(self, time: float) -> "Counts":
        """The counts that condition on survival past `time`."""
        return Counts(self.start, self.time, self.at_risk, self.deaths * (self.time > time))

    def locate(self, times: Floats) -> Ints:
        """The entry in force at each time, by sample and time: `km[locate(times)]` is KM there."""
        key, last = times.tobytes(), self._last_lookup
        if last is None or last[0] != key:
            last = self._last_lookup = key, locate(self.start, self.time, times[None])
        return last[1]

    def locate_each(self, times: Floats) -> Ints:
        """The entry in force at times of each sample's own: one each, or a row each."""
        return locate(self.start, self.time, times.reshape(len(times), -1)).reshape(times.shape)

    def quantiles(self, survival: Floats, p: Floats, strict: bool = False) -> Floats:
        """Quantiles of the step curves that take the values `survival` at the entries."""
        return kernels.step_quantiles(self.start, self.time, survival, p, strict)


class ResampledCurves(NamedTuple):
    """Kaplan-Meier in resamples of one sample, as (entry of that sample's table, resample)."""

    time: Floats
    deaths: Tallies
    km: Floats
    variance: Floats

    def locate(self, times: Floats) -> Ints:
        """The entry in force at each time, which all resamples share."""
        return self.time.searchsorted(times, side="right") - 1

    def survival(self, times: Floats) -> Floats:
        return self.km[self.locate(times)]
