"""Kaplan-Meier beside other packages: the same samples, one core, the best CPU time of several.

Each package goes from unsorted samples to survival probabilities on a grid of times: in a
Monte-Carlo loop at n = 200, and once at n = 1,000,000. simkm also fits the loop as one block.
SIMKM_PEERS_PYTHON names an interpreter with the packages of peers.txt. A missing peer is skipped.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from timing import best_seconds
from workers import ONE_THREAD

import simkm
from simkm.estimators import KaplanMeier
from simkm.lifetimes import Gamma
from simkm.lifetimes.designs.scenario import Scenario
from simkm.samples.block import Block, Samples, generator

HERE = Path(__file__).parent
PYTHON_PEERS = ("nextstat", "scipy", "sksurv", "lifelines")
TIMES = np.linspace(0.5, 20, 40)
# What a peer's script exits with when its package is not installed.
MISSING = 3


def in_study(samples: Samples) -> np.ndarray:
    return KaplanMeier()._fit(Block([Samples(samples.time, samples.event)])).survival(TIMES)


def one_by_one(samples: Samples) -> np.ndarray:
    pairs = zip(samples.time, samples.event, strict=True)
    return np.array([simkm.kaplan_meier(time, event).survival(TIMES) for time, event in pairs])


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
            env=os.environ | ONE_THREAD,
        )
    if done.returncode == MISSING:
        return None
    done.check_returncode()
    seconds, *theirs = map(float, done.stdout.split())
    np.testing.assert_allclose(theirs, survival.ravel(), rtol=1e-8, atol=1e-12, err_msg=peer)
    return seconds / samples.rows


def compare(
    n: int, rows: int, fits: dict[str, Callable[[Samples], np.ndarray]]
) -> dict[str, float]:
    scenario = Scenario(n=n, lifetime=Gamma(shape=10, rate=1), censoring=Gamma(shape=8.5, rate=1.2))
    (samples,) = scenario.draw(generator(1), rows)
    survival, ours, theirs = one_by_one(samples), dict.fromkeys(fits, np.inf), {}
    for peer in (*PYTHON_PEERS, "r"):
        # Timing ours before each peer spreads its repeats over the same stretch of time.
        for way, fit in fits.items():
            np.testing.assert_allclose(fit(samples), survival, rtol=1e-12)
            ours[way] = min(ours[way], best_seconds(partial(fit, samples), 3) / rows)
        if (seconds := peer_seconds(peer, samples, survival)) is None:
            print(f"{peer}: skipped, not installed", file=sys.stderr)
        else:
            theirs[peer] = seconds
    figures = {f"km_{name}_{n}_seconds": seconds for name, seconds in (ours | theirs).items()}
    return figures | {
        f"km_{x}_{n}_over_{way}": theirs[x] / ours[way] for x in theirs for way in ours
    }


def measure() -> dict[str, float]:
    """Seconds for one sample, and each peer's time over ours."""
    small = compare(200, 128, {"block": in_study, "call": one_by_one})
    return small | compare(10**6, 1, {"call": one_by_one})
