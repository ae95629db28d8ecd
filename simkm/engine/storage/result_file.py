"""Result files: plain netCDF, which xarray and R's ncdf4 open without simkm."""

import io
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from simkm.core.errors import InputError
from simkm.core.notes import printable
from simkm.core.version import __version__
from simkm.engine.storage.files import (
    FORMAT_VERSION,
    RESULT,
    SWEEP,
    check_format,
    has_parts,
    newest,
    replacing,
)

if TYPE_CHECKING:
    import xarray


LINES = ("failures", "warnings", "notes")
MAPPINGS = ("scales", "error_messages", "data_checks", "texts")


class NotAResult(InputError):
    pass


def attributes(
    config: dict[str, Any],
    fingerprint: str,
    environments: Iterable[str],
    lines: Mapping[str, Sequence[str]],
    mappings: Mapping[str, Mapping[str, Any]],
) -> dict[str, Any]:
    """`lines` and `mappings` are the attributes that `LINES` and `MAPPINGS` name."""
    return {
        "format_version": FORMAT_VERSION,
        "study": printable(str(config.get("name") or "").strip() or "study"),
        "config": json.dumps(config),
        "fingerprint": fingerprint,
        "seed": config["seed"],
        "replicates": config["replicates"],
        "simkm_version": __version__,
        "versions": "\n".join(sorted(environments)),
        **{name: "\n".join(map(_storable, lines[name])) or "none" for name in LINES},
        **{name: json.dumps(mappings[name], sort_keys=True) for name in MAPPINGS},
    }


def lines_of(result: "xarray.Dataset", name: str) -> list[str]:
    return [line for line in result.attrs.get(name, "").splitlines() if line != "none"]


def mapping_of(result: "xarray.Dataset", name: str) -> dict[str, Any]:
    return dict(json.loads(result.attrs.get(name, "{}")))


def _storable(line: str) -> str:
    """An exception's text may hold what HDF5 cannot."""
    return printable(line).encode(errors="backslashreplace").decode()


def save(result: "xarray.Dataset", path: Path) -> None:
    """HDF5 does not survive a full disk, so it writes to memory, and Python to the disk."""
    # Unlike `to_netcdf`, the store does not import Dask's scheduler just to look for a lock.
    from h5netcdf import File
    from xarray.backends import H5NetCDFStore

    content = io.BytesIO()
    # R has no 64-bit integers, and warns of each.
    whole = {k: v for k, v in result.attrs.items() if isinstance(v, int) and v < 2**31}
    narrow = {name: np.int32(value) for name, value in whole.items()}
    numbers = [name for name, array in result.items() if array.dtype.kind != "U"]
    with H5NetCDFStore(File(content, "w"), lock=False) as store:
        result.drop_vars(numbers).assign_attrs(narrow).dump_to_store(store)
    _add_variables(result[numbers], content)
    with replacing(path) as file:
        file.write(content.getbuffer())


def _add_variables(result: "xarray.Dataset", content: io.BytesIO) -> None:
    """A netCDF variable is an HDF5 dataset with its coordinates attached as scales.

    h5netcdf would write the same, but takes several times as long.
    """
    import h5py

    with h5py.File(content, "r+") as file:
        scales = {name: file[name] for name in result.dims}
        for name, variable in result.data_vars.variables.items():
            values = np.asarray(variable.values, np.float64)
            stored = file.create_dataset(name, data=values, fillvalue=np.nan, track_order=True)
            stored.attrs.update(_FillValue=[np.nan], **variable.attrs)
            for axis, dimension in zip(stored.dims, variable.dims, strict=True):
                axis.attach_scale(scales[dimension])


def load(path: str | Path) -> "xarray.Dataset":
    """Read a stored result, of this or of any earlier release, into memory.

    Parameters
    ----------
    path
        The file `result.nc`, or the run's folder.

    Returns
    -------
    xarray.Dataset
        The result as `run` or `collect` returned it.

    Examples
    --------
    >>> import simkm, tempfile
    >>> from simkm import load
    >>> with tempfile.TemporaryDirectory() as out:
    ...     result = simkm.run("gamma_tail", n=20, replicates=100, out=out)
    ...     load(out).identical(result)
    True
    """
    path = Path(path).expanduser()
    if path.is_dir():
        if not (path / RESULT).exists():
            advice = "no run finished there"
            if (path / SWEEP).exists() or has_parts(path):
                advice = f"join its runs with simkm collect {path}"
            elif earlier := sorted(path.glob("result-*.nc"), key=lambda x: (len(x.name), x.name)):
                advice = f"repeat its update to finish it; the result before it is {earlier[-1]}"
            raise InputError(f"{path} holds no {RESULT}: {advice}")
        path = path / RESULT
    with _opened(path) as stored:
        return stored.load()


def attributes_of(path: Path) -> dict[str, Any]:
    with _opened(path) as stored:
        return dict(stored.attrs)


@contextmanager
def _opened(path: Path) -> Iterator["xarray.Dataset"]:
    import xarray

    if not path.exists():
        raise InputError(f"no result at {path}")
    with newest(path).open("rb") as file:
        try:
            with xarray.open_dataset(file, engine="h5netcdf") as stored:
                if "format_version" not in stored.attrs:
                    raise NotAResult(f"{path} is not a result of simkm")
                check_format(stored.attrs["format_version"], path)
                yield stored
        except InputError:
            raise
        except (OSError, ValueError, KeyError, RuntimeError) as error:
            raise NotAResult(f"{path} is damaged, or not a netCDF file") from error
