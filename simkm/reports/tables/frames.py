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
from simkm.reports.left_out import has_row, is_of_a_method, share_left_out
from simkm.reports.stored import Array, Result, Stored

_COLUMNS = ("estimate", "se", "lower", "upper", "pvalue", "error")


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
    kept = [name for name, variable in stored.declared.items() if variable.column]
    frames = []
    for along, present in _row_kinds(stored, kept):
        # A factor may have a column's name, so the columns get theirs last.
        columns: dict[str, Array] = {}
        for name in (x for x in kept if _lies_along(stored, stored.data[x], along)):
            key, array = f".{stored.declared[name].column}", stored.data[name]
            columns[key] = array.fillna(columns[key]) if key in columns else array
        present = present & ~(stored.data.variables["replicate"] >= stored.replicates.variable)
        frames.append(stored.rows(present, columns))
    table = _in_order(stored, frames, [*stored.factors, "replicate", "estimator"])
    messages = {float(code): text for code, text in stored.mapping("error_messages").items()}
    codes = table.get(".error", pd.Series(0.0, table.index))
    # A joined result has only the first's messages, but a failure must not look like none.
    unknown = (codes > 0) & ~codes.isin(messages)
    table[".error"] = codes.map(messages).astype(object).mask(unknown, "failed")
    times = [x for x in ("probability", "time") if x in table]
    values = {f".{column}": column for column in _COLUMNS}
    labels = [*stored.factors, "replicate", "estimator", "parameter", *times]
    clashes = {x: f"{x}_factor" for x in stored.factors if x in _COLUMNS}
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
    arrays = {name: stored.data[name] for name in stored.summaries()}
    # The main measures that have one number in a row.
    in_a_row = {"estimator", "parameter", "time"}
    main = [x for x in stored.shown_in("summary") if set(stored.declared[x].dimensions) <= in_a_row]
    shares = {f".{name}": share_left_out(stored, name) for name in main}
    table = wide_frame(stored, arrays | shares)
    shown = [name for name in shares if name in table]
    largest = table[shown].max(axis=1)
    table = table.drop(columns=shown).copy()
    return table.assign(left_out=largest) if shown and "left_out" not in table else table


def wide_frame(stored: Stored, arrays: Mapping[str, xr.DataArray]) -> pd.DataFrame:
    """Some of the result's variables, and arrays made from them, as `performance_table` has."""
    frames = []
    for along, present in _row_kinds(stored, [name for name in arrays if name in stored]):
        own = (x.rename(name) for name, x in arrays.items() if _lies_along(stored, x, along))
        columns: dict[str, Array] = dict(x for array in own for x in _spread(array, present.dims))
        scales = stored.texts("scale_code")
        if (scales != "").any() and set(scales.dims) <= set(present.dims):
            columns[".scale"] = scales.where(scales != "")
        frames.append(stored.rows(present, columns))
    keys = [*stored.factors, "estimator"]
    table = _in_order(stored, frames, keys)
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

    telling = [name for name in names if is_of_a_method(stored, name)] or names
    served = nowhere
    for along in ("parameter", stored.clock):
        if own := [x for x in telling if along in data[x].dims]:
            # A replicate that gave no value has a row too.
            kept = [stored.declared[x] for x in own if stored.declared[x].is_kept]
            counts = [x for variable in kept for x in variable.left_out if x in stored]
            present = anywhere([*own, *counts], along)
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
        yield f"{array.name}[{words}]" if words else str(array.name), array.sel(where, drop=True)


def _in_order(stored: Stored, frames: list[pd.DataFrame], keys: list[str]) -> pd.DataFrame:
    """Rows of all kinds, in the result's own order of labels."""
    table = pd.concat([x for x in frames if len(x)] or frames, ignore_index=True)
    places = [stored.data.get_index(x).get_indexer(table[x]) for x in keys if x in table]
    return table.iloc[np.lexsort(places[::-1])].reset_index(drop=True) if places else table
