"""Rows from measurements, worked by hand."""

import numpy as np
import pytest

import simkm
from simkm.core.errors import InputError

SUBJECTS = {"id": ["b", "a"], "time": [6, 3], "event": [1, 1], "sex": ["f", "m"]}
# Unsorted, with values from before the start, from the last time, and from after it.
VISITS = {"id": ["a", "b", "b", "a", "b", "a"], "at": [3, 4, 0, -1, 2, 7], "x": [8, 5, 1, 0, 3, 9]}


def columns(rows, *names):
    return rows[list(names)].to_numpy().tolist()


def test_a_step_starts_just_after_its_measurement():
    rows = simkm.time_varying_rows(SUBJECTS, VISITS)
    assert columns(rows, "id", "sex", "entry", "time", "event", "x") == [
        ["b", "f", 0, 2, 0, 1],
        ["b", "f", 2, 4, 0, 3],
        ["b", "f", 4, 6, 1, 5],
        ["a", "m", 0, 3, 1, 0],
    ]


def test_lines_are_read_at_each_death_and_held_after_the_last_value():
    rows = simkm.time_varying_rows(SUBJECTS, VISITS, between="linear")
    assert columns(rows, "entry", "time", "event", "x") == [
        [0, 3, 0, 4],
        [3, 6, 1, 5],
        [0, 3, 1, 8],
    ]


def test_late_entry_labels_and_values_that_were_not_measured():
    visits = VISITS | {"drug": [None, "new", "old", "old", None, None]}
    rows = simkm.time_varying_rows(SUBJECTS | {"joined": [1, 2]}, visits, entry="joined")
    expected = [[1, 2, "old"], [2, 4, "old"], [4, 6, "new"], [2, 3, "old"]]
    assert columns(rows, "joined", "time", "drug") == expected


@pytest.mark.parametrize(
    ("subjects", "visits", "message"),
    [
        ({}, {"at": [3, 4, 1, -1, 2, 7]}, "subject 'b' has no value of 'x' at or before entry"),
        ({}, {"x": [np.nan, 5, 1, np.nan, 3, np.nan]}, "subject 'a' has no value"),
        ({}, {"at": [3, 4, 0, -1, 4, 7]}, "subject 'b' has two values of 'x'"),
        ({}, {"at": [3, 4, 0, -1, np.nan, 7]}, r"at\[4\] is NaN"),
        ({"id": ["a", "a"]}, {}, "id must be unique"),
        ({"id": ["b", "c"]}, {}, r"one of the subjects, but id\[0\] is 'a'"),
        ({"x": [1, 2]}, {}, "two columns named 'x'"),
        ({"entry": [1, 2]}, {}, "two columns named 'entry'"),
        ({"time": [1]}, {}, "subjects must be a table"),
    ],
)
def test_refusals(subjects, visits, message):
    with pytest.raises(InputError, match=message):
        simkm.time_varying_rows(SUBJECTS | subjects, VISITS | visits)
