"""Joining the parts of a split run."""

import shlex
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from simkm.core.errors import InputError
from simkm.engine.results.dataset import dataset_of
from simkm.engine.storage import forest as trees
from simkm.engine.storage.checkpoint import Checkpoint, TornCheckpoint
from simkm.engine.storage.claim import first_difference
from simkm.engine.storage.files import CHECKPOINT, COMMAND, RESULT, locked
from simkm.engine.storage.folder import refuse_other_study, stored_work
from simkm.engine.storage.result_file import save
from simkm.engine.study.plan import Plan

if TYPE_CHECKING:
    import xarray


class Unfinished(InputError):
    """Some of the work is still to do."""


def join_parts(folder: Path) -> "xarray.Dataset":
    """Write the result, and the checkpoint, that an unsplit run would have left in `folder`."""
    latest, headers = _latest_part(folder)
    config = dict(latest.config)
    count, plan = config.pop("parts"), Plan.of(config)
    refuse_other_study(folder, plan.claim, latest.fingerprint, config)
    cells, goal = [placed.cell for placed in plan.cells], trees.Span(0, config["replicates"])
    with locked(folder):
        work = stored_work(folder, plan.claim)
        forests = [trees.usable(work.forests.get(i, {}), goal, c.rows) for i, c in enumerate(cells)]
        # One part at a time, so that memory does not grow with their number.
        for path in headers:
            with suppress(TornCheckpoint):
                part = Checkpoint.read(path)
                work.environments |= part.environments
                for i, forest in part.forests.items():
                    forests[i] = trees.union([forests[i], forest], goal, cells[i].rows)
        missing = {
            k
            for i, cell in enumerate(cells)
            for gap in trees.gaps(forests[i], goal)
            for k in range(count)
            for own in [trees.share(work.forests.get(i, {}), goal.stop, cell.rows, k, count)]
            if max(gap.start, own.start) < min(gap.stop, own.stop)
        }
        if missing:
            raise Unfinished(_missing_parts(folder, sorted(missing), count))
        for i, forest in enumerate(forests):
            work.forests[i] = max(forest, work.forests.get(i, {}), key=trees.covered)
        work.write(folder / CHECKPOINT)
        result = dataset_of(plan, forests, work.environments)
        save(result, folder / RESULT)
    return result


def _latest_part(folder: Path) -> tuple[Checkpoint, list[Path]]:
    """The part written last, which says how far the run goes; and all parts, if they agree."""
    headers: dict[Path, Checkpoint] = {}
    for path in sorted(folder.glob(f"part=*/{CHECKPOINT}"), key=lambda p: (len(str(p)), p)):
        with suppress(TornCheckpoint):
            headers[path] = Checkpoint.read(path, header_only=True)
    if not headers:
        raise Unfinished(f"no part in {folder} has saved any work: run the parts again")
    newest = max(headers, key=lambda path: path.stat().st_mtime_ns)
    for path, header in headers.items():
        if header.fingerprint != headers[newest].fingerprint:
            why = first_difference(headers[newest].config, header.config)
            raise InputError(
                f"{path.parent} is not a part of the same run as {newest.parent} ({why})"
            )
    return headers[newest], list(headers)


def _missing_parts(folder: Path, missing: list[int], count: int) -> str:
    listed = ",".join(map(str, missing))
    commands = sorted(folder.glob(f"part=*/{COMMAND}"), key=lambda path: path.stat().st_mtime_ns)
    command = commands[-1].read_text(encoding="utf-8").strip() if commands else "simkm run ..."
    rest = f"{'-m ' * (len(missing) > 1)}part={listed} parts={count} {shlex.quote(f'out={folder}')}"
    return f"{folder} lacks part={listed} of its {count} parts; to complete it: {command} {rest}"
