"""A result's tables: which variables they hold, and the function that writes them."""

from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
import xarray as xr

from simkm.core.errors import InputError, suggestion
from simkm.core.settings import as_list
from simkm.io.text import safe_cell
from simkm.reports import formats
from simkm.reports.frames import wide_frame
from simkm.reports.layout import TextTable, failures_table, tables_of
from simkm.reports.left_out import all_left_out, share_left_out
from simkm.reports.stored import Result, Stored
from simkm.reports.variables import OF_THE_DATA, variable

_USUAL = (
    *("estimate_mean", "estimate_bias", "empirical_se", "model_se", "estimate_rmse"),
    *("estimate_coverage", "mean", "bias", "sd", "rmse", "mse_ratio", "pitman"),
    *("coverage", "interval_length", "area", "area_ratio"),
    *("quantile_mean", "quantile_bias", "quantile_sd", "quantile_rmse", "quantile_mse_ratio"),
    *("rejection_rate", "upper_quantile", "exceedance", "weight", "selected"),
)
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
    if format == "csv":
        return _csv(stored, names or worth_showing(stored, _USUAL))
    if names:
        tables = list(tables_of(stored, names, most_times=None))
    else:
        tables = [*usual_tables(stored), *failures_table(stored, least_share=1)]
    write = formats.latex if format == "latex" else formats.markdown
    return "\n\n".join(map(write, tables)) + "\n"


def usual_tables(stored: Stored) -> list[TextTable]:
    stored = _with_empirical_errors(stored)
    return list(tables_of(stored, worth_showing(stored, _USUAL)))


def worth_showing(stored: Stored, names: Iterable[str]) -> list[str]:
    """Those of the variables that say something here; failing all, whatever was simulated."""

    def tells(name: str) -> bool:
        values, bias = stored.data[name], name.removesuffix("mean") + "bias"
        if name.endswith("mean") and bias in stored:
            # Where the truth is known, the bias says it all.
            unknown = values.notnull() & stored.data[bias].isnull()
            return bool(
                unknown.any() or (values.isnull().all() and all_left_out(stored, name).any())
            )
        if variable(name).is_paired:
            values = values.where(values != variable(name).neutral)
        return bool(values.notnull().any())

    if chosen := [name for name in names if name in stored and tells(name)]:
        return chosen
    held = [str(x) for x, array in stored.data.items() if "replicate" not in array.dims]
    held = [name for name in held if stored.has_values(name)]
    simulated = [name for name in held if f"{name}_mcse" in stored]
    if not held:
        raise InputError("this selection holds no summaries to show")
    return sorted(simulated or held, key=lambda name: name in OF_THE_DATA)


def _with_empirical_errors(stored: Stored) -> Stored:
    """A result holds the variance of curves and of quantiles, and a table shows its root."""
    roots = {}
    for prefix in ("", "quantile_"):
        variance, mcse = f"{prefix}variance", f"{prefix}variance_mcse"
        if variance in stored and mcse in stored and f"{prefix}sd" not in stored.data.variables:
            root = stored.data[variance] ** 0.5
            roots[f"{prefix}sd"] = root
            roots[f"{prefix}sd_mcse"] = stored.data[mcse] / (2 * root.where(root > 0))
    return Stored(stored.data.assign(roots))


def _csv(stored: Stored, names: Sequence[str]) -> str:
    arrays: dict[str, xr.DataArray] = {}
    for name in names:
        own = (variable(name).truth, name, f"{name}_mcse")
        arrays |= {str(x): stored.data[x] for x in own if x in stored}
        if (share := share_left_out(stored, name)).notnull().any():
            arrays[f"{name}_left_out"] = share
    if "failures" in stored and stored.data["failures"].any():
        arrays["failures"] = stored.data["failures"]
    frame = wide_frame(stored, arrays)
    for column in frame.select_dtypes(exclude=np.number):
        frame[column] = frame[column].map(lambda x: safe_cell(str(x)), na_action="ignore")
    return str(frame.rename(columns=safe_cell).to_csv(index=False, lineterminator="\n"))
