"""The files of SPSS, Stata, SAS and Arrow, and compressed files."""

import bz2
import datetime
import decimal
import gzip
import lzma
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pyreadstat
import pytest

from simkm.core.errors import InputError
from simkm.io.formats import limits

COLUMNS = {"time": "t", "event": "e"}


@pytest.fixture
def stored(tmp_path):
    """Write columns in a format, under a name that does not show it."""

    def store(kind, columns, **options):
        frame, path = pd.DataFrame(columns), tmp_path / "data"
        if kind in ("sav", "dta", "xport"):
            getattr(pyreadstat, f"write_{kind}")(frame, path, **options)
        else:
            getattr(frame, f"to_{kind}")(path, **options)
        return path

    return store


FORMATS = [
    ("sav", {}),
    ("sav", {"compress": True}),
    ("dta", {}),
    ("stata", {"version": 114}),
    ("xport", {"file_format_version": 5}),
    ("xport", {}),
    ("parquet", {}),
    ("feather", {}),
    ("csv", {"compression": "gzip"}),
]


@pytest.mark.parametrize(("kind", "options"), FORMATS)
def test_every_format_gives_the_numbers_that_were_written(read, stored, kind, options):
    rng = np.random.default_rng(1)
    time, event, arm = rng.exponential(size=40), rng.integers(2, size=40), rng.integers(2, size=40)
    time[[0, 1]] = 1.234, np.nan
    path = stored(kind, {"t": time, "e": event, "arm": np.array(["a", "b"])[arm]}, **options)
    subjects = read(path, time="T", event="e", group="arm", drop_missing=True)
    assert subjects.time.tolist() == np.delete(time, 1).tolist()
    assert subjects.event.tolist() == np.delete(event, 1).tolist()
    assert (subjects.labels, subjects.group.tolist()) == (["a", "b"], np.delete(arm, 1).tolist())


