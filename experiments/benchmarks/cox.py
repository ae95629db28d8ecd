"""Cox fits beside R's bare `coxph.fit` and nextstat: the same samples, one core, the best CPU time.

A peer that is missing is skipped.
SIMKM_PEERS_PYTHON names a Python interpreter that has nextstat and NumPy.
"""

import os
import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits
from timing import best_seconds
from workers import ONE_THREAD

import simkm
from simkm.inference import Cox
from simkm.lifetimes import BinaryCovariate, Exponential, NormalCovariate
from simkm.lifetimes.designs.scenario import Scenario
from simkm.parts.source import DataShape
from simkm.samples.block import Block, Samples, generator

ROUNDS = 3
REPEATS = 7
BLOCKS, BLOCK_ROWS = 8, 256
# How far a peer's coefficients may be from ours. nextstat's quasi-Newton search stops sooner.
TOLERANCE = {"r": 1e-7, "nextstat": 2e-3}
COVARIATES = {
    "a": NormalCovariate(coefficient=0.5),
    "b": NormalCovariate(coefficient=-0.3),
    "c": NormalCovariate(),
    "d": BinaryCovariate(coefficient=0.7),
    "e": BinaryCovariate(coefficient=-0.2),
}


def scenario(n: int) -> Scenario:
    """30% censored, with times rounded so that Efron's rule has ties to work on."""
    lifetime = Exponential(rate=1)
    return Scenario(n=n, lifetime=lifetime, censored=0.3, covariates=COVARIATES, round_to=0.01)


def peers() -> dict[str, list[str]]:
    """The command of each peer that is installed."""
    here, python = Path(__file__), os.environ.get("SIMKM_PEERS_PYTHON", "")
    known = {
        "r": ("Rscript", ["-e", "library(survival)"], here.with_suffix(".R")),
        "nextstat": (python, ["-c", "import nextstat, numpy"], here.with_name("cox_nextstat.py")),
    }
    return {
        name: [program, str(script)]
        for name, (program, probe, script) in known.items()
        if shutil.which(program)
        and subprocess.run([program, *probe], capture_output=True).returncode == 0
    }


def peer_seconds(command: list[str], samples: Samples, ours: np.ndarray, tolerance: float) -> float:
    """A peer's time for one of the samples, once its coefficients are seen to equal ours."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "samples.bin"
        np.dstack([samples.time, samples.event, samples.covariates]).tofile(path)
        arguments = map(str, [path, *samples.covariates.shape, REPEATS])
        printed = subprocess.check_output([*command, *arguments], env=os.environ | ONE_THREAD)
    seconds, *theirs = map(float, printed.split())
    np.testing.assert_allclose(ours.ravel(), theirs, rtol=0, atol=tolerance)
    return seconds


def measure() -> dict[str, float]:
    """Seconds for one fit, and each peer's time over ours."""
    small, rows = scenario(200), BLOCKS * BLOCK_ROWS
    subject = Cox()._for_data(DataShape.of(small))
    (many,) = small.draw(generator(1), rows)
    (large,) = scenario(100_000).draw(generator(2), 1)

    def in_study() -> np.ndarray:
        blocks = (many.take(slice(i, i + BLOCK_ROWS)) for i in range(0, rows, BLOCK_ROWS))
        return np.vstack([subject._fit(Block([samples])).estimate for samples in blocks])

    def one_by_one(samples: Samples) -> np.ndarray:
        rows = zip(samples.time, samples.event, samples.covariates, strict=True)
        return np.array([simkm.cox(*row).coef for row in rows])

    figures, commands, few = {}, peers(), many.take(slice(BLOCK_ROWS))
    for name, samples, work in (
        ("study_200", many, in_study),
        ("single_200", few, partial(one_by_one, few)),
        ("single_100000", large, partial(one_by_one, large)),
    ):
        coefficients, ours, theirs = work(), [], {peer: [] for peer in commands}
        # All take turns, so that a busy spell of the machine hits them alike.
        for _ in range(ROUNDS):
            with threadpool_limits(1):
                ours.append(best_seconds(work, REPEATS) / samples.rows)
            for peer, command in commands.items():
                theirs[peer].append(peer_seconds(command, samples, coefficients, TOLERANCE[peer]))
        figures[f"cox_{name}_seconds"] = min(ours)
        for peer, seconds in theirs.items():
            suffix = "" if peer == "r" else f"_{peer}"
            figures[f"{peer}_{name}_seconds"] = min(seconds)
            figures[f"cox_{name}_speedup{suffix}"] = min(seconds) / min(ours)
    return figures
