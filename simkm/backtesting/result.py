"""What a backtest found: as a dataset, a table and a figure."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from simkm.backtesting.follow_up import COMPARED, COMPARISONS, Cut, FollowedGroup
from simkm.backtesting.methods import Prediction
from simkm.backtesting.text import as_text

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure

_LONG_NAMES = {
    "cut": "Share of the deaths before the cut",
    "horizon": "Number of the time of comparison",
    "time": "Time of comparison",
    "cut_time": "Time of the cut",
    "deaths_at_cut": "Deaths up to the cut",
    "n": "Subjects",
    "events": "Deaths",
    "origin": "Time on survival to which all curves are conditional",
    "predicted": "Survival predicted from the cut data",
    "lower": "Lower limit of the prediction",
    "upper": "Upper limit of the prediction",
    "observed": "Kaplan-Meier estimate from the uncut data",
    "observed_se": "Standard error of the observed survival",
    "observed_lower": "Lower limit of the observed survival",
    "observed_upper": "Upper limit of the observed survival",
    "at_risk": "Subjects at risk in the uncut data",
    "error": "Root mean squared difference between predicted and observed survival",
    "bias": "Mean of predicted less observed survival",
    "coverage": "Share of the intervals that hold the observed survival",
    "interval_score": "Mean of an interval's length, plus 2 / (1 - level) times its miss",
    "nominal": "Level of the prediction's limits, if it is known",
    "noise": "Error of the Kaplan-Meier curve, continued from the cut by the true hazard",
}


class GroupTrial(NamedTuple):
    follow_up: FollowedGroup
    cuts: list[Cut]
    # By the estimator's label, with one for each cut.
    predictions: dict[str, list[Prediction]]


class Backtest:
    """Predicted against later observed survival. It prints as a table."""

    def __init__(self, trials: Mapping[Any, GroupTrial], level: float) -> None:
        self._trials, self._level = trials, level

    def to_xarray(self) -> "xarray.Dataset":
        """Every number, by `estimator`, `cut` and `horizon`, and by `group` if there are groups."""
        import xarray

        parts = [_dataset(trial, self._level) for trial in self._trials.values()]
        data = parts[0]
        if None not in self._trials:
            data = xarray.concat(parts, "group", coords=["time", "cut_time"])
            data = data.assign_coords(group=list(self._trials))
        for name, long_name in _LONG_NAMES.items():
            data[name].attrs["long_name"] = long_name
        return data.assign_attrs(level=self._level)

    def plot(self) -> "Figure":
        """A panel for each cut and group, with the observed curve and each prediction."""
        from simkm.plots.backtest import CutPanel, draw_backtest

        rows = [
            [
                CutPanel(
                    label,
                    cut.share,
                    trial.follow_up.observed,
                    trial.follow_up.origin,
                    cut.grid,
                    {name: own[i].curves for name, own in trial.predictions.items()},
                )
                for i, cut in enumerate(trial.cuts)
            ]
            for label, trial in self._trials.items()
        ]
        return draw_backtest(rows, COMPARED, self._level)

    def __repr__(self) -> str:
        return as_text(self.to_xarray())


def _dataset(trial: GroupTrial, level: float) -> "xarray.Dataset":
    import xarray

    curve, cuts = trial.follow_up.observed, trial.cuts
    times = np.array([cut.compared_times for cut in cuts])
    cut_times = np.array([cut.time for cut in cuts])
    observed, se = curve.survival(times), curve.standard_error(times)
    observed_lower, observed_upper = curve.confidence_interval(times, level)
    predictions = trial.predictions.values()
    values = np.array([[x.curves for x in own] for own in predictions])[..., COMPARED]
    nominal = [level if all(x.has_level for x in own) else np.nan for own in predictions]
    predicted, lower, upper = np.moveaxis(values, 2, 0)

    miss = np.maximum(np.maximum(lower - observed, observed - upper), 0)
    covered = np.where(np.isnan(miss), np.nan, miss == 0)
    scores = {
        "error": np.sqrt(np.mean((predicted - observed) ** 2, axis=(1, 2))),
        "bias": np.mean(predicted - observed, axis=(1, 2)),
        "coverage": np.mean(covered, axis=(1, 2)),
        "interval_score": np.mean(upper - lower + 2 / (1 - level) * miss, axis=(1, 2)),
    }
    # A curve that continues KM shares the deaths up to a cut, so only later ones are its noise.
    shared = observed * (curve.standard_error(cut_times) / curve.survival(cut_times))[:, None]
    noise = np.sqrt(np.mean(np.maximum(se**2 - shared**2, 0)))

    by_time, by_estimator = ("cut", "horizon"), ("estimator", "cut", "horizon")
    variables: dict[str, Any] = {
        "predicted": (by_estimator, predicted),
        "lower": (by_estimator, lower),
        "upper": (by_estimator, upper),
        "observed": (by_time, observed),
        "observed_se": (by_time, se),
        "observed_lower": (by_time, observed_lower),
        "observed_upper": (by_time, observed_upper),
        "at_risk": (by_time, curve.at_risk(times)),
        **{name: ("estimator", score) for name, score in scores.items()},
        "nominal": ("estimator", nominal),
        "noise": noise,
        "deaths_at_cut": ("cut", [cut.deaths for cut in cuts]),
        "n": curve.n,
        "events": curve.events,
        "origin": trial.follow_up.origin,
    }
    coordinates = {
        "estimator": list(trial.predictions),
        "cut": [cut.share for cut in cuts],
        "horizon": np.arange(1, COMPARISONS + 1),
        "time": (by_time, times),
        "cut_time": ("cut", cut_times),
    }
    return xarray.Dataset(variables, coordinates)
