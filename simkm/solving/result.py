"""The dataset of a solved study: its solutions, every point tried, and the curves."""

import json
import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from simkm.core.errors import InputError
from simkm.core.notes import printable
from simkm.core.settings import fingerprint
from simkm.engine.storage.result_file import lines_of
from simkm.parts.measuring.variables import Variable, count, setting, text_code
from simkm.reports.text import place
from simkm.solving.design_search import DesignSearch, Position
from simkm.solving.frame import Frame
from simkm.solving.question import Question
from simkm.solving.remarks import remark_on
from simkm.solving.runs import Runner
from simkm.solving.standing import Status

_NODES = 101
_NUMBER = re.compile(r"((?<![\w.])-?\d+\.?\d*(?:e[-+]?\d+)?)")


def dataset_of(
    question: Question,
    runner: Runner,
    frame: Frame,
    searches: Mapping[tuple[int, ...], DesignSearch],
    survey: Sequence[xr.Dataset],
) -> xr.Dataset:
    designs, solutions = tuple(frame.factors), tuple(frame.labels)
    sizes = dict(zip(solutions, frame.shape, strict=True))
    sizes |= {"point": max(len(x.requests) for x in searches.values()), "node": _NODES}
    example = next(x for x in survey if f"{question.variable}_mcse" in x)
    declared = _declared(question, example, solutions[len(designs) :], runner.axis.whole)
    names = [*solutions, "point", "node", *(x.name for x in declared)]
    for name in {name for name in names if names.count(name) > 1}:
        raise InputError(f"solve needs the name {name!r} for its result: rename yours")
    arrays: dict[str, Any] = {}
    for variable in declared:
        shape = [sizes[name] for name in (*designs, *variable.dimensions)]
        is_text = variable.name in ("status", "remark")
        arrays[variable.name] = np.full(shape, "", object) if is_text else np.full(shape, np.nan)
    for design, search in searches.items():
        _fill(arrays, design, _of_design(search))
        for position in search.positions:
            _fill(arrays, (*design, *position), _of_solution(search, position, question))
    variables = {
        x.name: ((*designs, *x.dimensions), _typed(arrays[x.name]), x.attributes())
        for x in declared
    }
    coords = {x: (x, np.array(own), example[x].attrs) for x, own in frame.labels.items()}
    coords |= {
        x: (x, np.arange(sizes[x]), {"long_name": f"number of the {x}"}) for x in ("point", "node")
    }
    found = xr.Dataset(variables, coords)
    settings, texts = _settings(frame, survey)
    attrs = _attributes(question, runner, list(searches.values()), survey, _remarks(found))
    return found.assign(settings).assign_attrs(attrs, texts=json.dumps(texts, sort_keys=True))


def _remarks(found: xr.Dataset) -> list[str]:
    """Each remark, after the labels of its solution."""
    remarks, lines = found["remark"], []
    for index in np.argwhere(remarks.values != ""):
        at = dict(zip(map(str, remarks.dims), index, strict=True))
        labels = {
            x: found[x].values[i].item()
            for x, i in at.items()
            if x == "estimator" or found.sizes[x] > 1
        }
        lines.append(f"{place(labels)}: {remarks.values[tuple(index)]}".removeprefix(": "))
    return list(map(printable, lines))


def _declared(
    question: Question, example: xr.Dataset, own: tuple[str, ...], is_whole: bool
) -> list[Variable]:
    """`own` are the dimensions of a solution besides the factors."""
    vary, name, at_points = question.vary, question.variable, (*own, "point")
    measured = Variable.from_attributes(name, example[name].attrs)
    meaning = f"value of {vary} at which the {measured.long_name} is {question.target:g}"
    error = "Monte-Carlo standard error of the"
    declared = [
        Variable("solution", f"Solution for {vary}", meaning, own, axis_label=vary),
        Variable("solution_mcse", f"{vary}, MCSE", f"{error} solution", own, "mcse", shown_in=()),
        setting("target_value", f"target of the {measured.long_name}", own),
        setting("status", "how the search ended", own),
        setting("remark", "why the solution is missing, or needs care", own),
        count("replicate_count", "number of replicates spent on the solution", own),
        setting("point_value", f"value of {vary} at the point", ("point",)),
        setting("point_replicates", "number of replicates at the point", ("point",)),
        setting("point_seed", "seed of the point's run", ("point",)),
        replace(setting(name, measured.long_name, at_points), heading=measured.heading),
        setting(f"{name}_mcse", f"{error} {measured.long_name}", at_points),
        setting("point_left_out", "share of the point's replicates left out", at_points),
        setting("node_value", f"value of {vary} along the fitted curve", (*own, "node")),
        setting("node_fit", f"fitted {measured.long_name}", (*own, "node")),
    ]
    if is_whole:
        declared.insert(2, setting("next_whole", "the solution, rounded up", own))
    return declared


