"""Joining the parts of a split run."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from simkm.core.errors import InputError
from simkm.core.shell import command_line
from simkm.engine.plan.checked import CheckedStudy
from simkm.engine.plan.layout import ResultLayout
from simkm.engine.plan.plan import Plan
from simkm.engine.results.dataset import dataset_of
from simkm.engine.running.probing import changed_marks
from simkm.engine.running.reuse import (
    drop_cells_of_other_truths,
    record_update,
    take_cells,
    take_earlier_cells,
)
from simkm.engine.running.shares import share_of
from simkm.engine.storage import merge_tree
from simkm.engine.storage.answer_store import AnswerStore
from simkm.engine.storage.archives import TornFile
from simkm.engine.storage.cell_work import CellWork
from simkm.engine.storage.checkpoint import Checkpoint
from simkm.engine.storage.files import CHECKPOINT, COMMAND, FORMAT_VERSION, RESULT
from simkm.engine.storage.folder import holdings_of
from simkm.engine.storage.identity import in_words
from simkm.engine.storage.locks import FolderBusy, locked
from simkm.engine.storage.result_file import save
from simkm.samples.checksums import add_check

if TYPE_CHECKING:
    import xarray


class Unfinished(InputError):
    """Some of the work is still to do."""


def join_parts(folder: Path) -> "xarray.Dataset":
    """Write the result, checkpoint and answers that an unsplit run would have left in `folder`."""
    latest, paths = _latest_part(folder)
    with locked(folder):
        join = _Join(folder, latest)
        # One part at a time, so that memory does not grow with their number.
        for path in paths:
            with suppress(TornFile):
                join.absorb(Checkpoint.read(path))
        if missing := sorted(set(join.missing_parts())):
            raise Unfinished(_missing_parts(folder, missing, join.parts))
        return join.finish(paths)


class _Join:
    def __init__(self, folder: Path, latest: Checkpoint) -> None:
        self.folder, self.latest = folder, latest
        config = dict(latest.identity.config)
        self.parts, self.replicates = config.pop("parts"), config["replicates"]
        if latest.layout is None:
            # Format 1 stored no layout, and its config gives one without any of the user's code.
            self.layout = Plan.of(CheckedStudy.of(config), {}).layout
        else:
            self.layout = ResultLayout.from_json(latest.layout)
        identity = replace(latest.identity, config=config)
        stored, study, _ = holdings_of(folder, identity)
        self.changes = [] if study is None else identity.changes_since(study)
        if not self.changes and changed_marks(stored.findings, latest.findings):
            self.changes = ["a function gives other numbers than before"]
        if study is not None and self.changes and study.fingerprint not in latest.replaces:
            raise InputError(
                f"{folder} holds a different config than its parts ({in_words(self.changes)}): "
                "run the parts again, with update=true"
            )
        self.is_by_position = False
        self.work = self._serving(stored)
        if self.changes:
            take_earlier_cells(self.work, folder, self.layout, latest.findings)
            drop_cells_of_other_truths(self.work, self.layout, [])
        self.work.identity, self.work.answers_used = identity, latest.answers_used
        self.work.updates, self.work.paces = stored.updates, stored.paces | latest.paces
        self.cells = [
            CellWork(
                x.scoring, self.work.merged_cells.get(x.key, {}), self.work.pieces.get(x.key, {})
            )
            for x in self.layout.cells
        ]
        for cell in self.cells:
            cell.aim_at(self.replicates)

    def absorb(self, stored: Checkpoint) -> None:
        part = self._serving(stored)
        self.work.environments |= part.environments
        self.work.findings = part.findings | self.work.findings
        for name, checks in part.data_checks.items():
            for check in checks:
                add_check(self.work.data_checks, name, check)
        for cell, layout in zip(self.cells, self.layout.cells, strict=True):
            if layout.key in part.merged_cells or layout.key in part.pieces:
                cell.absorb(part.merged_cells.get(layout.key, {}), part.pieces.get(layout.key, {}))

    def missing_parts(self) -> Iterator[int]:
        for cell, layout in zip(self.cells, self.layout.cells, strict=True):
            for gap in merge_tree.gaps(cell.spans(), cell.whole):
                for part in range(self.parts):
                    share = share_of(self.work, layout, self.replicates, part, self.parts)
                    if max(gap.start, share.start) < min(gap.stop, share.stop):
                        yield part

    def finish(self, paths: list[Path]) -> "xarray.Dataset":
        work, store = self.work, AnswerStore(self.folder, self.work.findings)
        moved = [page for path in paths for page in self._copy_answers(path, store)]
        store.save()
        if self.changes:
            record_update(self.folder, work, self.changes)
        elif not work.updates:
            work.updates = self.latest.updates
        keys = [cell.key for cell in self.layout.cells]
        if self.is_by_position:
            # The next run then checks them as it does any work of an earlier format.
            keys, work.cells_of_format = list(map(str, range(len(keys)))), 2
        work.merged_cells = {
            key: cell.subtrees() for key, cell in zip(keys, self.cells, strict=True)
        }
        work.pieces = {key: x.pieces for key, x in zip(keys, self.cells, strict=True) if x.pieces}
        work.write(self.folder / CHECKPOINT)
        _remove_copied(moved)
        result = dataset_of(self.layout, [cell.merged for cell in self.cells], work, store)
        save(result, self.folder / RESULT)
        return result

    def _serving(self, stored: Checkpoint) -> Checkpoint:
        """What a checkpoint holds of the latest part's study, as its functions now behave."""
        marks = changed_marks(stored.findings, self.latest.findings)
        void = {key for key, finding in stored.findings.items() if finding.behaviour in marks}
        sound = {key: finding for key, finding in stored.findings.items() if key not in void}
        work = Checkpoint(stored.identity, findings=sound, environments=stored.environments)
        work.data_checks = {} if void else stored.data_checks
        take_cells(work, stored, self.layout, void, self._positions(stored))
        drop_cells_of_other_truths(work, self.layout, [])
        return work

    def _positions(self, stored: Checkpoint) -> dict[str, str]:
        """Under which a checkpoint of an earlier format has the layout's cells."""
        if stored.cells_of_format == FORMAT_VERSION or not stored.cells:
            return {}
        if stored.identity.fingerprint in self.latest.replaces:
            return self.latest.replaces[stored.identity.fingerprint]
        self.is_by_position = True
        if not self.latest.identity.accepts(stored.identity.fingerprint):
            return {}
        return {cell.key: str(i) for i, cell in enumerate(self.layout.cells)}

    def _copy_answers(self, path: Path, store: AnswerStore) -> Iterator[tuple[Path, int]]:
        """Each file that was copied, with the time at which it was last written."""
        with suppress(TornFile):
            own = AnswerStore(path.parent, self._serving(Checkpoint.read(path, True)).findings)
            for page in list(own.pages()):
                written = own.path_of(page).stat().st_mtime_ns
                store.add(page[0], own.current_entries(page))
                yield own.path_of(page), written