@pytest.mark.parametrize(("kind", "options"), FORMATS)
def test_a_file_that_is_cut_short_is_refused(read, stored, kind, options):
    content = stored(kind, {"t": np.sqrt(np.arange(500)), "e": 1}, **options).read_bytes()
    with pytest.raises(InputError, match="is damaged"):
        read(content[: len(content) * 2 // 3 | 1], **COLUMNS)


@pytest.mark.parametrize("library", [gzip, bz2, lzma])
def test_any_format_may_be_compressed(read, files, library):
    for name in ("trial.sav", "trial.parquet"):
        packed = library.compress((files / name).read_bytes())
        assert read(packed, time="months", event="status").event.sum() == 12


def test_limits_hold_after_unpacking_and_for_typed_files(read, files, monkeypatch):
    monkeypatch.setattr(limits, "MOST_BYTES", 5000)
    with pytest.raises(InputError, match="beyond the limit"):
        read(gzip.compress(b"t\n" + b"1+\n" * 5000), time="t")
    monkeypatch.setattr(limits, "MOST_ROWS", 15)
    for name, time in [("trial.dta", "id"), ("trial.parquet", "id"), ("trial.xpt", "AVAL")]:
        with pytest.raises(InputError, match="limit of 15 rows"):
            read(files / name, time=time, uncensored=True)


@pytest.mark.parametrize("kind", ["stata", "parquet"])
def test_four_byte_numbers_are_what_was_typed(read, stored, kind):
    path = stored(kind, {"t": np.float32([20.1, 0.3, np.nan]), "e": 1})
    assert read(path, **COLUMNS, drop_missing=True).time.tolist() == [20.1, 0.3]


@pytest.mark.parametrize("kind", ["sav", "dta"])
def test_value_labels_name_groups_statuses_and_conditions(read, stored, kind):
    labels = {"e": {1: "Alive", 2: "Dead"}, "g": {1: "Low", 2: "High", 3: "High", 5: "Unused"}}
    columns = {"t": [1, 2, 3, 4], "e": [2, 1, 2, 1], "g": [2, 1, 3, 4]}
    path = stored(kind, columns, variable_value_labels=labels)
    with pytest.raises(InputError, match="which of '1=Alive', '2=Dead'"):
        read(path, **COLUMNS)
    for value in ("dead", "2"):
        subjects = read(path, **COLUMNS, event_value=value, group="g")
        assert subjects.event.tolist() == [True, False, True, False]
        assert (subjects.labels, subjects.notes) == (["Low", "2=High", "3=High", "4"], [])
    for value, times in [("low", [2]), ("1", [2]), ("High", [1, 3])]:
        assert read(path, **COLUMNS, event_value="2", where=[("g", value)]).time.tolist() == times


@pytest.mark.parametrize(
    ("labels", "outcome"),
    [
        ({0: "Censored", 1: "Dead"}, "silent"),
        ({2: "No", 1: "Yes"}, "silent"),
        ({0: "Nein", 1: "Ja"}, "noted"),
        ({0: "Dead", 1: "Alive"}, "asked"),
        ({0: "Relapse", 1: "Remission"}, "asked"),
        ({0: "Other", 1: "Censored"}, "asked"),
    ],
)
def test_value_labels_decide_whether_1_is_the_event(read, stored, labels, outcome):
    path = stored("sav", {"t": [1, 2], "e": list(labels)}, variable_value_labels={"e": labels})
    if outcome == "asked":
        with pytest.raises(InputError, match="event_value="):
            read(path, **COLUMNS)
    else:
        subjects = read(path, **COLUMNS)
        assert subjects.event.tolist() == [False, True]
        assert len(subjects.notes) == (outcome == "noted")


def test_labels_that_could_mislead_get_a_note(read, stored):
    labels = {"e": {1: "0", 2: "1"}, "t": {88: "Refused"}}
    columns = {"t": [5, 88], "e": [1, 2], "c": [0, 1]}
    path = stored("dta", columns, variable_value_labels=labels, column_labels={"c": "Censored?"})
    subjects = read(path, **COLUMNS, event_value="1")
    assert subjects.event.tolist() == [False, True]
    assert "'88', labelled 'Refused'" in subjects.notes[0]
    assert "taken as the label: '2=1'" in subjects.notes[1]
    assert "'Censored?'" in str(read(path, time="t", event="c").notes[1])


def test_declared_missing_codes_are_missing(read, stored):
    columns = {"t": [1, 999, 3, 4, 5], "e": [1, 1, 9, 0, 0], "g": ["a", "a", "a", "a", "x"]}
    ranges = {"t": [{"lo": 990, "hi": 999}], "e": [9], "g": ["x"]}
    path = stored("sav", columns, missing_ranges=ranges)
    with pytest.raises(InputError, match="'t' is empty in row 2"):
        read(path, **COLUMNS)
    assert read(path, **COLUMNS, group="g", drop_missing=True).time.tolist() == [1, 4]
    path = stored("dta", {"t": [1, 2, 3], "e": [1, "a", 0]}, missing_user_values={"e": ["a"]})
    assert read(path, **COLUMNS, event_value="1", drop_missing=True).time.tolist() == [1, 3]


@pytest.mark.parametrize("kind", ["sav", "dta", "xport", "parquet"])
def test_dates_and_times_of_day(read, stored, kind):
    first, last = datetime.date(1945, 2, 1), datetime.datetime(1945, 3, 1, 12)
    path = stored(kind, {"a": [first, first], "b": [last, None]})
    subjects = read(path, start="a", end="b", uncensored=True, drop_missing=True)
    assert subjects.time.tolist() == [28.5]


def test_stata_dates_in_any_display_format(read, stored):
    formats = {"a": "%tdDD/NN/CCYY", "b": "%tcCCYY-NN-DD_HH:MM"}
    path = stored("dta", {"a": [10.0], "b": [12.5 * 86_400_000]}, variable_format=formats)
    assert read(path, start="a", end="b", uncensored=True).time.tolist() == [2.5]


@pytest.mark.parametrize("form", ["DTDATE9.", "DATETIME20.", "E8601DN10.", "NLDATM30."])
def test_sas_moments_count_seconds_whatever_their_format_shows(read, stored, form):
    columns = {"a": [21_915.0], "b": [21_925.5 * 86_400]}
    path = stored("xport", columns, variable_format={"a": "WORDDATE18.", "b": form})
    assert read(path, start="a", end="b", uncensored=True).time.tolist() == [10.5]


def test_a_date_beyond_the_calendar_is_cited_and_the_file_not_called_damaged(read, stored):
    formats = {"a": "DATE9.", "b": "DATE9."}
    path = stored("xport", {"a": [1.0, 2.0], "b": [5.0, 1.9e9]}, variable_format=formats)
    with pytest.raises(InputError, match=r"'b' has '1.9e\+09 \(beyond any calendar\)' in row 2"):
        read(path, start="a", end="b", uncensored=True)


def test_a_clock_time_is_read_in_seconds(read, stored):
    path = stored("xport", {"t": [90.0]}, variable_format={"t": "TIME8."})
    subjects = read(path, time="t", uncensored=True)
    assert subjects.time.tolist() == [90] and "in seconds" in subjects.notes[0]


def test_sas_data_with_their_catalogue(read, saved, files):
    data, catalogue = (
        gzip.decompress((files / f"visits.{suffix}.gz").read_bytes())
        for suffix in ("sas7bdat", "sas7bcat")
    )
    layout = {"start": "randdt", "end": "adt", "event": "status", "drop_missing": True}
    path = saved(data, "visits.sas7bdat")
    assert read(path, **layout, event_value="2").time.tolist() == [31, 60, 90]
    saved(catalogue, "formats.sas7bcat")
    assert read(path, **layout, event_value="Dead").event.tolist() == [True, False, True]


def test_a_transport_file_of_two_data_sets_is_refused(read, files):
    content = (files / "trial.xpt").read_bytes()
    with pytest.raises(InputError, match="holds 2 data sets"):
        read(content + content[240:], time="AVAL", uncensored=True)


def test_arrow_types(read, tmp_path):
    columns = {
        "t": [decimal.Decimal("1.250"), decimal.Decimal("400")],
        "span": [datetime.timedelta(hours=36), datetime.timedelta(2)],
        "e": [True, False],
        "g": pa.array(["b", "a"]).dictionary_encode(),
        "visits": [[1], [2, 3]],
    }
    pyarrow.parquet.write_table(pa.table(columns), path := tmp_path / "data.parquet")
    subjects = read(path, **COLUMNS, group="g")
    assert (subjects.time.tolist(), subjects.event.tolist()) == ([1.25, 400], [True, False])
    assert (subjects.labels, subjects.group.tolist()) == (["a", "b"], [1, 0])
    assert read(path, time="span", event="e").time.tolist() == [1.5, 2]
    with pytest.raises(InputError, match="'visits' holds lists"):
        read(path, **COLUMNS, group="visits")


@pytest.mark.parametrize(
    ("name", "module"), [("sav", "pyreadstat"), ("parquet", "pyarrow.parquet")]
)
def test_a_missing_library_names_the_extra(read, files, monkeypatch, name, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=r"\[files\] extra"):
        read(files / f"trial.{name}", time="months", event="status")


def test_text_in_an_unstated_encoding(read, stored):
    path = stored("xport", {"t": [1.0], "e": [1], "g": ["Placxbo"]})
    content = path.read_bytes().replace(b"Placxbo", "Placébo".encode("cp1252"))
    with pytest.raises(InputError, match="name its encoding"):
        read(content, **COLUMNS, group="g")
    assert read(content, **COLUMNS, group="g", encoding="cp1252").labels == ["Placébo"]
