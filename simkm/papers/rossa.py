"""Rossa and Zielinski: the locally Weibull-smoothed Kaplan-Meier estimator."""

import json
import warnings
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import simkm
from simkm.estimators import KaplanMeierCurve, SmoothedCurve
from simkm.papers.drawing import BLUE, GREY, ORANGE, legend, panels, shades, shared_legend
from simkm.papers.exhibits import Exhibits, PaperFinding, Plate, Run, ScoredTable
from simkm.papers.scoreboard import Ours, score_table, score_text

TITLE = "Rossa and Zielinski: the locally Weibull-smoothed Kaplan-Meier estimator"

_NODE_NOTE = "The node is 13/14 = 0.92857, which the paper seems to cut off rather than round."
_LATE_NOTE = (
    "The Weibull piece through the last two nodes gives ours; a straight line would give 0.4556."
)
# Variable: (name, its value when the two estimators are equally good).
_CRITERIA = {
    "mse_ratio": ("MSE over KM's", 1.0),
    "mae_ratio": ("Mean absolute error over KM's", 1.0),
    "pitman": ("Pitman closeness", 0.5),
}


def exhibits(run: Run) -> Exhibits:
    arm = simkm.datasets.load("leukemia").query("arm == '6-mp'")
    km, smoothed = (
        simkm.kaplan_meier(arm.time, arm.relapsed),
        simkm.smoothed_km(arm.time, arm.relapsed),
    )
    yield Plate("figure1", "KM for remission under 6-mercaptopurine.", _curves(km, None))
    yield Plate("figure2", "The smoothed curve, through its nodes.", _curves(km, smoothed))
    nodes = dict(zip(*smoothed.nodes, strict=True))

    def row(time: int) -> dict[str, Ours]:
        node = Ours(nodes[time], if_missed=_NODE_NOTE if time == min(nodes) else "")
        return {"km": Ours(km.survival(time)), "node": node}

    yield ScoredTable("table1", "KM and the nodes.", score_table("rossa_table1", 1, row))
    prose = {}
    for time in (17, 20, 25, 33):
        prose[f"KM at {time}"] = Ours(km.survival(time))
        note = _LATE_NOTE if time == 33 else ""
        prose[f"smoothed at {time}"] = Ours(smoothed.survival(time), if_missed=note)
    yield ScoredTable("text", "Numbers in the prose.", score_text("rossa_text", prose))
    # Smoothing is undefined on some replicates, and the table below gives their share.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        study = _by_quantile(run("smoothing"))
    yield Plate(
        "smoothing",
        "The paper claims that smoothing beats KM, and prints no numbers; this study is ours. Each "
        "line is one of its nine families. Smoothing is better below 1, and above 0.5 in Pitman "
        "closeness. Only replicates on which both estimates are defined are compared.",
        _comparison(study),
    )
    yield PaperFinding(
        "smoothing",
        "Of the 99 comparisons in a row (nine families at eleven quantiles), how many smoothing "
        "wins and loses by more than two Monte-Carlo errors.",
        _tally(study),
    )


def _curves(km: KaplanMeierCurve, smoothed: SmoothedCurve | None) -> Figure:
    figure, axes = panels(size=(5.6, 3.7))
    ax = km.plot(axes[0, 0], color=BLUE, linestyle="--" if smoothed else "-")
    if smoothed is not None:
        smoothed.plot(ax).plot(*smoothed.nodes, "o", color=ORANGE, ms=4, label="Nodes")
    ax.set(xlabel="Weeks", ylabel="Probability of remission", ylim=(0, 1.02), xlim=(0, None))
    legend(ax, loc="lower left")
    return figure


def _by_quantile(result: Any) -> Any:
    """The smoothed estimator's results, with each family's times named by their quantiles."""
    import xarray

    p = json.loads(result.attrs["config"])["times"]["quantiles"]
    names = ["both_defined", *_CRITERIA, *(f"{name}_mcse" for name in _CRITERIA)]
    families = []
    for family in result["scenario"].values:
        own = result.sel(scenario=family, estimator="smoothed")
        own = own[names].isel(time=own["truth"].notnull().any(["n", "censored"]).values)
        families.append(own.assign_coords(time=p).rename(time="p"))
    return xarray.concat(families, "scenario")


def _comparison(study: Any) -> Figure:
    sizes, fractions = study["n"].values, study["censored"].values
    figure, axes = panels(3, sizes.size, sharex=True, sharey="row", size=(9.5, 8.2))
    for row, (name, (label, even)) in zip(axes, _CRITERIA.items(), strict=True):
        for ax, n in zip(row, sizes, strict=True):
            for fraction, style in zip(fractions, shades(ORANGE, fractions.size), strict=True):
                values = study[name].sel(n=n, censored=fraction).transpose("p", ...)
                lines = ax.plot(study["p"], values, lw=0.9, **style)
                lines[0].set_label(f"{fraction:.0%} censored")
            ax.axhline(even, color=GREY, lw=0.8)
            ax.set(xlabel="True distribution function F(t)", ylabel=label)
            ax.label_outer()
    for ax, n in zip(axes[0], sizes, strict=True):
        ax.set_title(f"n = {n}")
    shared_legend(figure)
    return figure


def _tally(study: Any) -> list[list[str]]:
    outcomes = [f"{name}: {x}" for name in ("MSE", "MAE", "Pitman") for x in ("wins", "loses")]
    rows = [["n", "censored", "median MSE ratio", *outcomes, "both defined: median", "least"]]
    for n in study["n"].values:
        for fraction in study["censored"].values:
            own, counts = study.sel(n=n, censored=fraction), []
            for name, (_, even) in _CRITERIA.items():
                gain = (own[name] - even) * (1 if name == "pitman" else -1)
                counts += [int((side * gain > 2 * own[f"{name}_mcse"]).sum()) for side in (1, -1)]
            ratio, defined = np.nanmedian(own["mse_ratio"]), own["both_defined"].values
            shares = (f"{share:.2f}" for share in (np.median(defined), defined.min()))
            rows.append([str(n), f"{fraction:g}", f"{ratio:.2f}", *map(str, counts), *shares])
    return rows
