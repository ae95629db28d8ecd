"""The midpoint of a plateau as the quantile, against R's `quantile(survfit(...))`."""

import numpy as np
import pytest

import simkm
from simkm.core.errors import InputError

P = [0, 0.1, 0.25, 0.5, 0.75, 1]


@pytest.mark.parametrize(
    ("time", "event", "expected"),
    [
        (range(1, 11), [1] * 10, [0, 1.5, 3, 5.5, 8, 10]),
        ([1, 2, 4, 8], [1, 1, 1, 1], [0, 1, 1.5, 3, 6, 8]),
        ([1, 2, 4, 8], [1, 1, 0, 0], [0, 1, 1.5, 5, np.inf, np.inf]),
        ([1, 2, 2, 2], [1, 1, 0, 0], [0, 1, 1.5, 2, np.inf, np.inf]),
        ([1, 1, 3, 5, 7, 9, 11, 20], [1, 1, 0, 0, 0, 1, 0, 1], [0, 1, 5, 14.5, 20, 20]),
    ],
)
def test_kaplan_meier_agrees_with_r(time, event, expected):
    assert simkm.kaplan_meier(time, event).quantile(P, rule="midpoint").tolist() == expected


def test_other_curves_follow_the_rule_and_the_default_stays():
    sample = [1, 2, 7, 8], [1, 1, 1, 1]
    assert simkm.kaplan_meier(*sample).quantile(0.5) == 2
    assert simkm.fixed_tail(*sample, 7.5).quantile(0.5, rule="midpoint") == 4.5
    assert simkm.actuarial(*sample, [3, 5, 9]).quantile(0.5, rule="midpoint") == 4
    for smooth in (simkm.exponential_model(*sample), simkm.smoothed_km(*sample)):
        assert smooth.quantile(P, rule="midpoint").tolist() == smooth.quantile(P).tolist()
    with pytest.raises(InputError, match="rule must be 'first' or 'midpoint'"):
        smooth.quantile(0.5, rule="last")
