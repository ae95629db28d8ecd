"""The fast scan for an exponential tail beside the plain one, when nothing is rejected.

That is the worst case, since every k is tested. Both sides start from ordered samples, and their
times include the totals and the choice of the threshold.
It also draws results/scan_speed.png.
"""

from functools import partial
from pathlib import Path

import numpy as np
from tables import shown
from timing import best_seconds

import simkm
from simkm.estimators import AdaptiveTail
from simkm.estimators.tails.tail_scan import Scanner
from simkm.kernels.tails import tail
from simkm.lifetimes import Exponential
from simkm.lifetimes.designs.scenario import Scenario
from simkm.plots import style
from simkm.samples.block import Samples, generator

SIZES = (100, 200, 1_000, 10_000, 100_000, 1_000_000)
LARGEST_PLAIN = 100_000
SUBJECTS = 50_000
# High enough that no sample of any size is rejected, which `scan_seconds` checks.
SAKM = AdaptiveTail(critical_value=20)
PLOT = Path(__file__).parents[2] / "results" / "scan_speed.png"


def null_samples(n: int) -> Samples:
    scenario = Scenario(n=n, lifetime=Exponential(rate=1), censoring=Exponential(rate=0.5))
    return scenario.draw(generator(n), max(1, SUBJECTS // n))[0]


def fast_scan(samples: Samples) -> np.ndarray:
    """Whether each sample is rejected, and its threshold index."""
    found, _ = Scanner.of(SAKM).select(samples, np.full((samples.rows, 1), SAKM.critical_value))
    return np.column_stack([found.rejected[0], found.threshold_index[0]])


def plain_scan(samples: Samples) -> np.ndarray:
    """The same for samples that pass every test, from every likelihood ratio."""
    low, high, starts = Scanner.of(SAKM).windows(samples.n)
    ks = np.arange(starts[0], samples.n + 1, SAKM.step)
    last, lr_max, lr_pen = int(ks[-1]), [], []
    first_change, last_change = int(low[last]), int(high[last])
    for time, event in zip(*samples.ordered, strict=True):
        exposure, deaths = tail.totals(time, event)
        lr_max.append(tail.largest_ratios(exposure, deaths, low, high, ks))
        lr_pen.append(tail.penalised_ratios(exposure, deaths, first_change, last_change, last))
    rejected = np.max(lr_max, axis=1) > SAKM.critical_value
    return np.column_stack([rejected, last_change - np.array(lr_pen)[:, ::-1].argmax(axis=1)])


def scan_seconds(n: int) -> dict[str, float]:
    """Seconds for one sample by each scan."""
    samples = null_samples(n)
    answer = fast_scan(samples)
    assert not answer[:, 0].any(), "a sample was rejected"
    fast, plain = [], []

    def checked_plain_scan() -> None:
        np.testing.assert_array_equal(plain_scan(samples), answer)

    # Taking turns gives both sides the same share of the machine's quiet moments.
    for _ in range(min(15, max(1, 20_000 // n))):
        fast.append(best_seconds(partial(fast_scan, samples), 5))
        if n <= LARGEST_PLAIN:
            plain.append(best_seconds(checked_plain_scan, 1))
    seconds = {"fast": fast, "plain": plain}
    return {scan: min(times) / samples.rows for scan, times in seconds.items() if times}


def fit_seconds(sizes: tuple[int, ...]) -> np.ndarray:
    """Seconds for one whole `adaptive_tail` call, checks and sort included, at each size."""
    fits = [
        partial(simkm.adaptive_tail, samples.time[0], samples.event[0], SAKM.critical_value)
        for samples in map(null_samples, sizes)
    ]
    return np.min([[best_seconds(fit, 2) for fit in fits] for _ in range(8)], axis=0)


def draw(seconds: dict[int, dict[str, float]]) -> None:
    figure, ((ax,),) = style.panels()
    for scan, colour, dashes in (("plain", style.GREY, "--"), ("fast", style.VERMILION, "-")):
        points = [(n, times[scan]) for n, times in seconds.items() if scan in times]
        line = {"color": colour, "linestyle": dashes, "marker": "o", "markersize": 4}
        ax.loglog(*zip(*points, strict=True), label=f"{scan.capitalize()} scan", **line)
    for n, times in seconds.items():
        if "plain" in times:
            ratio = shown("gain", times["plain"] / times["fast"])
            middle = np.sqrt(times["plain"] * times["fast"])
            ax.text(n, middle, ratio, ha="center", va="center", fontsize=8)
    ax.set(xlabel="Sample size n", ylabel="CPU seconds for one sample")
    style.legend(ax, loc="upper left")
    PLOT.parent.mkdir(exist_ok=True)
    figure.savefig(PLOT, dpi=150)


def measure() -> dict[str, float]:
    """Seconds for one sample, the plain scan's time over the fast one's, and a fit's growth."""
    seconds, figures = {n: scan_seconds(n) for n in SIZES}, {}
    for n, times in seconds.items():
        figures |= {f"scan_{scan}_{n}_seconds": time for scan, time in times.items()}
        if "plain" in times:
            figures[f"scan_{n}_speedup"] = times["plain"] / times["fast"]
    draw(seconds)
    smaller, larger = fit_seconds((100_000, 1_000_000)).tolist()
    return figures | {
        "adaptive_tail_100000_seconds": smaller,
        "adaptive_tail_1000000_seconds": larger,
        "adaptive_tail_growth": larger / smaller,
    }
