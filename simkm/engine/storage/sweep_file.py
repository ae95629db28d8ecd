"""A sweep's list of jobs, by which `collect` knows what belongs in a folder and what is missing."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from simkm.core.errors import InputError
from simkm.core.notes import note
from simkm.engine.storage.files import (
    CHECKPOINT,
    FORMAT_VERSION,
    RESULT,
    SWEEP,
    check_format,
    has_parts,
    newest,
    replacing,
)
from simkm.engine.storage.folder import set_result_aside
from simkm.engine.storage.identity import StudyIdentity, differences, in_words
from simkm.engine.storage.locks import locked
from simkm.released.stored_files import upgraded_job


@dataclass(frozen=True)
class ListedJob:
    """One run of a sweep: its subfolder, its swept values, and the study that it must hold."""

    folder: str
    values: dict[str, Any]
    command: str
    fingerprint: str
    config: dict[str, Any]
    earlier: Sequence[str]

    @property
    def identity(self) -> StudyIdentity:
        return StudyIdentity(self.fingerprint, self.config, tuple(self.earlier))


@dataclass(frozen=True)
class Sweep:
    jobs: Sequence[ListedJob] = ()
    # The overrides that they share.
    shared: dict[str, Any] = field(default_factory=dict)
    # What each update changed, and the folders of the jobs that updates have dropped.
    updates: Sequence[str] = ()
    dropped: Sequence[str] = ()

    def changes_since(self, earlier: "Sweep") -> list[str]:
        if not earlier.jobs:
            return []
        known = {job.folder: job.identity for job in earlier.jobs}
        changes = list(differences(self.shared, earlier.shared))
        if self.jobs[0].values.keys() != earlier.jobs[0].values.keys():
            changes.insert(0, f"it sweeps {', '.join(earlier.jobs[0].values)}")
        for job in self.jobs:
            if job.folder in known and (own := job.identity.changes_since(known[job.folder])):
                return own
        return changes


def read_sweep(folder: Path) -> Sweep:
    """One without jobs, if the folder has none."""
    if not (folder / SWEEP).exists():
        return Sweep()
    try:
        content = json.loads(newest(folder / SWEEP).read_bytes())
        check_format(content["format_version"], folder / SWEEP)
        jobs = [ListedJob(**upgraded_job(job)) for job in content["jobs"]]
        return Sweep(
            jobs, content["shared"], content.get("updates", ()), content.get("dropped", ())
        )
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
        raise InputError(f"{folder / SWEEP} is damaged: remove it, and sweep again") from None


def _move_renamed_jobs(
    folder: Path, listed: dict[str, ListedJob], new: dict[str, ListedJob]
) -> None:
    """When a key that was fixed is swept, the job of its earlier value gets another name."""
    for name, job in new.items():
        left = (x for x in listed.values() if x.folder not in new and (folder / x.folder).exists())
        same = next((x for x in left if job.identity.accepts(x.fingerprint)), None)
        if same is not None and not (folder / name).exists():
            # It is not moved from under a run that is writing to it.
            with locked(folder / same.folder):
                pass
            (folder / same.folder).rename(folder / name)
            del listed[same.folder]


def write_sweep(folder: Path, sweep: Sweep, changes: list[str], update: bool) -> None:
    """Add jobs to a folder. An earlier sweep's jobs stay listed, since they may be queued; but an
    update lists its own alone. `changes` are any that the configs do not show."""
    with locked(folder):
        earlier = read_sweep(folder)
        is_single = (
            (folder / CHECKPOINT).exists() or (folder / RESULT).exists() or has_parts(folder)
        )
        if is_single and not earlier.jobs:
            raise InputError(f"{folder} holds a single run: give another out, or remove the folder")
        changes = [*sweep.changes_since(earlier), *changes]
        if changes and not update:
            raise InputError(f"{folder} holds a different sweep ({in_words(changes)})")
        listed, new = ({job.folder: job for job in own.jobs} for own in (earlier, sweep))
        jobs = new if update or listed.keys() <= new.keys() else listed | new
        if update:
            _move_renamed_jobs(folder, listed, new)
            if listed and sweep.jobs[0].values.keys() != earlier.jobs[0].values.keys():
                note(
                    "other keys are swept than before, and a job keeps work only if an earlier job "
                    "was the very same study"
                )
        dropped = [name for name in (*earlier.dropped, *listed) if name not in jobs]
        changes += [f"{name} is dropped" for name in listed if name not in jobs]
        updates = list(earlier.updates)
        if changes:
            kept = set_result_aside(folder)
            updates.append(in_words(changes) + (f" (the earlier result is {kept})" if kept else ""))
        content = asdict(Sweep(list(jobs.values()), sweep.shared, updates, dropped))
        with replacing(folder / SWEEP) as file:
            file.write(json.dumps({"format_version": FORMAT_VERSION, **content}, indent=1).encode())
