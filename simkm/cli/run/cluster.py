"""A sweep's jobs through submitit: on Slurm, or as processes of this machine."""

import json
import math
import re
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from simkm.cli.run.job import Job
from simkm.core.errors import RunError, import_extra
from simkm.core.notes import note
from simkm.engine.storage.files import FAILURE, replacing
from simkm.engine.storage.locks import locked

# The settings of Hydra's launcher that submitit takes for any cluster, without its name before.
_GENERAL = {"timeout_min", "cpus_per_task", "gpus_per_node", "tasks_per_node", "mem_gb", "nodes"}
_GENERAL |= {"name", "stderr_to_stdout"}
_DEFAULT_ARRAY_SIZE = 1001
_LONGEST_POLL_SECONDS = 30.0


def run_on_cluster(jobs: Sequence[Job], out: Path, cluster: str, settings: dict[str, Any]) -> None:
    """Submit the jobs that are neither finished nor in the queue, and wait for all."""
    submitit = import_extra("submitit", "slurm", "this launcher")
    given = {k if k in _GENERAL else f"{cluster}_{k}": x for k, x in settings.items()}
    logs, requeues = given.pop(f"{cluster}_submitit_folder"), given.pop("slurm_max_num_timeout", 0)
    limits = {"slurm_max_num_timeout": requeues} if cluster == "slurm" else {}
    try:
        executor = submitit.AutoExecutor(logs, cluster=cluster, **limits)
        executor.update_parameters(**given)
    except RuntimeError as error:
        raise RunError(f"cannot reach Slurm from this machine: {error}") from None
    unfinished = [job for job in jobs if not job.is_finished()]
    if cluster == "slurm":
        _Submissions(executor, out, given.get("slurm_array_parallelism") or 256).run(unfinished)
    elif unfinished:
        for job, handle in zip(unfinished, executor.submit_array(unfinished), strict=True):
            handle.wait()
            _record_if_died(job, handle.paths)


class _Submissions:
    """Which Slurm job runs which of the sweep's. The list is stored, so that none runs twice."""

    def __init__(self, executor: Any, out: Path, at_once: int) -> None:
        self.executor, self.at_once = executor, at_once
        self.path = out / ".submitit" / "submitted.json"
        self.ids: dict[str, str] = {}

    def run(self, jobs: Sequence[Job]) -> None:
        with locked(self.path.parent):
            with suppress(FileNotFoundError, ValueError):
                self.ids = json.loads(self.path.read_bytes())
            queue = _queued() if self.ids else set()
            if queue is None:
                raise RunError("squeue does not answer, so earlier jobs may still run: try again")
            new = [job for job in jobs if self.ids.get(job.name) not in queue]
            if len(new) < len(jobs):
                note(
                    f"{len(jobs) - len(new):,} jobs are still in the queue, and are only waited for"
                )
            self._submit(new)
        self._wait(jobs)

    def _submit(self, jobs: Sequence[Job]) -> None:
        size = _array_size() if jobs else 1
        arrays = math.ceil(len(jobs) / size)
        self.executor.update_parameters(
            slurm_array_parallelism=max(1, self.at_once // max(arrays, 1))
        )
        for first in range(0, len(jobs), size):
            batch = jobs[first : first + size]
            for job in batch:
                (job.folder / FAILURE).unlink(missing_ok=True)
            try:
                handles = self.executor.submit_array(batch)
            except Exception as error:
                problem = " ".join(str(error).split())[:300]
                rest = f"; {first:,} were accepted, and the same command submits the rest"
                raise RunError(f"Slurm refused the jobs ({problem}){rest * (first > 0)}") from None
            self.ids |= {job.name: x.job_id for job, x in zip(batch, handles, strict=True)}
            with replacing(self.path) as file:
                file.write(json.dumps(self.ids).encode())
            note(f"submitted {len(batch):,} jobs as {handles[0].job_id.partition('_')[0]}")

    def _wait(self, jobs: Sequence[Job]) -> None:
        """By the queue itself, which needs no accounting, and to the end whichever jobs die."""
        from submitit.core.utils import JobPaths

        waiting = list(jobs)
        for seconds in _pauses():
            if (queue := _queued()) is not None:
                for job in (x for x in waiting if self.ids[x.name] not in queue):
                    _record_if_died(job, JobPaths(self.executor.folder, self.ids[job.name], 0))
                waiting = [job for job in waiting if self.ids[job.name] in queue]
            if not waiting:
                return
            time.sleep(seconds)


def _record_if_died(job: Job, paths: Any) -> None:
    # Listing a folder refreshes what a network file system knows of it.
    with suppress(OSError):
        list(paths.folder.iterdir())
    if not paths.result_pickle.exists() and not job.is_finished():
        job.record_failure(f"it died or was cancelled; see {paths.stderr}")


def _queued() -> set[str] | None:
    """The ids of this user's pending and running jobs, or None if Slurm does not answer."""
    listed = _slurm("squeue", "--me", "--all", "--array", "--noheader", "--format=%i")
    return None if listed is None else set(listed.split())


def _array_size() -> int:
    config = _slurm("scontrol", "show", "config") or ""
    limits = re.findall(r"(?:MaxArraySize\s*=\s*|max_array_tasks=)(\d+)", config)
    return max(1, min(map(int, limits), default=_DEFAULT_ARRAY_SIZE))


def _slurm(*command: str) -> str | None:
    with suppress(OSError, subprocess.SubprocessError):
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return None


def _pauses() -> Iterator[float]:
    seconds = 1.0
    while True:
        yield seconds
        seconds = min(seconds * 1.1, _LONGEST_POLL_SECONDS)
