"""The estimates and tests that `simkm fit` reports."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np

from simkm.cli.fit.cohort import Cohort, cohort_of
from simkm.cli.fit.options import MOST_SIMULATED_ROWS, NULL_SAMPLES, RESAMPLES, FitPlan
from simkm.core.arrays import Floats
from simkm.core.errors import InputError
from simkm.core.notes import SimkmWarning
from simkm.estimators.curve import Curve
from simkm.estimators.curves.kaplan_meier import KaplanMeierCurve, kaplan_meier
from simkm.estimators.curves.smoothed import smoothed_km
from simkm.estimators.curves.weighted import WeightedCurve, weighted_km
from simkm.estimators.tails.adaptive_tail import AdaptiveTailCurve, adaptive_tail
from simkm.estimators.tails.averaged_tail import AveragedTailCurve, averaged_tail
from simkm.estimators.tails.fixed_tail import fixed_tail
from simkm.estimators.tails.tail_scan import TailTestResult
from simkm.inference.comparisons.logrank import LogRankTest, logrank
from simkm.io.subjects.survival import Subjects
from simkm.io.text import quoted


class Reading(NamedTuple):
    """One curve, and its values at the chosen times. NaN is undefined or not computed."""

    curve: Curve
    survival: Floats
    lower: Floats
    upper: Floats


class GroupFit(NamedTuple):
    label: str
    cohort: Cohort
    km: KaplanMeierCurve
    # None under late entry.
    sakm: AdaptiveTailCurve | None
    median: float
    median_limits: tuple[float, float]
    tail_test: TailTestResult | None
    # By the estimator's label, KM and SAKM included.
    readings: dict[str, Reading]
    # The weighted KM's weight for each group.
    weights: dict[str, float]


class Analysis(NamedTuple):
    # With nothing left open.
    plan: FitPlan
    times: Floats
    groups: list[GroupFit]
    logrank: LogRankTest | None
    notes: list[str]


def analyse(subjects: Subjects, plan: FitPlan) -> Analysis:
    notes: list[str] = []
    cohort = cohort_of(subjects, plan.given, notes)
    labels = subjects.labels or ["all"]
    samples = {label: cohort.take(cohort.group == code) for code, label in enumerate(labels)}
    if cohort.entry is None:
        plan = _with_simulation_sizes(plan, cohort.time.size, notes)
    else:
        plan = _for_late_entry(plan, notes)
    times = np.array(list(dict.fromkeys(plan.at))) if plan.at else round_times(cohort.time.max())
    groups = []
    for label in samples:
        with _warnings_noted(label, notes):
            groups.append(_fit_group(label, samples, plan, times, notes))
    if plan.weighted is not None and times.max() > plan.weighted:
        notes.append(f"the weighted KM is meant for times up to U = {plan.weighted:g}")
    comparison = None
    if subjects.labels:
        try:
            comparison = logrank(cohort.time, cohort.event, cohort.group, entry=cohort.entry)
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


def _for_late_entry(plan: FitPlan, notes: list[str]) -> FitPlan:
    """Only KM and the log-rank test know that a subject is not at risk before entering."""
    asked = {
        "SAKM": True,
        "SFKM": plan.threshold is not None,
        "the averaged tail": plan.averaged_tail,
        "the smoothed KM": plan.smoothed,
        "the weighted KM": plan.weighted is not None,
    }
    names = ", ".join(name for name, wanted in asked.items() if wanted)
    notes.append(f"only KM can handle late entry; left out: {names}")
    return plan._replace(
        threshold=None,
        averaged_tail=False,
        smoothed=False,
        weighted=None,
        resamples=0,
        null_samples=0,
    )


def _with_simulation_sizes(plan: FitPlan, n: int, notes: list[str]) -> FitPlan:
    small, flags = n <= MOST_SIMULATED_ROWS, []
    if plan.resamples is None:
        plan = plan._replace(resamples=RESAMPLES if small else 0)
        flags += [] if small else [f"--resamples {RESAMPLES} for the bootstrap intervals"]
    if plan.null_samples is None:
        plan = plan._replace(null_samples=NULL_SAMPLES if small else 0)
        flags += [] if small else [f"--null-samples {NULL_SAMPLES} for the goodness of fit"]
    if flags:
        notes.append(f"simulating {n:,} rows is slow, so it is left out: add {', '.join(flags)}")
    return plan


def _fit_group(
    label: str, samples: dict[str, Cohort], plan: FitPlan, times: Floats, notes: list[str]
) -> GroupFit:
    sample = samples[label]
    km = kaplan_meier(sample.time, sample.event, entry=sample.entry)
    curves: dict[str, Curve] = {"km": km}
    sakm = tail_test = None
    if sample.entry is None:
        calibration = plan.null_samples if plan.critical_value == "auto" else None
        curves["sakm"] = sakm = adaptive_tail(
            sample.time,
            sample.event,
            plan.critical_value,
            null_samples=calibration or NULL_SAMPLES,
            seed=plan.seed,
        )
        if plan.null_samples and km.events and (sakm.rejected or sakm.threshold is not None):
            tail_test = sakm.goodness_of_fit(plan.null_samples, plan.seed)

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

    median = km.quantile(0.5, rule=plan.quantile_rule)
    median_limits = km.quantile_interval(0.5, plan.level, plan.interval)
    readings = {name: _read(curve, plan, times) for name, curve in curves.items()}
    return GroupFit(label, sample, km, sakm, median, median_limits, tail_test, readings, weights)


@contextmanager
def _warnings_noted(label: str, notes: list[str]) -> Iterator[None]:
    """A fit's warnings become notes that name the group, and a flag in place of a keyword."""
    with warnings.catch_warnings(record=True, action="always", category=SimkmWarning) as caught:
        yield
    texts = dict.fromkeys(str(warning.message).replace("given=", "--given ") for warning in caught)
    notes += (f"{quoted(label)}: {text}" for text in texts)


def _requested(cohorts: list[Cohort], plan: FitPlan) -> Iterator[tuple[str, Callable[[], Curve]]]:
    """The further estimators, for the first of the cohorts."""
    samples = [(cohort.time, cohort.event) for cohort in cohorts]
    if plan.threshold is not None:
        yield "sfkm", partial(fixed_tail, *samples[0], plan.threshold)
    if plan.averaged_tail:
        yield "averaged", partial(averaged_tail, *samples[0], pooling=plan.pooling)
    if plan.smoothed:
        yield "smoothed", partial(smoothed_km, *samples[0])
    if plan.weighted is not None:
        yield "weighted", partial(weighted_km, samples, plan.weighted)


def _read(curve: Curve, plan: FitPlan, times: Floats) -> Reading:
    survival = curve.survival(times)
    limits = (np.nan, np.nan)
    if isinstance(curve, KaplanMeierCurve):
        limits = curve.confidence_interval(times, plan.level, plan.interval)
    elif isinstance(curve, AveragedTailCurve):
        limits = curve.confidence_interval(times, plan.level)
    elif plan.resamples:
        limits = curve.confidence_interval(
            times, plan.level, "bootstrap", resamples=plan.resamples, seed=plan.seed
        )
    # A resample's curve may be defined where the sample's is not.
    return Reading(curve, survival, *(np.where(np.isnan(survival), np.nan, x) for x in limits))
