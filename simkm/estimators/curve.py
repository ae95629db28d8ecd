"""What every fitted survival curve can do."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from simkm.core.arrays import Floats, shaped_like
from simkm.core.caching import cached_property
from simkm.core.checks import as_probabilities, as_query_times
from simkm.core.errors import InputError, raise_first, suggestion
from simkm.core.notes import warn
from simkm.core.settings import convert
from simkm.core.values import Count, Natural, Positive, Probability
from simkm.estimators.bootstrap import bootstrap_limits
from simkm.estimators.quantiles import QuantileRule, quantiles_by_rule
from simkm.parts.method import CurveEstimator
from simkm.samples.block import Block, Samples
from simkm.samples.near_ties import TOLERANCE, Clock

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Curve:
    """A survival curve fitted to one sample. Its methods take a number or an array."""

    _estimator: Any
    _block: Block
    _curves: Any

    # The estimator's label in results and figures, and the attributes that `repr` shows.
    _label: ClassVar[str]
    _shown: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def _fitted(cls, estimator: CurveEstimator, *populations: Samples, seed: int = 0) -> Self:
        """Hook for the public functions: fit a block of one row, as a study fits its blocks.

        What a study would count as a failure is raised here, and its warning is given.
        """
        if type(seed) is not int or seed < 0:
            seed = convert(Natural, seed, "seed")
        block = Block(populations, (seed,))
        curves = estimator._fit(block)
        raise_first(curves.failures())
        for message in curves.warnings().values():
            warn(message)
        return cls(estimator, block, curves)

    @property
    def n(self) -> int:
        """The number of subjects."""
        return self._block.target.n

    @property
    def events(self) -> int:
        """The number of observed deaths."""
        return int(np.count_nonzero(self._block.target.event))

    @property
    def last_time(self) -> float:
        """The largest observed time. Beyond it, every curve extrapolates."""
        return float(self._block.target.last_time[0])

    def survival(self, t: ArrayLike) -> Any:
        """The estimate of S(t) = P(X > t)."""
        return shaped_like(self._curves.survival(self._times(t))[0], t)

    def quantile(self, p: ArrayLike, *, rule: QuantileRule = "first") -> Any:
        """inf{t: S(t) <= 1 - p}, which is infinity if the curve never falls that far.

        Parameters
        ----------
        p
            The shares of subjects who have died.
        rule
            Where the curve stays at exactly 1 - p, "first" takes the start of that plateau and
            "midpoint", as R does, its middle. A plateau that never ends is cut at the last time.
        """
        shares, rule = as_probabilities(p), convert(QuantileRule, rule, "rule")
        found = quantiles_by_rule(self._curves, shares, rule, self._block.target.last_time)
        return shaped_like(found[0], p)

    def confidence_interval(
        self,
        t: ArrayLike,
        level: float = 0.95,
        method: str | None = None,
        *,
        resamples: int = 1000,
        seed: int = 0,
    ) -> tuple[Any, Any]:
        """Pointwise (lower, upper) limits for S(t).

        Parameters
        ----------
        method
            "bootstrap" gives percentile limits for any curve, refitting all of it to each of
            `resamples` resamples. Curves with a variance formula also offer "log-log", "log"
            and "linear". The default is "log-log" where there is one.
        """
        times, level = self._times(t), convert(Probability, level, "level")
        methods = (*self._estimator._interval_methods, "bootstrap")
        method = methods[0] if method is None else method
        if method not in methods:
            raise InputError(f"no interval method {method!r} here; {suggestion(method, methods)}")
        if method == "bootstrap":
            block = Block(self._block.populations, (convert(Natural, seed, "seed"),))
            estimator = self._estimator._for_resamples(self._curves, 0)
            count = convert(Count, resamples, "resamples")
            lower, upper = bootstrap_limits([estimator], block, 0, times, level, count)
        else:
            lower, upper = self._curves.interval(times, level, method)
        return shaped_like(lower[0], t), shaped_like(upper[0], t)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        until: float | None = None,
        level: float | None = None,
        **style: Any,
    ) -> "Axes":
        """Draw the curve up to `until`, with pointwise intervals if a `level` is given.

        Other keywords go to `Axes.plot`; a `label` is shown as plain text.
        """
        from simkm.plots.curves import draw_curve

        end = self.last_time if until is None else convert(Positive, until, "until")
        return draw_curve(self, ax, self._label, self._outline(end), level, style)

    def to_xarray(self, times: ArrayLike | None = None) -> "xarray.Dataset":
        """The curve at `times`; by default at 0, at each death and at the last time."""
        import xarray

        default = np.unique([0.0, *self._jumps(), self.last_time])
        grid = default if times is None else as_query_times(times, "times")
        facts = {name: getattr(self, name) for name in ("n", "events", *self._shown)}
        # netCDF attributes can be neither None nor boolean.
        attrs = {k: int(v) if isinstance(v, bool) else v for k, v in facts.items() if v is not None}
        columns = {name: ("time", values) for name, values in self._columns(grid).items()}
        return xarray.Dataset(columns, {"time": grid}, {"estimator": self._label, **attrs})

    def _times(self, t: ArrayLike) -> Floats:
        """A user's times, checked, and tied to the observed times that they nearly equal."""
        return self._clock.read(t)

    @cached_property
    def _clock(self) -> Clock:
        return Clock(*self._block.populations)

    def _columns(self, times: Floats) -> dict[str, Floats]:
        return {"survival": self.survival(times)}

    def _jumps(self) -> Floats:
        """The times at which the curve may jump or bend."""
        return np.concatenate([samples.counts.time[1:] for samples in self._block.populations])

    def _outline(self, end: float) -> Floats:
        """Times such that straight lines between them draw both steps and smooth parts."""
        jumps = self._jumps()
        times = np.concatenate([np.linspace(0, end, 400), jumps, jumps * (1 - 2 * TOLERANCE)])
        return np.unique(times[times <= end])

    def __repr__(self) -> str:
        facts = {name: getattr(self, name) for name in ("n", "events", *self._shown)}
        shown = ", ".join(f"{name}={_brief(value)}" for name, value in facts.items())
        return f"{type(self).__name__}({shown})"


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"[{', '.join(f'{x:.3f}' for x in value)}]"
    return f"{value:.6g}" if isinstance(value, float) else repr(value)
