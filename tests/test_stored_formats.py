"""Files that a release stored open, whole, in every later one."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray
from running import assert_same_bits

import simkm
from simkm.engine.study.cell import Cell


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).parent / "formats/1", tmp_path / "1")


def test_a_result_opens_whole(stored):
    result = simkm.load(stored / "sweep/seed=1")
    with xarray.open_dataset(stored / "sweep/seed=1/result.nc") as plain:
        assert_same_bits(result, plain.load())
    assert (result.attrs["format_version"], len(result.data_vars)) == (1, 44)
    np.testing.assert_allclose(result["truth"].squeeze(), [2 / np.e, 4 / np.e**3])
    np.testing.assert_allclose(result["mean"], result["survival"].mean("replicate"))


def test_a_checkpoint_gives_its_result_without_new_work(stored, monkeypatch):
    monkeypatch.delattr(Cell, "read")
    before = simkm.load(stored / "sweep/seed=1")
    after = simkm.run(stored / "study.yaml", out=stored / "sweep/seed=1")
    xarray.testing.assert_allclose(after[list(before.data_vars)], before, rtol=1e-12)


def test_a_checkpoint_continues_on_the_same_random_numbers(stored):
    continued = simkm.run(stored / "study.yaml", out=stored / "sweep/seed=1", replicates=1100)
    xarray.testing.assert_allclose(
        continued, simkm.run(stored / "study.yaml", replicates=1100), rtol=1e-9
    )


def test_a_sweep_is_collected(stored):
    result = simkm.collect(stored / "sweep", partial=True)
    assert result.attrs["missing"] == "seed=2"
    assert_same_bits(result.sel(seed=1, drop=True), simkm.load(stored / "sweep/seed=1"))
