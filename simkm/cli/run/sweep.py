"""`simkm run -m`: check every job, launch them, and join what they leave."""

import json
import re
import shlex
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from simkm.cli.finished import print_outcome
from simkm.cli.folder_names import folder_name
from simkm.cli.key_values import KeyValues
from simkm.cli.run.job import Job
from simkm.cli.run.request import RunRequest
from simkm.core.errors import InputError, Interrupted, RunError
from simkm.core.settings import convert
from simkm.core.values import Count
from simkm.engine.collect import collect
from simkm.engine.results.parts import Unfinished
from simkm.engine.storage.claim import EXTENT
from simkm.engine.storage.files import FAILURE
from simkm.engine.storage.folder import stored_work
from simkm.engine.storage.result_file import load
from simkm.engine.storage.sweep_file import ListedJob, write_sweep
from simkm.engine.study.composition import extended
from simkm.engine.study.mappings import as_json
from simkm.engine.study.options import PLACEMENT


def sweep(request: RunRequest) -> None:
    request, out = _with_all_parts(request), request.out()
    swept = [pair for pair in request.pairs if pair.is_sweep and pair.key != "part"]
    for pair in swept:
        if pair.key.startswith("hydra") or pair.key == "parts":
            raise InputError(f"{pair.key} cannot be swept")
    hydra = request.hydra()
    hydra.launcher(out)
    jobs, listed = _checked_jobs(request, swept, out)
    if swept:
        write_sweep(out, listed, _shared(request))
    try:
        hydra.launch(out, jobs)
    except KeyboardInterrupt as stop:
        message = (
            "interrupted; the same command continues. Jobs already on a cluster go on, and "
            f"simkm collect {shlex.quote(str(out))} joins them"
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
    request: RunRequest, swept: list[KeyValues], out: Path
) -> tuple[list[Job], list[ListedJob]]:
    """The jobs to launch, and their entries in the sweep's file. A mistake in any stops all."""
    command = shlex.join([*request.command("part"), "-m", f"out={out}"])
    parts = [{"part": x} for pair in request.pairs if pair.key == "part" for x in pair.values]
    jobs, listed = [], []
    for own in product(*(pair.each() for pair in swept)):
        chosen = {pair.key: pair for pair in (*request.pairs, *own)}
        base, overrides = request.study_of(chosen.values())
        name = folder_name(map(str, own))
        folder, part_command = (out / name).absolute(), request.command("part", "parts")
        jobs += [Job(base, overrides | part, folder, part_command) for part in parts or [{}]]
        plan = jobs[-1].plan()
        stored_work(out / name, plan.claim, header_only=True)
        values = {pair.key: pair.values[0] for pair in own}
        listed.append(ListedJob(name, values, plan.claim.fingerprint, plan.claim.config, command))
    return jobs, listed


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
