"""`simkm run -m`: check every job, let Hydra launch them, and join what they leave."""

import json
import os
import re
import shlex
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any
from unittest.mock import patch

import hydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from simkm.cli.composition import one_line_errors
from simkm.cli.run import Request, record_part_command
from simkm.cli.summary import print_summary
from simkm.cli.words import Word, folder_name, parse
from simkm.core.errors import InputError, Interrupted, RunError
from simkm.core.notes import note
from simkm.core.settings import convert
from simkm.core.values import Count
from simkm.engine.collect import collect
from simkm.engine.config import CONFIGS, as_json
from simkm.engine.files import FAILURE, RESULT
from simkm.engine.folder import stored_work
from simkm.engine.options import EXTENT, PLACEMENT
from simkm.engine.parts import Unfinished
from simkm.engine.results import load
from simkm.engine.run import run
from simkm.engine.sweep import Job, write_sweep


def sweep(request: Request) -> None:
    request = _with_all_parts(request)
    swept = [word for word in request.words if word.is_sweep and word.key != "part"]
    for word in swept:
        if word.key.startswith("hydra") or word.key == "parts":
            raise InputError(f"{word.key} cannot be swept")
    jobs = _checked_jobs(request, swept)
    if swept:
        write_sweep(request.out, list(jobs.values()), _shared(request))
    task = _Task(request, request.out.absolute(), {key: job.folder for key, job in jobs.items()})
    try:
        hydra_main(request, task, ["--multirun"])
    except KeyboardInterrupt as stop:
        message = (
            "interrupted; the same command continues. Jobs already on a cluster go on, and "
            f"simkm collect {shlex.quote(str(request.out))} joins them"
        )
        raise Interrupted(message, getattr(stop, "signal", 2)) from None
    except Exception as error:
        if not type(error).__module__.startswith("submitit") and "srun" not in str(error):
            raise
        note(f"the launcher reports: {' '.join(str(error).split())[:400]}")
    _finish(request, joins=bool(swept) or any(word.key == "part" for word in request.words))


def _shared(request: Request) -> dict[str, Any]:
    """What all jobs have in common, the study's content included, since its file may be edited."""
    composer, free = request.composer, (*PLACEMENT, *EXTENT, "hydra", "description", "name")
    fixed = [word for word in request.words if not word.is_sweep]
    study = [composer.override(word) for word in fixed if word.key == "study"]
    content = json.loads(as_json(composer.base(composer.config(study), study)))
    shared = content | {word.key: word.values[0] for word in fixed if word.key != "study"}
    return {key: x for key, x in shared.items() if re.split("[./]", key)[0] not in free}


def _with_all_parts(request: Request) -> Request:
    words = {word.key: word for word in request.words}
    if "parts" not in words or "part" in words:
        return request
    parts = list(range(convert(Count, words["parts"].values[0], "parts")))
    return replace(request, words=[*request.words, Word("part", parts, list(map(str, parts)))])


def _checked_jobs(request: Request, swept: Sequence[Word]) -> dict[tuple[str, ...], Job]:
    """Each job, under the overrides that single it out. A mistake in any stops them all."""
    composer, jobs = request.composer, {}
    rest = [w for w in request.words if w not in swept]
    shared = [composer.override(Word(w.key, w.values[-1:], w.texts[-1:])) for w in rest]
    command = shlex.join([*request.command("part"), "-m", f"out={request.out}"])
    # The form of an override depends on all of a sweep's values.
    forms = [_choices(composer.override(word)) for word in swept]
    for positions in product(*(range(len(word.values)) for word in swept)):
        own = [
            Word(w.key, [w.values[i]], [w.texts[i]]) for w, i in zip(swept, positions, strict=True)
        ]
        chosen = tuple(form[i] for form, i in zip(forms, positions, strict=True))
        overrides = [*shared, *chosen]
        study = composer.study(composer.config(overrides), overrides)
        folder, values = folder_name(map(str, own)), {word.key: word.values[0] for word in own}
        stored_work(request.out / folder, study)
        jobs[chosen] = Job(folder, values, study._fingerprint, study.config, command)
    return jobs


def _choices(override: str) -> list[str]:
    """The overrides that Hydra makes of a sweep, one for each job."""
    return [f"{override.partition('=')[0]}={text}" for text in parse(override).texts]


@dataclass(frozen=True)
class _Task:
    """One job. A launcher may pickle it and call it on another machine."""

    request: Request
    out: Path
    folders: dict[tuple[str, ...], str]

    def __call__(self, config: DictConfig) -> None:
        overrides = list(HydraConfig.get().overrides.task)
        folder = self.out / next(v for k, v in self.folders.items() if set(k) <= set(overrides))
        try:
            study = self.request.composer.study(config, overrides, out=folder)
            run(study)
            if study._options.part is not None:
                record_part_command(self.request, folder, study._options.part)
            (folder / FAILURE).unlink(missing_ok=True)
        except Exception as error:
            message = " ".join(f"{type(error).__name__}: {error}".split())
            note(f"{folder.name} failed: {message}")
            with suppress(OSError):
                folder.mkdir(exist_ok=True)
                (folder / FAILURE).write_text(f"{message}\n", encoding="utf-8")


def hydra_main(request: Request, task: Callable[[DictConfig], Any], flags: list[str]) -> None:
    composer = request.composer
    if composer.config_dir is not None:
        flags = [*flags, "--config-dir", str(composer.config_dir)]
    folder = str(request.out.absolute()).replace("'", r"\'")
    overrides = [*map(composer.override, request.words), f"hydra.sweep.dir='{folder}'"]

    def job(config: DictConfig) -> None:
        task(config)

    # Hydra reads sys.argv, and raises its errors to the caller only with this variable.
    arguments = patch.object(sys, "argv", ["simkm run", *flags, *overrides])
    with arguments, patch.dict(os.environ, HYDRA_FULL_ERROR="1"), one_line_errors():
        hydra.main(str(CONFIGS), "config", version_base="1.3")(job)()


def _finish(request: Request, joins: bool) -> None:
    if not joins and (request.out / FAILURE).exists():
        raise RunError((request.out / FAILURE).read_text(encoding="utf-8"))
    try:
        print_summary(collect(request.out) if joins else load(request.out))
    except Unfinished as error:
        raise RunError(str(error)) from None
    print(f"\nResult: {request.out / RESULT}")
