"""Numbers, statuses, dates, labels and gaps: read rightly, or refused with the way out."""

import pytest

from simkm.core.errors import InputError
from simkm.core.notes import printable
from simkm.io.formats import limits
from simkm.io.text import safe_cell

DATES = {"start": "in", "end": "out", "uncensored": True}


def statuses(*values, name="status"):
    return f"time;{name}\n" + "".join(f"1;{value}\n" for value in values)


@pytest.mark.parametrize(
    ("content", "as_point", "as_comma"),
    [
        ('time,id\n"1,234",a\n400,b\n', 1234, 1.234),
        ("time;id\n1,234;a\n400;b\n", 1234, 1.234),
        ("time;id\n1.234;a\n2.500;b\n", 1.234, 1234),
        ("time\tid\n1.234\ta\n400\tb\n", 1.234, 1234),
        ("time\tid\n1,234\ta\n", 1234, 1.234),
    ],
)
def test_thousands_or_decimals_are_not_guessed(read, content, as_point, as_comma):
    layout = {"time": "time", "uncensored": True}
    with pytest.raises(InputError, match=r"column 'time' .* row 2.*decimal='point'"):
        read(content, **layout)
    assert read(content, **layout, decimal="point").time[0] == as_point
    assert read(content, **layout, decimal="comma").time[0] == as_comma


@pytest.mark.parametrize(
    "content", ["time,id\n1.234,a\n400,b\n", "time;id\n1,234;a\n0,5;b\n", "time\n1,234\n0,5\n"]
)
def test_the_delimiter_or_another_value_settles_the_decimal_mark(read, content):
    assert read(content, time="time", uncensored=True).time[0] == 1.234


@pytest.mark.parametrize("text", ["inf", "1e999", "1_000", "6 months", "1.2.3", "2,5", "<1"])
def test_what_is_no_number_is_never_dropped(read, text):
    with pytest.raises(InputError, match=r"row 3, which is not a finite number"):
        read(f"time;id\n0.5;a\n{text};b\n", time="time", uncensored=True, drop_missing=True)


@pytest.mark.parametrize(
    "pair", [(1, 0), ("1.0", "0,00"), ("TRUE", "false"), ("Yes", "NO"), ("y", "n"), ("T", "F")]
)
def test_plain_codings(read, pair):
    assert read(statuses(*pair), time="time", event="status").event.tolist() == [True, False]


@pytest.mark.parametrize(
    ("name", "values", "stated", "expected"),
    [
        ("status", [1, 2, "2.0"], ["2"], [0, 1, 1]),
        ("status", [0, 1, 2], ["2"], [0, 0, 1]),
        ("status", [0, 1, 2], ["1,2"], [0, 1, 1]),
        ("status", ["Dead", "alive", "DEAD"], ["dead"], [1, 0, 1]),
        ("status", ["dead, cancer", "dead", "alive"], ["dead, cancer"], [1, 0, 0]),
        ("status", ["+", "-"], ["+"], [1, 0]),
        ("Censored", [0, 1], ["0"], [1, 0]),
        ("CNSR", [0, 1], ["0"], [1, 0]),
        ("is_alive", ["yes", "no"], ["no"], [0, 1]),
    ],
)
def test_other_codings_need_the_event_value(read, name, values, stated, expected):
    content = statuses(*values, name=name)
    with pytest.raises(InputError, match=f"'{name}'.*event_value="):
        read(content, time="time", event=name)
    assert read(content, time="time", event=name, event_value=stated).event.tolist() == expected


def test_a_mistyped_event_value_or_status_does_not_pass_in_silence(read):
    content, layout = statuses("dead", "daed", "alive"), {"time": "time", "event": "status"}
    with pytest.raises(InputError, match="never has the event value 'died'"):
        read(content, **layout, event_value="died")
    assert "'alive', 'daed' all count" in read(content, **layout, event_value="dead").notes[0]


def test_marked_times(read):
    subjects = read("time\n6\n6+\n7,5 *\n9\u207a\n1e+1\n", time="time")
    assert subjects.time.tolist() == [6, 6, 7.5, 9, 10]
    assert subjects.event.tolist() == [True, False, False, False, True]


def test_marks_must_agree_with_an_event_column(read):
    assert not read("time,e\n6+,0\n7,0\n", time="time", event="e").event.any()
    with pytest.raises(InputError, match=r"'6\+' in row 2, marked as censored"):
        read("time,e\n6+,1\n", time="time", event="e")


def test_times_alone_are_not_taken_for_events(read):
    with pytest.raises(InputError, match="event= or uncensored=True"):
        read("time,status\n6,0\n", time="time")


