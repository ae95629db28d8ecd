"""A result as two data frames: of its replicates, and of its performance measures."""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from itertools import product
from operator import or_

import numpy as np
import pandas as pd
import xarray as xr

from simkm.core.errors import InputError
from simkm.core.notes import warn
from simkm.reports.left_out import has_row, share_left_out
from simkm.reports.stored import Result, Stored
from simkm.reports.variables import OF_THE_DATA

# Each kept variable, and its column.
_KEPT = {"estimate": "estimate", **{f"estimate_{x}": x for x in ("se", "lower", "upper")}}
_KEPT |= {"pvalue": "pvalue"}
_OF_CURVES = {f"survival{x}": f"estimate{x}" for x in ("", "_lower", "_upper")}
_MEANS = ("estimate_mean", "mean", "rejection_rate", "model_se", "estimate_coverage")
_TRUTHS = ("truth", "estimate_truth")


def replicate_table(result: Result) -> pd.DataFrame:
    """What each estimator gave on each replicate, in long form.

    The study must have had the measure ``keep``. Any performance measure can be computed from
    this table, and R's rsimsum reads it once ``to_csv`` has written it.

    Parameters
    ----------
    result : xarray.Dataset or path
        What `run`, `load` or `collect` returned, a selection of it, or a run's folder.

    Returns
    -------
    pandas.DataFrame
        The columns are the design's dimensions, ``replicate``, ``estimator``, ``parameter``,
        ``estimate``, ``se``, ``lower``, ``upper``, ``pvalue`` and ``error``. The last holds the
        message of a fit that failed, and is otherwise missing. A test that estimates nothing has
        rows without a parameter. Curves have a row for each time, in a further column ``time``.

    See Also
    --------
    performance_table : The summaries of these replicates.

    Examples
    --------
    >>> import simkm
    >>> result = simkm.run("cox_ties", round_to=0.5, censored=0, replicates=20, measures=["keep"])
    >>> table = simkm.replicate_table(result)
    >>> list(table.columns[:5]), len(table)
    (['n', 'replicate', 'estimator', 'parameter', 'estimate'], 60)
    """
    stored = Stored(result)
    if "replicate" not in stored.data.dims:
        raise InputError("the result holds no replicates: run the study with measures=[keep]")
    if "error_code" not in stored and "failures" in stored and stored.data["failures"].any():
        warn("some fits failed, but this result does not say which: the column error is empty")
    kept = [x for x in (*_KEPT, *_OF_CURVES, "error_code") if x in stored]
    frames = []
    for along, present in _row_kinds(stored, kept):
        arrays = {x: stored.data[x] for x in kept if _lies_along(stored, stored.data[x], along)}
        present = present & ~(stored.data.variables["replicate"] >= stored.replicates.variable)
        # A factor may have a kept variable's name, so the variables get theirs last.
        frames.append(stored.rows(present, {f".{x}": array for x, array in arrays.items()}))
    table = _in_order(stored, frames, [*stored.factors, "replicate", "estimator"])
    for name, column in _OF_CURVES.items():
        if f".{name}" in table:
            table[f".{column}"] = table[f".{name}"].fillna(table.get(f".{column}", np.nan))
    messages = {float(code): text for code, text in stored.mapping("error_messages").items()}
    codes = table.get(".error_code", pd.Series(0.0, table.index))
    table[".error"] = codes.map(messages).astype(object)
    times = [x for x in ("probability", "time") if x in table]
    values = {f".{name}": column for name, column in (_KEPT | {"error": "error"}).items()}
    labels = [*stored.factors, "replicate", "estimator", "parameter", *times]
    clashes = {x: f"{x}_factor" for x in stored.factors if x in values.values()}
    return table.reindex(columns=[*labels, *values]).rename(columns=clashes | values)


