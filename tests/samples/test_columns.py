"""How a user's columns become numbers and labels, and which times are tied."""

import subprocess
import sys

import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest

import simkm
from simkm.core.errors import InputError
from simkm.core.notes import SimkmWarning
from simkm.samples.columns import Columns

pytestmark = pytest.mark.filterwarnings("error")

FRAME = pd.DataFrame(
    {"t": [4, 3, 2, 1], "d": [1, 0, 1, 1], "arm": list("baba"), "site": [2, 2, 1, 2]}
)


@pytest.mark.parametrize(
    "strata",
    [
        ["arm", "site"],
        ("arm", FRAME.site),
        [list("baba"), np.array([2, 2, 1, 2])],
        FRAME[["arm", "site"]],
        polars.from_pandas(FRAME[["arm", "site"]]),
    ],
)
def test_several_strata_are_crossed(strata):
    labels, codes = Columns("t", "d", data=FRAME).strata(strata)
    assert (labels, codes.tolist()) == ((("a", 2), ("b", 1), ("b", 2)), [2, 0, 1, 0])


def test_a_word_for_each_row_is_a_label_even_if_it_names_a_column():
    columns = Columns("t", "d", data=FRAME)
    assert columns.strata(["t", "d", "t", "d"])[0] == ("d", "t")
    assert columns.strata(["arm"])[0] == ("a", "b")
    assert columns.strata([])[0] == (None,)


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (pd.Categorical(list("baba"), list("zba")), ("b", "a")),
        (polars.Series(list("abab"), dtype=polars.Enum(list("zba"))), ("b", "a")),
        (polars.Series(list("baba"), dtype=polars.Categorical), ("a", "b")),
        (pyarrow.array(pd.Categorical(list("abab"), list("zba"), ordered=True)), ("b", "a")),
        (pyarrow.array(list("baba")).dictionary_encode(), ("a", "b")),
    ],
)
def test_labels_keep_a_declared_order_and_are_otherwise_sorted(column, expected):
    assert Columns("t", "d", data=FRAME).labels(column, "group")[0] == expected


@pytest.mark.parametrize(
    "column",
    [
        pd.array(["a", None, "b", "a"], dtype="string"),
        pd.array([1, None, 2, 1], dtype="Int8"),
        pd.Categorical(["a", None, "b", "a"]),
        polars.Series([True, None, False, True]),
        polars.Series(["a", None, "b", "a"], dtype=polars.Categorical),
        pyarrow.array([1, None, 2, 1]),
    ],
)
def test_a_missing_label_is_no_group(column):
    with pytest.raises(InputError, match=r"must not be missing, but group\[1\]"):
        simkm.logrank("t", "d", column, data=FRAME)


def test_indexes_in_different_orders_get_one_warning():
    ordered = FRAME.sort_values("t")
    for fit in (
        lambda: simkm.logrank(ordered.t, ordered.d, FRAME.arm, FRAME.site),
        lambda: simkm.kaplan_meier("t", "d", data={"t": ordered.t, "d": FRAME.d}),
        lambda: simkm.cox(ordered.t, ordered.d, "d", data=FRAME),
        lambda: simkm.cox(ordered.t, ordered.d, FRAME[["d"]]),
    ):
        with pytest.warns(SimkmWarning, match="in different orders") as caught:
            fit()
        assert len(caught) == 1
    # An index with other labels cannot have been meant to align.
    assert simkm.kaplan_meier(FRAME.t, FRAME.d.set_axis([9, 8, 7, 6])).events == 3


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"counts": [1, 2, 0.5, 1]}, r"whole numbers of subjects.*counts\[2\] is 0.5"),
        ({"counts": [1, -1, 1, 1]}, "zero or more"),
        ({"counts": [1, np.inf, np.nan, 1]}, r"counts\[1\] is inf \(and 1 more\)"),
        ({"counts": [0, 0, 0, 0]}, "sample is empty"),
        ({"counts": [1, 1]}, "time and counts differ in length"),
        ({"counts": [1e308] * 4}, "GB of memory"),
        ({"counts": [10**15, 1, 1, 1]}, r"add up to 1e\+15 subjects"),
        ({"counts": "sites"}, "did you mean 'site'"),
        ({"data": None}, "data= must give the table"),
        ({"data": [1, 2]}, "data must be a data frame or a mapping of columns, not list"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(InputError, match=message):
        simkm.kaplan_meier("t", "d", **{"data": FRAME, **given})


def test_times_that_differ_by_rounding_are_tied():
    years = [0.30000000000000426, 0.29999999999999716, 0.29999999999999716, 1, 2]
    assert simkm.kaplan_meier(years, [1, 0, 0, 1, 0]).survival(0.5) == pytest.approx(0.8)
    assert simkm.kaplan_meier([1, 1 + 1e-11], [0, 1]).survival(2) == 0
    # Whoever enters at the time of a death is not at risk for it.
    late = simkm.kaplan_meier([0.1 + 0.2, 1, 1], [1, 0, 0], entry=[0, 0, 0.3])
    assert late.survival(0.5) == 0.5
    # But a subject is at risk for its own death.
    assert simkm.kaplan_meier([0.1 + 0.2, 1], [1, 0], entry=[0.3, 0]).survival(0.5) == 0.5
    with pytest.warns(SimkmWarning, match="agree to 12 digits"):
        simkm.kaplan_meier(1e13 + np.arange(100), np.ones(100))


@pytest.mark.parametrize("death", [0.1 + 0.2, 0.3 + 1e-14, 0.3 - 1e-14, np.float32(0.3)])
def test_a_typed_time_is_the_observed_one(death):
    sample = np.array([death, 1], type(death)), [1, 0]
    km = simkm.kaplan_meier(*sample)
    assert (km.survival(0.3), km.at_risk(0.3)) == (0.5, 2)
    assert km.survival([0.3 - 1e-9, np.nextafter(float(death), 0) - 1e-11]).tolist() == [1, 1]
    assert simkm.nelson_aalen(*sample).cumulative_hazard(0.3) == 0.5
    assert simkm.kaplan_meier(*sample, given=0.3).survival(1) == 1


def test_the_float_before_a_death_still_gives_the_left_limit():
    time = np.random.default_rng(0).exponential(size=500)
    km = simkm.kaplan_meier(time, np.ones(500))
    np.testing.assert_allclose(km.survival(np.nextafter(time, 0)) - km.survival(time), 1 / 500)


def test_plain_arrays_import_no_library_of_frames():
    code = (
        "import sys; from simkm.samples.columns import Columns; "
        "Columns('t', [1], data={'t': [2]}, counts=[3]).strata([['a'], [1]]); "
        "print({'pandas', 'narwhals'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
