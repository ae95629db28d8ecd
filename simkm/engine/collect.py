"""Joining stored runs into one result."""

from pathlib import Path
from typing import TYPE_CHECKING

from simkm.core.errors import InputError
from simkm.engine.results.notices import mention_notices
from simkm.engine.results.parts import join_parts
from simkm.engine.results.sweeps import join_sweep
from simkm.engine.storage.files import SWEEP, has_parts

if TYPE_CHECKING:
    import xarray


def collect(folder: str | Path, *, partial: bool = False) -> "xarray.Dataset":
    """Join a sweep's runs, or a split run's parts, into `folder/result.nc`, and return it.

    Parameters
    ----------
    folder
        The `out` of the sweep or of the parts.
    partial
        Leave a sweep's missing and failed jobs as NaN.

    Returns
    -------
    xarray.Dataset
        The joined result, in which the swept keys are dimensions.

    Raises
    ------
    ValueError
        If runs are missing. The message names them, and the command that completes them.

    Examples
    --------
    >>> import simkm, tempfile
    >>> from simkm import collect
    >>> with tempfile.TemporaryDirectory() as out:
    ...     for part in (0, 1):
    ...         _ = simkm.run("gamma_tail", n=20, replicates=100, parts=2, part=part, out=out)
    ...     collect(out)["replicate_count"].item()
    100.0
    """
    folder = Path(folder).expanduser()
    if (folder / SWEEP).exists():
        result = join_sweep(folder, partial)
    elif has_parts(folder):
        result = join_parts(folder)
    else:
        raise InputError(f"{folder} holds neither a sweep (simkm run -m) nor parts of a run")
    mention_notices(result)
    return result
