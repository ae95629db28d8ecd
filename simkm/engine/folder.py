"""A run's folder: claimed for one config, and kept up to date at a bounded cost."""

import json
import time
from pathlib import Path
from typing import Any

from simkm.core.errors import InputError
from simkm.core.notes import note
from simkm.engine.checkpoint import Checkpoint, TornCheckpoint
from simkm.engine.config import differences
from simkm.engine.files import CHECKPOINT, RESULT, SWEEP
from simkm.engine.options import EXTENT
from simkm.engine.results import NotAResult, attributes_of
from simkm.engine.study import Study

# Checkpoints are at least this far apart, and take at most this share of the time.
_LEAST_SECONDS, _MOST_SHARE = 1.0, 0.01


def stored_work(folder: Path, study: Study) -> Checkpoint:
    """What the folder holds of this study. Refuses one that holds something else."""
    if (folder / SWEEP).exists():
        raise InputError(f"{folder} holds a sweep: give another out, or remove the folder")
    if (folder / CHECKPOINT).exists():
        try:
            stored = Checkpoint.read(folder / CHECKPOINT)
            if stored.forests or stored.fingerprint == study._fingerprint:
                refuse_other_study(folder, study, stored.fingerprint, stored.config)
                stored.config = study.config
                return stored
            note(f"{folder} was claimed for another config, but holds none of its work")
        except TornCheckpoint as error:
            note(f"{error}, so its work is computed again")
    refuse_other_result(folder, study)
    return Checkpoint(study._fingerprint, study.config)


def refuse_other_result(folder: Path, study: Study) -> None:
    if (folder / RESULT).exists():
        try:
            stored = attributes_of(folder / RESULT)
        except NotAResult as error:
            raise InputError(f"{error}: move it away, or give another out") from None
        refuse_other_study(folder, study, stored["fingerprint"], json.loads(stored["config"]))
        if stored["replicates"] > study._options.replicates:
            raise InputError(
                f"{folder} holds a result of {stored['replicates']:,} replicates, which no "
                "checkpoint could bring back: give another out, or remove the folder"
            )


def refuse_other_study(folder: Path, study: Study, fingerprint: str, config: Any) -> None:
    if fingerprint != study._fingerprint:
        why = first_difference(study.config, config)
        raise InputError(
            f"{folder} holds a different config ({why}): give another out, or remove the folder"
        )


def first_difference(ours: dict[str, Any], theirs: dict[str, Any]) -> str:
    harmless = dict.fromkeys((*EXTENT, "name", "description"))
    found = differences(ours | harmless, theirs | harmless)
    return next(found, "the order of its keys, or a file that it reads, has changed")


class Saver:
    """Writes a checkpoint when one is due. Without a folder it writes nothing."""

    def __init__(self, folder: Path | None, work: Checkpoint) -> None:
        self.path, self.work = folder and folder / CHECKPOINT, work
        # The first save claims the folder, and records how far this run means to go.
        self.changed, self._due = True, 0.0

    def save(self, only_if_due: bool = False) -> None:
        begun = time.monotonic()
        if self.path is None or not self.changed or (only_if_due and begun < self._due):
            return
        self.work.write(self.path)
        ended = time.monotonic()
        self.changed, self._due = False, ended + max(_LEAST_SECONDS, (ended - begun) / _MOST_SHARE)
