"""The share of the replicates that a number was computed without.

The arithmetic is on bare variables: aligning labels that are equal anyway would take most of the
time of a run's summary.
"""

import numpy as np
import xarray as xr

from simkm.reports.stored import Stored


def share_left_out(stored: Stored, name: str) -> xr.DataArray:
    """For each of a variable's numbers; NaN where it has none, or the result does not tell."""
    data, total = stored.data.variables, stored.replicates.variable
    values, counts = data[name], _counts(stored, name)
    if "failures" in stored and is_of_a_method(stored, name) and f"{name}_mcse" in stored:
        counts.append("failures")
    count = values * np.nan
    for candidate in (data[x] for x in counts if set(data[x].dims) <= set(values.dims)):
        # A count of all the replicates cannot be that of a number that exists.
        count = count.fillna(candidate.where(candidate < total))
    share = (count / total).where(values.notnull()).where(~all_left_out(stored, name), 1)
    return stored.data[name].copy(data=share.transpose(*values.dims).values)


def all_left_out(stored: Stored, name: str) -> xr.Variable:
    """Where a number is due, but no replicate gave it. Such a row must not vanish."""
    data, general = stored.data.variables, stored.declared[name].left_out[-1:]
    if not general or general[0] not in stored:
        return xr.Variable((), False)
    return data[name].isnull() & (data[general[0]] >= stored.replicates.variable)


def has_row(stored: Stored, name: str) -> xr.Variable:
    return stored.data.variables[name].notnull() | all_left_out(stored, name)


def is_of_a_method(stored: Stored, name: str) -> bool:
    """A truth, or the censored fraction, is the same whatever an estimator does."""
    variable = stored.declared[name]
    return "estimator" in variable.dimensions and variable.role not in ("truth", "setting")


def _counts(stored: Stored, name: str) -> list[str]:
    """The variables that tell how many replicates were left out, the most exact first."""
    variable = stored.declared[name]
    named = (f"{name}_undefined", *variable.left_out) if variable.role == "summary" else ()
    return [x for x in dict.fromkeys(named) if x in stored]
