"""Running simkm's command, in this process or in one of its own."""

import contextlib
import io
import subprocess
import sys
import time
from typing import NamedTuple

import numpy as np

from simkm.cli import main
from simkm.engine.storage.checkpoint import Checkpoint


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def command(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([str(argument) for argument in arguments])
    return Outcome(status, out.getvalue(), err.getvalue())


def succeeds(*arguments):
    outcome = command(*arguments)
    assert outcome.status == 0, outcome.err
    return outcome


def mistake(*arguments):
    """The one line that a user's mistake gets."""
    outcome = command(*arguments)
    assert (outcome.status, outcome.out) == (2, ""), outcome
    (line,) = outcome.err.splitlines()
    return line


def start(*arguments, **options):
    words = [sys.executable, "-m", "simkm", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(words, start_new_session=True, **pipes, **options)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (answer := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return answer


def saved_replicates(folder):
    path = folder / "checkpoint.npz"
    if not path.exists():
        return 0
    work = Checkpoint.read(path)
    spans = [[*work.merged_cells.get(key, ()), *work.pieces.get(key, ())] for key in work.cells]
    return sum(len({i for span in own for i in range(*span)}) for own in spans)


def assert_same_bits(ours, theirs):
    assert set(ours.data_vars) == set(theirs.data_vars)
    for name in ours.variables:
        np.testing.assert_array_equal(ours[name].values, theirs[name].values, str(name))
