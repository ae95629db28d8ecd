"""What in a design, and not in an estimator, biases the estimates or may not be meant."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from simkm.core.arrays import Floats
from simkm.lifetimes.base import Censoring, Lifetime
from simkm.lifetimes.designs.censoring import NoCensoring, StaggeredEntry, TypeI, TypeII
from simkm.lifetimes.designs.covariates import Regression
from simkm.lifetimes.designs.event_driven import EventDriven, chance_of_event
from simkm.lifetimes.designs.rounding import rounded_up
from simkm.lifetimes.designs.scenario import Scenario
from simkm.lifetimes.laws.families import Uniform
from simkm.lifetimes.laws.from_scipy import Scipy
from simkm.lifetimes.laws.survival_curve import SurvivalCurve
from simkm.lifetimes.numerics.remembering import remembered
from simkm.samples.block import Samples, generator

# A bias or a share below this is not worth a note.
_NOTABLE = 2e-4
_TRIAL_SUBJECTS = 1 << 14
_MODELS = ("parametric", "exponential_model")
_READ_OFF_A_CURVE = ("restricted_mean", "km_quantile", "restricted_mean_difference")


def notes_on(scenario: Scenario, estimators: Sequence[Any], times: Floats) -> list[str]:
    """On what the design itself does to these estimators, with curves read at `times`."""
    return list(dict.fromkeys(_notes(scenario, estimators, times)))


def _notes(scenario: Scenario, estimators: Sequence[Any], times: Floats) -> Iterator[str]:
    if scenario.round_to is not None:
        yield from _rounding(scenario, scenario.round_to, estimators, times)
    if scenario.entry is not None:
        yield from _nobody_enters_early(scenario, scenario.entry, estimators)
    if isinstance(scenario.target.censoring, EventDriven):
        yield from _trial_ends_oddly(scenario, scenario.target.censoring)
    else:
        yield from _arms_end_apart(scenario)
    for source in scenario.sources.values():
        yield from _beyond_the_law(source.lifetime, source.censoring)


def _unrounded_draws(scenario: Scenario) -> list[Samples]:
    """A few replicates from a stream of their own, so that the notes are the same for any seed."""
    rows = max(1, _TRIAL_SUBJECTS // scenario.subjects)
    return list(scenario.draw_unrounded(generator(0), rows))


def _is_curve(estimator: Any) -> bool:
    return bool(getattr(estimator, "_is_survival", False))


def _may_rest_on_km(estimator: Any) -> bool:
    """Of a user's function, that is not known."""
    is_like_km = _is_curve(estimator) and estimator.kind not in _MODELS
    return is_like_km or estimator.kind in _READ_OFF_A_CURVE or estimator._is_open_ended


def _estimates_a_time(estimator: Any) -> bool:
    scale = estimator._scale() if hasattr(estimator, "_scale") else None
    return estimator.kind in _MODELS or "time" in (scale or "")


def _rounding(
    scenario: Scenario, unit: float, estimators: Sequence[Any], times: Floats
) -> Iterator[str]:
    drawn, lifetime = _unrounded_draws(scenario), scenario.target.lifetime
    shifts = (_shift_at_multiples(samples, unit) for samples in drawn)
    if any(map(_may_rest_on_km, estimators)) and max(shifts) > _NOTABLE:
        cause = "censoring" if scenario.entry is None else "late entry"
        yield (
            f"round_to with {cause} biases Kaplan-Meier and its relatives: "
            "a subject who is at risk for part of a unit counts for all of it"
        )
    above = rounded_up(times, unit)
    below = np.where(
        above > times * (1 + 1e-13), rounded_up(np.maximum(times - unit, 0), unit), times
    )
    lag = lifetime.survival(below) - lifetime.survival(times)
    if any(map(_is_curve, estimators)) and (lag > _NOTABLE).any():
        yield (
            f"round_to={unit:g} biases curves at times such as {times[lag.argmax()]:g}, which are "
            "no multiples of it: the truth is that of the unrounded lifetime"
        )
    time = drawn[0].time[drawn[0].event]
    delay = np.sum(rounded_up(time, unit) - time)
    if any(map(_estimates_a_time, estimators)) and delay > _NOTABLE * time.sum():
        yield (
            f"round_to={unit:g} delays deaths, which biases means, quantiles and models of time: "
            "the truth is that of the unrounded lifetime"
        )


