"""The estimates and tests that `simkm fit` reports."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from simkm.cli.fit.options import MOST_SIMULATED_ROWS, NULL_SAMPLES, RESAMPLES, Plan
from simkm.core.arrays import Bools, Floats
from simkm.core.errors import InputError
from simkm.estimators.adaptive_tail import AdaptiveTailCurve, adaptive_tail
from simkm.estimators.curve import Curve
from simkm.estimators.fixed_tail import fixed_tail
from simkm.estimators.kaplan_meier import KaplanMeierCurve, kaplan_meier
from simkm.estimators.smoothed import smoothed_km
from simkm.estimators.tail_scan import TailTestResult
from simkm.estimators.weighted import WeightedCurve, weighted_km
from simkm.inference.logrank import LogRankTest, logrank
from simkm.io.survival import Subjects
from simkm.io.text import quoted

Sample = tuple[Floats, Bools]


class Reading(NamedTuple):
    """One curve, and its values at the chosen times. NaN is undefined or not computed."""

    curve: Curve
    survival: Floats
    lower: Floats
    upper: Floats


class GroupFit(NamedTuple):
    label: str
    sample: Sample
    km: KaplanMeierCurve
    sakm: AdaptiveTailCurve
    median_limits: tuple[float, float]
    tail_test: TailTestResult | None
    # By the estimator's label, KM and SAKM included.
    readings: dict[str, Reading]
    # The weighted KM's weight for each group.
    weights: dict[str, float]


class Analysis(NamedTuple):
    # With nothing left open.
    plan: Plan
    times: Floats
    groups: list[GroupFit]
    logrank: LogRankTest | None
    notes: list[str]


def analyse(subjects: Subjects, plan: Plan) -> Analysis:
    notes: list[str] = []
    samples = _split(subjects)
    plan = _with_simulation_sizes(plan, subjects.time.size, notes)
    times = np.array(list(dict.fromkeys(plan.at))) if plan.at else round_times(subjects.time.max())
    groups = [_fit_group(label, samples, plan, times, notes) for label in samples]
    if plan.weighted is not None and times.max() > plan.weighted:
        notes.append(f"the weighted KM is meant for times up to U = {plan.weighted:g}")
    comparison = None
    if subjects.labels:
        try:
            comparison = logrank(subjects.time, subjects.event, subjects.group)
        except InputError as error:
            notes.append(f"no log-rank test: {error}")
    return Analysis(plan, times, groups, comparison, notes)


def round_times(end: float) -> Floats:
    """Three to seven equally spaced round numbers, after 0 and up to `end`."""
    if end < 1e-300:
        return np.array([end])
    power = math.floor(math.log10(end / 8))
    step = next((digit for digit in (2, 5) if digit * 10.0**power * 8 > end), 10)
    # Through text, so that 3 * 0.2 is 0.6.
    times = np.array([float(f"{i * step}e{power}") for i in range(1, 9)])
    return times[times <= end]


def _split(subjects: Subjects) -> dict[str, Sample]:
    samples = {}
    for code, label in enumerate(subjects.labels or ["all"]):
        members = subjects.group == code
        samples[label] = subjects.time[members], subjects.event[members]
    return samples


def _with_simulation_sizes(plan: Plan, rows: int, notes: list[str]) -> Plan:
    small, flags = rows <= MOST_SIMULATED_ROWS, []
    if plan.resamples is None:
        plan = plan._replace(resamples=RESAMPLES if small else 0)
        flags += [] if small else [f"--resamples {RESAMPLES} for the bootstrap intervals"]
    if plan.null_samples is None:
        plan = plan._replace(null_samples=NULL_SAMPLES if small else 0)
        flags += [] if small else [f"--null-samples {NULL_SAMPLES} for the goodness of fit"]
    if flags:
        notes.append(f"simulating {rows:,} rows is slow, so it is left out: add {', '.join(flags)}")
    return plan


def _fit_group(
    label: str, samples: dict[str, Sample], plan: Plan, times: Floats, notes: list[str]
) -> GroupFit:
    sample = samples[label]
    km = kaplan_meier(*sample)
    calibration = plan.null_samples if plan.critical_value == "auto" else None
    sakm = adaptive_tail(
        *sample, plan.critical_value, null_samples=calibration or NULL_SAMPLES, seed=plan.seed
    )
    tail_test = None
    if plan.null_samples and km.events and (sakm.rejected or sakm.threshold is not None):
        tail_test = sakm.goodness_of_fit(plan.null_samples, plan.seed)

    curves: dict[str, Curve] = {"km": km, "sakm": sakm}
    target_first = {label: sample} | samples
    for name, fit in _requested(list(target_first.values()), plan):
        try:
            curves[name] = fit()
        except InputError as error:
            notes.append(f"no {name} curve for {quoted(label)}: {error}")
    weights = {}
    if isinstance(weighted := curves.get("weighted"), WeightedCurve):
        by_label = dict(zip(target_first, weighted.weights.tolist(), strict=True))
        weights = {other: by_label[other] for other in samples}
        for position, reason in weighted.screened.items():
            other = list(target_first)[position]
            notes.append(f"{quoted(label)} borrows nothing from {quoted(other)}: {reason}")

    median_limits = km.quantile_interval(0.5, plan.level, plan.interval)
    readings = {name: _read(curve, plan, times) for name, curve in curves.items()}
    return GroupFit(label, sample, km, sakm, median_limits, tail_test, readings, weights)


def _requested(samples: list[Sample], plan: Plan) -> Iterator[tuple[str, Callable[[], Curve]]]:
    """The further estimators, for the first of the samples."""
    if plan.threshold is not None:
        yield "sfkm", partial(fixed_tail, *samples[0], plan.threshold)
    if plan.smoothed:
        yield "smoothed", partial(smoothed_km, *samples[0])
    if plan.weighted is not None:
        yield "weighted", partial(weighted_km, samples, plan.weighted)


def _read(curve: Curve, plan: Plan, times: Floats) -> Reading:
    survival = curve.survival(times)
    limits = (np.nan, np.nan)
    if isinstance(curve, KaplanMeierCurve):
        limits = curve.confidence_interval(times, plan.level, plan.interval)
    elif plan.resamples:
        limits = curve.confidence_interval(
            times, plan.level, "bootstrap", resamples=plan.resamples, seed=plan.seed
        )
    # A resample's curve may be defined where the sample's is not.
    return Reading(curve, survival, *(np.where(np.isnan(survival), np.nan, x) for x in limits))
