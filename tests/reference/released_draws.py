"""A design for each sampler. Run with the first release, this writes released_draws.json."""

import json
from pathlib import Path

import simkm

FILE = Path(__file__).with_suffix(".json")

WEIBULL = {"kind": "weibull", "shape": 1.5, "scale": 2}
UNIFORM = {"kind": "uniform", "low": 0.3, "high": 3}
LARGEST = {"kind": "largest_of", "draws": 2.5}
AGE, ARM = {"kind": "normal", "coefficient": 0.5}, {"kind": "binary", "coefficient": -1}
DESIGNS = {
    "exponential": {"lifetime": {"kind": "exponential", "rate": 2}, "censored": 0.3},
    "gamma": {
        "lifetime": {"kind": "gamma", "shape": 0.5, "rate": 1},
        "censoring": {"kind": "gamma", "shape": 2, "rate": 1},
    },
    "weibull": {"lifetime": WEIBULL, "censoring": UNIFORM},
    "cauchy": {
        "lifetime": {"kind": "rescaled_cauchy", "location": 40, "scale": 2},
        "censoring": {"kind": "rescaled_cauchy", "location": 40, "scale": 20},
    },
    "life_table": {
        "lifetime": {"kind": "life_table", "column": "white_male"},
        "censoring": LARGEST,
    },
    "log_normal": {"lifetime": {"kind": "log_normal", "median": 1, "sigma": 1}, "censored": 0.5},
    "late_entry": {"lifetime": WEIBULL, "entry": UNIFORM},
    "covariates": {"lifetime": WEIBULL, "covariates": {"age": AGE, "arm": ARM}, "censored": 0.4},
    "smooth_marginal": {"lifetime": WEIBULL, "covariates": {"age": AGE}, "censoring": LARGEST},
    "thinned_marginal": {
        "lifetime": WEIBULL,
        "covariates": {"age": AGE, "weight": AGE},
        "censoring": LARGEST | {"draws": 0.2},
    },
    "kinked_marginal": {
        "lifetime": UNIFORM,
        "covariates": {"age": AGE},
        "effect": "accelerated_time",
        "censoring": LARGEST | {"draws": 0.2},
    },
}


def drawn(name):
    """The last replicate of a block, which moves with any change in the random numbers used."""
    study = {"n": 5, "times": [1], "estimators": {"km": {"kind": "kaplan_meier"}}, **DESIGNS[name]}
    data = simkm.replicate(study, 1023)
    return {"time": data.time.tolist(), "event": data.event.tolist()}


if __name__ == "__main__":
    lines = ",\n".join(f'"{name}": {json.dumps(drawn(name))}' for name in DESIGNS)
    FILE.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")
