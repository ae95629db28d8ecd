"""What a run does with the work that it finds in its folder."""

import json

import numpy as np
import pytest
import xarray
from running import assert_same_bits, saved_replicates

import simkm
from simkm.engine.plan.scenario_source import ScenarioSource
from simkm.engine.running import precision, tasks

STUDY = simkm.Study("gamma_tail", n=200, replicates=1300, times=[5, 12])


@pytest.fixture
def computed(monkeypatch):
    """The indices of the blocks that get computed."""
    blocks, draw = [], ScenarioSource.draw

    def noted(source, start, stop):
        # A single replicate is drawn to check the data.
        if stop > 1:
            blocks.append(start // source.rows)
        return draw(source, start, stop)

    monkeypatch.setattr(ScenarioSource, "draw", noted)
    return blocks


@pytest.mark.parametrize("times", [[5, 12], {"probabilities": [0.2, 0.5]}])
def test_the_file_holds_what_xarray_itself_would_write(tmp_path, times):
    result = simkm.run("gamma_tail", n=[20, 30], replicates=9, times=times, out=tmp_path)
    result.to_netcdf(tmp_path / "plain.nc", engine="h5netcdf")
    ours, plain = (
        xarray.load_dataset(tmp_path / name, engine="h5netcdf", mask_and_scale=False)
        for name in ("result.nc", "plain.nc")
    )
    xarray.testing.assert_identical(ours, plain)
    assert list(ours.data_vars) == list(result.data_vars)


def test_the_result_is_plain_netcdf(tmp_path):
    result = simkm.run(STUDY, seed=7, out=tmp_path)
    with xarray.open_dataset(tmp_path / "result.nc") as stored:
        assert stored.identical(result)
    assert (result.attrs["format_version"], result.attrs["seed"]) == (3, 7)
    assert f"numpy {np.__version__}" in result.attrs["versions"]
    assert_same_bits(simkm.run(json.loads(result.attrs["config"])), result)


def test_nothing_is_written_without_out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simkm.run(STUDY)
    assert not list(tmp_path.iterdir())


def test_more_replicates_compute_only_the_new_blocks(tmp_path, computed):
    simkm.run(STUDY, out=tmp_path)
    computed.clear()
    simkm.run(STUDY, out=tmp_path)
    assert not computed
    extended = simkm.run(STUDY, out=tmp_path, replicates=2560)
    assert sorted(computed) == [2, 3, 4]
    assert extended.identical(simkm.run(STUDY, replicates=2560))


def test_fewer_replicates_lose_no_work(tmp_path, capsys):
    simkm.run(STUDY, out=tmp_path, replicates=4096)
    assert simkm.run(STUDY, out=tmp_path).identical(simkm.run(STUDY))
    assert saved_replicates(tmp_path) == 4096
    assert "the checkpoint keeps its 4,096 replicates" in capsys.readouterr().err


def test_a_larger_result_without_its_checkpoint_is_kept(tmp_path):
    simkm.run(STUDY, out=tmp_path)
    (tmp_path / "checkpoint.npz").unlink()
    with pytest.raises(ValueError, match="holds a result of 1,300 replicates"):
        simkm.run(STUDY, out=tmp_path, replicates=10)


@pytest.mark.parametrize("damage", ["cut", "flipped", "empty"])
def test_a_torn_checkpoint_is_computed_again(tmp_path, capsys, damage):
    whole, path = simkm.run(STUDY, out=tmp_path), tmp_path / "checkpoint.npz"
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes({"cut": data[:-50], "flipped": data, "empty": b""}[damage])
    assert simkm.run(STUDY, out=tmp_path).identical(whole)
    assert "is damaged" in capsys.readouterr().err


@pytest.mark.parametrize("lost", [None, "checkpoint.npz", "result.nc"])
@pytest.mark.parametrize(
    ("change", "why"),
    [
        ({"seed": 1}, "seed is 0 there and 1 here"),
        ({"critical_value": 7}, "sakm.critical_value is 6"),
    ],
)
def test_another_config_is_refused_and_nothing_changes(tmp_path, lost, change, why):
    simkm.run(STUDY, out=tmp_path)
    if lost:
        (tmp_path / lost).unlink()
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(ValueError, match=why):
        simkm.run(STUDY, out=tmp_path, **change)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_strangers_file_is_neither_read_nor_replaced(tmp_path):
    (tmp_path / "result.nc").write_text("mine")
    for call in (lambda: simkm.run(STUDY, out=tmp_path), lambda: simkm.load(tmp_path)):
        with pytest.raises(ValueError, match="not a netCDF file"):
            call()
    assert (tmp_path / "result.nc").read_text() == "mine"


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    later = simkm.run(STUDY).assign_attrs(format_version=99)
    later.to_netcdf(tmp_path / "result.nc", engine="h5netcdf")
    with pytest.raises(ValueError, match=r"format version 99.*upgrade"):
        simkm.load(tmp_path)


def test_work_from_another_machine_is_used_and_mentioned(tmp_path, monkeypatch, capsys):
    with monkeypatch.context() as patched:
        patched.setattr(tasks, "environment", lambda: "an older machine")
        simkm.run(STUDY, out=tmp_path)
    result = simkm.run(STUDY, out=tmp_path, replicates=2000)
    assert len(result.attrs["versions"].splitlines()) == 2
    assert "an older machine" in capsys.readouterr().err


TARGETED = simkm.Study(STUDY, n=[50, 200], replicates=500, target_mcse=0.0012)


def test_a_target_is_met_at_the_same_place_by_any_workers():
    result = simkm.run(TARGETED, jobs=1)
    assert result.identical(simkm.run(TARGETED, jobs=3))
    worst = result["mean_mcse"].max(["estimator", "time"])
    assert ((worst > 0.0012 / 1.3) & (worst <= 0.0012)).all()
    count = int(result["replicate_count"].sel(n=200))
    numbers = result.drop_vars(["mcse_asked", "mcse_reached"])
    assert_same_bits(numbers.sel(n=[200]), simkm.run(STUDY, replicates=count))


def test_a_target_is_met_at_the_same_place_whatever_came_before(tmp_path, monkeypatch):
    looks = iter(range(9))
    look = precision.largest_mcse

    def interrupted(*arguments):
        if next(looks, None) is None:
            raise KeyboardInterrupt
        return look(*arguments)

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(precision, "largest_mcse", interrupted)
        simkm.run(TARGETED, out=tmp_path)
    for target in (0.002, 0.0012, 0.003):
        resumed = simkm.run(TARGETED, out=tmp_path, target_mcse=target)
        assert resumed.identical(simkm.run(TARGETED, target_mcse=target))


def test_the_cap_on_a_target_is_mentioned(capsys):
    result = simkm.run(TARGETED, target_variable="rmse", target_mcse=1e-6, max_replicates=3000)
    assert (result["replicate_count"] == 3000).all()
    assert "is not met at max_replicates=3,000" in capsys.readouterr().err
    with pytest.raises(ValueError, match="did you mean 'rmse'"):
        simkm.run(TARGETED, target_variable="rmsee")
