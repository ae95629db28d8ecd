"""What a command prints when a study has its result."""

from pathlib import Path
from typing import TYPE_CHECKING

from simkm.cli.summary import print_summary
from simkm.core.errors import RunError
from simkm.engine.results.notices import hopeless_functions
from simkm.engine.storage.files import RESULT, newest

if TYPE_CHECKING:
    import xarray


def print_outcome(result: "xarray.Dataset", folder: Path) -> None:
    print_summary(result)
    print(f"\nResult: {newest(folder / RESULT)}")
    if hopeless := hopeless_functions(result):
        raise RunError(f"{', '.join(hopeless)} failed on every replicate; the result is kept")
