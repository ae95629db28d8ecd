"""How each benchmark's figures are laid out, and the targets that they are held against."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

Figures = dict[str, float]


class Table(NamedTuple):
    """A cell shows the figure whose key is its column's pattern, filled with its row's key."""

    heading: str
    columns: dict[str, str]
    rows: dict[str, str]

    def markdown(self, by_avx512: dict[str, Figures]) -> str:
        lines, is_both_ways = [], len(by_avx512) > 1
        for row, label in self.rows.items():
            keys = [pattern.format(row) for pattern in self.columns.values()]
            for way, figures in by_avx512.items():
                cells = [shown(key, figures[key]) if key in figures else "" for key in keys]
                if any(cells):
                    lines.append([label, *[way] * is_both_ways, *cells])
        return markdown([self.heading, *["AVX-512"] * is_both_ways, *self.columns], lines)


AGAINST_RELEASE = {"Time": "{}_seconds", "Release": "release_{}_seconds", "Gain": "{}_speedup"}
TABLES = {
    "replicates": Table(
        "Study",
        {
            "simkm": "{}_seconds",
            "NumPy's draw and sort": "{}_floor_seconds",
            "Ratio": "{}_over_floor",
        },
        {
            "gamma_tail_200": "`gamma_tail`, n = 200",
            "calibration_200": "`calibrate`, n = 200, twelve critical values",
            "gamma_weights_100": "`gamma_weights`, n = 100",
            "gamma_weights_1000": "`gamma_weights`, n = 1,000",
        },
    ),
    "threads": Table(
        "Two workers",
        {"Gain over one": "{}_speedup"},
        {"threads": "Threads", "unconnected": "Unconnected runs, the machine's limit"},
    ),
    "models": Table(
        "Work",
        AGAINST_RELEASE,
        {
            "weibull_study": "A replicate, Weibull curve",
            "log_normal_study": "A replicate, log-normal curve",
            "log_logistic_study": "A replicate, log-logistic curve",
            "generalized_gamma_study": "A replicate, generalised gamma curve",
            "parametric_study": "A replicate, all four curves",
            "cox_arrays": "`simkm.cox` on arrays",
            "cox_mapping": "`simkm.cox` on a mapping",
            "cox_frame": "`simkm.cox` on a data frame",
            "aft_arrays": "`simkm.aft` on arrays",
            "aft_mapping": "`simkm.aft` on a mapping",
            "aft_frame": "`simkm.aft` on a data frame",
        },
    ),
    "startup": Table(
        "Command",
        AGAINST_RELEASE,
        {
            "first_run": "`simkm run study=gamma_tail`, the first time",
            "later_run": "`simkm run study=gamma_tail`, later",
            "first_fit": "`simkm fit pbc --group arm --at 1825`, the first time",
            "later_fit": "`simkm fit pbc --group arm --at 1825`, later",
            "help": "`simkm --help`",
        },
    ),
    "reproduce": Table(
        "Command", AGAINST_RELEASE | {"Peak memory": "{}_mb"}, {"reproduce": "`simkm reproduce`"}
    ),
    "peers": Table(
        "Package",
        {
            "n = 200": "km_{}_200_seconds",
            "Over simkm's block": "km_{}_200_over_block",
            "Over simkm's call": "km_{}_200_over_call",
            "n = 1,000,000": "km_{}_1000000_seconds",
            "Over simkm": "km_{}_1000000_over_call",
        },
        {
            "block": "simkm, a block of 128 samples",
            "call": "`simkm.kaplan_meier`",
            "nextstat": "nextstat",
            "scipy": "`scipy.stats.ecdf`",
            "sksurv": "scikit-survival",
            "r": "R's `survfit`",
            "lifelines": "lifelines",
        },
    ),
    "cox": Table(
        "Fit",
        {
            "simkm": "cox_{}_seconds",
            "R's `coxph.fit` over simkm": "cox_{}_speedup",
            "nextstat over simkm": "cox_{}_speedup_nextstat",
        },
        {
            "study_200": "n = 200, in blocks of 256 samples",
            "single_200": "n = 200, `simkm.cox`",
            "single_100000": "n = 100,000, `simkm.cox`",
        },
    ),
    "trial": Table(
        "Study",
        {"simkm": "{}_replicate_seconds", "`survdiff`": "survdiff_seconds", "Ratio": "{}_speedup"},
        {"trial": "`simnph_delayed`"},
    ),
    "scan": Table(
        "n",
        {
            "Plain": "scan_plain_{}_seconds",
            "Fast": "scan_fast_{}_seconds",
            "Gain": "scan_{}_speedup",
        }
        | {"A whole `adaptive_tail` call": "adaptive_tail_{}_seconds"},
        {str(n): f"{n:,}" for n in (200, 10_000, 100_000, 1_000_000)},
    ),
    "own": Table(
        "Quantity",
        {"Measured": "{}"},
        {
            "functions_seconds": "The generator and the function alone, for each replicate",
            "engine_seconds": "What the engine adds to that",
            "frame_seconds": "What reading `data.frame` adds",
            "slow_speedup": "Two workers over one, for 100 replicates at 0.2 s, start included",
        },
    ),
    "scaling": Table(
        "Quantity",
        {"Measured": "{}"},
        {
            "processes_speedup": "Two processes over one thread",
            "processes_start_seconds": "Starting them",
            "dask_speedup": "Two Dask workers over one thread",
            "dask_start_seconds": "Starting those",
            "checkpoint_percent": "Time spent on checkpoints",
            "memory_100000_mb": "Peak memory, 100,000 replicates",
            "memory_1000000_mb": "Peak memory, 1,000,000 replicates",
        },
    ),
}

AT_MOST = {
    "gamma_tail_200_over_floor": 1.5,
    "calibration_200_over_floor": 3.5,
    "gamma_weights_100_over_floor": 2,
    "gamma_weights_1000_over_floor": 2,
    "reproduce_mb": 1000,
    "engine_seconds": 30e-6,
    "adaptive_tail_growth": 15,
    "checkpoint_percent": 3,
    "memory_growth": 1.2,
    "import_over_numpy": 2,
    "help_over_numpy": 2,
}
AT_LEAST = {
    "threads_speedup": 1.8,
    "slow_speedup": 1.8,
    **{f"{row}_speedup": 4 if row.endswith("study") else 3 for row in TABLES["models"].rows},
    "first_run_speedup": 1.5,
    "first_fit_speedup": 1.5,
    "reproduce_speedup": 1.7,
    **{f"km_{row}_200_over_block": 3 for row in TABLES["peers"].rows},
    **{f"km_{row}_1000000_over_call": 3 for row in TABLES["peers"].rows},
    "cox_study_200_speedup": 3,
    "cox_single_100000_speedup": 1,
    "trial_speedup": 30,
    "scan_200_speedup": 20,
    "scan_100000_speedup": 500,
}


def targets(by_avx512: dict[str, Figures]) -> str:
    lines = []
    for way, figures in by_avx512.items():
        for key, value in figures.items():
            for words, bounds, sign in (("at most", AT_MOST, 1), ("at least", AT_LEAST, -1)):
                if key in bounds:
                    met = "yes" if sign * value <= sign * bounds[key] else "NO"
                    lines.append([key, way, f"{value:.3g}", f"{words} {bounds[key]}", met])
    return markdown(["Figure", "AVX-512", "Measured", "Target", "Met"], lines) if lines else ""


def shown(key: str, value: float) -> str:
    """Two digits, which is all that the noise allows, and the unit that the key's end names."""
    value = float(f"{value:.2g}")
    if key.endswith("_seconds"):
        scale, unit = (1e6, " µs") if value < 1e-3 else (1e3, " ms") if value < 1 else (1, " s")
    else:
        units = {"mb": " MB", "percent": "%"}
        scale, unit = 1, units.get(key.rpartition("_")[2], "\N{MULTIPLICATION SIGN}")
    rounded = round(value * scale, 6)
    return (f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:#.2g}") + unit


def markdown(heads: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    rows = [f"| {' | '.join(cells)} |" for cells in (heads, *lines)]
    return "\n".join([rows[0], "|---" * len(heads) + "|", *rows[1:]])
