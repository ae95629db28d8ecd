"""`simkm fit --backtest`: the estimators on a file's follow-up, cut short."""

import csv
import io
import json
import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from simkm.backtesting import backtest
from simkm.backtesting.methods import DEFAULT_ESTIMATORS, curve_estimators
from simkm.backtesting.result import Backtest
from simkm.backtesting.text import CAUTION, by_group, noise_sentence
from simkm.cli.fit.cohort import cohort_of
from simkm.cli.fit.options import (
    MOST_SIMULATED_ROWS,
    NULL_SAMPLES,
    BacktestPlan,
    FitPlan,
    FitRequest,
)
from simkm.core.notes import SimkmWarning
from simkm.estimators.curves.smoothed import SmoothedKM
from simkm.estimators.curves.weighted import WeightedKM
from simkm.estimators.tails.adaptive_tail import AdaptiveTail
from simkm.estimators.tails.fixed_tail import FixedTail
from simkm.io.subjects.survival import Subjects
from simkm.io.text import quoted, safe_cell

_COMPARED = [
    *("estimator", "cut", "cut_time", "time", "predicted", "lower", "upper"),
    *("observed", "observed_se", "observed_lower", "observed_upper", "at_risk"),
]
_SCORED = ["estimator", "error", "bias", "coverage", "interval_score", "nominal"]


def backtest_text(subjects: Subjects, request: FitRequest, notes: list[str]) -> str:
    """As a table, CSV or JSON. What the last two have no room to say goes to the notes."""
    assert request.backtest is not None
    trial = _run(subjects, request.plan, request.backtest, notes)
    if request.plot is not None:
        from simkm.cli.fit.figures import write_figure

        notes.append(f"wrote {write_figure(trial.plot(), request.plot)}")
    if request.format == "table":
        return repr(trial)
    data = trial.to_xarray()
    notes += [f"{quoted(label)}: {noise_sentence(own)}" for label, own in by_group(data)]
    notes.append(CAUTION)
    return _as_csv(data) if request.format == "csv" else _as_json(data)


def _run(subjects: Subjects, plan: FitPlan, own: BacktestPlan, notes: list[str]) -> Backtest:
    cohort = cohort_of(subjects, plan.given, notes)
    settings: dict[str, Any] = {"cuts": own.cuts, "until": own.until, "resamples": plan.resamples}
    if plan.resamples is None and cohort.time.size > MOST_SIMULATED_ROWS:
        settings["resamples"] = 0
        notes.append(f"resampling {cohort.time.size:,} rows is slow: --resamples B asks for it")
    with warnings.catch_warnings(record=True, action="always", category=SimkmWarning) as caught:
        try:
            trial = backtest(
                cohort.time,
                cohort.event,
                estimators=_estimators(plan, own),
                group=_group_column(subjects, cohort.group),
                entry=cohort.entry,
                level=plan.level,
                seed=plan.seed,
                **{name: value for name, value in settings.items() if value is not None},
            )
        finally:
            notes += dict.fromkeys(str(x.message).replace("given=", "--given ") for x in caught)
    return trial


def _group_column(subjects: Subjects, codes: Any) -> Any:
    """A categorical, which keeps the groups in the file reader's order."""
    import pandas

    return pandas.Categorical.from_codes(codes, subjects.labels) if subjects.labels else None


def _estimators(plan: FitPlan, own: BacktestPlan) -> dict[str, Any]:
    null_samples = plan.null_samples if plan.critical_value == "auto" else None
    calibration = null_samples or NULL_SAMPLES
    sakm = AdaptiveTail(critical_value=plan.critical_value, null_samples=calibration)
    estimators = DEFAULT_ESTIMATORS | {"sakm": sakm}
    if own.estimators:
        estimators |= curve_estimators(own.estimators, plan.level)
    if plan.threshold is not None:
        estimators["sfkm"] = FixedTail(threshold=plan.threshold)
    if plan.smoothed:
        estimators["smoothed"] = SmoothedKM()
    if plan.weighted is not None:
        estimators["weighted"] = WeightedKM(upper=plan.weighted)
    return estimators


def _as_csv(data: Any) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["group", *_COMPARED, *_SCORED[1:]])
    for label, own in by_group(data):
        for row in _records(own, [*_COMPARED, *_SCORED[1:]]):
            cells = (safe_cell(x) if isinstance(x, str) else x for x in row.values())
            writer.writerow([safe_cell(label), *cells])
    return text.getvalue().removesuffix("\n")


def _as_json(data: Any) -> str:
    groups = [
        {
            "group": label,
            **next(_records(own, ["n", "events", "origin", "noise"])),
            "scores": list(_records(own, _SCORED)),
            "comparisons": list(_records(own, _COMPARED)),
        }
        for label, own in by_group(data)
    ]
    return json.dumps({"level": data.attrs["level"], "groups": groups}, indent=2)


def _records(data: Any, names: list[str]) -> Iterator[dict[str, Any]]:
    """One for each combination of the variables' dimensions, with None for what is undefined."""
    import xarray

    columns = (np.ravel(x).tolist() for x in xarray.broadcast(*(data[name] for name in names)))
    for row in zip(*columns, strict=True):
        values = (None if isinstance(x, float) and not math.isfinite(x) else x for x in row)
        yield dict(zip(names, values, strict=True))
