"""Exports of registries: two columns of times, comments, stray labels, totals and lost rows."""

import pytest

import simkm
from simkm.core.errors import InputError

COLUMNS = {"time": "t", "event": "e"}
VITAL = {"time": "days_to_death", "event": "status", "event_value": "Dead"}


def said(subjects):
    return "\n".join(map(str, subjects.notes))


def survival(subjects, time):
    return simkm.kaplan_meier(subjects.time, subjects.event).survival(time)


def test_the_dead_and_the_living_have_a_column_each(read, files):
    path = files / "two_time_columns.tsv"
    subjects = read(path, **VITAL, last_seen="days_to_last_follow_up", drop_missing=True)
    assert subjects.time.tolist() == [100, 200, 500, 600, 700]
    assert survival(subjects, 450) == pytest.approx(4 / 5 * 3 / 4)
    assert "takes 1 of 3 events but 0 of 3 censorings" in said(subjects)


def test_one_of_the_two_columns_leads_to_the_other(read, files):
    path = files / "two_time_columns.tsv"
    with pytest.raises(InputError, match="last_seen= or drop_missing=True"):
        read(path, **VITAL)
    with pytest.raises(InputError, match=r"is two columns.*last_seen="):
        read(path, **VITAL | {"time": "days_to_death,days_to_last_follow_up"})
    assert "takes 3 of 3 censorings but 1 of 3 events" in said(
        read(path, **VITAL, drop_missing=True)
    )


def test_the_status_chooses_between_the_two_times(read):
    layout = {**COLUMNS, "last_seen": "seen"}
    subjects = read("t,seen,e\n5,9,1\n,7,0\n4,,0\n8,6,0\n", **layout)
    assert subjects.time.tolist() == [5, 7, 4, 6]
    assert "'8' in row 5, later than in 'seen'" in said(subjects)
    with pytest.raises(InputError, match="'t' is empty in row 3, so the time is missing"):
        read("t,seen,e\n5,9,1\n,7,1\n", **layout)
    assert read("t,seen,e\n5,3,1\n,7,\n", **layout, censor_missing=True).time.tolist() == [5, 7]


def test_two_columns_of_end_dates(saved):
    path = saved("a,died,seen,e\n1/2/2020,13/2/2020,5/2/2020,1\n1/2/2020,,1/3/2020,0\n")
    data = simkm.datasets.read(path, start="a", end="died", last_seen="seen", event="e")
    assert data.time.tolist() == [12, 29]


@pytest.mark.parametrize("gap", ["'--", "---", "..", "'NA", "_", "??"])
def test_a_cell_of_fillers_is_a_gap(read, gap):
    content = f"t,e\n1,1\n{gap},0\n3,{gap}\n4,0\n"
    assert read(content, **COLUMNS, event_value="1", drop_missing=True).time.tolist() == [1, 4]


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ({"1,1,a": 50, ",1,a": 5, "1,0,a": 20, ",0,a": 30}, "30 of 50 censorings but 5 of 55"),
        ({"1,1,a": 700, ",1,a": 300, "1,0,a": 800, ",0,a": 200}, "the curve upwards"),
        ({"1,1,a": 50, "1,0,a": 1, "1,,a": 20}, "censor_missing=True"),
        ({"1,1,a": 1, "1,0,a": 50, "1,,a": 20}, "the curve upwards"),
        ({"1,1,a": 50, "1,1,b": 20, ",1,b": 30}, "30 of 50 subjects in 'b' but 0 of 50"),
        ({"1,1,a": 5, ",1,b": 1}, "1 of 1 subjects in 'b'"),
        ({"1,1,a": 20, "1,1,": 30, "9,1,a": 50}, "30 of 50 times up to 5 but 0 of 50 later"),
        (
            {",1,a": 20, "1,1,a": 20, "1,0,a": 40, ",0,b": 20, "1,0,b": 20, "1,1,b": 40},
            "20 of 40 events in 'a' but 0 of 40 censorings there",
        ),
        ({"1,1,a": 45, ",1,a": 5, "1,0,b": 44, ",0,b": 6, "2,,a": 1}, None),
    ],
)
def test_any_lopsided_dropping_gets_a_warning(read, rows, warning):
    content = "t,e,g\n" + "".join(f"{row}\n" * count for row, count in rows.items())
    subjects = read(content, **COLUMNS, group="g", drop_missing=True)
    assert warning in said(subjects) if warning else len(subjects.notes) == 1


