"""The share of the replicates that a number was computed without."""

import numpy as np
import xarray as xr

from simkm.reports.stored import Stored
from simkm.reports.variables import OF_THE_DATA, variable

# Means of zeros and ones.
_PROPORTIONS = ("estimate_coverage", "rejection_rate")


def share_left_out(stored: Stored, name: str) -> xr.DataArray:
    """For each of a variable's numbers; NaN where it has none, or the result does not tell."""
    data, total = stored.data, stored.replicates
    values, count = data[name], xr.full_like(data[name], np.nan, dtype=float)
    is_simulated = variable(name).counts or f"{name}_mcse" in stored
    if name in OF_THE_DATA or not is_simulated:
        return count
    known = [data[x] for x in (f"{name}_undefined", *variable(name).counts) if x in stored]
    if name == "pitman" and "both_defined" in stored:
        known.insert(0, ((1 - data["both_defined"]) * total).round())
    if name in _PROPORTIONS and variable(name).counts[0] not in stored:
        known.insert(0, _missing_from_proportion(stored, name))
    if name.endswith("_ratio") and len(known) == 1:
        # Without a count of the pairs: at least what the reference, whose ratio is 1, left out.
        known = [known[0].clip(min=known[0].where(values == 1, 0).max("estimator"))]
    for candidate in [*known, *([data["failures"]] if "failures" in stored else [])]:
        # A count of all the replicates cannot be that of a number that exists.
        count = count.fillna(candidate.where(candidate < total))
    share = (count / total).where(values.notnull())
    return share.where(~all_left_out(stored, name), 1).transpose(*values.dims)


def all_left_out(stored: Stored, name: str) -> xr.DataArray:
    """Where a number is due, but no replicate gave it. Such a row must not vanish."""
    absent, general = stored.data[name].isnull(), variable(name).counts[-1:]
    if not general or general[0] not in stored:
        return absent & False
    return absent & (stored.data[general[0]] >= stored.replicates)


def _missing_from_proportion(stored: Stored, name: str) -> xr.DataArray:
    """Format 1 has no count for these, but MCSE^2 = p (1 - p) / (replicates used - 1)."""
    p = stored.data[name]
    mcse = stored.data.get(f"{name}_mcse", p * np.nan)
    return abs(stored.replicates - 1 - p * (1 - p) / mcse.where(mcse > 0) ** 2).round()
