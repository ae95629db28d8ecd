"""The answer depends on the design and the seed, and on nothing else."""

import subprocess
import sys

import numpy as np
import pytest
from running import assert_same_bits, succeeds, wait_until

import simkm

# 40 blocks and a part of one, which is enough to compact the bands' sketch.
STUDY = simkm.Study("gamma_tail", n=200, replicates=20_600, times=[5, 10, 20], seed=3)


@pytest.fixture(scope="module")
def alone():
    return simkm.run(STUDY, jobs=1)


@pytest.mark.parametrize(("backend", "jobs"), [("threads", 2), ("threads", 5), ("processes", 2)])
def test_workers_change_no_bit(alone, backend, jobs):
    assert simkm.run(STUDY, backend=backend, jobs=jobs).identical(alone)


def test_a_local_dask_cluster_changes_no_bit(alone):
    assert simkm.run(STUDY, backend="dask", jobs=1).identical(alone)


def test_neighbours_and_other_estimators_change_no_bit(alone):
    crowded = simkm.run(
        STUDY, n=[20, 200], estimators={"smoothed": "smoothed_km"}, critical_value=[6, 9]
    )
    assert_same_bits(
        crowded.sel(n=[200], estimator=["km", "sakm"], critical_value=6, drop=True), alone
    )


def test_a_replicate_does_not_depend_on_the_total():
    few, many = (simkm.run(STUDY, replicates=k, measures=["keep"])["survival"] for k in (600, 1500))
    np.testing.assert_array_equal(few, many.isel(replicate=slice(600)))


def test_seeds_blocks_and_scenarios_have_streams_of_their_own():
    where = [(0, {}), (1, {}), (512, {}), (0, {"seed": 4}), (0, {"n": 201})]
    assert len({simkm.replicate(STUDY, i, **changes).time[0] for i, changes in where}) == 5


def test_a_replicate_is_found_from_a_stored_result(tmp_path):
    result = simkm.run(
        "critical_value", replicates=600, seed=9, times=[1], measures=["keep"], out=tmp_path
    )
    data = simkm.replicate(tmp_path, 555, censoring_rate=3.5)
    kept = result["survival"].sel(
        estimator="km", censoring_rate=3.5, critical_value=1, replicate=555
    )
    assert simkm.kaplan_meier(data.time, data.event).survival(data.grid) == kept.item()
    with pytest.raises(ValueError, match="say which design point, for example censoring_rate"):
        simkm.replicate(result, 0)
    with pytest.raises(ValueError, match="no censoring_rate=2"):
        simkm.replicate(result, 0, censoring_rate=2)


OWN = """
import numba, numpy as np
from neighbour import FLOOR

def plain(time, event, grid):
    return np.maximum((time[:, None] > grid).mean(axis=0), FLOOR)

@numba.njit
def compiled(time, event, grid):
    return np.exp(-grid * event.sum() / time.sum())
"""


def test_a_dask_scheduler_with_two_workers_that_lack_the_users_files(tmp_path, monkeypatch):
    mine, theirs = tmp_path / "mine", tmp_path / "theirs"
    mine.mkdir(), theirs.mkdir()
    (mine / "own.py").write_text(OWN)
    (mine / "neighbour.py").write_text("FLOOR = 0.01")
    (mine / "q.csv").write_text("age,q\n0,0.2\n1,0.5\n2,0.7\n")
    (mine / "s.yaml").write_text(
        "{n: 300, replicates: 3000, censored: 0.2, lifetime: {kind: life_table, file: q.csv},"
        " estimators: {km: kaplan_meier, a: 'own:plain', b: 'own.py:compiled'}}"
    )
    listing, dask = theirs / "scheduler.json", [sys.executable, "-m", "dask"]
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", listing]
    roles = [["scheduler", "--port", "0"], *[["worker", "--nthreads", "1", "--no-nanny"]] * 2]
    quiet = {"cwd": theirs, "stderr": subprocess.DEVNULL}
    processes = [subprocess.Popen([*dask, *role, *common], **quiet) for role in roles]
    try:
        from distributed import Client

        wait_until(listing.exists)
        with Client(scheduler_file=listing, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            address = f"backend.address={client.scheduler.address}"
            succeeds("run", mine / "s.yaml", "backend=dask", address, f"out={tmp_path / 'out'}")
            done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert len(done) == 2 and all(done.values())
    result = simkm.load(tmp_path / "out")
    assert result["failures"].sum() == 0
    assert_same_bits(result, simkm.run(mine / "s.yaml"))
    assert_same_bits(result, simkm.run(mine / "s.yaml", backend="processes", jobs=2))
