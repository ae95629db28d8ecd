"""`simkm run -m`: check every job, launch them, and join what they leave."""

import json
import re
from contextlib import suppress
from dataclasses import replace
from itertools import islice, product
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
from simkm.core.errors import InputError, Interrupted, RunError
from simkm.core.settings import convert
from simkm.core.shell import command_line
from simkm.core.values import Count
from simkm.engine.collect import collect
from simkm.engine.config.backends import Processes
from simkm.engine.config.composition import extended
from simkm.engine.config.dimensions import dimension_name
from simkm.engine.config.options import PLACEMENT
from simkm.engine.config.stored import as_json
from simkm.engine.plan.memory import refuse_oversized_result, refuse_too_many_factors
from simkm.engine.plan.plan import Plan
from simkm.engine.plan.study import plan_of
from simkm.engine.results.parts import Unfinished
from simkm.engine.running.crew import Crew
from simkm.engine.storage.claim import EXTENT
from simkm.engine.storage.files import FAILURE, SWEEP
from simkm.engine.storage.folder import stored_work
from simkm.engine.storage.result_file import load
from simkm.engine.storage.sweep_file import ListedJob, read_sweep, write_sweep

_CLUSTERS = {"SlurmLauncher": "slurm", "LocalLauncher": "local"}


def sweep(request: RunRequest) -> None:
    request, out = _with_all_parts(request), request.out()
    swept = [pair for pair in request.pairs if pair.is_sweep and pair.key != "part"]
    for pair in swept:
        if pair.key.startswith("hydra") or pair.key == "parts":
            raise InputError(f"{pair.key} cannot be swept")
    launcher = request.hydra().launcher(out)
    jobs, listed = _checked_jobs(request, swept, out, launcher.environment)
    if swept:
        write_sweep(out, listed, _shared(request))
    try:
        _launch(request, launcher, jobs, out)
    except KeyboardInterrupt as stop:
        message = (
            "interrupted; the same command continues. Jobs already on a cluster go on, and "
            f"simkm collect {command_line([out])} joins them"
        )
        raise Interrupted(message, getattr(stop, "signal", 2)) from None
    _finish(out, joins=bool(swept) or request.has("part"))


def _with_all_parts(request: RunRequest) -> RunRequest:
    pairs = {pair.key: pair for pair in request.pairs}
    if "parts" not in pairs or "part" in pairs:
        return request
    parts = list(range(convert(Count, pairs["parts"].values[0], "parts")))
    return replace(request, pairs=[*request.pairs, KeyValues("part", parts, list(map(str, parts)))])


def _checked_jobs(
    request: RunRequest, swept: list[KeyValues], out: Path, environment: dict[str, str]
) -> tuple[list[CheckedJob], list[ListedJob]]:
    """The jobs to launch, and their entries in the sweep's file. A mistake in any stops all."""
    command = command_line([*request.command("part"), "-m", f"out={out}"])
    parts = [x for pair in request.pairs if pair.key == "part" for x in pair.values]
    earlier = read_sweep(out)[0] if swept and (out / SWEEP).exists() else []
    known, taken = {job.folder for job in earlier}, {job.folder.lower() for job in earlier}
    jobs, listed, plans = [], [], []
    for own in product(*(pair.each() for pair in swept)):
        base, overrides = request.study_of({x.key: x for x in (*request.pairs, *own)}.values())
        plans.append(plan := plan_of(base, overrides))
        if (name := folder_name(map(str, own))) not in known:
            name = folder_name(map(str, own), taken)
        taken.add(name.lower())
        stored_work(out / name, plan.claim, header_only=True)
        for part in parts or [None]:
            place = (out / name).absolute(), plan.claim, plan.options._replace(part=part).part
            job = Job(base, overrides, *place, request.command("part", "parts"), environment)
            jobs.append(CheckedJob(job, plan))
        values = {pair.key: pair.values[0] for pair in own}
        listed.append(ListedJob.of(name, values, plan.claim, command))
    layouts = [plan.layout for plan in plans if plan.layout is not None]
    for layout in layouts:
        added = {dimension_name(pair.key) for pair in swept} - layout.order.keys()
        refuse_too_many_factors(layout, is_stored=True, swept=len(added))
    refuse_oversized_result(layouts, max(plan.options.replicates for plan in plans))
    _refuse_wrong_returns(plans[0])
    return jobs, listed


def _refuse_wrong_returns(plan: Plan) -> None:
    """One trial, before a thousand jobs fail alike. A crash is left for its own job to report."""
    if trials := dict(islice(plan.trials.items(), 1)):
        options = plan.options._replace(backend=Processes(), jobs=1)
        with suppress(RunError), Crew(replace(plan, options=options, names_backend=True)) as crew:
            if crew.can_ship():
                plan.drafts[min(trials)].finished(*crew.findings(trials).values())


def _launch(request: RunRequest, launcher: Launcher, jobs: list[CheckedJob], out: Path) -> None:
    name = None if launcher.has_callbacks else launcher.class_name
    if name == "BasicLauncher":
        run_locally(jobs)
    elif name in _CLUSTERS:
        run_on_cluster([job for job, _ in jobs], out, _CLUSTERS[name], launcher.settings)
    else:
        request.hydra().launch(out, [job for job, _ in jobs])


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
