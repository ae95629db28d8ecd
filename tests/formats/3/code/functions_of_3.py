"""The functions of the study of format 3."""

import numpy as np


def generate(rng, n):
    arm = np.arange(n) % 2
    death, end = rng.exponential(np.exp(0.5 * arm)), rng.uniform(0, 3, n)
    return {"time": np.minimum(death, end), "event": death <= end, "arm": arm}


def rates(data):
    deaths, exposure = (np.bincount(data["arm"], x) for x in (data.event, data.time))
    if deaths.min() < 5:
        raise ValueError("too few deaths")
    return {"estimate": np.diff(np.log(deaths / exposure))[0], "se": np.sqrt((1 / deaths).sum())}


def crude(data):
    return {"survival": np.exp(-data.grid * data.event.sum() / data.time.sum())}
