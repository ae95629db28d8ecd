"""A sweep's jobs through submitit: on Slurm, or as processes of this machine."""

import json
import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from simkm.cli.run import slurm
from simkm.cli.run.job import Job
from simkm.core.errors import RunError, import_extra
from simkm.core.notes import note
from simkm.core.shell import command_line
from simkm.engine.storage.files import FAILURE, replacing
from simkm.engine.storage.locks import locked

# The settings of Hydra's launcher that submitit takes for any cluster, without its name before.
_GENERAL = {"timeout_min", "cpus_per_task", "gpus_per_node", "tasks_per_node", "mem_gb", "nodes"}
_GENERAL |= {"name", "stderr_to_stdout"}
_LONGEST_POLL_SECONDS = 30.0
# An squeue that has never answered is broken. One that has may be back within some minutes.
_MOST_FAILURES_AT_FIRST, _MOST_FAILURES_LATER = 10, 60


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
        at_once = given.get("slurm_array_parallelism") or 256
        target = slurm.target_cluster(given.get("slurm_additional_parameters") or {})
        _Submissions(executor, out, at_once, target).run(unfinished)
    elif unfinished:
        for job, handle in zip(unfinished, executor.submit_array(unfinished), strict=True):
            handle.wait()
            _record_if_died(job, handle.paths)


class _Submissions:
    """Which Slurm job runs which of the sweep's. The list is stored, so that none runs twice."""

    def __init__(self, executor: Any, out: Path, at_once: int, cluster: str) -> None:
        self.executor, self.out, self.at_once, self.cluster = executor, out, at_once, cluster
        self.path = out / ".submitit" / "submitted.json"
        # As `sbatch --parsable` has them: "ID;CLUSTER", or the id alone.
        self.ids: dict[str, str] = {}

    def run(self, jobs: Sequence[Job]) -> None:
        with locked(self.path.parent):
            with suppress(FileNotFoundError, ValueError):
                self.ids = json.loads(self.path.read_bytes())
            try:
                live = self._in_queue([job for job in jobs if job.name in self.ids])
            except slurm.NoAnswer as error:
                raise RunError(
                    f"squeue does not answer ({error}), so earlier jobs may still run: try again, "
                    f"or delete {self.path} if you know that they have ended"
                ) from None
            if live:
                note(f"{len(live):,} jobs are still in the queue, and are only waited for")
            self._submit([job for job in jobs if job.name not in live])
        self._wait(jobs)

    def _submit(self, jobs: Sequence[Job]) -> None:
        if not jobs:
            return
        size = slurm.array_size(self.cluster)
        arrays = math.ceil(len(jobs) / size)
        self.executor.update_parameters(slurm_array_parallelism=max(1, self.at_once // arrays))
        for first in range(0, len(jobs), size):
            batch = jobs[first : first + size]
            for job in batch:
                (job.folder / FAILURE).unlink(missing_ok=True)
            try:
                handles = self.executor.submit_array(batch)
            except Exception as error:
                problem = f"Slurm refused the jobs ({' '.join(str(error).split())[:300]})"
                if first:
                    problem += f"; {first:,} were accepted, and the same command submits the rest"
                raise RunError(problem) from None
            for job, handle in zip(batch, handles, strict=True):
                self.ids[job.name] = f"{handle.job_id};{self.cluster}".rstrip(";")
            with replacing(self.path) as file:
                file.write(json.dumps(self.ids).encode())
            note(f"submitted {len(batch):,} jobs as {handles[0].job_id.partition('_')[0]}")

    def _wait(self, jobs: Sequence[Job]) -> None:
        """By the queue itself, which needs no accounting, and to the end whichever jobs die."""
        waiting, failures, most_failures = list(jobs), 0, _MOST_FAILURES_AT_FIRST
        for seconds in _pauses():
            try:
                waiting = self._without_ended(waiting)
                failures, most_failures = 0, _MOST_FAILURES_LATER
            except slurm.NoAnswer as error:
                waiting, failures = [job for job in waiting if not job.is_finished()], failures + 1
                if waiting and failures == most_failures:
                    raise RunError(
                        f"squeue failed {failures} times in a row ({error}). The jobs go on, and "
                        f"simkm collect {command_line([self.out])} joins them when they are done"
                    ) from None
            if not waiting:
                return
            time.sleep(seconds)

    def _without_ended(self, jobs: Sequence[Job]) -> list[Job]:
        from submitit.core.utils import JobPaths

        live = self._in_queue(jobs)
        for job in jobs:
            if job.name not in live:
                job_id, _ = self._place(job)
                _record_if_died(job, JobPaths(self.executor.folder, job_id, 0))
        return [job for job in jobs if job.name in live]

    def _in_queue(self, jobs: Sequence[Job]) -> set[str]:
        """The names of those that are pending or running, each on the cluster that it went to."""
        places = {job.name: self._place(job) for job in jobs}
        queue = slurm.queued({cluster for _, cluster in places.values()})
        return {name for name, place in places.items() if place in queue}

    def _place(self, job: Job) -> tuple[str, str]:
        job_id, _, cluster = self.ids[job.name].partition(";")
        return job_id, cluster


def _record_if_died(job: Job, paths: Any) -> None:
    # Listing a folder refreshes what a network file system knows of it.
    with suppress(OSError):
        list(paths.folder.iterdir())
    if not paths.result_pickle.exists() and not job.is_finished():
        job.record_failure(f"it died or was cancelled; see {paths.stderr}")


def _pauses() -> Iterator[float]:
    seconds = 1.0
    while True:
        yield seconds
        seconds = min(seconds * 1.1, _LONGEST_POLL_SECONDS)
