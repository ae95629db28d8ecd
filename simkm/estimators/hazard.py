"""The kernel-smoothed hazard."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from simkm.core.arrays import Floats, shaped_like
from simkm.core.checks import as_query_times
from simkm.core.errors import InputError
from simkm.core.settings import Settings, convert
from simkm.core.values import NonNegative, Positive, Probability, normal_quantile
from simkm.kernels.curves.hazard import cross_validated_bandwidths, smooth_increments
from simkm.lifetimes.base import Lifetime
from simkm.parts.method import ScalarBatch, ScalarEstimator
from simkm.samples.block import Block, Samples
from simkm.samples.columns import Columns
from simkm.samples.near_ties import Clock

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes

# In the order of their powers of 1 - x^2.
Kernel = Literal["uniform", "epanechnikov", "biweight"]

_TOO_FEW = "choosing a bandwidth needs deaths at three or more times: give the bandwidth"


class Smoother(Settings):
    """`simkm.smoothed_hazard` describes the settings."""

    bandwidth: Positive | Literal["auto"] = "auto"
    kernel: Kernel = "epanechnikov"
    boundary_correction: bool = True


class Hazards:
    """The smoothed hazard of each row of a block."""

    def __init__(self, samples: Samples, settings: Smoother) -> None:
        self.counts, self.settings = samples.counts, settings
        counts, self.power = self.counts, get_args(Kernel).index(settings.kernel)
        increments = counts.deaths / counts.at_risk
        self.jumps = increments, increments / counts.at_risk
        begin = np.zeros(samples.rows) if samples.entry is None else samples.entry.min(axis=1)
        self.follow_up = np.column_stack([begin, samples.last_time])
        if settings.bandwidth == "auto":
            self.bandwidth = cross_validated_bandwidths(
                counts.start, counts.time, counts.at_risk, *self.jumps, begin, self.power
            )
        else:
            self.bandwidth = np.full(samples.rows, settings.bandwidth)

    def at(self, times: Floats) -> "HazardEstimates":
        hazard, variance = smooth_increments(
            self.counts.start,
            self.counts.time,
            *self.jumps,
            self.follow_up,
            self.bandwidth,
            self.power,
            self.settings.boundary_correction,
            times,
        )
        failures = dict.fromkeys(np.flatnonzero(np.isnan(self.bandwidth)).tolist(), _TOO_FEW)
        return HazardEstimates(
            hazard, np.sqrt(variance), failures=failures, diagnostics={"bandwidth": self.bandwidth}
        )


class HazardEstimates(ScalarBatch):
    estimate: Floats
    se: Floats

    has_wald_limits = False

    def limits(self, level: float) -> tuple[Floats, Floats]:
        """Wald limits for the logarithm, mapped back."""
        # Only a boundary kernel's negative weights bring an estimate below its standard error.
        # Its logarithm's limits would then soar, so the margins are taken from the larger.
        scale = np.maximum(self.estimate, self.se)
        margin = normal_quantile(level) * self.se / np.where(scale > 0, scale, 1)
        lower, upper = (self.estimate + scale * np.expm1(x) for x in (-margin, margin))
        return np.maximum(lower, 0), upper


class SmoothedHazard(Smoother, ScalarEstimator, kind="smoothed_hazard"):
    """The kernel-smoothed hazard at each of `times`.

    Parameters
    ----------
    times : list of float
        Where to estimate the hazard. Each time is one parameter of the result.
    bandwidth : float or "auto"
        The kernel's half-width. With "auto", cross-validation chooses it in each replicate.
    kernel : {"epanechnikov", "uniform", "biweight"}
        The shape of the weights.
    boundary_correction : bool
        Near either end of the follow-up, make up for the part of the kernel that is cut off.

    References
    ----------
    Ramlau-Hansen, H. (1983). Smoothing counting process intensities by means of kernel
    functions. Annals of Statistics 11, 453-466.

    Examples
    --------
    >>> from simkm.estimators import SmoothedHazard
    >>> SmoothedHazard(times=[1, 2], bandwidth=0.5)
    SmoothedHazard(bandwidth=0.5, times=(1.0, 2.0))
    """

    times: tuple[NonNegative, ...]

    _handles_entry = True

    def _check(self) -> None:
        if not 0 < len(self.times) == len(set(self.times)):
            raise InputError("times must hold at least one time, and none twice")

    def _parameters(self) -> list[str]:
        return [f"hazard_{time:.15g}" for time in self.times]

    def _truth_from_law(self, law: Lifetime) -> dict[str, float]:
        hazards = law._hazard(np.array(self.times)).tolist()
        return dict(zip(self._parameters(), hazards, strict=True))

    def _scale(self) -> str:
        return "hazard"

    def _fit(self, block: Block) -> HazardEstimates:
        return Hazards(block.target, self).at(np.array(self.times))


@dataclass(frozen=True, repr=False, eq=False)
class HazardCurve:
    """A smoothed hazard. Its methods take a number or an array, and give NaN beyond follow-up."""

    _hazards: Hazards
    _clock: Clock

    @property
    def bandwidth(self) -> float:
        """Half the width of the window, as given or as chosen."""
        return float(self._hazards.bandwidth[0])

    @property
    def kernel(self) -> str:
        """The kernel's name."""
        return self._hazards.settings.kernel

    def hazard(self, t: ArrayLike) -> Any:
        """The estimate of h(t)."""
        return shaped_like(self._at(t).estimate[0], t)

    def standard_error(self, t: ArrayLike) -> Any:
        """The standard error of that estimate."""
        return shaped_like(self._at(t).se[0], t)

    def confidence_interval(self, t: ArrayLike, level: float = 0.95) -> tuple[Any, Any]:
        """Pointwise (lower, upper) limits, which do not allow for the bias of smoothing."""
        lower, upper = self._at(t).limits(convert(Probability, level, "level"))
        return shaped_like(lower[0], t), shaped_like(upper[0], t)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        until: float | None = None,
        level: float | None = None,
        **style: Any,
    ) -> "Axes":
        """Draw the hazard up to `until`, with pointwise intervals if a `level` is given.

        Other keywords go to `Axes.plot`; a `label` is shown as plain text.
        """
        from simkm.plots.curves import draw_hazard

        return draw_hazard(self, ax, self._grid(until), level, style)

    def to_xarray(self, times: ArrayLike | None = None) -> "xarray.Dataset":
        """The hazard at `times`; by default at 401 times across the follow-up."""
        import xarray

        grid = self._grid() if times is None else as_query_times(times, "times")
        fit = self._at(grid)
        columns = {"hazard": ("time", fit.estimate[0]), "standard_error": ("time", fit.se[0])}
        attrs = {"estimator": "smoothed_hazard", "kernel": self.kernel, "bandwidth": self.bandwidth}
        return xarray.Dataset(columns, {"time": grid}, attrs)

    def _at(self, t: ArrayLike) -> HazardEstimates:
        return self._hazards.at(self._clock.read(t))

    def _grid(self, until: float | None = None) -> Floats:
        begin, end = self._hazards.follow_up[0]
        return np.linspace(begin, end if until is None else min(until, end), 401)

    def __repr__(self) -> str:
        return f"HazardCurve(kernel={self.kernel!r}, bandwidth={self.bandwidth:.6g})"


