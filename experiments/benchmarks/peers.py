"""Kaplan-Meier beside other packages: the same samples, one core, the best CPU time of several.

Each package goes from unsorted samples to survival probabilities on a grid of times: in a
Monte-Carlo loop at n = 200, and once at n = 1,000,000.
SIMKM_PEERS_PYTHON names an interpreter with the packages of peers.txt. A missing peer is skipped.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from timing import best_seconds

import simkm
from simkm.estimators import KaplanMeier
from simkm.lifetimes import Gamma
from simkm.lifetimes.scenario import Scenario
from simkm.samples.block import Block, Samples, generator

HERE = Path(__file__).parent
PYTHON_PEERS = ("nextstat", "scipy", "sksurv", "lifelines")
TIMES = np.linspace(0.5, 20, 40)
# What a peer's script exits with when its package is not installed.
MISSING = 3


def in_study(samples: Samples) -> np.ndarray:
    return KaplanMeier()._fit(Block([Samples(samples.time, samples.event)])).survival(TIMES)


def single(samples: Samples) -> np.ndarray:
    return simkm.kaplan_meier(samples.time[0], samples.event[0]).survival(TIMES)


def command_of(peer: str) -> list[str | Path]:
    if peer == "r":
        return ["Rscript", HERE / "peers.R"]
    return [os.environ.get("SIMKM_PEERS_PYTHON", ""), HERE / "peer_fits.py", peer]


def peer_seconds(peer: str, samples: Samples, survival: np.ndarray) -> float | None:
    """A peer's time for one of the samples, once its curves are seen to equal ours."""
    command = command_of(peer)
    if not shutil.which(command[0]):
        return None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "samples.bin"
        np.concatenate([samples.time.ravel(), samples.event.ravel(), TIMES]).tofile(path)
        done = subprocess.run(
            [*command, path, str(samples.rows), str(samples.n)],
            stdout=subprocess.PIPE,
            env=os.environ | {f"{x}_NUM_THREADS": "1" for x in ("OMP", "OPENBLAS", "RAYON")},
        )
    if done.returncode == MISSING:
        return None
    done.check_returncode()
    seconds, *theirs = map(float, done.stdout.split())
    np.testing.assert_allclose(theirs, survival.ravel(), rtol=1e-8, atol=1e-12, err_msg=peer)
    return seconds / samples.rows


def compare(name: str, n: int, rows: int, fit: Callable[[Samples], np.ndarray]) -> dict[str, float]:
    scenario = Scenario(n=n, lifetime=Gamma(shape=10, rate=1), censoring=Gamma(shape=8.5, rate=1.2))
    (samples,) = scenario.draw(generator(1), rows)
    survival, ours, theirs = fit(samples), [], {}
    for peer in (*PYTHON_PEERS, "r"):
        # Timing ours before each peer spreads its repeats over the same stretch of time.
        ours.append(best_seconds(lambda: fit(samples), 3) / rows)
        if (seconds := peer_seconds(peer, samples, survival)) is None:
            print(f"{peer}_{name}: skipped, not installed", file=sys.stderr)
        else:
            theirs[peer] = seconds
    figures = {f"km_{name}_seconds": min(ours)}
    for peer, seconds in theirs.items():
        figures[f"km_{peer}_{name}_seconds"] = seconds
        figures[f"km_{peer}_{name}_speedup"] = seconds / min(ours)
    return figures


def measure() -> dict[str, float]:
    """Seconds for one sample, and each peer's time over ours."""
    return compare("study_200", 200, 512, in_study) | compare("single_1000000", 10**6, 1, single)
