"""A sweep of D by n by censoring, with its plot.

python experiments/critical_value_sweep.py [REPLICATES]
"""

import sys
from pathlib import Path

from matplotlib import pyplot

import simkm

out = Path("results/runs/critical_value_sweep")
quick = {"replicates": sys.argv[1]} if sys.argv[1:] else {}
result = simkm.run(Path(__file__).with_suffix(".yaml"), out=out, **quick)

sakm = result.sel(estimator="sakm").squeeze("time")
figure, axes = pyplot.subplots(1, 3, figsize=(10, 3.4), sharey=True, layout="constrained")
for ax, censored in zip(axes, sakm["censored"].values, strict=True):
    for n, marker in zip(sakm["n"].values, "os^", strict=True):
        line = sakm.sel(censored=censored, n=n)
        values = line["critical_value"], line["mse_ratio"], 2 * line["mse_ratio_mcse"]
        ax.errorbar(*values, marker=marker, markersize=4, label=f"n = {n}")
    ax.set(title=f"{censored:.0%} censored", xlabel="Critical value D")
axes[0].set(ylabel="SAKM's MSE over KM's, at the 95% quantile", ylim=(0, None))
axes[0].legend(frameon=False)
figure.savefig(out / "mse_ratio.png", dpi=150)
print(out / "mse_ratio.png")
