"""A run's folder: claimed for one config, and kept up to date at a bounded cost."""

import json
import time
from pathlib import Path
from typing import Any

from simkm.core.errors import InputError
from simkm.core.notes import note
from simkm.engine.storage.checkpoint import Checkpoint, TornCheckpoint
from simkm.engine.storage.claim import Claim, first_difference
from simkm.engine.storage.files import CHECKPOINT, RESULT, SWEEP
from simkm.engine.storage.result_file import NotAResult, attributes_of

# Checkpoints take a hundredth of the time, within these intervals; and never more than a tenth.
_LEAST_SECONDS, _MOST_SECONDS = 1.0, 8.0


def stored_work(folder: Path, claim: Claim, header_only: bool = False) -> Checkpoint:
    """What the folder holds of this study. Refuses one that holds something else."""
    if (folder / SWEEP).exists():
        raise InputError(f"{folder} holds a sweep: give another out, or remove the folder")
    if (folder / CHECKPOINT).exists():
        try:
            stored = Checkpoint.read(folder / CHECKPOINT, header_only)
            if stored.holds_work or claim.accepts(stored.claim.fingerprint):
                refuse_other_study(folder, claim, stored.claim.fingerprint, stored.claim.config)
                stored.claim = claim
                return stored
            problem = f"{folder} was claimed for another config, but holds none of its work"
        except TornCheckpoint as error:
            problem = f"{error}, so its work is computed again"
        if not header_only:
            note(problem)
    _refuse_other_result(folder, claim)
    return Checkpoint(claim)


def refuse_other_study(folder: Path, claim: Claim, fingerprint: str, config: Any) -> None:
    if not claim.accepts(fingerprint):
        why = first_difference(claim.config, config)
        raise InputError(
            f"{folder} holds a different config ({why}): give another out, or remove the folder"
        )


def _refuse_other_result(folder: Path, claim: Claim) -> None:
    if (folder / RESULT).exists():
        try:
            stored = attributes_of(folder / RESULT)
        except NotAResult as error:
            raise InputError(f"{error}: move it away, or give another out") from None
        refuse_other_study(folder, claim, stored["fingerprint"], json.loads(stored["config"]))
        if stored["replicates"] > claim.config["replicates"]:
            raise InputError(
                f"{folder} holds a result of {stored['replicates']:,} replicates, which no "
                "checkpoint could bring back: give another out, or remove the folder"
            )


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
        took = time.monotonic() - begun
        interval = max(_LEAST_SECONDS, min(100 * took, _MOST_SECONDS), 10 * took)
        self.changed, self._due = False, begun + took + interval
