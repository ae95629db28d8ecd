"""The wait for a command: the first time, when nothing is compiled, and later. Wall times."""

import sys
import tempfile
from collections import defaultdict

from release import SIDES, simkm_cost, with_gains
from timing import cost_of

ROUNDS = 2
COMMANDS = {
    "run": ["run", "study=gamma_tail", "out=run"],
    "fit": ["fit", "pbc", "--group", "arm", "--at", "1825"],
}


def importing(module: str) -> float:
    return min(cost_of([sys.executable, "-c", f"import {module}"]).seconds for _ in range(5))


def measure() -> dict[str, float]:
    seconds = defaultdict(list)
    for side in [*SIDES] * ROUNDS:
        for name, words in COMMANDS.items():
            with tempfile.TemporaryDirectory() as cache:
                for when in ("first", "later"):
                    cost = simkm_cost(side, words, NUMBA_CACHE_DIR=cache)
                    seconds[f"{side}{when}_{name}_seconds"].append(cost.seconds)
        seconds[f"{side}help_seconds"] += [simkm_cost(side, ["--help"]).seconds for _ in range(3)]
    figures, numpy = {key: min(times) for key, times in seconds.items()}, importing("numpy")
    return with_gains(figures) | {
        "import_over_numpy": importing("simkm") / numpy,
        "help_over_numpy": figures["help_seconds"] / numpy,
    }
