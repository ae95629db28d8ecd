"""What could give a wrong curve in silence is read rightly, noted or refused."""

import pytest

from simkm.core.errors import InputError

COLUMNS = {"time": "t", "event": "e"}
DATES = {"start": "a", "end": "b", "uncensored": True}


def said(subjects):
    return "\n".join(map(str, subjects.notes))


@pytest.mark.parametrize("code", [".a", ".Z", "._", "[Not Available]", "[Unknown]", "\\N", "#NV"])
def test_a_missing_code_is_no_censoring(read, code):
    content = f"t,e\n1,1\n2,{code}\n{code},1\n4,0\n"
    with pytest.raises(InputError, match="status is missing"):
        read(content, **COLUMNS, event_value="1")
    assert read(content, **COLUMNS, event_value="1", drop_missing=True).time.tolist() == [1, 4]


def test_unknown_is_a_gap_among_times_but_may_be_a_status_or_a_group(read):
    content = "t,e,g\n1,dead,Unknown\n2,unknown,[Not Available]\n"
    subjects = read(content, **COLUMNS, event_value="dead", group="g")
    assert subjects.labels == ["[Not Available]", "Unknown"]
    assert "'unknown' counts as censored" in said(subjects)
    subjects = read(content + "Unknown,dead,a\n", **COLUMNS, event_value="dead", drop_missing=True)
    assert subjects.time.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("rows", "tally", "bias"),
    [
        (",0\n,0", "0 events, 2 censorings", "downwards"),
        (",1\n-1,1", "2 events, 0 censorings", "upwards"),
        (",1\n,0\n3,", "1 event, 1 censoring, 1 without a status", None),
    ],
)
def test_dropped_rows_are_counted_by_their_outcome(read, rows, tally, bias):
    tallied, *warnings = read(f"t,e\n1,1\n2,0\n{rows}\n", **COLUMNS, drop_missing=True).notes
    assert tallied.endswith(tally)
    assert [bias in warning for warning in warnings] == [True] * (bias is not None)


@pytest.mark.parametrize(
    "rows",
    [
        "a,3,1\nb,5,0\nTotal,8,1",
        "a,3,1\nb,5,0\n\nSUM:,8,1\nMean,4,0.5",
        "a,3,1\nb,5,0\nAverage,4,0.5",
        "a,3,1\nA Total,3,1\nb,5,0\nB Total,5,0\nGrand Total,8,1",
        "Total,8,1\na,3,1\nb,5,0",
        "a,3,1\nb,5,0\nGesamt,8,1",
    ],
)
def test_totals_and_averages_are_no_subjects(read, rows):
    subjects = read(f"id,t,e\n{rows}\n", **COLUMNS)
    assert subjects.time.tolist() == [3, 5]
    assert "left out row" in said(subjects)


@pytest.mark.parametrize(
    ("rows", "note"),
    [
        ("Total,4,1\nPartial,3,0\nPartial,1,1\nTotal,2,1", ""),
        ("Partial,3,0\nPartial,1,1\nPartial,5,1\nTotal,3,1\nTotal,8,1", ""),
        ("Smith,3,0\nJones,1,1\nSumner,4,1", ""),
        ("a,3,1\nb,5,0\nTotal,2,1", "kept row 4, marked 'Total'"),
        ("a,3,1\nb,5,0\nc,2,0\nd,7,0\n,17,1", "'17' in row 6, the total of the rows above"),
        ("a,3,1\nb,5,0\nc,999,0", "'999' in row 4, far above the rest"),
        ("a,3,1\nb,950,0\nc,999,0", ""),
    ],
)
def test_what_may_be_a_subject_is_kept(read, rows, note):
    subjects = read(f"id,t,e\n{rows}\n", **COLUMNS)
    assert subjects.time.size == len(rows.splitlines())
    assert note in said(subjects) if note else not subjects.notes


