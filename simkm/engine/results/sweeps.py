"""Joining a sweep's runs into one dataset."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simkm.core.errors import InputError, suggestion
from simkm.core.notes import note, printable
from simkm.core.settings import fingerprint
from simkm.engine.config.dimensions import dimension_name, labels_of
from simkm.engine.plan.study import composed
from simkm.engine.results.assemble import Piece, assemble
from simkm.engine.results.parts import Unfinished, join_parts
from simkm.engine.storage.files import CHECKPOINT, FAILURE, RESULT, has_parts
from simkm.engine.storage.identity import EXTENT, StudyIdentity, in_words
from simkm.engine.storage.locks import locked
from simkm.engine.storage.result_file import (
    LINES,
    MAPPINGS,
    NotAResult,
    attributes,
    lines_of,
    load,
    mapping_of,
    save,
)
from simkm.engine.storage.sweep_file import ListedJob, Sweep, read_sweep
from simkm.parts.measure import Variables
from simkm.released.results import declarations_of

if TYPE_CHECKING:
    import xarray

_MOST_NAMED = 20


def join_sweep(folder: Path, partial: bool) -> "xarray.Dataset":
    with locked(folder):
        sweep = read_sweep(folder)
        jobs, known = list(sweep.jobs), {*(job.folder for job in sweep.jobs), *sweep.dropped}
        for stray in {path.parent.name for path in folder.glob(f"*/{RESULT}")} - known:
            raise InputError(f"{folder / stray} is not a job of this sweep: move it away")
        outcomes = [_outcome(folder / job.folder, job, sweep) for job in jobs]
        missing = [(job, x) for job, x in zip(jobs, outcomes, strict=True) if isinstance(x, str)]
        if missing:
            named = [f"{job.folder} ({why})" for job, why in missing[:_MOST_NAMED]]
            if len(missing) > _MOST_NAMED:
                named.append("...")
            commands = " && ".join(dict.fromkeys(job.command for job, _ in missing))
            message = (
                f"{len(missing)} of {len(jobs)} jobs have no result: {', '.join(named)}; "
                f"to complete them: {commands}"
            )
            if not partial or len(missing) == len(jobs):
                raise Unfinished(message)
            note(message)
        result = _joined(jobs, outcomes)
        if sweep.updates:
            result.attrs["updated"] = "\n".join(map(printable, sweep.updates))
        if missing:
            result.attrs["missing"] = "\n".join(job.folder for job, _ in missing)
        save(result, folder / RESULT)
    return result


def _outcome(folder: Path, job: ListedJob, sweep: Sweep) -> "xarray.Dataset | str":
    """A job's result, or why there is none."""
    why = "unfinished" if (folder / CHECKPOINT).exists() else "missing"
    try:
        result = load(folder) if (folder / RESULT).exists() else None
        is_current = result is not None and job.identity.accepts(result.attrs["fingerprint"])
        is_current = is_current and result.attrs["replicates"] == job.config["replicates"]  # type: ignore[union-attr]
        if has_parts(folder) and not is_current:
            result = join_parts(folder)
    except Unfinished:
        result, why = None, "parts are missing"
    except NotAResult:
        result, why = None, "its result is damaged"
    if result is not None:
        held = StudyIdentity(result.attrs["fingerprint"], json.loads(result.attrs["config"]))
        if (changes := job.identity.changes_since(held)) and not sweep.updates:
            raise InputError(
                f"{folder} is not this sweep's run ({in_words(changes)}): move it away"
            )
        if changes:
            why = "not yet updated"
        elif _goes_as_far(result, job):
            return result
        else:
            why = f"it was run with replicates={result.attrs['replicates']}"
    if (folder / FAILURE).exists():
        return f"failed: {(folder / FAILURE).read_text(encoding='utf-8').strip()}"
    return why


