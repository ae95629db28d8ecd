"""`simkm run -m`: check every job, launch them, and join what they leave."""

import json
import re
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from simkm.cli.finished import print_outcome
from simkm.cli.folder_names import folder_name
from simkm.cli.hydra_adapter import Launcher
from simkm.cli.key_values import KeyValues
from simkm.cli.run.cluster import run_on_cluster
from simkm.cli.run.job import CheckedJob, Job
from simkm.cli.run.locally import run_locally
from simkm.cli.run.request import RunRequest
from simkm.cli.run.sweep_changes import changed_behaviour, refuse_changed_configs
from simkm.core.errors import InputError, Interrupted, RunError
from simkm.core.settings import convert
from simkm.core.shell import command_line
from simkm.core.values import Count
from simkm.engine.collect import collect
from simkm.engine.config.composition import extended
from simkm.engine.config.dimensions import dimension_name
from simkm.engine.config.exclusion import NothingLeft
from simkm.engine.config.options import PLACEMENT
from simkm.engine.config.stored import as_json
from simkm.engine.plan.memory import refuse_oversized_result, refuse_too_many_factors
from simkm.engine.plan.study import checked_study, plan_without_probes
from simkm.engine.results.parts import Unfinished
from simkm.engine.storage.files import FAILURE
from simkm.engine.storage.identity import EXTENT
from simkm.engine.storage.result_file import load
from simkm.engine.storage.sweep_file import ListedJob, Sweep, read_sweep, write_sweep

_CLUSTERS = {"SlurmLauncher": "slurm", "LocalLauncher": "local"}


def sweep(request: RunRequest) -> None:
    request, out = _with_all_parts(request), request.out()
    swept = [pair for pair in request.pairs if pair.is_sweep and pair.key != "part"]
    for pair in swept:
        if pair.key.startswith("hydra") or pair.key == "parts":
            raise InputError(f"{pair.key} cannot be swept")
    launcher = request.hydra().launcher(out)
    earlier = read_sweep(out) if swept else Sweep()
    jobs, listed = _checked_jobs(request, swept, out, launcher.environment, earlier)
    planned = Sweep(listed, _shared(request))
    runs = list({job.folder: (study, job.folder) for job, study, _ in jobs}.values())
    refuse_changed_configs(out.absolute(), runs, planned.changes_since(earlier))
    changes = changed_behaviour(out, runs)
    if swept:
        write_sweep(out, planned, changes, jobs[0].study.options.update)
    try:
        _launch(request, launcher, jobs, out)
    except KeyboardInterrupt as stop:
        message = "interrupted; the same command continues"
        if launcher.class_name != "BasicLauncher":
            collect = f"simkm collect {command_line([out])}"
            message += f". Jobs already on a cluster go on, and {collect} joins them"
        raise Interrupted(message, getattr(stop, "signal", 2)) from None
    _finish(out, joins=bool(swept) or request.has("part"))


def _with_all_parts(request: RunRequest) -> RunRequest:
    pairs = {pair.key: pair for pair in request.pairs}
    if "parts" not in pairs or "part" in pairs:
        return request
    parts = list(range(convert(Count, pairs["parts"].values[0], "parts")))
    return replace(request, pairs=[*request.pairs, KeyValues("part", parts, list(map(str, parts)))])


def _checked_jobs(
    request: RunRequest,
    swept: list[KeyValues],
    out: Path,
    environment: dict[str, str],
    earlier: Sweep,
) -> tuple[list[CheckedJob], list[ListedJob]]:
    """The jobs to launch, and their entries in the sweep's file. A mistake in any stops all."""
    command = command_line([*request.command("part"), "-m", f"out={out}"])
    parts = [x for pair in request.pairs if pair.key == "part" for x in pair.values]
    known = {*(job.folder for job in earlier.jobs), *earlier.dropped}
    taken = {name.lower() for name in known}
    jobs, listed, layouts = [], [], []
    for own in product(*(pair.each() for pair in swept)):
        base, overrides = request.study_of({x.key: x for x in (*request.pairs, *own)}.values())
        try:
            study = checked_study(base, overrides)
        except NothingLeft:
            continue
        if (plan := plan_without_probes(study)) is not None:
            layouts.append(plan.layout)
        if (name := folder_name(map(str, own))) not in known:
            name = folder_name(map(str, own), taken)
        taken.add(name.lower())
        for part in parts or [None]:
            place = (out / name).absolute(), study.identity, study.options._replace(part=part).part
            job = Job(base, overrides, *place, request.command("part", "parts"), environment)
            jobs.append(CheckedJob(job, study, None if study.has_user_code else plan))
        values = {pair.key: pair.values[0] for pair in own}
        listed.append(ListedJob(name, values, command, **vars(study.identity)))
    if not jobs:
        raise NothingLeft
    for layout in layouts:
        added = {dimension_name(pair.key) for pair in swept} - layout.order.keys()
        refuse_too_many_factors(layout, is_stored=True, swept=len(added))
    refuse_oversized_result(layouts, max(job.study.options.replicates for job in jobs))
    return jobs, listed


def _launch(request: RunRequest, launcher: Launcher, jobs: list[CheckedJob], out: Path) -> None:
    name = None if launcher.has_callbacks else launcher.class_name
    if name == "BasicLauncher":
        run_locally(jobs)
    elif name in _CLUSTERS:
        run_on_cluster([checked.job for checked in jobs], out, _CLUSTERS[name], launcher.settings)
    else:
        request.hydra().launch(out, [checked.job for checked in jobs])


def _shared(request: RunRequest) -> dict[str, Any]:
    """What all jobs have in common, the study's content included, since its file may be edited."""
    free = (*PLACEMENT, *EXTENT, "hydra", "description", "name")
    base, _ = request.study_of(pair for pair in request.fixed if pair.key == "study")
    shared = json.loads(as_json(extended(base)))
    shared |= {pair.key: pair.values[0] for pair in request.fixed if pair.key != "study"}
    return {key: x for key, x in shared.items() if re.split("[./]", key)[0] not in free}


def _finish(out: Path, joins: bool) -> None:
    if not joins and (out / FAILURE).exists():
        raise RunError((out / FAILURE).read_text(encoding="utf-8"))
    try:
        print_outcome(collect(out) if joins else load(out), out)
    except Unfinished as error:
        raise RunError(str(error)) from None