def smoothed_hazard(
    time: ArrayLike,
    event: ArrayLike,
    bandwidth: float | Literal["auto"] = "auto",
    *,
    kernel: Kernel = "epanechnikov",
    boundary_correction: bool = True,
    entry: ArrayLike | None = None,
    data: Any = None,
    counts: ArrayLike | None = None,
) -> HazardCurve:
    """The hazard, as a weighted mean of the nearby jumps of the Nelson-Aalen estimate.

    h(t) is the sum of K((t - y) / b) d / (r b) over the times of death y, with d deaths among
    r at risk.

    Parameters
    ----------
    time, event : array_like or str
        Each subject's last time, and whether it is a death (1) or a censoring (0).
    bandwidth : float or "auto"
        b. With "auto" it is chosen by least-squares cross-validation.
    kernel : {"epanechnikov", "uniform", "biweight"}
        K.
    boundary_correction : bool
        Within b of either end of the follow-up, make up for the part of K that is cut off.
    entry : array_like or str, optional
        Times of late entry. A subject is at risk in (entry, time].
    data : data frame or mapping, optional
        A table of pandas, polars or Arrow. With it, any column can be given by its name.
    counts : array_like or str, optional
        How many subjects each row stands for.

    Returns
    -------
    HazardCurve
        The hazard, with its standard errors, intervals and `bandwidth`.

    References
    ----------
    Ramlau-Hansen, H. (1983). Smoothing counting process intensities by means of kernel
    functions. Annals of Statistics 11, 453-466.

    Examples
    --------
    >>> from simkm import smoothed_hazard
    >>> fit = smoothed_hazard([3, 5, 6, 12, 22, 37], [0, 0, 1, 0, 1, 0], 10, kernel="uniform")
    >>> round(fit.hazard(15), 6)
    0.0375
    """
    settings = Smoother(bandwidth=bandwidth, kernel=kernel, boundary_correction=boundary_correction)
    samples = Columns(time, event, entry, data=data, counts=counts).samples
    if samples.last_time[0] == 0:
        raise InputError("every time is 0, so there is no follow-up to smooth over")
    curve = HazardCurve(Hazards(samples, settings), Clock(samples))
    if math.isnan(curve.bandwidth):
        raise InputError(_TOO_FEW)
    return curve
