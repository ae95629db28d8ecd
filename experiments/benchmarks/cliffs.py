"""Every law under every censoring scheme, effect of covariates and entry, beside Weibull's.

Each design runs in a new fork, which has the kernels but knows no law yet. Its set-up is a whole
first run of one replicate, true values included. Times are CPU times, at n = 200.
`python cliffs.py [LAW...]` lists each design that costs over ten times Weibull's.
"""

import gc
import multiprocessing
import sys
import warnings
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from every_law import LAWS, UNITS
from timing import best_seconds

import simkm
from simkm.core.errors import InputError

REPLICATES, CLIFF = 1024, 10
COVARIATES = {
    "age": {"kind": "normal", "coefficient": 0.5},
    "arm": {"kind": "binary", "coefficient": -0.7},
}
EFFECTS = {
    "no_covariates": {},
    "proportional_hazards": {"covariates": COVARIATES},
    "accelerated_time": {"covariates": COVARIATES, "effect": "accelerated_time"},
}
ESTIMATORS = {"km": "kaplan_meier", "median": "km_quantile"}


def schemes(unit: float) -> dict[str, dict[str, Any]]:
    censoring = {
        "none": {"kind": "none"},
        "uniform": {"kind": "uniform", "high": 3 * unit},
        "type_1": {"kind": "type_1", "time": 2 * unit},
        "type_2": {"kind": "type_2", "deaths": 120},
        "staggered_entry": {"kind": "staggered_entry", "accrual": unit, "follow_up": unit},
        "event_driven": {"kind": "event_driven", "events": 120, "accrual": unit / 4},
        "largest_of_3": {"kind": "largest_of", "draws": 3},
        "largest_of_2.5": {"kind": "largest_of", "draws": 2.5},
    }
    return {name: {"censoring": x} for name, x in censoring.items()} | {"solved": {"censored": 0.3}}


class Design(NamedTuple):
    law: str
    scheme: str
    effect: str
    enters_late: bool

    def study(self) -> dict[str, Any]:
        unit = UNITS.get(self.law, 1)
        study = {"n": 200, "lifetime": LAWS[self.law], "times": {"quantiles": [0.25, 0.5, 0.75]}}
        study["estimators"] = ESTIMATORS | {"mean": {"kind": "restricted_mean", "tau": unit}}
        if self.enters_late:
            study["entry"] = {"kind": "uniform", "high": unit}
        return study | schemes(unit)[self.scheme] | EFFECTS[self.effect]


class Cost(NamedTuple):
    set_up: float
    replicate: float


def cost_of(design: Design) -> Cost | None:
    """None if simkm refuses the design, as it does a cure that is never censored."""
    run = partial(simkm.run, design.study(), jobs=1, progress=False)
    try:
        first = best_seconds(partial(run, replicates=1), 1)
    except InputError:
        return None
    short, long = (best_seconds(partial(run, replicates=1 + k), 2) for k in (0, REPLICATES))
    return Cost(first, (long - short) / REPLICATES)


def load_kernels() -> None:
    """By laws that are not timed, so that nothing else is known in advance."""
    import scipy.optimize
    import scipy.signal  # noqa: F401

    others = [
        {"kind": "gamma", "shape": 0.7, "rate": 1},
        {"kind": "rescaled_cauchy", "location": 1, "scale": 1},
        {"kind": "life_table", "q": [0.5, 1]},
        {"hazard": lambda t: t},
    ]
    for law, enters_late in product(others, (False, True)):
        study = Design("weibull", "largest_of_2.5", "no_covariates", enters_late).study()
        simkm.run(study | {"lifetime": law}, replicates=1 + REPLICATES, jobs=1, progress=False)


def costs(laws: list[str]) -> dict[Design, Cost]:
    warnings.simplefilter("ignore")
    load_kernels()
    gc.freeze()
    designs = [Design(*x) for x in product(laws, schemes(1), EFFECTS, (False, True))]
    with multiprocessing.get_context("fork").Pool(maxtasksperchild=1) as pool:
        found = pool.map(cost_of, designs, chunksize=1)
    return {design: cost for design, cost in zip(designs, found, strict=True) if cost}


def over_weibull(found: dict[Design, Cost]) -> dict[Design, Cost]:
    ratios = {}
    for design, (set_up, replicate) in found.items():
        weibulls = found[design._replace(law="weibull")]
        ratios[design] = Cost(set_up / weibulls.set_up, replicate / weibulls.replicate)
    return ratios


if __name__ == "__main__":
    found = costs(list(dict.fromkeys(["weibull", *(sys.argv[1:] or LAWS)])))
    print(f"{len(found)} designs")
    for design, ratio in over_weibull(found).items():
        if max(ratio) > CLIFF:
            set_up, replicate = found[design]
            print(
                f"{design}: set-up {set_up:.2f} s ({ratio.set_up:.0f}x), "
                f"a replicate {1e6 * replicate:.0f} µs ({ratio.replicate:.0f}x)"
            )
