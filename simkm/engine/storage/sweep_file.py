"""A sweep's list of jobs, by which `collect` knows what belongs in a folder and what is missing."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from simkm.core.errors import InputError
from simkm.engine.storage.claim import Claim, differences, first_difference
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
from simkm.engine.storage.locks import locked


@dataclass(frozen=True)
class ListedJob:
    """One run of a sweep: its subfolder, its swept values, and the study that it must hold."""

    folder: str
    values: dict[str, Any]
    fingerprint: str
    config: dict[str, Any]
    command: str
    # What formats 1 and 2 called the same study, where that differs.
    released_fingerprint: str = ""
    format_2_fingerprint: str = ""

    @classmethod
    def of(cls, folder: str, values: dict[str, Any], claim: Claim, command: str) -> "ListedJob":
        known = claim.fingerprint, claim.config, command, claim.released_fingerprint
        return cls(folder, values, *known, claim.format_2_fingerprint)

    @property
    def claim(self) -> Claim:
        released = self.released_fingerprint or self.fingerprint, self.format_2_fingerprint
        return Claim(self.fingerprint, self.config, *released)


def read_sweep(folder: Path) -> tuple[list[ListedJob], dict[str, Any]]:
    """The jobs, and the overrides that they share."""
    try:
        content = json.loads(newest(folder / SWEEP).read_bytes())
        check_format(content["format_version"], folder / SWEEP)
        return [ListedJob(**job) for job in content["jobs"]], content["shared"]
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
        raise InputError(f"{folder / SWEEP} is damaged: remove it, and sweep again") from None


def write_sweep(folder: Path, jobs: Sequence[ListedJob], shared: dict[str, Any]) -> None:
    """Add jobs to a folder. An earlier sweep's jobs stay listed, since they may be queued."""
    with locked(folder):
        listed: dict[str, ListedJob] = {}
        if (folder / SWEEP).exists():
            earlier, earlier_shared = read_sweep(folder)
            _refuse_other_sweep(folder, jobs, shared, earlier, earlier_shared)
            listed = {job.folder: job for job in earlier}
        elif (folder / CHECKPOINT).exists() or (folder / RESULT).exists() or has_parts(folder):
            raise InputError(f"{folder} holds a single run: give another out, or remove the folder")
        new = {job.folder: job for job in jobs}
        ordered = new if listed.keys() <= new.keys() else listed | new
        content = {"format_version": FORMAT_VERSION, "shared": shared}
        with replacing(folder / SWEEP) as file:
            content |= {"jobs": [asdict(job) for job in ordered.values()]}
            file.write(json.dumps(content, indent=1).encode())


def _refuse_other_sweep(
    folder: Path,
    jobs: Sequence[ListedJob],
    shared: Any,
    earlier: Sequence[ListedJob],
    earlier_shared: Any,
) -> None:
    known, why = {job.folder: job for job in earlier}, None
    for job in jobs:
        if job.folder in known and not job.claim.accepts(known[job.folder].fingerprint):
            why = first_difference(job.config, known[job.folder].config)
    if why is None and jobs[0].values.keys() != earlier[0].values.keys():
        why = f"it sweeps {', '.join(earlier[0].values)}"
    if (why := why or next(differences(shared, earlier_shared), None)) is not None:
        raise InputError(
            f"{folder} holds a different sweep ({why}): give another out, or remove the folder"
        )
