"""The share of a block's time in which Python's lock is held, so that no other thread can run.

A timer interrupts a run on one thread, and a compiled handler notes whether it has the GIL.
"""

import ctypes
import signal
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np

import simkm

INTERVAL, REPLICATES = 5e-4, 1 << 16
has_gil = ctypes.CFUNCTYPE(ctypes.c_int)(("PyGILState_Check", ctypes.pythonapi))
# Interruptions without the GIL, and with it.
counts = np.zeros(2, np.int64)
ADDRESS = counts.ctypes.data


@numba.extending.intrinsic
def pointer_at(typing: Any, address: Any) -> Any:
    pointer = numba.types.CPointer(numba.int64)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(pointer))

    return pointer(address), build


@numba.cfunc("void(intc)")
def count(signal_number: int) -> None:
    pointer_at(ADDRESS)[has_gil()] += 1


def interruptions(work: Callable[[], object]) -> np.ndarray:
    libc = ctypes.CDLL(None)
    libc.signal(signal.SIGALRM, ctypes.c_void_p(count.address))
    counts[:] = 0
    signal.setitimer(signal.ITIMER_REAL, INTERVAL, INTERVAL)
    try:
        work()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
    return counts.copy()


def share(work: Callable[[], object]) -> float:
    free, held = interruptions(work)
    return held / (free + held)


def share_of_blocks(study: Callable[..., object]) -> float:
    """A long run less a short one, which cancels the planning and the result."""
    run = partial(study, jobs=1, progress=False)
    run(replicates=4096)
    short, long = (interruptions(partial(run, replicates=k * REPLICATES)) for k in (1, 9))
    free, held = long - short
    return held / (free + held)


def measure() -> dict[str, float]:
    # The meter is checked on plain Python, and on a sort that lets go of the GIL.
    assert share(lambda: sum(range(3_000_000))) > 0.95
    assert share(np.random.default_rng(0).random(1 << 22).sort) < 0.05
    studies = {"gamma_tail": partial(simkm.run, "gamma_tail"), "calibration": simkm.calibrate}
    shares = {name: share_of_blocks(partial(study, n=200)) for name, study in studies.items()}
    percents = {f"{name}_gil_percent": 100 * x for name, x in shares.items()}
    return percents | {f"{name}_gil_cap": 1 / x for name, x in shares.items()}
