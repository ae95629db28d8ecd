"""The generator of bonneville_2022.yaml."""

from typing import Any

import numpy as np


def competing_risks(rng: np.random.Generator, n: int) -> dict[str, Any]:
    """Two causes whose cumulative hazards are rate * t^shape * exp(effect * (x + z))."""
    x = rng.normal(size=n)
    z = 0.5 * x + np.sqrt(0.75) * rng.normal(size=n)

    def time_of(rate: float, shape: float, effect: float) -> Any:
        return (rng.exponential(size=n) / (rate * np.exp(effect * (x + z)))) ** (1 / shape)

    first, second = time_of(0.1934293, 0.5848497, 1), time_of(0.2112334, 0.5262473, 0.5)
    censoring = np.minimum(rng.exponential(1 / 0.1390037, n), 10)
    time = np.minimum.reduce([first, second, censoring])
    # Each cause's model takes the other cause for a censoring.
    return {
        "time": time,
        "first_cause": time == first,
        "second_cause": time == second,
        "x": x,
        "z": z,
    }
