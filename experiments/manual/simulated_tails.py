"""The simulated tables and the figure of docs/averaged_tail.md, in a few minutes.

Run `python experiments/manual/simulated_tails.py`. The figure goes to results/averaged_tail.png.
"""

from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import xarray
from matplotlib.figure import Figure

import simkm
from simkm.plots.style import estimator_style

BATCHES, TAIL = 10, {"probability": [0.9, 0.95, 0.99]}
# The packaged studies have the default rule, and get the other beside it.
RULES = ("averaged_survival", "averaged")
ADDED = {"averaged_survival": {"kind": "averaged_tail", "pooling": "survival"}}


def in_batches(study: str, replicates: int, **changes: Any) -> Any:
    """A study under several seeds. Errors at different times are correlated, and so need them."""
    changes["estimators"] = ADDED | changes.get("estimators", {})
    runs = (
        simkm.run(study, replicates=replicates // BATCHES, seed=seed, progress=False, **changes)
        for seed in range(BATCHES)
    )
    names = ["mse", "coverage", "interval_length"]
    return xarray.concat([result[names].reset_coords(drop=True) for result in runs], "batch")


def jackknife(batches: Any, statistic: Callable[[Any], Any]) -> tuple[Any, Any]:
    """A statistic of the batches' mean, and its Monte-Carlo standard error."""
    without_one = statistic((batches.sum("batch") - batches) / (BATCHES - 1))
    return statistic(batches.mean("batch")), without_one.std("batch") * np.sqrt(BATCHES - 1)


def over(estimator: str, reference: str, mse: Any) -> Any:
    """A ratio of root mean squared errors by scenario, and then their geometric mean."""
    ratio = (
        mse.sel(estimator=estimator, drop=True) / mse.sel(estimator=reference, drop=True)
    ) ** 0.5
    mean = np.exp(np.log(ratio).mean("scenario")).expand_dims(scenario=["geometric mean"])
    return xarray.concat([ratio, mean], "scenario")


def show(title: str, columns: dict[str, tuple[Any, Any]]) -> None:
    """A Markdown table with a row for each scenario, and a column for each name and n."""
    cells = {
        f"{name}, n = {n:,}": (value.sel(n=n), mcse.sel(n=n))
        for name, (value, mcse) in columns.items()
        for n in value["n"].values
    }
    print(f"\n{title}\n\n| Scenario | {' | '.join(cells)} |\n{'|---' * (len(cells) + 1)}|")
    for scenario in next(iter(cells.values()))[0]["scenario"].values:
        pairs = ([x.sel(scenario=scenario).item() for x in pair] for pair in cells.values())
        print(f"| {scenario} | {' | '.join(f'{x:.3f} ({mcse:.3f})' for x, mcse in pairs)} |")


def extreme(title: str, figures: tuple[Any, Any], sign: int) -> None:
    """The largest figure at each n or, with the sign -1, the least."""
    for n in figures[0]["n"].values:
        value, mcse = (x.sel(n=n) for x in figures)
        at = {"scenario": (sign * value).idxmax("scenario").item()}
        print(f"{title}, n = {n:,}: {value.loc[at]:.3f} ({mcse.loc[at]:.3f}), {at['scenario']}")


def interval(batches: Any, name: str, **which: Any) -> tuple[Any, Any]:
    return jackknife(batches[name].sel(which), lambda mean: mean)


def draw(path: Path) -> None:
    """The first replicate of two scenarios."""
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    laws = {
        "gamma": simkm.lifetimes.Gamma(shape=10, rate=1),
        "log_logistic": simkm.lifetimes.LogLogistic(shape=2, scale=1),
    }
    for ax, (name, law) in zip(figure.subplots(1, 2, sharey=True), laws.items(), strict=True):
        data, end = simkm.replicate("tail_arena", 0, scenario=name, n=200), law.quantile(0.99)
        simkm.kaplan_meier(data.time, data.event).plot(ax, lw=1)
        simkm.adaptive_tail(data.time, data.event).plot(ax, until=end, lw=1.2)
        for pooling, level, label in (("hazard", None, "averaged"), ("survival", 0.95, RULES[0])):
            curve = simkm.averaged_tail(data.time, data.event, pooling=pooling)
            curve.plot(ax, until=end, level=level, **estimator_style(label))
        ax.plot(times := np.linspace(0, end, 300), law.survival(times), "k:", label="Truth")
        ax.set(title=f"{name.replace('_', '-').capitalize()} lifetimes", xlim=(0, end), ylim=(0, 1))
        ax.label_outer()
    ax.legend(frameon=False)
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=130, metadata={"Software": None})


def compare(study: str) -> None:
    batches = in_batches(study, 2000)
    mse = batches["mse"].sel(TAIL).mean("probability")
    errors = {x: jackknife(mse, partial(over, x, "sakm")) for x in (*RULES, "weibull")}
    show(f"{study}: tail error over SAKM's", errors)
    for rule, p in product(RULES, TAIL["probability"]):
        coverage = interval(batches, "coverage", estimator=rule, interval="mixture", probability=p)
        extreme(f"Least coverage of {rule} at the {p:.0%} quantile", coverage, -1)
    large = in_batches(study, 200, n=10_000, estimators={"sakm": None, "weibull": None})
    at_median = {"probability": 0.5, "estimator": ["km", *RULES]}
    mse = xarray.concat([own["mse"].sel(at_median) for own in (batches, large)], "n")
    for rule in RULES:
        ratio = jackknife(mse, partial(over, rule, "km"))
        extreme(f"Largest error of {rule} at the median over KM's", ratio, 1)


def compare_intervals() -> None:
    resampled = {"intervals": {"methods": ["bootstrap"], "resamples": 200}}
    changes = {"estimators": {"km": None, "weibull": None}, "measures": resampled}
    batches = in_batches("tail_arena", 200, n=[200, 1000], **changes).sel(probability=0.95)
    kinds = dict.fromkeys(RULES, "mixture") | {"sakm": "bootstrap"}
    lengths = {
        name: interval(batches, "interval_length", estimator=name, interval=kind)
        for name, kind in kinds.items()
    }
    show("tail_arena: mean length of the interval at the 95% quantile", lengths)
    for name in kinds:
        coverage = interval(batches, "coverage", estimator=name, interval="bootstrap")
        extreme(f"Least coverage of {name}'s bootstrap", coverage, -1)


def show_surprises() -> None:
    batches = in_batches("tail_surprises", 2000, n=200)
    mse = batches["mse"].mean("time")
    errors = {x: jackknife(mse.sel(estimator=x), np.sqrt) for x in mse["estimator"].values}
    show("tail_surprises: tail error", errors)
    covered = {
        rule: interval(batches, "coverage", estimator=rule, interval="mixture", time=2)
        for rule in RULES
    }
    show("tail_surprises: coverage at time 2", covered)


if __name__ == "__main__":
    draw(Path("results/averaged_tail.png"))
    show_surprises()
    compare("tail_arena")
    compare("tail_holdout")
    compare_intervals()
