"""Solving a scheme for a censored share, in CPU time for each design.

The designs are 30 laws, each with ten shares, and all of them new. Then the same are solved again.
"""

import sys
from contextlib import ExitStack
from itertools import count, product

import numpy as np
from release import with_gains
from timing import best_seconds
from workers import serve, start_simkm

ROUNDS = 2
SHARES = np.linspace(0.1, 0.73, 10).tolist()
WEIBULL = {"kind": "weibull", "scale": 2}
# Each kind of design, and its number of laws.
DESIGNS = {
    "weibull": ({"lifetime": WEIBULL}, 30),
    "gamma": ({"lifetime": {"kind": "gamma", "rate": 2}}, 30),
    "uniform": ({"lifetime": WEIBULL, "censoring": {"kind": "uniform", "high": 1}}, 30),
    "type_1": ({"lifetime": WEIBULL, "censoring": {"kind": "type_1", "time": 1}}, 30),
    "covariate": (
        {"lifetime": WEIBULL, "covariates": {"age": {"kind": "normal", "coefficient": 0.5}}},
        5,
    ),
}
offsets = count()


def answer(name: str) -> tuple[float, float, list[str]]:
    """Seconds for a new design and for a known one, and the solutions."""
    try:
        from simkm.lifetimes.designs.scenario import Scenario
    except ImportError:  # The release has it here.
        from simkm.lifetimes.scenario import Scenario

    design, laws = DESIGNS[name]
    shapes = (np.linspace(1, 3, laws) + next(offsets) / 1000).tolist()
    designs = [
        design | {"n": 100, "lifetime": design["lifetime"] | {"shape": shape}, "censored": share}
        for shape, share in product(shapes, SHARES)
    ]

    def solve() -> list[object]:
        return [Scenario(**each).target.censoring for each in designs]

    new, known = (best_seconds(solve, 1) / len(designs) for _ in range(2))
    return new, known, list(map(repr, solve()))


def measure() -> dict[str, float]:
    figures: dict[str, float] = {}
    with ExitStack() as stack:
        sides = start_simkm(__file__, stack)
        for name in [*DESIGNS] * ROUNDS:
            answers = {side: ask(name) for side, ask in sides.items()}
            for side, (new, known, solutions) in answers.items():
                assert solutions == answers[""][2], f"the release solves {name} to other digits"
                for key, seconds in ((f"{side}{name}_new", new), (f"{side}{name}_known", known)):
                    figures[f"{key}_seconds"] = min(figures.get(f"{key}_seconds", np.inf), seconds)
    return with_gains(figures)


if __name__ == "__main__" and "--serve" in sys.argv:
    serve(answer)
