"""Conditions, counts, entries and crossed groups."""

import numpy as np
import pandas as pd
import pytest

import simkm
from simkm.core.errors import InputError

COLUMNS = {"time": "t", "event": "e"}
TRIAL = 't,e,site,dose\n1,1,A,1.0\n2,0,a,2\n3,1,B,1\n4,0,B,\njunk,0,"C, north",2\n'


@pytest.mark.parametrize(
    ("where", "times"),
    [
        ({"site": "a"}, [1, 2]),
        ({"dose": 1}, [1, 3]),
        ({"site": "B", "dose": 1}, [3]),
        ({"site": ["A", "B"]}, [1, 2, 3, 4]),
        ({"dose": None}, [4]),
        ("site=A,B", [1, 2, 3, 4]),
        (["site = A", "SITE==B", "dose=1"], [1, 3]),
    ],
)
@pytest.mark.filterwarnings("ignore:column 'dose' is empty")
def test_conditions(saved, where, times):
    assert simkm.datasets.read(saved(TRIAL), **COLUMNS, where=where).time.tolist() == times


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("site=D", "never has 'D', only 'A', 'B', 'C, north'"),
        ("site=C, north", "'junk' in row 6"),
        (["site=B", "dose=2"], "no row .* meets"),
        ("sight=A", "no column 'sight'"),
        ("dose>=1", "COL=VALUE"),
        ("dose!=1", "COL=VALUE"),
        ("dose", "COL=VALUE"),
        ({"dose": []}, "empty list"),
    ],
)
def test_mistaken_conditions(saved, where, message):
    with pytest.raises(InputError, match=message):
        simkm.datasets.read(saved(TRIAL), **COLUMNS, where=where)


def test_a_condition_tells_thousands_from_decimals(read):
    content = "t;e;dose\n1;1;1\n2;1;1.000\n"
    for dose, time in [("1", 1), ("1.000", 2)]:
        assert read(content, **COLUMNS, where=[("dose", dose)]).time.tolist() == [time]


def test_a_near_miss_of_a_condition_gets_a_note(read):
    subjects = read("t,e,p\n1,1,OS\n2,1,OS.\n3,1,PFS\n", **COLUMNS, where=[("p", "os")])
    assert subjects.notes == [
        "column 'p' has 'OS.' in row 3, which is left out, though nearly the same"
    ]


@pytest.mark.parametrize(("other", "notes"), [("N", 1), ("Y", 0)])
def test_gaps_that_a_condition_passes_over_get_a_note_except_among_flags(read, other, notes):
    content = f"t,e,p\n1,1,Y\n2,1,\n3,1,{other}\n"
    assert len(read(content, **COLUMNS, where=[("p", "y")]).notes) == notes


def test_a_condition_hides_no_coding(read):
    content, layout = "t,e,g\n1,1,a\n2,2,b\n", {**COLUMNS, "where": [("g", "a")]}
    with pytest.raises(InputError, match="which of '1', '2'"):
        read(content, **layout)
    assert read(content, **layout, event_value="2").event.tolist() == [False]


def test_entries_as_dates(read):
    content = "born,joined,left\n01/02/2000,03/02/2000,13/02/2000\n"
    subjects = read(content, start="born", entry="joined", end="left", uncensored=True)
    assert (subjects.entry.tolist(), subjects.time.tolist()) == ([2], [12])


@pytest.mark.parametrize(
    ("entry", "problem"), [("", "missing"), ("-1", "before time 0"), ("5", "not before the exit")]
)
def test_an_unusable_entry_is_named_or_dropped(read, entry, problem):
    content = f"t,e,in\n4,1,1\n5,1,{entry}\n"
    with pytest.raises(InputError, match=f"'in' .* row 3, .*{problem}"):
        read(content, **COLUMNS, entry="in")
    assert read(content, **COLUMNS, entry="in", drop_missing=True).entry.tolist() == [1]


@pytest.mark.parametrize("count", ["-1", "2.5", "1e300"])
def test_what_is_no_count_is_never_dropped(read, count):
    with pytest.raises(InputError, match="row 3, which is not a number of subjects"):
        read(f"t,e,n\n4,1,1\n5,1,{count}\n", **COLUMNS, count="n", drop_missing=True)


def test_a_count_of_0_is_nobody_and_dropped_rows_count_in_full(read):
    content = "t,e,n,g\n1,1,2,a\n,,0,b\n,0,30,a\n"
    subjects = read(content, **COLUMNS, count="n", group="g", drop_missing=True)
    assert (subjects.counts.tolist(), subjects.labels) == ([2], ["a"])
    assert subjects.notes[0].endswith("0 events, 30 censorings")


@pytest.mark.parametrize("seed", range(5))
def test_all_together_equal_pandas(tmp_path, seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({name: rng.integers(3, size=60) for name in ("in", "n", "a", "b", "c")})
    frame = frame.assign(t=frame["in"] + rng.exponential(size=60), e=rng.random(60) < 0.5)
    frame.to_csv(path := tmp_path / "data.csv")
    found = simkm.datasets.read(
        path, **COLUMNS, entry="in", count="n", group=["a", "b"], where={"c": [0, 2]}
    )
    kept = frame.query("c != 1 and n > 0")
    labels = kept.a.astype(str) + ", " + kept.b.astype(str)
    assert list(found) == ["time", "event", "entry", "count", "group"]
    expected = kept[["t", "e", "in", "n"]].assign(group=labels)
    assert found.to_numpy().tolist() == expected.to_numpy().tolist()
