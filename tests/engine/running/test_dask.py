"""A Dask cluster on loopback whose workers come and go."""

import os
import threading

import pytest
from distributed import Client, LocalCluster, get_worker
from running import wait_until

import simkm

LOOPBACK = {
    "host": "127.0.0.1",
    "protocol": "tcp://",
    "dashboard_address": "127.0.0.1:0",
    "silence_logs": 50,
}
DESIGN = {
    "n": 2,
    "generator": lambda rng, n: {"x": rng.random(n)},
    "backend": "dask",
    "replicates": 30,
}


def test_one_worker_at_the_start_and_three_that_join_later(tmp_path):
    def waits_for_all(data):
        # Outside a worker this raises. Only the replicates of the probe need no company.
        (tmp_path / f"busy_{get_worker().name}").touch()
        if data["x"][0] not in probed:
            wait_until(lambda: len(list(tmp_path.glob("busy_*"))) == 4, 60)
        return 1

    def grow():
        wait_until(lambda: list(tmp_path.glob("busy_*")))
        cluster.scale(4)

    probed = [simkm.replicate(DESIGN, i)["x"][0] for i in range(3)]
    sizes = {"n_workers": 1, "threads_per_worker": 1, "processes": False}
    with LocalCluster(**sizes, **LOOPBACK) as cluster, Client(cluster):
        threading.Thread(target=grow).start()
        result = simkm.run(DESIGN, estimators=[waits_for_all])
    assert (result["failures"], result["estimate_mean"]) == (0, 1)


def test_a_task_that_kills_its_workers_ends_the_run():
    import dask

    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        pytest.raises(RuntimeError, match="a task killed its Dask workers"),
    ):
        simkm.run(DESIGN, estimators={"fatal": lambda data: os._exit(1)}, jobs=1)


def test_a_cluster_without_workers_ends_the_run():
    with LocalCluster(n_workers=0, processes=False, **LOOPBACK) as cluster, Client(cluster):
        backend = {"kind": "dask", "timeout": 0.1}
        with pytest.raises(RuntimeError, match="no Dask worker joined"):
            simkm.run("gamma_tail", backend=backend)
