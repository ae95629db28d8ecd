"""Joining stored runs into one result."""

from pathlib import Path
from typing import TYPE_CHECKING

from simkm.core.errors import InputError
from simkm.engine.results.caveats import mention_caveats
from simkm.engine.results.parts import join_parts
from simkm.engine.results.sweeps import join_sweep
from simkm.engine.storage.files import SWEEP, has_parts

if TYPE_CHECKING:
    import xarray


def collect(folder: str | Path, *, partial: bool = False) -> "xarray.Dataset":
    """Join a sweep's runs, or a split run's parts, into `folder/result.nc`, and return it.

    Swept keys become dimensions. Missing or failed runs are an error that names them and the
    command that completes them; with `partial` they are left as NaN.
    """
    folder = Path(folder).expanduser()
    if (folder / SWEEP).exists():
        result = join_sweep(folder, partial)
    elif has_parts(folder):
        result = join_parts(folder)
    else:
        raise InputError(f"{folder} holds neither a sweep (simkm run -m) nor parts of a run")
    mention_caveats(result)
    return result