def performance_table(result: Result) -> pd.DataFrame:
    """A result's performance measures, in wide form.

    Parameters
    ----------
    result : xarray.Dataset or path
        What `run`, `load` or `collect` returned, a selection of it, or a run's folder.

    Returns
    -------
    pandas.DataFrame
        One row for each design, estimator and parameter or time. The result's variables are the
        columns, each Monte-Carlo standard error beside its number. ``scale`` says what an
        estimator's estimates are, and ``left_out`` is the largest share of the replicates that
        gave no estimate, no standard error, no interval or no p-value. A variable with a further
        dimension has a column for each label, as in ``coverage[log]`` or ``area[horizon=5]``.
        A model has one test, of all its parameters together, whose rate stands in each of its rows.

    See Also
    --------
    table : The same numbers, set for a paper.

    References
    ----------
    Morris, T. P., White, I. R. and Crowther, M. J. (2019). Using simulation studies to evaluate
    statistical methods. Statistics in Medicine 38, 2074-2102.

    Examples
    --------
    >>> import simkm
    >>> result = simkm.run("cox_ties", round_to=0.5, censored=0, replicates=20)
    >>> table = simkm.performance_table(result)
    >>> table[["n", "estimator", "parameter", "estimate_truth"]]
         n estimator parameter  estimate_truth
    0  200     efron   treated             0.7
    1  200   breslow   treated             0.7
    2  200     exact   treated             0.7
    """
    stored = Stored(result)
    names = [str(x) for x, array in stored.data.items() if "replicate" not in array.dims]
    arrays = {name: stored.data[name] for name in names}
    shares = {f".{x}": share_left_out(stored, x) for x in _MEANS if x in stored}
    table = wide_frame(stored, arrays | shares)
    shown = [table.pop(name) for name in shares if name in table]
    if shown and "left_out" not in table:
        table["left_out"] = reduce(np.fmax, shown)
    return table


def wide_frame(stored: Stored, arrays: Mapping[str, xr.DataArray]) -> pd.DataFrame:
    """Some of the result's variables, and arrays made from them, as `performance_table` has."""
    frames = []
    for along, present in _row_kinds(stored, [name for name in arrays if name in stored]):
        own = (x.rename(name) for name, x in arrays.items() if _lies_along(stored, x, along))
        columns = dict(column for array in own for column in _spread(array, present.dims))
        frames.append(stored.rows(present, columns))
    keys = [*stored.factors, "estimator"]
    table = _in_order(stored, frames, keys)
    if stored.scales and "parameter" in table:
        table[".scale"] = table["estimator"].map(stored.scales).where(table["parameter"].notna())
    first = [x for x in (*keys, "parameter", "probability", "time", ".scale") if x in table]
    scale = "estimate_scale" if "scale" in table else "scale"
    return table[[*first, *table.columns.drop(first)]].rename(columns={".scale": scale}).copy()


def _lies_along(stored: Stored, array: xr.DataArray, along: str | None) -> bool:
    return all(x == along for x in array.dims if x in ("parameter", stored.clock))


def _row_kinds(stored: Stored, names: Sequence[str]) -> Iterator[tuple[str | None, xr.Variable]]:
    """Where there are rows for parameters, for times, and for estimators that have neither."""
    data = stored.data
    design = [x for x in (*stored.factors, "estimator") if x in data.dims]
    nowhere = xr.Variable(design, np.zeros([data.sizes[x] for x in design], bool))

    def anywhere(chosen: Sequence[str], *along: str) -> xr.Variable:
        held = (has_row(stored, x) for x in chosen)
        return reduce(or_, (x.any(set(x.dims) - {*design, *along}) for x in held), nowhere)

    # A truth, or the censored fraction, stands where no estimator does too.
    telling = [x for x in names if x.removesuffix("_mcse") not in (*_TRUTHS, *OF_THE_DATA)] or names
    served = nowhere
    for along, count in (("parameter", "estimate_undefined"), (stored.clock, "undefined")):
        if own := [x for x in telling if along in data[x].dims]:
            is_kept = "replicate" in data[own[0]].dims
            present = anywhere([*own, *[count] * (is_kept and count in stored)], along)
            served = served | present.any(along)
            yield along, present
    yield None, anywhere([x for x in telling if _lies_along(stored, data[x], None)]) & ~served


def _spread(array: xr.DataArray, keys: Sequence[object]) -> Iterator[tuple[str, xr.DataArray]]:
    """A column for each label on the dimensions that the rows do not have."""
    further = [x for x in array.dims if x not in keys]
    if not further:
        yield str(array.name), array
        return
    for labels in product(*(array[x].values.tolist() for x in further)):
        where = dict(zip(further, labels, strict=True))
        varying = {x: label for x, label in where.items() if array.sizes[x] > 1}
        words = ",".join(v if isinstance(v, str) else f"{k}={v}" for k, v in varying.items())
        yield f"{array.name}{f'[{words}]' * bool(words)}", array.sel(where, drop=True)


def _in_order(stored: Stored, frames: list[pd.DataFrame], keys: list[str]) -> pd.DataFrame:
    """Rows of all kinds, in the result's own order of labels."""
    table = pd.concat([x for x in frames if len(x)] or frames, ignore_index=True)
    places = [stored.data.get_index(x).get_indexer(table[x]) for x in keys if x in table]
    return table.iloc[np.lexsort(places[::-1])].reset_index(drop=True) if places else table
