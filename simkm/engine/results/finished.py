"""The stored result of a run that has nothing left to do, which spares planning it."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

from simkm.core.notes import note
from simkm.core.version import __version__
from simkm.engine.plan.checked import CheckedStudy
from simkm.engine.storage import merge_tree
from simkm.engine.storage.archives import is_whole
from simkm.engine.storage.checkpoint import Checkpoint
from simkm.engine.storage.files import CHECKPOINT, FORMAT_VERSION, RESULT
from simkm.engine.storage.result_file import NotAResult, load

if TYPE_CHECKING:
    import xarray

# A smaller study is planned and assembled again in about a second, which also checks its truths.
_FEWEST_POINTS = 200


def finished_result(folder: Path, study: CheckedStudy, held: Checkpoint) -> "xarray.Dataset | None":
    """Only if this very version made it from this very config, and its checkpoint is sound."""
    identity, options = study.identity, study.options
    is_same = (held.identity.fingerprint, held.identity.config) == (
        identity.fingerprint,
        identity.config,
    )
    is_there = bool(held.cells) and (folder / RESULT).exists() and options.part is None
    if len(study.points) < _FEWEST_POINTS or not (is_same and is_there):
        return None
    try:
        result = load(folder)
    except NotAResult:
        return None
    made_by = result.attrs["format_version"], result.attrs["simkm_version"]
    is_of_study = result.attrs["fingerprint"] == identity.fingerprint
    is_of_study &= json.loads(result.attrs["config"]) == identity.config
    if made_by != (FORMAT_VERSION, __version__) or not is_of_study:
        return None
    if not is_whole(folder / CHECKPOINT):
        return None
    if options.progress:
        count = sum(map(merge_tree.covered, held.merged_cells.values()))
        note(f"{options.name}: the run is finished, with {count:,} replicates in its checkpoint")
    return result
