"""Large grids of designs: planning them, and opening a finished run again."""

import sys
import tempfile
from contextlib import ExitStack
from itertools import count
from pathlib import Path

import numpy as np
from release import SIDES, with_gains
from timing import best_seconds, cost_of
from workers import serve, start_simkm

import simkm

ROUNDS = 3
LARGE = """
n: [20, 30, 40, 50, 60]
lifetime: {{kind: weibull, scale: 1, shape: {shapes}}}
censored: {shares}
estimators: [km, sakm]
times: [0.5, 1, 1.5]
replicates: 50
"""
offsets = count()


def answer(_: str) -> float:
    """Seconds for each of 300 designs, whose 30 laws are new."""
    shapes = (np.linspace(0.6, 3, 30) + next(offsets) / 1000).tolist()
    keys = {
        "n": 100,
        "lifetime": {"kind": "weibull", "shape": shapes, "scale": 1},
        "censored": np.linspace(0.1, 0.6, 10).tolist(),
        "estimators": ["km", "sakm"],
    }
    return best_seconds(lambda: simkm.Study(**keys), 1) / 300


def reopening(side: str) -> dict[str, float]:
    python, changes = SIDES[side]
    levels = {"shapes": np.linspace(0.6, 3, 100), "shares": np.linspace(0.1, 0.6, 10)}
    command = [python, "-m", "simkm", "run", "large.yaml", "out=run"]
    with tempfile.TemporaryDirectory() as folder:
        study = LARGE.format(**{name: x.round(4).tolist() for name, x in levels.items()})
        Path(folder, "large.yaml").write_text(study)
        cost_of(command, folder, **changes)
        seconds, megabytes = cost_of(command, folder, **changes)
    return {f"{side}reopening_seconds": seconds, f"{side}reopening_mb": megabytes}


def measure() -> dict[str, float]:
    figures: dict[str, float] = {}
    with ExitStack() as stack:
        sides = start_simkm(__file__, stack)
        rounds = [{side: ask("plan") for side, ask in sides.items()} for _ in range(1 + ROUNDS)]
    for side in sides:
        figures[f"{side}planning_seconds"] = min(seconds[side] for seconds in rounds)
        figures |= reopening(side)
    return with_gains(figures)


if __name__ == "__main__" and "--serve" in sys.argv:
    serve(answer)
