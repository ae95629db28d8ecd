"""Solving a study."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import xarray as xr

from simkm.core.errors import InputError
from simkm.core.notes import note, warn
from simkm.core.settings import convert
from simkm.engine.plan.study import Study
from simkm.engine.progress import Progress
from simkm.engine.storage.files import RESULT
from simkm.engine.storage.folder import set_result_aside
from simkm.engine.storage.result_file import NotAResult, attributes_of, lines_of, save
from simkm.solving.bracket import COARSE_REPLICATES
from simkm.solving.design_search import DesignSearch
from simkm.solving.evidence import Request
from simkm.solving.frame import Frame
from simkm.solving.question import Question
from simkm.solving.result import dataset_of
from simkm.solving.runs import SURVEY, Runner

_MOST_WARNINGS = 5


def solve(
    study: str | Path | Mapping[str, Any] | Study | None = None,
    *,
    vary: str,
    between: Sequence[float],
    target: float,
    variable: str = "rejection_rate",
    precision: float = 0.01,
    max_replicates: int = 1_000_000,
    whole: bool | None = None,
    **overrides: Any,
) -> xr.Dataset:
    """Find the sample size, effect or critical value at which a study's variable meets a target.

    There is one solution for each estimator and each level of the other factors. A coarse survey
    brackets it, and further runs go where a smooth curve through all points crosses the target.

    Parameters
    ----------
    study
        A packaged study's name, a YAML file, a mapping or a `Study`.
    vary
        A numeric key, as an override would name it: `n`, `censoring.events`, `critical_value`, or
        an argument of your generator.
    between
        The lower and the upper bound. Nothing is simulated or extrapolated beyond them.
    target
        The value that the variable is to have.
    variable
        Any variable of the study's result that has a Monte-Carlo standard error (MCSE).
    precision
        The search ends when each solution's MCSE is at most this share of the solution.
    max_replicates
        The most replicates that one solution may ask for.
    whole
        Whether to try only whole numbers. By default, that is done if a fraction fails.
    **overrides
        Any other key of a study, such as `seed`, `jobs` and `max_time`. With `out`, that folder
        gets `result.nc` and every run, and the same call continues after an interruption, or
        goes on to a tighter `precision`.

    Returns
    -------
    xarray.Dataset
        `solution`, `solution_mcse`, `replicate_count`, `status` and `remark` for each solution,
        and `next_whole` for a whole-numbered key. The dimension `point` holds every run.

    Raises
    ------
    ValueError
        If the study cannot run at a bound, or has no such variable.

    Warns
    -----
    UserWarning
        With the reason, for each solution that is NaN or less precise than was asked.

    Examples
    --------
    >>> from simkm import solve
    >>> trial = {"extends": "logrank_power", "scenario": "proportional", "estimators": ["logrank"]}
    >>> found = solve(trial, vary="n", between=(20, 500), target=0.8, precision=0.05)
    >>> 100 < found["solution"].item() < 140
    True
    """
    subject = {"vary": vary, "between": between, "variable": variable, "target": target}
    extent = {"precision": precision, "max_replicates": max_replicates}
    question: Question = convert(Question, subject | extent | {"whole": whole}, "")
    runner = Runner(study, question, overrides)
    progress = Progress(runner.study.name, runner.options.progress)
    with closing(progress), runner.folder_claimed():
        found = _search(question, runner, progress)
        if runner.folder is not None:
            _save_beside_other_studies(found, runner.folder)
    for attribute, say in (("failures", note), ("warnings", warn), ("notes", warn)):
        lines = lines_of(found, attribute)
        for line in lines[:_MOST_WARNINGS]:
            say(line)
        if len(lines) > _MOST_WARNINGS:
            say(f"the attribute {attribute!r} lists {len(lines) - _MOST_WARNINGS} more like these")
    return found


def _save_beside_other_studies(found: xr.Dataset, folder: Path) -> None:
    """A search that was only continued or tightened replaces its result."""
    with suppress(NotAResult):
        stored = attributes_of(folder / RESULT) if (folder / RESULT).exists() else found.attrs
        updates = stored.get("updated", "").splitlines()
        if stored["fingerprint"] != found.attrs["fingerprint"]:
            updates.append(f"the study changed (the earlier result is {set_result_aside(folder)})")
        if updates:
            found.attrs["updated"] = "\n".join(updates)
    save(found, folder / RESULT)


def _search(question: Question, runner: Runner, progress: Progress) -> xr.Dataset:
    """A survey of all designs together, and then each design's own search."""
    values, runs = runner.axis.survey(), []
    progress.total = len(values) * COARSE_REPLICATES
    for number, value in enumerate(values):
        runs.append(runner.run(Request(value, COARSE_REPLICATES), number, SURVEY))
        progress.advance(COARSE_REPLICATES)
    results = [run.result for run in runs if run.result is not None]
    frame = Frame.of(results, question)
    survey = [(run, frame.read(run.result)) for run in runs]
    searches = {x: DesignSearch(question, runner.axis, x, survey) for x in frame.designs()}
    _refuse_impossible_rate(question, searches.values())
    for i, (design, search) in enumerate(searches.items()):
        begun = progress.done
        for request in search.wanted():
            expected = progress.done - begun + max(search.replicates_to_come(), request.replicates)
            progress.total = begun + expected * (len(searches) - i)
            run = runner.run(request, len(search.requests), f"design_{i}", frame.others(design))
            search.add(run, frame.read(run.result))
            progress.advance(request.replicates)
    return dataset_of(question, runner, frame, searches, results)


def _refuse_impossible_rate(question: Question, searches: Iterable[DesignSearch]) -> None:
    if 0 < question.target < 1:
        return
    surveys = (search.evidence(position) for search in searches for position in search.positions)
    if all(points[points.is_usable].is_rate() for points in surveys):
        raise InputError(f"{question.variable} is a rate, so target must lie between 0 and 1")
