"""A benchmark's script as a worker in another Python, so that the sides can take turns."""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"], "1")
# From the name of a piece of work to what the worker says of it.
Ask = Callable[[str], Any]


def start_worker(python: str, script: str, library: str, stack: ExitStack, **changes: str) -> Ask:
    """It runs `script --serve library` until the stack closes."""
    command, pipe = [python, script, "--serve", library], subprocess.PIPE
    environment = os.environ | ONE_THREAD | changes
    worker = subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=environment)
    stack.enter_context(worker)

    def ask(name: str) -> Any:
        print(name, file=worker.stdin, flush=True)
        return json.loads(worker.stdout.readline())

    return ask


def start_simkm(script: str, stack: ExitStack) -> dict[str, Ask]:
    """Today's code and, if SIMKM_RELEASE_PYTHON has it, the release; by their figures' prefix."""
    sides = {"": start_worker(sys.executable, script, "simkm", stack)}
    if release := os.environ.get("SIMKM_RELEASE_PYTHON"):
        sides["release_"] = start_worker(release, script, "simkm", stack, PYTHONPATH="")
    return sides


def serve(answer: Ask) -> None:
    for name in map(str.strip, sys.stdin):
        print(json.dumps(answer(name)), flush=True)