@pytest.mark.parametrize(
    ("row", "noted"),
    [
        ("30/12/1899,2021-01-01", True),
        ("01JAN1960,2021-01-01", True),
        ("1970-01-01 00:00:00,2021-01-01", True),
        ("2020-01-01,2099-12-31", True),
        ("1970-01-01,2021-01-01\n1968-05-05,2021-01-01", False),
    ],
)
def test_placeholder_dates(read, row, noted):
    assert ("placeholder" in said(read(f"a,b\n2020-01-01,2020-03-01\n{row}\n", **DATES))) == noted


def test_a_year_of_two_digits_in_the_wrong_century(read):
    assert "two digits" in said(read("a,b\n1 May 1940,1-May-67\n", **DATES))
    content = "a,b\n1-May-68,1-May-20\n1-May-70,1-May-20\n"
    with pytest.raises(InputError, match=r"'1-May-68' in row 2, whose year of two digits"):
        read(content, **DATES)
    assert "two digits" in said(read(content, **DATES, drop_missing=True))


@pytest.mark.parametrize(
    ("labels", "delimiter", "groups"),
    [
        ("1 1.0 1.00 01 1e0 10", ",", 2),
        ("0,5 0,50 .5 placebo", ";", 2),
        ("1 1.000", ";", 2),
        ("0 -0 0.0", ",", 1),
        (f"{10**30} {10**30 + 1} {10**24}.0000001 {10**24}.0000002", ",", 4),
    ],
)
def test_a_number_is_one_group_however_it_is_written(read, labels, delimiter, groups):
    content = "".join(f"{t}{delimiter}{g}\n" for t, g in [("t", "g"), *enumerate(labels.split())])
    layout = {"time": "t", "uncensored": True, "group": "g"}
    assert len(read(content, **layout).labels) == groups
    assert len(read(content, **layout, match_case=True).labels) == len(labels.split())


@pytest.mark.parametrize("name", ["Suspension", "still_running", "No event", "surviving"])
def test_a_header_that_names_the_censored_gets_the_question(read, name):
    with pytest.raises(InputError, match="may be the event"):
        read(f"t,{name}\n1,0\n2,1\n", time="t", event=name)


@pytest.mark.parametrize(
    ("name", "noted"),
    [("withdrawn", True), ("lost_to_fu", True), ("stillbirth", False), ("survival_status", False)],
)
def test_a_header_that_may_name_the_event_is_accepted(read, name, noted):
    subjects = read(f"t,{name}\n1,0\n2,1\n", time="t", event=name)
    assert (subjects.event.tolist(), bool(subjects.notes)) == ([False, True], noted)


@pytest.mark.parametrize(
    ("statuses", "value", "accepted"),
    [
        ("alive lost", "dead", True),
        ("censored", "uncensored", True),
        ("1 1", "0", True),
        ("1 1", "2", True),
        ("0 0", "1", True),
        ("dead dead", "died", False),
        ("1 1", "dead", False),
        ("TRUE TRUE", "1", False),
        ("no no", "0", False),
        ("alive dead", "1", False),
        ("gestorben", "gestorbn", False),
    ],
)
def test_an_event_value_that_never_occurs(read, statuses, value, accepted):
    content = "t,e\n" + "".join(f"1,{status}\n" for status in statuses.split())
    if accepted:
        subjects = read(content, **COLUMNS, event_value=value)
        assert not subjects.event.any()
        assert "no event" in said(subjects)
    else:
        with pytest.raises(InputError, match="never has the event value"):
            read(content, **COLUMNS, event_value=value)


@pytest.mark.parametrize(("name", "option"), [("_t0", "entry"), ("Freq", "count")])
def test_a_telling_column_is_not_ignored_in_silence(read, name, option):
    content = f"t,e,{name}\n5,1,1\n6,0,2\n"
    assert f"{option}=" in said(read(content, **COLUMNS))
    assert not read(content, **COLUMNS, **{option: name}).notes
    assert not read(content.replace("2", "1"), **COLUMNS).notes