@pytest.mark.parametrize(
    ("start", "end", "days"),
    [
        ("2020-02-01", "2020-03-13", 41),
        ("20200201", "2020/3/13", 41),
        ("01/02/2020", "13/03/2020", 41),
        ("2/1/2020", "3/13/2020", 41),
        ("1.2.2020", "13.3.2020", 41),
        ("01FEB2020", "13-Mar-20", 41),
        ("February 1st, 2020", "Friday, 13 March 2020", 41),
        ("31-Dec-99", "1-Jan-00", 1),
        ("2/13/2020 12:00 AM", "2/13/2020 6:00:00 PM", 0.75),
        ("2020-03-28T12:00+01:00", "2020-03-29T13:00+02:00", 1),
        ("01/01/2020", "02/02/2020", 32),
    ],
)
def test_dates(read, start, end, days):
    assert read(f"in;out\n{start};{end}\n", **DATES).time.tolist() == [days]


def test_day_and_month_are_not_guessed(read):
    content = "in,out\n01/02/2020,03/04/2020\n"
    with pytest.raises(InputError, match=r"'in' .* row 2.*date_order='dmy' or date_order='mdy'$"):
        read(content, **DATES)
    assert read(content, **DATES, date_order="dmy").time.tolist() == [62]
    assert read(content.replace("04", "05"), **DATES, date_order="mdy").time.tolist() == [63]
    with pytest.raises(InputError, match="date_order='dmy' or date_order='ymd'"):
        read("in,out\n15/02/20,16/03/20\n", **DATES)


@pytest.mark.parametrize(
    ("end", "message"),
    [
        ("02/14/2020", "not a date in the order dmy"),
        ("30/02/2020", "not a date such as"),
        ("9999-12-31", "not a date such as"),
        ("43900", "not a date such as .*format it as one"),
        ("01/01/2020", "before the start.*drop_missing"),
        ("", "is empty in row 3.*drop_missing"),
    ],
)
def test_bad_dates(read, end, message):
    with pytest.raises(InputError, match=f"column 'out' .*{message}"):
        read(f"in,out\n13/01/2020,14/01/2020\n13/01/2020,{end}\n", **DATES)


def test_labels_are_text_in_natural_order_and_their_usual_spelling(read):
    labels = ["stage 10", "STAGE 2", "Stage 2", "Stage 2", "007", "None"]
    content, layout = statuses(*labels, name="g"), {"time": "time", "uncensored": True}
    subjects = read(content, **layout, group="g")
    assert subjects.labels == ["007", "None", "Stage 2", "stage 10"]
    assert subjects.group.tolist() == [3, 2, 2, 2, 0, 1]
    assert "'Stage 2', 'STAGE 2' differ only in case" in str(subjects.notes[0])
    assert len(read(content, **layout, group="g", match_case=True).labels) == 5


@pytest.mark.parametrize(
    ("row", "column"),
    [(",1,a", "t"), ("NA,1,a", "t"), ("-2,1,a", "t"), ("3,,a", "e"), ("3,1,#N/A", "g"), ("3", "e")],
)
def test_an_unusable_row_is_named_or_dropped(read, row, column):
    content = f"Title\nt,e,g\n\n1,1,b\n{row}\n2,0,c\n"
    layout = {"time": "t", "event": "e", "group": "g"}
    with pytest.raises(InputError, match=f"column '{column}' .* row 5.*drop_missing=True"):
        read(content, **layout)
    kept = read(content, **layout, drop_missing=True)
    assert (kept.time.tolist(), kept.labels, kept.group.tolist()) == ([1, 2], ["b", "c"], [0, 1])
    assert "dropped 1 row of 3 for a missing value or a negative time (row 5)" in kept.notes[0]


def test_nothing_left(read):
    with pytest.raises(InputError, match="no row of"):
        read("t,e\n,1\n", time="t", event="e", drop_missing=True)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_the_limit_on_rows_comes_before_any_parsing(read, monkeypatch, line_end):
    monkeypatch.setattr(limits, "MOST_ROWS", 5)
    assert read(f"t{line_end}" + f"1+{line_end}" * 5, time="t").time.size == 5
    with pytest.raises(InputError, match="beyond the limit of 5 rows"):
        read(f"t{line_end}" + f"x{line_end}" * 6, time="no such column")


def test_the_limit_on_bytes(read, monkeypatch):
    monkeypatch.setattr(limits, "MOST_BYTES", 4)
    with pytest.raises(InputError, match="beyond the limit"):
        read("t\n100+\n", time="t")


def test_text_is_made_inert():
    assert printable("a\x1b[31m\u202e") == r"a\x1b[31m\u202e"
    assert [safe_cell(x) for x in ("@x", "+A1", "-2+3", "-2.5")] == ["'@x", "'+A1", "'-2+3", "-2.5"]
