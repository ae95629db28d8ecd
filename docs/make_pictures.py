"""Draw the manual's pictures into docs/pictures, in a few minutes.

python docs/make_pictures.py [NAME...]
"""

import contextlib
import io
import re
import runpy
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

import simkm
from simkm import lifetimes
from simkm.plots.style import GREY, PALETTE, legend, panels

DOCS = Path(__file__).resolve().parent
PBC = simkm.datasets.load("pbc")
KIDNEY = simkm.datasets.load("kidney_transplant")
LEUKEMIA = simkm.datasets.load("leukemia")
PLACEBO = {"time": "days", "event": "died", "data": PBC.query("arm == 'placebo'")}
TREATED = {"time": "time", "event": "relapsed", "data": LEUKEMIA.query("arm == '6-mp'")}
SAKM = simkm.adaptive_tail(**PLACEBO, critical_value=5.8)


def axes(columns: int = 1) -> list[Axes]:
    return list(panels(1, columns, size=(3 + 2.8 * columns, 3.3), new=pyplot.figure)[1][0])


def beside_km(sample: dict, *curves: simkm.estimators.Curve, **style: float) -> None:
    (ax,) = axes()
    simkm.kaplan_meier(**sample).plot(ax)
    for curve in curves:
        curve.plot(ax, **style)
    ax.set_xlabel("Weeks" if sample is TREATED else "Days")
    legend(ax)


def weighted_km() -> None:
    names = ("black_male", "white_male", "white_female", "black_female")
    groups = [KIDNEY[KIDNEY.group == name] for name in names]
    weighted = simkm.weighted_km([(group.days, group.died) for group in groups], upper=2000)
    beside_km({"time": groups[0].days, "event": groups[0].died}, weighted)


def two_arms(shaded_until: float = 0) -> None:
    (ax,), t = axes(), np.linspace(0, shaded_until, 801)
    levels = []
    for (arm, rows), colour in zip(LEUKEMIA.groupby("arm"), PALETTE, strict=False):
        curve = simkm.kaplan_meier(rows.time, rows.relapsed)
        curve.plot(ax, label=arm, color=colour)
        levels.append(curve.survival(t))
    ax.fill_between(t, *levels, color=GREY, alpha=0.25, linewidth=0)
    ax.set_xlabel("Weeks")
    legend(ax)


def cox() -> None:
    left, right = axes(2)
    fit = simkm.cox("days", "died", ["age"], data=KIDNEY)
    for age, colour in zip((30, 45, 60), PALETTE, strict=False):
        fit.curve({"age": age}).plot(left, level=0.95, label=f"Age {age}", color=colour)
    left.set_xlabel("Days")
    legend(left)
    fit.test_proportionality().plot("age", right)


def parametric() -> None:
    left, right = axes(2)
    weibull = simkm.aft(**TREATED)
    simkm.kaplan_meier(**TREATED).plot(left)
    weibull.plot(left, level=0.95)
    left.set_xlabel("Weeks")
    legend(left)
    weibull.plot_check(right)


def laws() -> None:
    (ax,), t = axes(), np.linspace(0, 3, 300)
    rising = lifetimes.Weibull(shape=3, scale=1)
    shown = {
        "Weibull, shape 0.5": lifetimes.Weibull(shape=0.5, scale=1),
        "Weibull, shape 3": rising,
        "The same, 30% cured": lifetimes.Cure(fraction=0.3, lifetime=rising),
        "Piecewise exponential": lifetimes.PiecewiseExponential(breaks=[1.5], rates=[0.2, 2]),
    }
    for (label, law), colour in zip(shown.items(), PALETTE, strict=False):
        ax.plot(t, law.survival(t), label=label, color=colour)
    ax.set(xlabel="Time", ylabel="Survival", xlim=(0, 3), ylim=(0, 1.02))
    legend(ax)


