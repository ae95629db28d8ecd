"""Removing the answers and checkpoints that the study in a folder no longer uses."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from simkm.engine.storage.answer_store import AnswerStore, Page
from simkm.engine.storage.archives import TornFile
from simkm.engine.storage.checkpoint import Checkpoint
from simkm.engine.storage.files import CHECKPOINT
from simkm.engine.storage.folder import earlier_checkpoints
from simkm.engine.storage.known_answers import CHECKSUM, OF_DATA, AnswerEntry
from simkm.engine.storage.locks import locked
from simkm.engine.storage.sweep_file import read_sweep


class Freed(NamedTuple):
    answers: int = 0
    checkpoints: int = 0
    size: int = 0


def prune_runs(folder: Path, dry_run: bool) -> Iterator[Freed]:
    """Of the folder's run, or of each of its jobs and parts."""
    dropped = {folder / name for name in read_sweep(folder).dropped}
    for path in sorted(folder.rglob(CHECKPOINT)):
        with locked(path.parent), suppress(TornFile):
            work = Checkpoint.read(path, header_only=True)
            if dropped.intersection(path.parents):
                work.answers_used = {}
            store = AnswerStore(path.parent, work.findings)
            for page in list(store.pages()):
                yield _prune_page(store, page, work.answers_used.get(page[0], []), dry_run)
            for earlier in earlier_checkpoints(path.parent):
                yield Freed(checkpoints=1, size=earlier.stat().st_size)
                if not dry_run:
                    earlier.unlink()


def _prune_page(store: AnswerStore, page: Page, wanted: Sequence[Any], dry_run: bool) -> Freed:
    entries, path = store.entries(page), store.path_of(page)
    used = [entry for entry in store.current_entries(page) if _is_asked_for(entry, wanted)]
    of_data = [entry for entry in used if entry.question == OF_DATA]
    used = [entry for entry in used if _may_be_of(entry, of_data)]
    if all(entry.question == OF_DATA for entry in used):
        used = []
    unused = [entry for entry in entries if not any(entry is other for other in used)]
    answers = sum(entry.answers.rows for entry in unused if entry.question != OF_DATA)
    if used:
        size = sum(x.nbytes for entry in unused for x in entry.answers.arrays.values())
    else:
        size = path.stat().st_size
    if not dry_run and not used:
        path.unlink()
    elif not dry_run and unused:
        store.write(page, used)
    return Freed(answers, size=size)


def _is_asked_for(entry: AnswerEntry, wanted: Sequence[Any]) -> bool:
    return any(
        (part, question) == entry[:2] and entry.answers.holds_under(settings)
        for part, question, settings in wanted
    )


def _may_be_of(entry: AnswerEntry, of_data: Sequence[AnswerEntry]) -> bool:
    """Unless the data of all its replicates are known to have changed since."""
    if CHECKSUM not in entry.answers.arrays:
        return True
    compared = 0
    for data in of_data:
        ours, theirs = entry.within(data.span), data.within(entry.span)
        if ours is not None and theirs is not None:
            if np.any(ours.answers.arrays[CHECKSUM] == theirs.answers.arrays[CHECKSUM]):
                return True
            compared += ours.answers.rows
    return compared < entry.answers.rows
