"""A replicate of the SimNPH trial, drawn and given its three tests, beside a call of R's survdiff.

Both are the best CPU time on one core. Without R, only simkm is timed.
"""

import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from timing import best_seconds

import simkm

ROUNDS = 5
REPLICATES = 4096
STUDY, SCENARIO = "simnph_delayed", "delay_4"


def survdiff_seconds() -> float:
    arms = simkm.replicate(STUDY, 0, scenario=SCENARIO).populations.values()
    rows = [(*row, arm) for arm, columns in enumerate(arms) for row in zip(*columns, strict=True)]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "trial.csv")
        np.savetxt(file, rows, delimiter=",", header="time,event,arm", comments="")
        return float(subprocess.check_output(["Rscript", Path(__file__).with_suffix(".R"), file]))


def measure() -> dict[str, float]:
    study = partial(simkm.run, STUDY, scenario=SCENARIO, jobs=1, progress=False)
    runs = [partial(study, replicates=k * REPLICATES) for k in (1, 5)]
    # The difference of the two runs cancels a run's fixed cost.
    short, long = np.min([[best_seconds(run, 1) for run in runs] for _ in range(ROUNDS)], axis=0)
    found = {"trial_replicate_seconds": (long - short) / (4 * REPLICATES)}
    if shutil.which("Rscript"):
        found["survdiff_seconds"] = survdiff_seconds()
        found["trial_speedup"] = found["survdiff_seconds"] / found["trial_replicate_seconds"]
    return found
