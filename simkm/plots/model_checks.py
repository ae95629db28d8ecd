"""Plots that check a model: of its family, and of proportional hazards."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from simkm.core.arrays import Floats
from simkm.core.values import normal_quantile
from simkm.plots.style import (
    BLACK,
    BLUE,
    GREY,
    VERMILION,
    current_axes,
    legend,
    literal,
    series_style,
)

# Family: (its name, the function of S that it makes straight).
_FAMILIES = {
    "exponential": ("Exponential", "log S"),
    "weibull": ("Weibull", "log H"),
    "log_logistic": ("Log-logistic", "Log odds of death"),
    "log_normal": ("Log-normal", "Normal quantile of 1 - S"),
    "generalized_gamma": ("Generalised gamma", "Log-gamma quantile of 1 - S"),
}
_POINTS: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 3, "markeredgewidth": 0}


def draw_family_check(
    family: str, time: Floats, observed: Floats, fitted: Floats, scaled: bool, ax: Axes | None
) -> Axes:
    """Kaplan-Meier and the fit, both given as quantiles of the family's error law."""
    ax = current_axes(ax)
    name, straightened = _FAMILIES[family]
    if family == "exponential":
        observed, fitted = -np.exp(observed), -np.exp(fitted)
    else:
        ax.set_xscale("log")
    ax.plot(time, observed, color=BLUE, label="KM", **_POINTS)
    ax.plot(time, fitted, color=VERMILION, label=f"{name} fit")
    ax.set(xlabel="Time at the mean covariates" if scaled else "Time", ylabel=straightened)
    legend(ax)
    return ax


def draw_residuals(
    time: Floats, position: Floats, residuals: Floats, name: str, ax: Axes | None
) -> Axes:
    """Residuals at the transformed times `position`, with a local mean and its 95% band."""
    ax = current_axes(ax)
    grid = np.linspace(position.min(), position.max(), 60)
    # Each window reaches to the nearest 40% of the deaths, so none is empty.
    distance = np.abs(position - grid[:, None])
    reach = np.quantile(distance, 0.4, axis=1, keepdims=True) + np.ptp(position) / 50
    weight = np.maximum(1 - (distance / reach) ** 2, 0) ** 2
    weight /= weight.sum(axis=1, keepdims=True)
    mean = weight @ residuals
    margin = normal_quantile(0.95) * residuals.std(ddof=1) * np.linalg.norm(weight, axis=1)
    ax.plot(position, residuals, color=GREY, alpha=0.6, **_POINTS)
    ax.fill_between(grid, mean - margin, mean + margin, color=VERMILION, alpha=0.15, linewidth=0)
    ax.plot(grid, mean, color=VERMILION, label="Local mean")
    ax.axhline(residuals.mean(), color=BLACK, linestyle=":", label="Estimate")
    ticks = np.linspace(grid[0], grid[-1], 6)
    marked = (float(f"{t:.3g}") for t in np.interp(ticks, position, time))
    ax.set_xticks(ticks, [f"{t:g}" for t in marked])
    ax.set(xlabel="Time", ylabel=f"Coefficient of {literal(name)}")
    legend(ax)
    return ax


def draw_group_hazards(
    time: Floats, hazards: Mapping[Any, Floats], view: str, ax: Axes | None
) -> Axes:
    """The groups' cumulative hazards at `time`, NaN where there is no estimate."""
    ax = current_axes(ax)
    first, base = next(iter(hazards.items()))
    reference = f"H of {literal(first)}"
    for i, (label, hazard) in enumerate(hazards.items()):
        x, y = {
            "log": (time, np.log(hazard)),
            "difference": (time, np.log(hazard / base)),
            "against_first": (base, hazard),
        }[view]
        if i or view == "log":
            ax.step(x, y, where="post", label=literal(label), **series_style(i))
    ax.set_xlabel(reference if view == "against_first" else "Time")
    ax.set_ylabel(
        {"log": "log H", "difference": f"log H - log {reference}", "against_first": "H"}[view]
    )
    legend(ax)
    return ax