def tutorial() -> None:
    page, names = (DOCS / "tutorial.md").read_text(encoding="utf-8"), {"__name__": "__main__"}
    for code in re.findall(r"^```python\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        exec(code, names)


def example(name: str) -> xarray.Dataset:
    return runpy.run_path(str(DOCS.parent / "experiments" / f"{name}.py"))["result"]


def competing_risks() -> None:
    incidences = example("competing_risks").sel(estimator=["aalen_johansen", "one_minus_km"])
    simkm.plot(incidences, "mean", x="time")


def zip_plot() -> None:
    result = simkm.run("morris_2019", measures=["keep"]).sel(parameter=["treated"])
    simkm.plot(result.sel(lifetime_shape=1.5), kind="zip")


SAMPLE_SIZE = {"vary": "n", "between": (50, 5000), "target": 0.8}


def delayed_sample_size() -> Figure:
    censoring = {"kind": "staggered_entry", "accrual": 6, "follow_up": 24}
    found = simkm.solve("simnph_delayed", censoring=censoring, **SAMPLE_SIZE)
    return simkm.plot(found, "solution")


PICTURES: dict[str, Callable[[], object]] = {
    "tutorial": tutorial,
    "kaplan_meier": lambda: simkm.kaplan_meier(**PLACEBO).plot(*axes(), level=0.95),
    "nelson_aalen": lambda: beside_km(TREATED, simkm.fleming_harrington(**TREATED)),
    "exponential_model": lambda: beside_km(PLACEBO, simkm.exponential_model(**PLACEBO)),
    "fixed_tail": lambda: beside_km(
        PLACEBO, simkm.fixed_tail(**PLACEBO, threshold=2000), until=7300
    ),
    "adaptive_tail": lambda: beside_km(PLACEBO, SAKM, until=7300),
    "scan": lambda: SAKM.plot_scan(axes(2)),
    "backtest": lambda: simkm.backtest("days", "died", data=PBC).plot(),
    "weighted_km": weighted_km,
    "smoothed_km": lambda: beside_km(TREATED, simkm.smoothed_km(**TREATED)),
    "bootstrap": lambda: beside_km(PLACEBO, SAKM, until=7300, level=0.95),
    "actuarial": lambda: beside_km(PLACEBO, simkm.actuarial(**PLACEBO, breaks=range(0, 5000, 730))),
    "smoothed_hazard": lambda: simkm.smoothed_hazard(PBC.days, PBC.died).plot(
        *axes(), level=0.95, until=3650
    ),
    "logrank": two_arms,
    "group_hazards": lambda: simkm.plot_group_hazards(
        "time", "relapsed", "arm", data=LEUKEMIA, ax=axes()[0]
    ),
    "cox": cox,
    "parametric": parametric,
    "mean_difference": lambda: two_arms(shaded_until=20),
    "lifetimes": laws,
    "calibration": lambda: simkm.calibrate(n=200, censored=1 / 3, replicates=20_000).plot(),
    "km_intervals": lambda: simkm.plot(
        simkm.run("km_intervals", n=[25, 200], censored=0.5), "coverage"
    ),
    "logrank_power": lambda: simkm.plot(simkm.run("logrank_power"), "rejection_rate"),
    "cox_ties": lambda: simkm.plot(simkm.run("cox_ties"), "estimate_bias"),
    "simnph_delayed": lambda: simkm.plot(simkm.run("simnph_delayed"), "rejection_rate"),
    "solving": lambda: simkm.plot(simkm.solve("npsurvss", **SAMPLE_SIZE)),
    "delayed_sample_size": delayed_sample_size,
    "morris_2019": zip_plot,
    "chen_1982": lambda: simkm.plot(simkm.run("chen_1982").sel(time=2), "bias", kind="nested_loop"),
    "custom_estimator": lambda: simkm.plot(example("custom_estimator"), "mse_ratio", x="time"),
    "dependent_censoring": lambda: simkm.plot(example("dependent_censoring"), "bias", x="kendall"),
    "competing_risks": competing_risks,
    "interval_censoring": lambda: simkm.plot(example("interval_censoring"), "estimate_coverage"),
    "other_library": lambda: simkm.plot(example("other_library"), "rmse", kind="lollipop"),
}

if __name__ == "__main__":
    names, sys.argv = sys.argv[1:] or list(PICTURES), sys.argv[:1]  # The examples read argv too.
    pyplot.switch_backend("agg")
    for name in names:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            made = PICTURES[name]()
        figure = made if isinstance(made, Figure) else pyplot.gcf()
        figure.savefig(drawn := io.BytesIO(), dpi=110)
        pyplot.close("all")
        # A palette makes the file a third of the size.
        small = Image.open(drawn).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
        small.save(DOCS / "pictures" / f"{name}.png", optimize=True)