def _of_design(search: DesignSearch) -> dict[str, Any]:
    values, replicates = zip(*search.requests, strict=True)
    return {"point_value": values, "point_replicates": replicates, "point_seed": search.seeds}


def _of_solution(search: DesignSearch, position: Position, question: Question) -> dict[str, Any]:
    outcome, evidence = search.outcome(position), search.evidence(position)
    if outcome.status == Status.ABSENT:
        return {}
    values: dict[str, Any] = {
        "target_value": question.target,
        "status": str(outcome.status),
        "remark": remark_on(outcome, evidence, question),
        "replicate_count": search.replicate_count(position),
        question.variable: evidence.mean,
        f"{question.variable}_mcse": evidence.mcse,
        "point_left_out": evidence.left_out,
    }
    if outcome.status != Status.FAILED and math.isfinite(outcome.solution):
        values |= {"solution": outcome.solution, "solution_mcse": outcome.mcse}
        values["next_whole"] = math.ceil(outcome.solution)
        if outcome.curve is not None:
            values["node_value"], values["node_fit"] = outcome.curve.trace(_NODES)
    return values


def _fill(arrays: Mapping[str, Any], index: tuple[int, ...], values: Mapping[str, Any]) -> None:
    """A design with fewer points than another ends in NaN."""
    for name in values.keys() & arrays.keys():
        own = values[name]
        arrays[name][(*index, slice(len(own))) if np.ndim(own) else index] = own


def _typed(array: Any) -> Any:
    return array.astype(str) if array.dtype == object else array


def _settings(frame: Frame, survey: Sequence[xr.Dataset]) -> tuple[dict[str, Any], dict[str, str]]:
    """The codes of the designs' and methods' settings, as a run has them, and their texts."""
    known = {int(k): x for run in survey for k, x in json.loads(run.attrs["texts"]).items()}
    variables, texts = {}, {}
    for name in ("design_code", "method_code"):
        having = [run[name] for run in survey if name in run]
        if not having:
            continue
        dimensions = [x for x in frame.labels if x in having[0].dims]
        part = replace(frame, labels={x: frame.labels[x] for x in dimensions})
        seen, codes = np.array([part.placed(x) for x in having]), np.full(part.shape, np.nan)
        for index in np.ndindex(part.shape):
            if own := [known[int(x)] for x in seen[:, *index] if not np.isnan(x)]:
                text = _in_general(own)
                codes[index], texts[str(text_code(text))] = text_code(text), text
        variables[name] = (dimensions, codes, having[0].attrs)
    return variables, texts


def _in_general(texts: Sequence[str]) -> str:
    """The settings at several values of the key, with a word for each number that differs."""
    # The words differ at a special value, such as a default, which is not named.
    pieces = [_NUMBER.split(text) for text in texts]
    [(usual, _)] = Counter(tuple(own[::2]) for own in pieces).most_common(1)
    full = [own for own in pieces if tuple(own[::2]) == usual]
    return "".join(x[0] if len(set(x)) == 1 else "solved for" for x in zip(*full, strict=True))


def _attributes(
    question: Question,
    runner: Runner,
    searches: Sequence[DesignSearch],
    survey: Sequence[xr.Dataset],
    remarks: list[str],
) -> dict[str, Any]:
    latest = [x.latest for x in searches if x.latest is not None]
    asked = question.subject | {"precision": question.precision, "whole": runner.axis.whole}
    asked["max_replicates"] = question.max_replicates
    lines = {name: _told(name, latest) for name in ("notes", "failures", "warnings")}
    for name in ("failures", "warnings"):
        # A line begins such as "cox failed on", and the survey adds one for each other culprit.
        for line in _told(name, survey):
            if not any(x.startswith(line.partition(" on ")[0] + " on ") for x in lines[name]):
                lines[name].append(line)
    lines |= {"remarks": remarks, "notes": [*remarks, *lines["notes"]]}
    return {
        **{x: survey[0].attrs[x] for x in ("format_version", "study", "simkm_version")},
        "question": json.dumps(asked),
        "config": json.dumps(runner.config),
        "fingerprint": fingerprint([question.subject, survey[0].attrs["fingerprint"]]),
        "seed": runner.config["seed"],
        "replicates": sum(request.replicates for x in searches for request in x.requests),
        "versions": "\n".join(sorted(_told("versions", [*survey, *latest]))),
        **{name: "\n".join(own) or "none" for name, own in lines.items()},
    }


def _told(attribute: str, runs: Sequence[xr.Dataset]) -> list[str]:
    return list(dict.fromkeys(line for run in runs for line in lines_of(run, attribute)))
