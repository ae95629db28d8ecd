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
        lines = []
        for row, label in self.rows.items():
            keys = [pattern.format(row) for pattern in self.columns.values()]
            for way, figures in by_avx512.items():
                cells = [shown(key, figures[key]) if key in figures else "" for key in keys]
                if any(cells):
                    lines.append([label, way, *cells])
        if len(by_avx512) > 1:
            return markdown([self.heading, "AVX-512", *self.columns], lines)
        return markdown([self.heading, *self.columns], [[x[0], *x[2:]] for x in lines])


TIME = {"Time": "{}_seconds"}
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
    "gil": Table(
        "Study",
        {"Share that holds the GIL": "{}_gil_percent", "Most that threads can gain": "{}_gil_cap"},
        {"gamma_tail": "`gamma_tail`, n = 200", "calibration": "`calibrate`, n = 200"},
    ),
    "laws": Table(
        "Law",
        {
            "A replicate": "{}_seconds",
            "Over Weibull's": "{}_over_weibull",
            "Set-up": "{}_set_up_seconds",
        },
        {
            "weibull": "Weibull",
            "gamma": "Gamma",
            "generalized_gamma": "Generalised gamma",
            "log_normal": "Log-normal",
            "mixture": "A mixture of Weibull and gamma",
            "cure": "A gamma law with a cure",
            "scipy": "`scipy.stats.invgauss`",
            "scipy_rough_tail": "`scipy.stats.fisk`",
            "curve": "A curve of 200 steps",
            "hazard": "A hazard function of your own",
        },
    ),
    "censored": Table(
        "Lifetime and censoring",
        {"A new design": "{}_new_seconds", "A known one": "{}_known_seconds"},
        {
            "weibull": "Weibull, exponential",
            "gamma": "Gamma, exponential",
            "uniform": "Weibull, uniform",
            "type_1": "Weibull, type I",
            "covariate": "Weibull with a normal covariate, exponential",
        },
    ),
    "single_calls": Table(
        "Call",
        {
            "simkm": "{}_seconds",
            "nextstat over simkm": "{}_nextstat_ratio",
            "R's `coxph.fit` over simkm": "{}_r_ratio",
        },
        {
            "kaplan_meier": "`kaplan_meier(...).survival(...)`",
            "logrank": "`logrank`",
            "cox": "`cox`, two covariates",
            "cox_five": "`cox`, five covariates",
            "aft": "`aft`, two covariates",
        },
    ),
    "models": Table(
        "Curve",
        {"A replicate": "{}_seconds"},
        {
            "weibull_study": "Weibull",
            "log_normal_study": "Log-normal",
            "log_logistic_study": "Log-logistic",
            "generalized_gamma_study": "Generalised gamma",
            "parametric_study": "All four",
        },
    ),
    "startup": Table(
        "Command",
        TIME,
        {
            "first_run": "`simkm run study=gamma_tail`, the first time",
            "later_run": "`simkm run study=gamma_tail`, later",
            "first_fit": "`simkm fit pbc --group arm --at 1825`, the first time",
            "later_fit": "`simkm fit pbc --group arm --at 1825`, later",
            "help": "`simkm --help`",
        },
    ),
    "reproduce": Table(
        "Command", TIME | {"Peak memory": "{}_mb"}, {"reproduce": "`simkm reproduce`"}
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
    "solving": Table(
        "Search",
        {"Time": "{}_seconds", "A plain run": "{}_replicates_seconds"},
        {"solve": "A log-rank trial of 1,200 subjects, to 1%"},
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
    "updating": Table(
        "Quantity",
        {"Measured": "{}"},
        {
            "first_seconds": "The first run",
            "update_seconds": "An update of the truth, with nothing to fit",
            "update_percent": "Its share of the first run",
            "measure_seconds": "What a trimmed mean of each function adds, with its MCSE",
            "keeping_percent": "What keeping answers adds to the engine's time for a replicate",
            "checks_seconds": "The first calls of a new study",
        },
    ),
    "grids": Table(
        "Work",
        TIME | {"Peak memory": "{}_mb"},
        {
            "planning": "Planning one of 300 designs with `censored`",
            "reopening": "`simkm run` on a finished folder of 5,000 designs",
        },
    ),
    "many_cores": Table(
        "Quantity",
        {"Measured or modelled": "{}"},
        {
            "replicate_seconds": "A worker's time for a replicate",
            "task_seconds": "The time of client and scheduler for a task",
            "busy_100_percent": "100 cores are busy, in a run of ten minutes",
            "busy_1000_percent": "1,000 cores are busy, in a run of ten minutes",
            "busy_1000_hour_percent": "1,000 cores are busy, in a run of an hour",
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
    "gamma_tail_200_over_floor": 1.2,
    "calibration_200_over_floor": 3.5,
    "gamma_weights_100_over_floor": 2,
    "gamma_weights_1000_over_floor": 2,
    "gamma_tail_gil_percent": 100 / 30,
    **{f"{row}_over_weibull": 3 for row in TABLES["laws"].rows},
    "reproduce_mb": 1000,
    "engine_seconds": 30e-6,
    "adaptive_tail_growth": 15,
    "solve_seconds": 10,
    "update_percent": 10,
    "keeping_percent": 10,
    "measure_seconds": 10,
    "checks_seconds": 0.5,
    "reopening_mb": 500,
    "checkpoint_percent": 3,
    "memory_growth": 1.2,
    "import_over_numpy": 2,
    "help_over_numpy": 2,
}
AT_LEAST = {
    "threads_speedup": 1.8,
    "slow_speedup": 1.8,
    **{f"{row}_new_gain": 5 for row in TABLES["censored"].rows},
    **{f"{row}_release_ratio": 4 for row in ("kaplan_meier", "logrank")},
    **{f"{row}_release_ratio": 2 for row in ("cox", "aft")},
    **{f"{row}_nextstat_ratio": 1 for row in ("kaplan_meier", "logrank")},
    **{f"{row}_r_ratio": 1 for row in ("cox", "cox_five")},
    **{f"km_{row}_200_over_block": 3 for row in TABLES["peers"].rows},
    **{f"km_{row}_1000000_over_call": 3 for row in TABLES["peers"].rows},
    "cox_study_200_speedup": 3,
    "cox_single_100000_speedup": 1,
    "trial_speedup": 30,
    "planning_gain": 5,
    "reopening_gain": 10,
    "busy_1000_percent": 80,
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
                    lines.append([key, way, f"{value:.3g}", f"{words} {bounds[key]:.3g}", met])
    return markdown(["Figure", "AVX-512", "Measured", "Target", "Met"], lines) if lines else ""


def gains(by_avx512: dict[str, Figures]) -> str:
    """Today's times beside the release's, which the manual does not show."""
    lines = []
    for way, figures in by_avx512.items():
        for key, today in figures.items():
            if (release := figures.get(f"release_{key}")) is not None:
                cells = shown(key, today), shown(key, release), shown("gain", release / today)
                lines.append([key, way, *cells])
    return markdown(["Figure", "AVX-512", "Today", "Release", "Gain"], lines) if lines else ""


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