def test_comments_that_repeat_the_names_are_not_the_header(read, files):
    layout = {"time": "OS_MONTHS", "event": "OS_STATUS", "event_value": "1:DECEASED"}
    subjects = read(files / "comment_header.txt", **layout)
    assert survival(subjects, 15) == pytest.approx(2 / 3)
    assert not subjects.notes


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ('# t; e; "as typed\nt,e\n3,1\n5,0\n', ""),
        ("# a line of the preamble\n" * 300 + "t,e\n3,1\n5,0\n", ""),
        (
            't,e\n3,1\n# batch 2, "late\n#4,1\n5,0\n# end\n',
            "3 comments below the header (rows 3, 4, 6)",
        ),
        ("id,t,e\n#STRING,NUMBER,NUMBER\na,3,1\nb,5,0\n", "1 comment"),
        ("# made by NumPy\n# t e\n3 1\n5 0\n", ""),
        ("#id\tt\te\na\t3\t1\nb\t5\t0\n", ""),
        ("#,t,e\n1,3,1\n2,5,0\n", ""),
        ("id,t,e\n#1,3,1\n#2,5,0\n# end\n", "read as data (rows 2, 3)"),
        ("#id,t,e\n#1,3,1\n#2,5,0\n", "read as data"),
        ('id,t,e\n"#1",3,1\n#N/A,5,0\n', "read as data"),
        ('t,remark,e\n3,"first\n# second",1\n5,,0\n', ""),
    ],
)
def test_a_line_with_a_hash_is_a_comment_unless_it_is_the_header_or_the_data(read, content, note):
    subjects = read(content, **COLUMNS)
    assert (subjects.time.tolist(), subjects.event.tolist()) == ([3, 5], [True, False])
    assert note in said(subjects) if note else not subjects.notes


@pytest.mark.parametrize("header", ["#id,t,e", "# made in 2020, by a script\nid,t,e"])
def test_the_header_is_listed_before_any_column_is_named(read, header):
    with pytest.raises(InputError, match="has 'id', 't', 'e': name the column"):
        read(f"{header}\n1,3,1\n2,5,0\n")


def test_rows_keep_their_numbers_below_comments(read):
    with pytest.raises(InputError, match="'x' in row 5"):
        read("# one\nt,e\n3,1\n# two\nx,0\n4,0\n", **COLUMNS)


def test_a_label_with_a_stray_period_gets_a_note(read, files):
    subjects = read(files / "label_period.csv", start="start", end="end", event="died", group="arm")
    assert "'Control.' in row 2, a group of its own, though nearly 'Control'" in said(subjects)


@pytest.mark.parametrize(
    ("usual", "rare", "is_slip"),
    [
        ("New drug", "New-drug", True),
        ("New drug", "Newdrug*", True),
        ("Traité", "Traite", True),
        ("Placebo arm", "Placbo arm", True),
        ("ER+", "ER-", False),
        ("1.5 mg", "15 mg", False),
        ("-1", "1", False),
        ("Stage II", "Stage III", False),
        ("treated", "untreated", False),
        ("<60", ">60", False),
    ],
)
def test_labels_that_are_nearly_the_same(read, usual, rare, is_slip):
    content = "t,e,g\n" + f"1,1,{usual}\n" * 10 + f"1,1,{rare}\n"
    assert ("nearly" in said(read(content, **COLUMNS, group="g"))) == is_slip
    assert ("nearly" in said(read(content, **COLUMNS, where=[("g", usual)]))) == is_slip
    assert ("nearly" in said(read(content, time="t", event="g", event_value=usual))) == is_slip


def test_a_total_under_dates_is_named_and_left_out(read, files):
    layout = {"start": "start", "end": "end", "event": "died", "group": "arm"}
    subjects = read(files / "total_under_dates.csv", **layout)
    assert (subjects.time.size, subjects.event.sum()) == (6, 4)
    assert "left out row 8, marked 'Total'" in said(subjects)


@pytest.mark.parametrize("foot", ["Total,,", ",Total,3", ",,3", "All,17,3", "Sum,,3\nMean,,0.75"])
def test_two_signs_make_a_total_in_any_language(read, foot):
    subjects = read(f"id,t,e\na,3,1\nb,5,0\nc,2,1\nd,7,1\n{foot}\n", **COLUMNS)
    assert subjects.time.tolist() == [3, 5, 2, 7]
    assert "left out row" in said(subjects)


def test_a_doubtful_total_is_named_in_the_error_that_it_causes(read):
    with pytest.raises(InputError, match="'7' in row 4, marked 'Total'"):
        read("id,t,e\na,3,1\nb,5,0\nTotal,2,7\n", **COLUMNS)