def _shift_at_multiples(exact: Samples, unit: float) -> float:
    """How far rounding moves Kaplan-Meier at multiples of `unit`. With no bias, exactly 0."""
    rounded = Samples(rounded_up(exact.time, unit), exact.event, exact.entry)
    shares = np.linspace(0.05, 0.95, 19)
    multiples = np.quantile(rounded.time, shares, method="lower")
    # Rounding forgives a last bit, so the unrounded curve is read that much later too.
    before = exact.counts.km[exact.counts.locate(multiples * (1 + 1e-14))]
    after = rounded.counts.km[rounded.counts.locate(multiples)]
    return float(np.abs(np.mean(after - before, axis=0)).max())


def _nobody_enters_early(
    scenario: Scenario, entry: Lifetime, estimators: Sequence[Any]
) -> Iterator[str]:
    first, lifetime = entry.quantile(1e-9), scenario.target.lifetime
    starts = [e._survived_to() for e in estimators if _is_curve(e) and e.kind not in _MODELS]
    starts += [getattr(e, "after", None) for e in estimators if e.kind in _READ_OFF_A_CURVE]
    if any(lifetime.survival(t or 0.0) - lifetime.survival(first) > 10 * _NOTABLE for t in starts):
        yield (
            f"nobody enters before {first:.3g}, so Kaplan-Meier and its relatives estimate "
            "survival given that time, not the whole curve: set given or after to a later time"
        )


def _trial_ends_oddly(scenario: Scenario, scheme: EventDriven) -> Iterator[str]:
    from scipy.signal import convolve
    from scipy.stats import binom

    chances = np.ones(1)
    for lifetime, censoring, n in scenario.sources.values():
        assert isinstance(censoring, EventDriven)
        own = binom.pmf(np.arange(scheme.events), n, chance_of_event(censoring, lifetime))
        chances = convolve(chances, own)[: scheme.events]
    if chances.sum() > 5 * _NOTABLE:
        yield (
            f"{100 * chances.sum():.3g}% of the trials never reach {scheme.events} events, "
            "and follow everyone to the end"
        )
    if scheme.accrual:
        absent = [(s.time == 0) & ~s.event for s in _unrounded_draws(scenario)]
        if (share := np.hstack(absent).mean()) > 5 * _NOTABLE:
            yield (
                f"the trial often ends before its accrual does: about {100 * share:.2g}% of the "
                "subjects never join, and count as censored at time 0"
            )


def _end_of_follow_up(censoring: Censoring) -> float | None:
    match censoring:
        case TypeI(time=end) | Uniform(high=end):
            return end
        case StaggeredEntry(accrual=accrual, follow_up=follow_up):
            return accrual + follow_up
    return None


def _arms_end_apart(scenario: Scenario) -> Iterator[str]:
    schemes = {name: source.censoring for name, source in scenario.sources.items()}
    ends = {
        name: end
        for name, population in scenario.populations.items()
        if (scenario.censored if population.censored is None else population.censored)
        and (end := _end_of_follow_up(schemes[name])) is not None
    }
    if ends and max(ends.values()) > 1.001 * min(ends.values()):
        listed = ", ".join(f"{name} at {end:.4g}" for name, end in ends.items())
        yield (
            f"censored is solved for each population, so their follow-up ends apart ({listed}): "
            "for the arms of one trial, give the censoring itself, or event_driven"
        )
    if sum(isinstance(scheme, TypeII) for scheme in schemes.values()) > 1:
        yield (
            "type_2 censoring ends each population at a death of its own: "
            "for the arms of one trial, use event_driven"
        )


@remembered(most=256)
def _lost_and_immortal(law: Lifetime) -> tuple[float, float]:
    """The shares of the lifetimes that lie beyond the range of floats, and that never end."""
    at_zero, tiny, never = law.survival([0, 1e-307, np.inf])
    # SciPy's formulas are not written for so late a time.
    huge = never if isinstance(law, Scipy) else law.survival(1e307)
    return at_zero - tiny + huge - never, never


def _beyond_the_law(lifetime: Lifetime, censoring: Censoring) -> Iterator[str]:
    law = lifetime.baseline if isinstance(lifetime, Regression) else lifetime
    lost, never = _lost_and_immortal(law)
    if lost > _NOTABLE:
        yield (
            f"{100 * lost:.2g}% of the lifetimes lie beyond the range of floats, "
            "and are drawn as 0 or as infinity"
        )
    if isinstance(law, SurvivalCurve) and 0 < never < 1:
        last = law.times[-1]
        followed = isinstance(censoring, EventDriven | TypeII | NoCensoring) or (
            1 - censoring._ended_before(np.array([last * (1 + 1e-9)]), lifetime)[0] > _NOTABLE
        )
        if followed:
            yield (
                f"the curve that serves as the lifetime ends at time {last:g} with {never:.3g} "
                "alive, and follow-up goes on: these subjects are taken never to die"
            )
