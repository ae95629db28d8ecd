"""The generator and the measures of lrstat_sequential.yaml. Times are in months."""

from typing import Any

import numpy as np
from scipy.special import ndtr

CONTROL_HAZARD = np.log(2) / 13
DROPOUT_HAZARD = -np.log(1 - 0.05) / 12
# The shares who have joined by the end of each month: more in each of the first nine, then steady.
JOINED = np.cumsum([0, *np.minimum(np.arange(1, 23), 9)]) / 162


def trial(
    rng: np.random.Generator, n: int, hazard_ratio: float, delay: float, first: int, second: int
) -> dict[str, Any]:
    """One trial, as it is seen at its `first`-th event and again at its `second`-th."""
    joins = np.interp(rng.random(n), JOINED, np.arange(JOINED.size))
    treated = rng.permutation(n) % 2
    death = rng.exponential(1 / CONTROL_HAZARD, n)
    is_helped = (treated == 1) & (death > delay)
    death[is_helped] = delay + (death[is_helped] - delay) / hazard_ratio
    dropout = rng.exponential(1 / DROPOUT_HAZARD, n)
    died = death < dropout
    leaves = joins + np.minimum(death, dropout)
    # A trial that never has enough events is analysed when its last subject leaves.
    event_months = np.sort(np.where(died, leaves, leaves.max()))

    columns = {"treated": treated}
    for look, events in (("first", first), ("second", second)):
        month = event_months[min(events, n) - 1]
        columns[f"{look}_month"] = month
        # Whoever has yet to join is censored at time 0, and so is at risk for no death.
        columns[f"{look}_time"] = np.maximum(np.minimum(leaves, month) - joins, 0)
        columns[f"{look}_event"] = died & (leaves <= month)
    return columns


def stops_at_first(answers: Any) -> float:
    """The share of trials whose first z is beyond 2.250."""
    return np.mean(answers["first_look"].pvalue <= ndtr(-2.250))


def stops_by_second(answers: Any) -> float:
    """The share that stop there, or whose second z is beyond 2.025."""
    first, second = answers["first_look"].pvalue, answers["second_look"].pvalue
    return np.mean((first <= ndtr(-2.250)) | (second <= ndtr(-2.025)))
