"""An upgrade after which the same seed draws other data is noticed."""

import warnings

import numpy as np
import pytest

import simkm
from simkm.lifetimes import Uniform

STUDY = simkm.Study(n=200, lifetime=Uniform(high=1), times=[0.5], replicates=512)


def upgrade(monkeypatch, change):
    draw = Uniform.draw
    monkeypatch.setattr(Uniform, "draw", lambda law, rng, size: change(draw(law, rng, size)))


def test_resuming_and_replaying_notice_other_data(tmp_path, monkeypatch):
    result = simkm.run(STUDY, out=tmp_path)
    upgrade(monkeypatch, lambda draws: np.roll(draws, 1))
    with pytest.warns(UserWarning, match="not the data that the run saw"):
        simkm.replicate(result, 7)
    with pytest.warns(UserWarning, match="same seed has given other data"):
        assert "other data" in simkm.run(STUDY, out=tmp_path, replicates=1024).attrs["notes"]


def test_collect_notices_parts_that_drew_unlike(tmp_path, monkeypatch):
    simkm.run(STUDY, out=tmp_path, parts=2, part=0)
    upgrade(monkeypatch, lambda draws: 1 - draws)
    simkm.run(STUDY, out=tmp_path, parts=2, part=1)
    with pytest.warns(UserWarning, match="same seed has given other data"):
        simkm.collect(tmp_path)


def test_last_digits_are_no_other_data(tmp_path, monkeypatch):
    result = simkm.run(STUDY, out=tmp_path)
    upgrade(monkeypatch, lambda draws: draws * (1 + 1e-15))
    with warnings.catch_warnings(action="error"):
        simkm.replicate(result, 7)
        assert simkm.run(STUDY, out=tmp_path, replicates=1024).attrs["notes"] == "none"
