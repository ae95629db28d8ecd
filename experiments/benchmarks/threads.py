"""Two threads over one on `gamma_tail` at n = 200, beside the most that this machine can gain."""

import subprocess
import sys
from contextlib import ExitStack
from functools import partial

import numpy as np
from timing import wall_seconds

import simkm

REPLICATES, ROUNDS = 1 << 18, 5
run = partial(simkm.run, "gamma_tail", n=200, backend="threads", progress=False)


def run_halves(workers: list[subprocess.Popen[str]]) -> None:
    for worker in workers:
        print(file=worker.stdin, flush=True)
    for worker in workers:
        if not worker.stdout.readline():
            raise RuntimeError("a worker has ended")


def measure() -> dict[str, float]:
    run(replicates=20_000)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with ExitStack() as stack:
        start = partial(subprocess.Popen, [sys.executable, __file__], **pipes)
        unconnected = partial(run_halves, [stack.enter_context(start()) for _ in range(2)])
        unconnected()
        works = [*(partial(run, replicates=REPLICATES, jobs=jobs) for jobs in (1, 2)), unconnected]
        rounds = [[wall_seconds(work, 1) for work in works] for _ in range(ROUNDS)]
    one, two, apart = np.min(rounds, axis=0)
    return {"threads_speedup": one / two, "unconnected_speedup": one / apart}


if __name__ == "__main__":
    for _ in sys.stdin:
        run(replicates=REPLICATES // 2, jobs=1)
        print(flush=True)
