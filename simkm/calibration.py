"""Calibrating SAKM's critical value D for a design."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from simkm.core.errors import InputError, suggestion
from simkm.core.settings import convert, keys_of
from simkm.core.values import Positive, Probability
from simkm.engine.config.files import preset
from simkm.engine.config.mappings import nested
from simkm.engine.plan.checked import CheckedStudy
from simkm.engine.plan.plan import Plan
from simkm.engine.plan.study import checked_study
from simkm.engine.run import run_checked
from simkm.estimators.tails.tail_scan import Scan

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure

_PASSED_ON = ("jobs", "backend", "out", "progress", "max_time")
# The MSE has levelled off where it stays within this factor of a test's that never rejects.
_LEVELLED_OFF = 1.1
_CUTOFFS = np.arange(0, 16.1, 0.25)


@dataclass(frozen=True, repr=False, eq=False)
class Calibration:
    """Critical values. Each is a number, or else an array over the lists that were given."""

    _data: "xarray.Dataset"

    @property
    def critical_value(self) -> Any:
        """The D that an exponential sample exceeds with probability `level`."""
        return self._plain("critical_value")

    @property
    def mcse(self) -> Any:
        """The Monte-Carlo standard error of `critical_value`."""
        return self._plain("critical_value_mcse")

    @property
    def interval(self) -> tuple[Any, Any]:
        """95% Monte-Carlo limits for `critical_value`."""
        return self._plain("critical_value_lower"), self._plain("critical_value_upper")

    @property
    def levels_off_at(self) -> Any:
        """The least D tried from which the null MSE stays within 10% of its limit; else NaN."""
        return self._plain("levels_off_at")

    def to_xarray(self) -> "xarray.Dataset":
        """Everything, with the curves of the false-alarm rate, the power and the MSE in D."""
        return self._data.copy(deep=True)

    def plot(self) -> "Figure":
        """False alarms and errors against D and, for several n, D against n."""
        from simkm.plots.calibration import draw_calibration

        return draw_calibration(self._data)

    def _plain(self, name: str) -> Any:
        values = self._data[name].squeeze().values
        return values.copy() if values.ndim else float(values)

    def __repr__(self) -> str:
        shown = {name: self._plain(name) for name in ("n", "level", "critical_value")}
        shown["mcse"] = self.mcse
        parts = (f"{k}={np.round(v, 3 + (k == 'level')).tolist()}" for k, v in shown.items())
        return f"Calibration({', '.join(parts).replace('.0,', ',')})"


def calibrate(
    n: int | Sequence[int] = 200,
    censored: float | Sequence[float] | None = None,
    level: float | Sequence[float] = 0.05,
    replicates: int = 100_000,
    seed: int = 0,
    *,
    censoring: Any = None,
    rate: float = 1.0,
    alternative: Any = None,
    critical_values: Sequence[float] = tuple(range(1, 13)),
    quantile: float = 0.95,
    **settings: Any,
) -> Calibration:
    """Find the D at which SAKM raises false alarms with probability `level`.

    D is the 1 - level quantile of the scan's largest LR_max on exponential samples.

    Parameters
    ----------
    n, level
        The sample size and the probability of a false alarm; each may be a list.
    replicates, seed
        The number of simulated samples, and their seed.
    censored, censoring
        A fraction, a censoring scheme, or a scheme whose scale is solved for that fraction.
        With neither, a third is censored, exponentially.
    rate
        The exponential law's rate. It matters only beside a scheme in units of time.
    alternative
        A lifetime under which the power and the MSE are also found.
    critical_values, quantile
        The MSE is found for these D, at the time that is this quantile of the true law.
    **settings
        The scan's `start`, `step`, `delta1`, `delta2` and `restart_factor`; and the run's
        `jobs`, `backend`, `out`, `max_time` and `progress`.

    Returns
    -------
    Calibration
        With `critical_value`, its `mcse` and `interval`, `levels_off_at`, `plot` and `to_xarray`.

    References
    ----------
    Grama, I., Tricot, J.-M. and Petiot, J.-F. (2013). Long term survival probabilities and
    Kaplan-Meier estimator. Preprint hal-00918822.

    Examples
    --------
    >>> from simkm import calibrate
    >>> round(calibrate(n=200, censored=1 / 3, replicates=20_000).critical_value)
    7
    """
    settings = nested(settings)
    known = (*keys_of(Scan), *_PASSED_ON)
    for key in settings.keys() - set(known):
        own = ("n", "censored", "level", "replicates", "seed", "censoring", "rate", "alternative")
        problem = suggestion(key, (*own, "critical_values", "quantile", *known))
        raise InputError(f"unknown key {key}; {problem}")
    scan = {key: settings.pop(key) for key in keys_of(Scan) if key in settings}
    levels = convert(tuple[Probability, ...], level, "level")
    tried = sorted(set(convert(tuple[Positive, ...], critical_values, "critical_values")))
    if not levels or not tried:
        raise InputError("level and critical_values must each give at least one value")
    laws = {"null": {"kind": "exponential", "rate": convert(Positive, rate, "rate")}}
    if alternative is not None:
        laws["alternative"] = preset("lifetime", alternative)
    design: dict[str, Any] = dict(
        name="calibration",
        n=n,
        censored=1 / 3 if censored is None and censoring is None else censored,
        censoring=censoring,
        scenarios={name: {"lifetime": law} for name, law in laws.items()},
        times={"quantiles": [convert(Probability, quantile, "quantile")]},
        estimators={
            "test": {"kind": "tail_test", **scan},
            "km": {"kind": "kaplan_meier"},
            "sakm": {"kind": "adaptive_tail", "critical_value": tried, **scan},
            "never": {"kind": "adaptive_tail", "critical_value": math.inf, **scan},
        },
        reference="never",
        measures={
            "distribution": {"tails": levels, "cutoffs": np.union1d(_CUTOFFS, tried).tolist()},
            **dict.fromkeys(("bands", "estimates", "tests"), False),
        },
        replicates=replicates,
        seed=seed,
        **settings,
    )
    try:
        study = checked_study(design, {})
        plan = Plan.of(study, {})
    except InputError as error:
        # The estimators' labels are ours, and would tell the user nothing.
        raise InputError(re.sub(r"estimators\.\w+(\.|: )", "", str(error))) from None
    _refuse_hopeless(study, levels)
    return Calibration(_tidy(run_checked(study, plan), levels, quantile))


def _refuse_hopeless(study: CheckedStudy, levels: Sequence[float]) -> None:
    if min(point.design.n for point in study.points) < 3:
        raise InputError("n must be 3 or more: the scan tests nothing in a smaller sample")
    rarest = min(min(levels), 1 - max(levels))
    if rarest * study.options.replicates < 1:
        raise InputError(f"that level needs at least replicates={math.ceil(1 / rarest)}")


def _tidy(result: "xarray.Dataset", levels: Sequence[float], quantile: float) -> "xarray.Dataset":
    import xarray

    result = result.rename(critical_value="D", tail="level").sel(level=list(levels))
    # Each law is read at one time of its own, and is NaN at the other's.
    errors = result[["rmse", "rmse_mcse", "mse_ratio", "mse_ratio_mcse"]].max("time")
    test = result.sel(estimator="test", parameter="statistic", drop=True).isel(D=0, drop=True)
    null = test.sel(scenario="null", drop=True)
    data = {
        f"critical_value{x}": null[f"upper_quantile{x}"] for x in ("", "_mcse", "_lower", "_upper")
    }
    names = {"null": ("false_alarm_rate", ""), "alternative": ("power", "alternative_")}
    for scenario in result["scenario"].values:
        rate, prefix = names[scenario]
        sakm, km = (errors.sel(scenario=scenario, estimator=e, drop=True) for e in ("sakm", "km"))
        for x in ("", "_mcse"):
            data[f"{rate}{x}"] = test[f"exceedance{x}"].sel(scenario=scenario, drop=True)
            data[f"{prefix}rmse{x}"] = sakm[f"rmse{x}"]
            data[f"{prefix}km_rmse{x}"] = km[f"rmse{x}"].isel(D=0, drop=True)
            if scenario == "null":
                data[f"mse_over_limit{x}"] = sakm[f"mse_ratio{x}"]
    backwards = data["mse_over_limit"].isel(D=slice(None, None, -1))
    stays = (backwards <= _LEVELLED_OFF).cumprod("D").values > 0
    data["levels_off_at"] = (
        backwards["D"].broadcast_like(backwards).where(backwards.copy(data=stays)).min("D")
    )
    return xarray.Dataset(data, attrs=result.attrs | {"quantile": quantile})