def _remove_copied(pages: list[tuple[Path, int]]) -> None:
    """Unless their part is running, or has written them since."""
    by_part: dict[Path, list[tuple[Path, int]]] = {}
    for path, written in pages:
        by_part.setdefault(path.parents[1], []).append((path, written))
    for part, own in by_part.items():
        with suppress(FolderBusy, OSError), locked(part):
            for path, written in own:
                if path.stat().st_mtime_ns == written:
                    path.unlink()


def _latest_part(folder: Path) -> tuple[Checkpoint, list[Path]]:
    """The part written last, which says how far the run goes; and all parts, if they agree."""
    identities, latest, newest = {}, None, (0, 0, Path())
    for path in sorted(folder.glob(f"part=*/{CHECKPOINT}"), key=lambda p: (len(str(p)), p)):
        with suppress(TornFile):
            header = Checkpoint.read(path, header_only=True)
            identities[path] = header.identity
            if (age := (header.cells_of_format, path.stat().st_mtime_ns, path)) > newest:
                latest, newest = header, age
    if latest is None:
        raise Unfinished(f"no part in {folder} has saved any work: run the parts again")
    # After an update, a part of the earlier study only lacks what is new.
    if not latest.updates and not latest.replaces:
        for path, identity in identities.items():
            if changes := latest.identity.changes_since(identity):
                raise InputError(
                    f"{path.parent} is not a part of the same run as {newest[2].parent} "
                    f"({in_words(changes)})"
                )
    return latest, list(identities)


def _missing_parts(folder: Path, missing: list[int], count: int) -> str:
    listed = ",".join(map(str, missing))
    commands = sorted(folder.glob(f"part=*/{COMMAND}"), key=lambda path: path.stat().st_mtime_ns)
    command = commands[-1].read_text(encoding="utf-8").strip() if commands else "simkm run ..."
    flags = ["-m"] if len(missing) > 1 else []
    rest = command_line([*flags, f"part={listed}", f"parts={count}", f"out={folder}"])
    return f"{folder} lacks part={listed} of its {count} parts; to complete it: {command} {rest}"
