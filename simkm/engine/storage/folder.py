"""A run's folder: what it holds, what it keeps of earlier studies, and saving at a low cost."""

import json
import shutil
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from simkm.core.errors import InputError, RunError
from simkm.engine.storage.answer_store import AnswerStore
from simkm.engine.storage.archives import TornFile
from simkm.engine.storage.checkpoint import Checkpoint
from simkm.engine.storage.files import CHECKPOINT, RESULT, SWEEP, newest, replacing
from simkm.engine.storage.identity import StudyIdentity
from simkm.engine.storage.result_file import NotAResult, attributes_of

# Checkpoints take a hundredth of the time, within these intervals; and never more than a tenth.
_LEAST_SECONDS, _MOST_SECONDS = 1.0, 8.0


class Holdings(NamedTuple):
    """What a folder holds for a run that is about to use it."""

    work: Checkpoint
    # The study that its work or its result belongs to, if it has either.
    study: StudyIdentity | None
    # Why its checkpoint is of no use.
    problem: str = ""


def holdings_of(folder: Path, identity: StudyIdentity, header_only: bool = False) -> Holdings:
    if (folder / SWEEP).exists():
        raise InputError(f"{folder} holds a sweep: give another out, or remove the folder")
    work, problem = Checkpoint(identity), ""
    if (folder / CHECKPOINT).exists():
        try:
            work = Checkpoint.read(folder / CHECKPOINT, header_only)
            if work.cells or work.updates or identity.accepts(work.identity.fingerprint):
                return Holdings(work, work.identity)
            problem = f"{folder} was claimed for another config, but holds none of its work"
        except TornFile as error:
            problem = f"{error}, so its work is computed again"
    return Holdings(work, _study_of_result(folder, identity), problem)


def _study_of_result(folder: Path, identity: StudyIdentity) -> StudyIdentity | None:
    """Of a result that has lost its checkpoint."""
    if not (folder / RESULT).exists():
        return None
    try:
        stored = attributes_of(folder / RESULT)
    except NotAResult as error:
        raise InputError(f"{error}: move it away, or give another out") from None
    is_larger = stored["replicates"] > identity.config["replicates"]
    if is_larger and identity.accepts(stored["fingerprint"]):
        raise InputError(
            f"{folder} holds a result of {stored['replicates']:,} replicates, which no "
            "checkpoint could bring back: give another out, or remove the folder"
        )
    return StudyIdentity(stored["fingerprint"], json.loads(stored["config"]))


def holds_result_of(folder: Path, identity: StudyIdentity) -> bool:
    with suppress(InputError):
        stored = attributes_of(folder / RESULT)
        is_as_far = identity.goes_as_far_as(json.loads(stored["config"]))
        return is_as_far and identity.accepts(stored["fingerprint"])
    return False


def set_aside(folder: Path) -> str | None:
    """Keep the checkpoint and the result under numbered names. It gives the result's, if any.

    The checkpoint is copied and not moved, so that a kill leaves the earlier study in force.
    """
    number = _next_number(folder)
    if (folder / CHECKPOINT).exists():
        copy = folder / f"checkpoint-{number}.npz"
        with newest(folder / CHECKPOINT).open("rb") as stored, replacing(copy) as file:
            shutil.copyfileobj(stored, file)
    return set_result_aside(folder, number)


def set_result_aside(folder: Path, number: int | None = None) -> str | None:
    if not (folder / RESULT).exists():
        return None
    kept = folder / f"result-{number or _next_number(folder)}.nc"
    try:
        newest(folder / RESULT).replace(kept)
        (folder / RESULT).unlink(missing_ok=True)
    except OSError as error:
        problem = f"cannot rename {folder / RESULT} ({error.strerror or error})"
        raise RunError(f"{problem}: close any program that has it open") from error
    return kept.name


def _next_number(folder: Path) -> int:
    return next(k for k in count(1) if not any(folder.glob(f"*-{k}.n[cp]*")))


def earlier_checkpoints(folder: Path) -> Iterator[Path]:
    """The latest first."""
    paths = folder.glob("checkpoint-[0-9]*.npz")
    return iter(sorted(paths, key=lambda path: (len(path.name), path.name), reverse=True))


class Saver:
    """Writes a checkpoint when one is due. Without a folder it writes nothing."""

    def __init__(self, folder: Path | None, work: Checkpoint, answers: AnswerStore | None) -> None:
        self.path, self.work, self.answers = folder and folder / CHECKPOINT, work, answers
        # The first save claims the folder, and records how far this run means to go.
        self.changed, self._due = True, 0.0

    def save(self, only_if_due: bool = False) -> None:
        begun = time.monotonic()
        if self.path is None or not self.changed or (only_if_due and begun < self._due):
            return
        # Answers first, so that no summary is stored without them.
        if self.answers is not None:
            self.answers.save()
        answers_saved = time.monotonic()
        self.work.write(self.path)
        now = time.monotonic()
        took = now - answers_saved
        interval = max(_LEAST_SECONDS, min(100 * took, _MOST_SECONDS), 10 * took)
        self.changed, self._due = False, now + interval
