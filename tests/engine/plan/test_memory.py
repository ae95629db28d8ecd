"""Results and runs that cannot fit are refused before they start."""

import resource

import numpy as np
import pytest

import simkm
from simkm.core import memory
from simkm.engine.running.answering import Answering

MANY = {
    "n": 2,
    "replicates": 1,
    "lifetime": {"kind": "exponential", "rate": np.linspace(1, 2, 100)},
}
LEVELS = [0.2, 0.5, 0.8]


def test_probabilities_put_all_designs_on_one_dimension():
    few = MANY | {"replicates": 20, "lifetime": {"kind": "exponential", "rate": [1, 2]}}
    shared, apart = (simkm.run(few, times={key: LEVELS}) for key in ("probabilities", "quantiles"))
    assert shared["mse"].dims == ("n", "lifetime_rate", "estimator", "probability")
    np.testing.assert_allclose(shared["time"][0], -np.log1p(-np.array(LEVELS)) / [[1], [2]])
    for rate in (1, 2):
        own = apart["mse"].sel(lifetime_rate=rate).dropna("time")
        np.testing.assert_array_equal(shared["mse"].sel(lifetime_rate=rate), own)


def test_the_layout_by_time_is_refused_early_where_it_cannot_fit(monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "10")
    monkeypatch.delattr(Answering, "readings")
    with pytest.raises(ValueError, match=r"GB is available: times\.probabilities"):
        simkm.run(MANY, times={"quantiles": LEVELS})


@pytest.mark.parametrize(
    ("listed", "file"),
    [("0::/job/step", "job/memory.max"), ("7:cpu,memory:/a/b", "memory/a/b/memory.limit_in_bytes")],
)
def test_the_limit_of_the_own_control_group_or_one_above(listed, file, tmp_path, monkeypatch):
    (tmp_path / "cgroup").write_text(listed)
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("12345\n")
    (tmp_path / "memory.max").write_text("max\n")
    monkeypatch.setattr(memory, "_PROC", tmp_path)
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    assert memory.available_bytes() == 12345


def test_ulimit_counts_what_is_already_mapped(tmp_path, monkeypatch):
    (tmp_path / "statm").write_text("1000 0 0 0 0 0 0")
    limits = {resource.RLIMIT_AS: 1500 * resource.getpagesize()}
    monkeypatch.setattr(memory, "_PROC", tmp_path)
    monkeypatch.setattr(resource, "getrlimit", lambda x: (limits.get(x, resource.RLIM_INFINITY), 0))
    assert memory.available_bytes() == 500 * resource.getpagesize()


def test_more_factors_than_a_file_can_hold_are_refused_before_the_run(tmp_path):
    def generate(rng, n, **settings):
        return {"time": rng.exponential(size=n), "event": np.ones(n, bool)}

    def run(count, **options):
        generator = {"function": generate, "arguments": {f"x{i}": [1] for i in range(count)}}
        return simkm.run(n=5, generator=generator, times=[1], replicates=2, jobs=1, **options)

    with pytest.raises(ValueError, match="has 31 factors, counting n, and its result can hold 30"):
        run(30, out=tmp_path)
    assert not (tmp_path / "checkpoint.npz").exists()
    assert run(29, out=tmp_path)["mean"].ndim == 32
    assert run(34)["mean"].ndim == 37
