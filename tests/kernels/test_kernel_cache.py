"""Where compiled kernels are kept, and when they are stale."""

import tempfile

from simkm.kernels import jit


def test_editing_a_callee_renames_the_cache_of_its_callers(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "_HERE", tmp_path)
    monkeypatch.setattr(jit, "_source_digest", jit._source_digest.__wrapped__)
    (tmp_path / "caller.py").write_text("from simkm.kernels.callee import x\n")
    (tmp_path / "bystander.py").write_text("y = 1\n")
    digests = []
    for value in (1, 2):
        (tmp_path / "callee.py").write_text(f"x = {value}\n")
        digests.append((jit._source_digest("caller"), jit._source_digest("bystander")))
    assert digests[0][0] != digests[1][0] and digests[0][1] == digests[1][1]


def test_the_cache_goes_to_the_first_place_that_can_be_written(tmp_path, monkeypatch):
    blocked = tmp_path / "a file, so nothing can be made inside"
    blocked.touch()
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(jit, "_HERE", blocked)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    assert jit._cache_root.__wrapped__() == tmp_path / "home" / "simkm"
    monkeypatch.setenv("XDG_CACHE_HOME", str(blocked))
    assert jit._cache_root.__wrapped__().parent == tmp_path
    monkeypatch.setattr(tempfile, "tempdir", str(blocked))
    assert jit._cache_root.__wrapped__() is None
