"""Step curves with a variance: what Kaplan-Meier and Fleming-Harrington have in common."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simkm.core.arrays import Floats, shaped_like
from simkm.core.checks import as_probabilities
from simkm.core.errors import InputError, suggestion
from simkm.core.settings import convert
from simkm.core.values import Probability
from simkm.estimators.intervals import METHODS, survival_limits
from simkm.estimators.wald import WaldBatch, WaldCurve
from simkm.samples.counts import Counts


class StepBatch(WaldBatch):
    """Curves that take the values `steps` at the entries of a table of counts."""

    def __init__(self, counts: Counts, steps: Floats) -> None:
        self.counts, self.steps = counts, steps

    @property
    def log_variance(self) -> Floats:
        """The variance of log S at each entry."""
        raise NotImplementedError

    def survival(self, times: Floats) -> Floats:
        return self.steps.take(self.counts.locate(times))

    def quantile(self, p: Floats, strict: bool = False) -> Floats:
        return self.counts.quantiles(self.steps, p, strict)

    def log_variance_at(self, times: Floats) -> Floats:
        return self.log_variance[self.counts.locate(times)]

    def quantile_interval(self, p: Floats, level: float, method: str) -> tuple[Floats, Floats]:
        """Brookmeyer and Crowley's limits: where the two pointwise limits fall by p."""
        lower, upper = survival_limits(self.steps, self.log_variance, level, method)
        # The curve's drop to zero has no variance, so it is no evidence for an upper limit.
        upper = np.where(self.steps > 0, upper, np.nan)
        return self.counts.quantiles(lower, p), self.counts.quantiles(upper, p)


class StepCurve(WaldCurve):
    """A fitted step curve with a variance formula."""

    def at_risk(self, t: ArrayLike) -> Any:
        """The number under observation just before t."""
        samples, times = self._block.target, self._times(t)
        count = samples.n - np.searchsorted(samples.ordered[0][0], times)
        if samples.entry is not None:
            count -= samples.n - np.searchsorted(np.sort(samples.entry[0]), times)
        return shaped_like(count, t)

    def quantile_interval(
        self, p: ArrayLike, level: float = 0.95, method: str = "log-log"
    ) -> tuple[Any, Any]:
        """(lower, upper) limits for a quantile; infinity for a limit that is not reached."""
        if method not in METHODS:
            raise InputError(f"no interval method {method!r} here; {suggestion(method, METHODS)}")
        level = convert(Probability, level, "level")
        lower, upper = self._curves.quantile_interval(as_probabilities(p), level, method)
        return shaped_like(lower[0], p), shaped_like(upper[0], p)

    def _columns(self, times: Floats) -> dict[str, Floats]:
        return super()._columns(times) | {"at_risk": self.at_risk(times)}
