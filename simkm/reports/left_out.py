"""The share of the replicates that a number was computed without.

The arithmetic is on bare variables: aligning labels that are equal anyway would take most of the
time of a run's summary.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from simkm.reports.stored import Stored
from simkm.reports.variables import OF_THE_DATA, variable

# Means of zeros and ones.
_PROPORTIONS = ("estimate_coverage", "rejection_rate")


def share_left_out(stored: Stored, name: str) -> xr.DataArray:
    """For each of a variable's numbers; NaN where it has none, or the result does not tell."""
    values, total = stored.data.variables[name], stored.replicates.variable
    count = values * np.nan
    if name not in OF_THE_DATA and (variable(name).counts or f"{name}_mcse" in stored):
        for candidate in _counts(stored, name):
            # A count of all the replicates cannot be that of a number that exists.
            count = count.fillna(candidate.where(candidate < total))
    share = (count / total).where(values.notnull()).where(~all_left_out(stored, name), 1)
    return stored.data[name].copy(data=share.transpose(*values.dims).values)


def all_left_out(stored: Stored, name: str) -> xr.Variable:
    """Where a number is due, but no replicate gave it. Such a row must not vanish."""
    data, general = stored.data.variables, variable(name).counts[-1:]
    if not general or general[0] not in stored:
        return xr.Variable((), False)
    return data[name].isnull() & (data[general[0]] >= stored.replicates.variable)


def has_row(stored: Stored, name: str) -> xr.Variable:
    return stored.data.variables[name].notnull() | all_left_out(stored, name)


def _counts(stored: Stored, name: str) -> Iterator[xr.Variable]:
    """What may tell how many replicates were left out, the most exact first."""
    data, total, listed = stored.data.variables, stored.replicates.variable, variable(name).counts
    values, lacks_own = data[name], bool(listed) and listed[0] not in stored
    if name == "pitman" and "both_defined" in stored:
        yield ((1 - data["both_defined"]) * total).round()
    if name in _PROPORTIONS and lacks_own and f"{name}_mcse" in stored:
        # Format 1 has no count for these, but MCSE^2 = p (1 - p) / (replicates used - 1).
        mcse = data[f"{name}_mcse"]
        yield abs(total - 1 - values * (1 - values) / mcse.where(mcse > 0) ** 2).round()
    if name.endswith("_ratio") and lacks_own and listed[-1] in stored:
        # Nor one of the pairs. They are no more than the reference has, whose ratio is 1.
        own = data[listed[-1]]
        yield own.clip(min=own.where(values == 1, 0).max("estimator"))
    yield from (data[x] for x in (f"{name}_undefined", *listed, "failures") if x in stored)
