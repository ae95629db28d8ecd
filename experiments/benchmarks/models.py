"""Parametric curves in a study, for each replicate: one core, the best CPU time."""

import io
import sys
from contextlib import ExitStack, redirect_stderr

import numpy as np
from release import with_gains
from timing import best_seconds
from workers import serve, start_simkm

ROUNDS = 4
# The generalised gamma takes 20 times as long as the other families.
REPLICATES, FEWER_REPLICATES = 2000, 256
FAMILIES = ("weibull", "log_normal", "log_logistic", "generalized_gamma")
CURVES = {f"{family}_study": (family,) for family in FAMILIES} | {"parametric_study": FAMILIES}
# The five scenarios of the packaged study `tail_extrapolation`, as (lifetime, censoring).
LAWS = [
    [{"kind": "exponential", "rate": rate} for rate in (1, 0.5)],
    [{"kind": "exponential", "rate": rate} for rate in (1, 3.5)],
    [{"kind": "rescaled_cauchy", "location": x, "scale": s} for x, s in ((40, 5), (20, 10))],
    [{"kind": "rescaled_cauchy", "location": x, "scale": s} for x, s in ((30, 20), (40, 2))],
    [{"kind": "gamma", "shape": k, "rate": rate} for k, rate in ((10, 1), (8.5, 1.2))],
]


def answer(name: str) -> tuple[float, list[float]]:
    """The seconds of a whole run over its replicates, and its biases."""
    import simkm

    families, biases = CURVES[name], []
    replicates = FEWER_REPLICATES if "generalized_gamma" in families else REPLICATES

    def study() -> None:
        bias = simkm.run(
            n=200,
            times={"quantiles": [0.5, 0.75, 0.9, 0.95, 0.99]},
            scenarios={f"s{i}": {"lifetime": x, "censoring": c} for i, (x, c) in enumerate(LAWS)},
            estimators={family: {"kind": "parametric", "family": family} for family in families},
            measures={"bands": False},
            replicates=replicates,
            jobs=1,
            progress=False,
        )["bias"].values
        biases.extend(bias[np.isfinite(bias)].tolist())

    return best_seconds(study, 1) / (replicates * len(LAWS)), biases


def measure() -> dict[str, float]:
    figures: dict[str, float] = {}
    with ExitStack() as stack:
        sides = start_simkm(__file__, stack)
        for name in [*CURVES] * ROUNDS:
            answers = {side: ask(name) for side, ask in sides.items()}
            for side, (seconds, biases) in answers.items():
                # A generalised gamma fit at the edge of having no peak may fall either way.
                np.testing.assert_allclose(biases, answers[""][1], atol=1e-3)
                key = f"{side}{name}_seconds"
                figures[key] = min(figures.get(key, np.inf), seconds)
    return with_gains(figures)


if __name__ == "__main__" and "--serve" in sys.argv:
    # Some fits of the generalised gamma find no peak, which every run would say.
    with redirect_stderr(io.StringIO()):
        serve(answer)
