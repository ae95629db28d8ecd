"""A folder's lock on a file system that has no `flock`."""

import errno
import fcntl

import pytest

from simkm.engine.storage import locks


@pytest.fixture(autouse=True)
def without_flock(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setattr(locks, "_BEAT_SECONDS", 0.02)


def test_a_job_that_was_killed_on_another_host_locks_nothing_for_good(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "_STALE_SECONDS", 0.1)
    (tmp_path / ".lease").write_text("node17 4242")
    with locks.locked(tmp_path):
        assert "node17" not in (tmp_path / ".lease").read_text()
    assert not (tmp_path / ".lease").exists()


def test_a_live_run_still_holds_its_folder(tmp_path):
    with locks.locked(tmp_path), pytest.raises(ValueError, match="another run is writing"):
        locks.locked(tmp_path).__enter__()
