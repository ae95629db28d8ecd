"""A result as tables for a paper, and as data frames."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from simkm.core.errors import InputError, suggestion
from simkm.core.settings import as_list
from simkm.io.text import safe_cell
from simkm.reports.choice import worth_showing
from simkm.reports.left_out import share_left_out
from simkm.reports.solved import is_solved
from simkm.reports.stored import Result, Stored
from simkm.reports.tables.formats import latex, markdown
from simkm.reports.tables.frames import wide_frame
from simkm.reports.tables.layout import failures_table, tables_of
from simkm.reports.tables.solutions import solutions_frame, solutions_table

_FORMATS = ("markdown", "latex", "csv")


def table(
    result: Result,
    variables: str | Sequence[str] | None = None,
    *,
    format: Literal["markdown", "latex", "csv"] = "markdown",
) -> str:
    """A result's performance measures as tables for a paper.

    Each number has its Monte-Carlo standard error in brackets, which sets its digits. True values
    and the share of the replicates left out stand beside the numbers.

    Parameters
    ----------
    result : xarray.Dataset or path
        What `run`, `load` or `collect` returned, a selection of it, or a run's folder.
    variables : str or list of str, optional
        The variables to show, at all their times. By default the usual measures are shown, and
        five times stand for a grid of more than twelve.
    format : {"markdown", "latex", "csv"}
        LaTeX needs the package booktabs. CSV is one table of unrounded numbers at all times, with
        columns of their own for each number's error and share left out.

    Returns
    -------
    str
        The tables, one for each set of variables that share their dimensions.

    See Also
    --------
    performance_table : The same numbers as a data frame.

    References
    ----------
    Morris, T. P., White, I. R. and Crowther, M. J. (2019). Using simulation studies to evaluate
    statistical methods. *Statistics in Medicine* 38, 2074-2102.

    Examples
    --------
    >>> import simkm
    >>> result = simkm.run("cox_ties", round_to=0.5, censored=0, replicates=20)
    >>> simkm.table(result, "estimate_bias").splitlines()[0]
    '**Bias of the estimates (n = 200, treated)**'
    """
    if format not in _FORMATS:
        raise InputError(f"no format {format!r}; {suggestion(format, _FORMATS)}")
    stored = Stored(result)
    names = None if variables is None else list(dict.fromkeys(as_list(variables)))
    if names is not None:
        stored.check(names)
    of_solutions = is_solved(stored) and names in (None, ["solution"])
    if format == "csv" and of_solutions:
        return _as_csv(solutions_frame(stored))
    if format == "csv":
        return _csv(stored, names or worth_showing(stored, "table"))
    if of_solutions:
        tables = [solutions_table(stored)]
    elif names:
        tables = list(tables_of(stored, names, most_times=None))
    else:
        tables = [
            *tables_of(stored, worth_showing(stored, "table")),
            *failures_table(stored, least_share=1),
        ]
    write = latex if format == "latex" else markdown
    return "\n\n".join(map(write, tables)) + "\n"


def _csv(stored: Stored, names: Sequence[str]) -> str:
    arrays: dict[str, xr.DataArray] = {}
    for name in names:
        own = (stored.declared[name].truth, name, f"{name}_mcse")
        arrays |= {str(x): stored.data[x] for x in own if x in stored}
        if (share := share_left_out(stored, name)).notnull().any():
            arrays[f"{name}_left_out"] = share
    if "failures" in stored and stored.data["failures"].any():
        arrays["failures"] = stored.data["failures"]
    return _as_csv(wide_frame(stored, arrays))


def _as_csv(frame: pd.DataFrame) -> str:
    for column in frame.select_dtypes(exclude=np.number):
        frame[column] = frame[column].map(lambda x: safe_cell(str(x)), na_action="ignore")
    return str(frame.rename(columns=safe_cell).to_csv(index=False, lineterminator="\n"))
