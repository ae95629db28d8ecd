import csv

import pytest

from simkm import datasets
from simkm.datasets.catalogue import path_of


@pytest.mark.parametrize("name", datasets.names())
def test_load_gives_exactly_the_numbers_in_the_file(name):
    frame = datasets.load(name)
    with path_of(name).open() as file:
        rows = list(csv.DictReader(file))
    for column in frame.select_dtypes("number"):
        assert frame[column].tolist() == [float(row[column]) for row in rows]


@pytest.mark.parametrize(
    ("name", "n", "events"),
    [("pbc", 312, 125), ("kidney_transplant", 863, 140), ("leukemia", 42, 30)],
)
def test_published_counts(name, n, events):
    frame = datasets.read(name)
    assert (list(frame), len(frame), frame.event.sum()) == (["time", "event"], n, events)


def test_unknown_name():
    with pytest.raises(ValueError, match="did you mean 'leukemia'"):
        datasets.load("leukaemia")


def test_read_takes_numbers_as_event_values_and_warns_of_dropped_rows(tmp_path):
    path = tmp_path / "data.csv"
    path.write_text("t;status;dose\n1,5;2;10 mg\n;1;5 mg\n3;1;5 mg\n")
    with pytest.warns(UserWarning, match="dropped"):
        frame = datasets.read(
            path, time="t", event="status", event_value=2, group="dose", drop_missing=True
        )
    assert frame.to_numpy().tolist() == [[1.5, True, "10 mg"], [3, False, "5 mg"]]
    assert frame.group.cat.categories.tolist() == ["5 mg", "10 mg"]


def test_a_file_comes_before_a_data_set_but_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pbc").write_text("days\n1+\n")
    (tmp_path / "leukemia").mkdir()
    assert len(datasets.read("pbc", time="days")) == 1
    assert len(datasets.read("leukemia")) == 42
