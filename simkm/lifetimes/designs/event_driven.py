"""A trial that ends at a given number of events, counted over all its arms on one clock."""

from collections.abc import Sequence

import numpy as np

from simkm.core.arrays import Bools, Floats
from simkm.core.errors import InputError
from simkm.core.values import Count, NonNegative
from simkm.lifetimes.base import Censoring, Lifetime


class EventDriven(Censoring, kind="event_driven"):
    """The trial ends at a number of `events` in all populations together, on one clock.

    Parameters
    ----------
    events
        The number of observed deaths that ends the trial. If dropout or a cure leaves fewer,
        everyone is followed to the end, and those who never leave are censored at the longest
        time that was observed.
    accrual
        Subjects join uniformly over this period; by default all at once. Whoever would join
        after the trial has ended is censored at time 0, and so is never at risk.
    dropout
        The law of the time from joining to dropping out. It alone may differ between populations.

    Examples
    --------
    >>> from simkm.lifetimes import EventDriven, Exponential
    >>> trial = EventDriven(events=225, accrual=6)
    >>> round(trial.censored_fraction(Exponential(scale=17), n=300), 6)
    0.25
    """

    events: Count
    accrual: NonNegative = 0.0
    dropout: Lifetime | None = None

    def censored_fraction(self, lifetime: Lifetime, n: int = 1) -> float:
        """The expected share of censored subjects in a trial of one population of n."""
        from scipy.stats import binom

        check_size(self, n)
        beyond = binom.sf(np.arange(self.events), n, chance_of_event(self, lifetime))
        return float(1 - beyond.sum() / n)

    def _ended_before(self, times: Floats, lifetime: Lifetime) -> Floats:
        raise InputError("under event_driven censoring the observed times have no law of their own")


def chance_of_event(scheme: EventDriven, lifetime: Lifetime) -> float:
    """The chance that a subject's death is seen, if the trial never ends."""
    dying = 1 - lifetime.survival(np.inf)
    if scheme.dropout is None:
        return float(dying)
    never_leaving = lifetime.survival(np.inf) * scheme.dropout.survival(np.inf)
    return float(np.clip(1 - scheme.dropout.censored_fraction(lifetime) - never_leaving, 0, 1))


def check_size(scheme: EventDriven, subjects: int) -> None:
    if scheme.events > subjects:
        raise InputError(
            f"event_driven censoring waits for {scheme.events} events, "
            f"but there are {subjects} subjects in all"
        )


def draw_calendar(
    scheme: EventDriven, rng: np.random.Generator, shape: tuple[int, ...]
) -> tuple[Floats, Floats]:
    """When each subject joins, and how long after that it would drop out."""
    joined = scheme.accrual * rng.random(shape) if scheme.accrual else np.zeros(shape)
    if scheme.dropout is None:
        return joined, np.full(shape, np.inf)
    return joined, scheme.dropout.draw(rng, shape)


def follow_trial(
    schemes: Sequence[EventDriven], deaths: Sequence[Floats], rng: np.random.Generator
) -> list[tuple[Floats, Bools]]:
    """Each arm's (time, event), given its times of death as (row, subject)."""
    calendars = [draw_calendar(s, rng, own.shape) for s, own in zip(schemes, deaths, strict=True)]
    joined, dropout = (np.hstack(arms) for arms in zip(*calendars, strict=True))
    death, last = np.hstack(deaths), schemes[0].events - 1
    # Events are decided on the calendar: end - joined may differ from the last death by rounding.
    date = np.where(death <= dropout, joined + death, np.inf)
    end = np.partition(date, last, axis=1)[:, last, None]
    event = date <= np.minimum(end, np.finfo(float).max)
    time = np.where(event, death, np.minimum(dropout, np.maximum(end - joined, 0.0)))
    if np.isinf(end).any():
        staying = np.isinf(time)
        time = np.where(staying, time.max(axis=1, keepdims=True, where=~staying, initial=0), time)
    cuts = np.cumsum([own.shape[1] for own in deaths])[:-1]
    arms = zip(np.hsplit(time, cuts), np.hsplit(event, cuts), strict=True)
    return [(np.ascontiguousarray(t), np.ascontiguousarray(e)) for t, e in arms]
