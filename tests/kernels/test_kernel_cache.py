"""Where compiled kernels are kept, when they are stale, and that no fault of theirs ends a run."""

import errno
import os
import tempfile

import numba
import numpy as np
import pytest

from simkm.kernels.compiling import cache, jit


def doubled(x):
    return 2 * x


def call_in_new_process(x=4):
    """The answer, and whether its code came from the cache."""
    compiled = jit.kernel(doubled)
    return compiled(x), bool(compiled.stats.cache_hits)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_root", lambda: tmp_path)
    monkeypatch.setattr(cache, "_source_digest", lambda module: "source")
    return tmp_path


@pytest.mark.parametrize("imported", ["folder.callee import x", "folder import callee"])
def test_editing_a_callee_renames_the_cache_of_its_callers(tmp_path, monkeypatch, imported):
    monkeypatch.setattr(cache, "_KERNELS", tmp_path)
    monkeypatch.setattr(cache, "_source_digest", cache._source_digest.__wrapped__)
    (tmp_path / "caller.py").write_text(f"from simkm.kernels.{imported}\n")
    (tmp_path / "folder").mkdir()
    (tmp_path / "bystander.py").write_text("y = 1\n")
    digests = []
    for value in (1, 2):
        (tmp_path / "folder" / "callee.py").write_text(f"x = {value}\n")
        digests.append((cache._source_digest("caller"), cache._source_digest("bystander")))
    assert digests[0][0] != digests[1][0] and digests[0][1] == digests[1][1]


def test_the_cache_goes_to_the_first_place_that_can_be_written(tmp_path, monkeypatch):
    blocked = tmp_path / "a file, so nothing can be made inside"
    blocked.touch()
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(cache, "_KERNELS", blocked)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    assert cache._root.__wrapped__() == tmp_path / "home" / "simkm"
    monkeypatch.setenv("XDG_CACHE_HOME", str(blocked))
    assert cache._root.__wrapped__().parent == tmp_path
    monkeypatch.setattr(tempfile, "tempdir", str(blocked))
    assert cache._root.__wrapped__() is None


def test_each_processor_has_a_folder_of_its_own(folder, monkeypatch):
    processors = [(None, None), ("haswell", None), ("haswell", ""), ("haswell", "+avx2")]
    for name, features in processors:
        monkeypatch.setattr(numba.config, "CPU_NAME", name)
        monkeypatch.setattr(numba.config, "CPU_FEATURES", features)
        call_in_new_process()
    assert len({path.parent for path in folder.rglob("*.nbi")}) == len(processors)


DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "zeros in the middle": lambda content: (
        content[: len(content) // 4] + bytes(64) + content[len(content) // 4 + 64 :]
    ),
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
def test_a_damaged_file_is_replaced(folder, files, damage):
    call_in_new_process()
    (path,) = folder.rglob(files)
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert call_in_new_process() == (8, False)
    assert call_in_new_process() == (8, True)


def test_code_filed_under_other_argument_types_is_not_run(folder):
    """Two processes that compile at once can give their data files the same number."""
    call_in_new_process(4), call_in_new_process(0.25)
    for_integers, for_floats = sorted(folder.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert call_in_new_process(0.25) == (0.5, False)


@pytest.mark.parametrize("step", ["mkdir", "replace"])
def test_a_full_disk_only_costs_the_cache(folder, monkeypatch, step):
    def full(*arguments, **options):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, step, full)
    assert call_in_new_process(np.int64(4)) == (8, False)
    assert not list(folder.rglob("*.nb*"))
