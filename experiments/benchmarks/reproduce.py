"""All of `simkm reproduce` on every core, with its kernels compiled. Wall time and peak memory."""

from release import SIDES, simkm_cost, with_gains

ROUNDS = 1


def measure() -> dict[str, float]:
    for side in SIDES:
        # The second has several blocks, and so compiles their merges.
        simkm_cost(side, ["reproduce", "out=compiling", "replicates=20"])
        simkm_cost(side, ["run", "study=gamma_tail", "out=compiling"])
    rounds = [{x: simkm_cost(x, ["reproduce", "out=papers"]) for x in SIDES} for _ in range(ROUNDS)]
    seconds = {f"{x}reproduce_seconds": min(costs[x].seconds for costs in rounds) for x in SIDES}
    return with_gains(seconds) | {"reproduce_mb": max(costs[""].megabytes for costs in rounds)}
