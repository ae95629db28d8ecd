"""Joining the parts of a split run."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from simkm.core.errors import InputError
from simkm.core.shell import command_line
from simkm.engine.plan.drawing import add_check
from simkm.engine.plan.layout import ResultLayout
from simkm.engine.plan.plan import Plan
from simkm.engine.results.dataset import dataset_of
from simkm.engine.running.shares import share_of
from simkm.engine.storage import forest as trees
from simkm.engine.storage.cell_work import CellWork
from simkm.engine.storage.checkpoint import Checkpoint, TornCheckpoint
from simkm.engine.storage.claim import first_difference
from simkm.engine.storage.files import CHECKPOINT, COMMAND, RESULT
from simkm.engine.storage.folder import stored_work
from simkm.engine.storage.locks import locked
from simkm.engine.storage.result_file import save

if TYPE_CHECKING:
    import xarray


class Unfinished(InputError):
    """Some of the work is still to do."""


def join_parts(folder: Path) -> "xarray.Dataset":
    """Write the result, and the checkpoint, that an unsplit run would have left in `folder`."""
    latest, paths = _latest_part(folder)
    config = dict(latest.claim.config)
    count, replicates = config.pop("parts"), config["replicates"]
    # Format 1 stored no layout, and its config gives one without any of the user's code.
    layout = (
        Plan.of(config).layout if latest.layout is None else ResultLayout.from_json(latest.layout)
    )
    assert layout is not None
    with locked(folder):
        joined = stored_work(folder, replace(latest.claim, config=config))
        joined.findings = latest.findings
        cells = _gathered(joined, layout, paths, replicates)
        missing = {
            k
            for i, cell in enumerate(cells)
            for gap in trees.gaps(cell.spans(), cell.whole)
            for k in range(count)
            for own in [share_of(joined, i, cell.rows, replicates, k, count)]
            if max(gap.start, own.start) < min(gap.stop, own.stop)
        }
        if missing:
            raise Unfinished(_missing_parts(folder, sorted(missing), count))
        joined.forests = {i: cell.subtrees() for i, cell in enumerate(cells)}
        joined.pieces = {i: cell.pieces for i, cell in enumerate(cells) if cell.pieces}
        joined.write(folder / CHECKPOINT)
        result = dataset_of(layout, [cell.forest for cell in cells], joined)
        save(result, folder / RESULT)
    return result


def _gathered(
    joined: Checkpoint, layout: ResultLayout, paths: list[Path], total: int
) -> list[CellWork]:
    cells = [
        CellWork(cell.ledger, joined.forests.get(i, {}), joined.pieces.get(i, {}))
        for i, cell in enumerate(layout.cells)
    ]
    for cell in cells:
        cell.aim_at(total)
    # One part at a time, so that memory does not grow with their number.
    for path in paths:
        with suppress(TornCheckpoint):
            part = Checkpoint.read(path)
            joined.environments |= part.environments
            for name, checks in part.data_checks.items():
                for check in checks:
                    add_check(joined.data_checks, name, check)
            for i in {*part.forests, *part.pieces}:
                cells[i].absorb(part.forests.get(i, {}), part.pieces.get(i, {}))
    return cells


def _latest_part(folder: Path) -> tuple[Checkpoint, list[Path]]:
    """The part written last, which says how far the run goes; and all parts, if they agree."""
    claims, latest, newest = {}, None, (0, 0, Path())
    for path in sorted(folder.glob(f"part=*/{CHECKPOINT}"), key=lambda p: (len(str(p)), p)):
        with suppress(TornCheckpoint):
            header = Checkpoint.read(path, header_only=True)
            claims[path] = header.claim
            if (age := (header.version, path.stat().st_mtime_ns, path)) > newest:
                latest, newest = header, age
    if latest is None:
        raise Unfinished(f"no part in {folder} has saved any work: run the parts again")
    for path, claim in claims.items():
        if not latest.claim.accepts(claim.fingerprint):
            why = first_difference(latest.claim.config, claim.config)
            raise InputError(
                f"{path.parent} is not a part of the same run as {newest[2].parent} ({why})"
            )
    return latest, list(claims)


def _missing_parts(folder: Path, missing: list[int], count: int) -> str:
    listed = ",".join(map(str, missing))
    commands = sorted(folder.glob(f"part=*/{COMMAND}"), key=lambda path: path.stat().st_mtime_ns)
    command = commands[-1].read_text(encoding="utf-8").strip() if commands else "simkm run ..."
    flags = ["-m"] if len(missing) > 1 else []
    rest = command_line([*flags, f"part={listed}", f"parts={count}", f"out={folder}"])
    return f"{folder} lacks part={listed} of its {count} parts; to complete it: {command} {rest}"
