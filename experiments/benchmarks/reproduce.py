"""All of `simkm reproduce` on every core, with its kernels compiled. Wall time and peak memory."""

from release import SIDES, simkm_cost, with_gains


def measure() -> dict[str, float]:
    costs = {}
    for side in SIDES:
        # The second has several blocks, and so compiles their merges.
        simkm_cost(side, ["reproduce", "out=compiling", "replicates=20"])
        simkm_cost(side, ["run", "study=gamma_tail", "out=compiling"])
        costs[side] = simkm_cost(side, ["reproduce", "out=papers"])
    seconds = {f"{side}reproduce_seconds": cost.seconds for side, cost in costs.items()}
    return with_gains(seconds) | {"reproduce_mb": costs[""].megabytes}
