"""Checks of the arrays that users give."""

import numpy as np
import pandas
import pytest

from simkm.core.errors import InputError, import_extra, suggestion
from simkm.samples.columns import Columns


@pytest.mark.parametrize(
    ("sample", "message"),
    [
        ({"time": np.ma.array([1, 2], mask=[0, 1])}, r"time\[1\] is NaN"),
        ({"time": pandas.array([1, None], dtype="Int64")}, r"time\[1\] is (NaN|<NA>)"),
        ({"event": pandas.array([None, True], dtype="boolean")}, r"event\[0\] is (NaN|<NA>)"),
        ({"event": ["yes", "no"]}, r"event must be numbers, but event\[0\] is 'yes'"),
        ({"time": pandas.to_timedelta([1, 2], unit="D")}, "real numbers, not timedelta64"),
        ({"time": [1j, 2]}, "real numbers, not complex"),
        ({"time": [[1], [2, 3]]}, "rows differ in length"),
        ({"time": 3}, r"one-dimensional, but its shape is \(\)"),
        ({"time": [1e308, 1e308]}, "too large to add up"),
        ({"time": [1, 10**400]}, r"time\[1\]"),
        ({"entry": [0, 2]}, r"must come before its time, but entry\[1\] is 2"),
        ({"entry": [-1, 0]}, "entry must not be negative"),
        ({"entry": [0]}, "time and entry differ in length: 2 and 1"),
    ],
)
def test_a_refusal_says_what_and_where(sample, message):
    with pytest.raises(InputError, match=message):
        Columns(**{"time": [1, 2], "event": [1, 0], **sample})


def test_suggestions():
    assert suggestion("gama", ["weibull", "gamma"]) == "did you mean 'gamma'?"
    assert suggestion("zzz", ["weibull", "gamma"]) == "choose from gamma, weibull"


def test_a_missing_module_names_its_extra():
    with pytest.raises(InputError, match=r"Reading needs the module absent_module.*\[excel\]"):
        import_extra("absent_module", "excel", "Reading")
