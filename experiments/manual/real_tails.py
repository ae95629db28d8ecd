"""The tables on real data of docs/averaged_tail.md, in under a minute.

Run `python experiments/manual/real_tails.py`. It needs the R packages that real_data.R lists.
"""

import io
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import pandas
import xarray

import simkm

METHODS = {
    "Pooled survival": {"kind": "averaged_tail", "pooling": "survival"},
    "Pooled hazard": "averaged_tail",
    "SAKM": "adaptive_tail",
    "Weibull model": "parametric",
}


def real_data() -> pandas.DataFrame:
    command = ["Rscript", str(Path(__file__).with_name("real_data.R"))]
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return pandas.read_csv(io.StringIO(printed))


def backtests(subjects: pandas.DataFrame, **options: Any) -> xarray.Dataset:
    """One for each data set that allows both cuts."""
    found = []
    for name, own in subjects.groupby("name", sort=False):
        try:
            trial = simkm.backtest("time", "event", data=own, estimators=METHODS, **options)
        except ValueError as error:
            print(f"Left out {name}: {error}")
            continue
        found.append(trial.to_xarray().reset_coords().expand_dims(data=[name]))
    return xarray.concat(found, "data")


def show(corner: str, rows: dict[str, list[str]], columns: list[str]) -> None:
    print(f"\n| {' | '.join([corner, *columns])} |\n{'|---' * (len(columns) + 1)}|")
    for name, cells in rows.items():
        print(f"| {' | '.join([name, *cells])} |")


def log_ratios(found: xarray.Dataset) -> xarray.DataArray:
    return np.log(found["error"] / found["error"].sel(estimator="SAKM"))


def ratios_at_other_cuts(subjects: pandas.DataFrame) -> xarray.DataArray:
    """The error over SAKM's with both cuts moved by up to 0.05. SAKM's own error is erratic."""
    moved = (
        backtests(subjects, cuts=[0.5 + shift, 0.7 + shift], resamples=0)
        for shift in np.linspace(-0.05, 0.05, 11)
    )
    return xarray.concat([np.exp(log_ratios(found).mean("data")) for found in moved], "shift")


def show_summary(role: str, found: xarray.Dataset, moved: xarray.DataArray) -> None:
    """The standard error in brackets treats the data sets as a sample."""
    log_ratio = log_ratios(found)
    ratio = np.exp(log_ratio.mean("data"))
    ratio_se = ratio * log_ratio.std("data", ddof=1) / np.sqrt(found.sizes["data"])
    figures = {
        "Mean error": found["error"],
        "Bias": found["bias"],
        "Coverage": found["coverage"],
        "Length": (found["upper"] - found["lower"]).mean(["cut", "horizon"]),
        "Interval score": found["interval_score"],
    }
    rows = {
        name: [
            f"{ratio.sel(estimator=name):.2f} ({ratio_se.sel(estimator=name):.2f})",
            f"{moved.sel(estimator=name).min():.2f} to {moved.sel(estimator=name).max():.2f}",
            *(f"{x.sel(estimator=name).mean(skipna=False):.3f}" for x in figures.values()),
        ]
        for name in METHODS
    }
    columns = ["Error over SAKM's", "At other cuts", *figures]
    show(f"{role}: {found.sizes['data']} data sets", rows, columns)


def show_each(found: xarray.Dataset) -> None:
    rows = {}
    for name in found["data"].values:
        own = found.sel(data=name)
        errors = [f"{x:.3f}" for x in (*own["error"].values, own["noise"].item())]
        covered = f"{6 * own['coverage'].values[0]:.0f}"
        rows[f"`{name}`"] = [f"{own['events'].item():,}", *errors, covered]
    show("Data", rows, ["Deaths", *METHODS, "Noise", "Covered, of 6"])


if __name__ == "__main__":
    for role, subjects in real_data().groupby("role", sort=False):
        found = backtests(subjects)
        show_summary(str(role), found, ratios_at_other_cuts(subjects))
        show_each(found)
