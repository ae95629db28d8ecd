"""Figures saved in the background against those saved at once."""

import threading

import pytest
from matplotlib.figure import Figure

from simkm.papers import painter
from simkm.papers.drawing import panels, save


def figure():
    drawn, axes = panels(1, 2)
    axes[0, 0].plot([0, 1, 3], label="a line")
    axes[0, 0].legend()
    return drawn


@pytest.fixture(autouse=True)
def two_processors(monkeypatch):
    monkeypatch.setattr(painter, "cpu_count", lambda: 2)


def test_the_files_are_the_same_wherever_they_are_saved(tmp_path, monkeypatch):
    expected = [path.read_bytes() for path in save(figure(), tmp_path / "plain")]
    unpicklable = figure()
    unpicklable.lock = threading.Lock()
    with painter.Painter(2) as two, painter.Painter(1) as one:
        assert one.start(figure(), tmp_path / "here")() == expected[0]
        assert two.start(unpicklable, tmp_path / "instead")() == expected[0]
        # From here on, only the other process can save.
        monkeypatch.setattr(Figure, "savefig", None)
        assert two.start(figure(), tmp_path / "there")() == expected[0]
    assert (tmp_path / "there.pdf").read_bytes() == expected[1]


def test_a_folder_that_cannot_be_written_is_told(tmp_path):
    (tmp_path / "taken").touch()
    with painter.Painter(2) as two, pytest.raises(OSError, match="taken"):
        two.start(figure(), tmp_path / "taken" / "figure")()
