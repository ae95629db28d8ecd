"""Run the benchmarks, all or those named, and hold each figure against its target."""

import importlib
import operator
import sys

from simkm.core.environment import environment

BENCHMARKS = ("replicates", "scan", "peers", "cox", "scaling", "startup")
AT_MOST, AT_LEAST = ("at most", operator.le), ("at least", operator.ge)
TARGETS = {
    "gamma_tail_200_over_floor": (*AT_MOST, 1.5),
    "gamma_weights_100_over_floor": (*AT_MOST, 2),
    "gamma_weights_1000_over_floor": (*AT_MOST, 2),
    "calibration_200_over_floor": (*AT_MOST, 6),
    "scan_200_speedup": (*AT_LEAST, 20),
    "scan_100000_speedup": (*AT_LEAST, 500),
    "adaptive_tail_growth": (*AT_MOST, 15),
    "cox_study_200_speedup": (*AT_LEAST, 3),
    "cox_single_100000_speedup": (*AT_LEAST, 1),
    "threads_speedup": (*AT_LEAST, 1.7),
    "checkpoint_percent": (*AT_MOST, 3),
    "memory_growth": (*AT_MOST, 1.2),
    "import_over_numpy": (*AT_MOST, 2),
    "help_over_numpy": (*AT_MOST, 2),
    "warm_run_over_dependencies": (*AT_MOST, 1.5),
    "compilation_seconds": (*AT_MOST, 15),
    "reproduce_seconds": (*AT_MOST, 180),
    "reproduce_mb": (*AT_MOST, 1000),
}
EVERY_PEER = (*AT_LEAST, 3)


def main(names: list[str]) -> None:
    print(environment())
    for name in names:
        print(f"\n{name}", flush=True)
        for key, value in importlib.import_module(name).measure().items():
            is_peer = name == "peers" and key.endswith("_speedup")
            verdict = ""
            if target := EVERY_PEER if is_peer else TARGETS.get(key):
                words, holds, bound = target
                verdict = f"{words} {bound:g}: {'met' if holds(value, bound) else 'MISSED'}"
            print(f"  {key:<42}{value:>10.4g}  {verdict}".rstrip(), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or list(BENCHMARKS))
