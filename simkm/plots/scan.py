"""The two statistics by which SAKM finds its threshold."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from simkm.plots.style import BLACK, GREY, VERMILION, legend


def draw_scan(fit: Any, path: Any, axes: Sequence[Axes] | None) -> Sequence[Axes]:
    """LR_max against the tested time on the first axes, LR_pen on the second."""
    if axes is None:
        from matplotlib import pyplot

        axes = list(pyplot.subplots(1, 2, figsize=(8, 3.3), layout="constrained")[1])
    left, right = axes
    marker = "o" if path.k.size < 100 else ""
    line: dict[str, Any] = {"color": VERMILION, "marker": marker, "markersize": 2.5}
    left.plot(path.tested_time, path.lr_max, **line)
    left.axhline(fit.critical_value, color=GREY, ls="--", label=f"D = {fit.critical_value:.3g}")
    left.set(xlabel="Tested time $T_k$", ylabel=r"$LR_{\max}(T_k)$")
    right.set(xlabel="Change point $T_l$", ylabel=r"$LR_{\mathrm{pen}}(T_{\hat k}, T_l)$")
    if fit.threshold is None:
        right.text(0.5, 0.5, "No exponential tail fits", ha="center", transform=right.transAxes)
    else:
        left.axvline(fit.break_time, color=BLACK, ls=":", label=f"Break {fit.break_time:.6g}")
        right.plot(path.change_time, path.lr_pen, **line)
        right.axvline(fit.threshold, color=BLACK, ls=":", label=f"Threshold {fit.threshold:.6g}")
        legend(right)
    legend(left)
    return axes
