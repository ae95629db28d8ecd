"""Whole commands: importing, a first and a warm run, and all of `simkm reproduce`."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial

from timing import peak_bytes, wall_seconds

# Those that a run uses, and all that the package declares.
USED = "numpy, scipy.special, numba, joblib, xarray, h5netcdf, h5py, hydra"
DECLARED = f"{USED}, matplotlib.pyplot, rich.progress"
SIMKM = [sys.executable, "-m", "simkm"]


def seconds(command: list[str], repeats: int = 1, **environment: str) -> float:
    options = {"check": True, "capture_output": True, "env": os.environ | environment}
    return wall_seconds(partial(subprocess.run, command, **options), repeats)


def importing(modules: str, repeats: int) -> float:
    return seconds([sys.executable, "-c", f"import {modules}"], repeats)


def study(**environment: str) -> float:
    """In a new folder, so that nothing is taken from a checkpoint."""
    with tempfile.TemporaryDirectory() as folder:
        return seconds([*SIMKM, "run", "study=gamma_tail", f"out={folder}"], **environment)


def measure() -> dict[str, float]:
    numpy = importing("numpy", 10)
    rounds = [(importing(USED, 1), importing(DECLARED, 1), study()) for _ in range(7)]
    dependencies, declared, warm = map(min, zip(*rounds, strict=True))
    with tempfile.TemporaryDirectory() as folder:
        cold = study(NUMBA_CACHE_DIR=f"{folder}/first")
        begun = time.perf_counter()
        whole = peak_bytes(
            [*SIMKM, "reproduce", f"out={folder}"], NUMBA_CACHE_DIR=f"{folder}/second"
        )
        reproduce = time.perf_counter() - begun
    return {
        "import_over_numpy": importing("simkm", 10) / numpy,
        "help_over_numpy": seconds([*SIMKM, "--help"], 10) / numpy,
        "dependencies_seconds": dependencies,
        "warm_run_seconds": warm,
        "warm_run_over_dependencies": warm / dependencies,
        "warm_run_over_declared": warm / declared,
        "compilation_seconds": cold - warm,
        "reproduce_seconds": reproduce,
        "reproduce_mb": whole / 1e6,
    }