def _goes_as_far(result: "xarray.Dataset", job: ListedJob) -> bool:
    config = json.loads(result.attrs["config"])
    same_target = all(config.get(key) == job.config.get(key) for key in EXTENT[1:])
    return same_target and config["replicates"] >= job.config["replicates"]


def config_of_job(result: "xarray.Dataset", where: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """A result's study; of a sweep, the job that `where` names. And what is left of `where`."""
    config, jobs = mapping_of(result, "config"), list(mapping_of(result, "swept").values())
    where = dict(where)
    for key in jobs[0] if jobs else ():
        ends = (x for x in map(str, result.dims) if key.replace(".", "_").endswith(x))
        name = max(ends, key=len, default=dimension_name(key))
        labels = labels_of([job[key] for job in jobs])
        if key == "study":
            raise InputError(
                "this result joins several studies: give the folder of one of its jobs"
            )
        if name not in where and len(set(labels)) > 1 and not key.startswith(("estim", "measur")):
            raise InputError(f"say which job of the sweep, for example {name}={labels[0]!r}")
        if (label := labels_of([where.pop(name, labels[0])])[0]) not in labels:
            raise InputError(f"no {name}={label} here; {suggestion('', labels)}")
        jobs = [job for job, own in zip(jobs, labels, strict=True) if own == label]
    return composed(config, jobs[0] if jobs else {}), where


def _dimension_of(key: str, swept: dict[str, Any], results: list[Any]) -> str:
    """A key's short name, unless another key of the sweep or of the study has it too."""
    if "." not in key:
        return key if key in ("scenario", "estimator") else dimension_name(key)
    taken = {dimension_name(other) for other in swept if other != key}
    if not isinstance(swept[key], list):
        taken |= {name for result in results for name in result.dims}
    return dimension_name(key, taken)


def _joined(jobs: list[ListedJob], outcomes: list[Any]) -> "xarray.Dataset":
    results = [outcome for outcome in outcomes if not isinstance(outcome, str)]
    # A swept key that the results already have as a dimension, such as n, only extends it.
    names = {key: _dimension_of(key, jobs[0].values, results) for key in jobs[0].values}
    labels = {
        name: labels_of([job.values[key] for job in jobs])
        for key, name in names.items()
        if not all(name in result.dims for result in results)
    }
    pieces = []
    lines: dict[str, list[str]] = {name: [] for name in LINES}
    for i, (job, result) in enumerate(zip(jobs, outcomes, strict=True)):
        if not isinstance(result, str):
            arrays = result.reset_coords().items()
            variables = {str(k): (tuple(map(str, v.dims)), v.values) for k, v in arrays}
            coords = {str(d): result[d].values for d in result.dims}
            report = Variables(coords, variables, declarations_of(result.reset_coords()))
            own = {name: values[i] for name, values in labels.items() if name not in result.dims}
            pieces.append(Piece(own, report))
            for name in LINES:
                prefix = "" if name == "notes" else f"{job.folder}: "
                lines[name] += [prefix + x for x in lines_of(result, name) if x not in lines[name]]
    environments = {line for result in results for line in result.attrs["versions"].splitlines()}
    first = next(job for job, x in zip(jobs, outcomes, strict=True) if not isinstance(x, str))
    known = fingerprint([job.fingerprint for job in jobs])
    mappings = {name: _joined_mapping(results, name) for name in MAPPINGS}
    attrs = attributes(first.config, known, environments, lines, mappings)
    attrs["swept"] = json.dumps({job.folder: job.values for job in jobs})
    return assemble(pieces, {}).assign_attrs(attrs)


def _joined_mapping(results: list[Any], name: str) -> dict[str, Any]:
    """Where jobs differ, texts become alternatives and lists are joined."""
    joined: dict[str, Any] = {}
    for key, value in (pair for result in results for pair in mapping_of(result, name).items()):
        known = joined.setdefault(key, value)
        if isinstance(value, list):
            known += [item for item in value if item not in known]
        elif value not in (known, *known.split(" or ")):
            joined[key] = f"{known} or {value}"
    return joined
