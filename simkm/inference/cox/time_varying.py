"""Covariates that change: from measurements to the (entry, time] rows of a Cox model."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from simkm.core.arrays import Bools, Floats, Ints
from simkm.core.checks import as_column, refuse_where
from simkm.core.errors import InputError, suggestion
from simkm.core.frames import as_pandas
from simkm.core.settings import convert
from simkm.samples.columns import Columns
from simkm.samples.near_ties import Clock

if TYPE_CHECKING:
    import pandas

Between = Literal["step", "linear"]


def time_varying_rows(
    subjects: Any,
    measurements: Any,
    *,
    subject: str = "id",
    time: str = "time",
    event: str = "event",
    at: str = "at",
    entry: str | None = None,
    between: Between = "step",
) -> "pandas.DataFrame":
    """Cut each subject's follow-up into rows within which `cox` can take covariates as constant.

    Parameters
    ----------
    subjects
        A table with a row for each subject, and the columns that `subject`, `time`, `event` and,
        if there is late entry, `entry` name. Its other columns are copied to every row.
    measurements
        A table with the columns `subject` and `at`, the time of measurement. Each other column
        is a covariate, missing where it was not measured. Every subject needs a value at or
        before its entry.
    subject, time, event, at, entry : str
        The names of those columns. Without `entry`, everyone is at risk from time 0.
    between
        "step" holds a value from just after its measurement up to the next one. "linear" cuts
        at every time of death in the sample, and interpolates there; the last value is held.

    Returns
    -------
    pandas.DataFrame
        The columns of `subjects`, the covariates and, if `entry` is None, a new column "entry".

    Examples
    --------
    >>> from simkm import time_varying_rows
    >>> subjects = {"id": [7], "time": [10], "event": [1]}
    >>> time_varying_rows(subjects, {"id": [7, 7], "at": [0, 4], "dose": [1.0, 3.0]})
       id  time  event  entry  dose
    0   7   4.0      0    0.0   1.0
    1   7  10.0      1    4.0   3.0
    """
    import pandas

    between = convert(Between, between, "between")
    people = _table(subjects, "subjects", subject, time, event, entry)
    visits = _table(measurements, "measurements", subject, at)
    covariates = [name for name in visits if name not in (subject, at)]
    added = [*covariates, *([] if entry else ["entry"])]
    for name in added:
        if name in people or added.count(name) > 1:
            raise InputError(f"the rows would have two columns named {name!r}: rename one")
    begin = people[entry] if entry else np.zeros(len(people))
    samples = Columns(people[time], people[event], begin).samples
    assert samples.entry is not None
    labels = pandas.Index(people[subject])
    refuse_where(labels.duplicated() | labels.isna(), labels.to_numpy(), subject, "must be unique")
    who, when = labels.get_indexer(visits[subject]), Clock(samples).tie(as_column(visits[at], at))
    refuse_where(who < 0, visits[subject].to_numpy(), subject, "must be one of the subjects")
    refuse_where(~np.isfinite(when), when, at, "must be finite")

    # One whole number orders by subject and then by time, and so one search serves everyone.
    clock = np.unique(np.concatenate([samples.entry[0], samples.time[0], when]))

    def key(owner: Ints, times: Floats) -> Ints:
        return owner * clock.size + np.searchsorted(clock, times)

    everyone = np.arange(samples.n)
    first, last = key(everyone, samples.entry[0]), key(everyone, samples.time[0])
    measured = key(who, when)
    if between == "step":
        cuts = measured[(measured > first[who]) & (measured < last[who])]
    else:
        deaths = samples.counts.time[1:]
        owner, death = np.nonzero((deaths > samples.entry.T) & (deaths < samples.time.T))
        cuts = key(owner, deaths[death])
    ends, starts = np.union1d(cuts, last), np.union1d(cuts, first)
    owner = ends // clock.size

    rows = people.iloc[owner].reset_index(drop=True)
    rows[time], rows[entry or "entry"] = clock[ends % clock.size], clock[starts % clock.size]
    rows[event] = (samples.event[0, owner] & (ends == last[owner])).astype(np.int64)
    order = np.argsort(measured)
    for name in covariates:
        known = order[visits[name].notna().to_numpy()[order]]
        keys, values = measured[known], visits[name].iloc[known]
        twice = np.diff(keys) == 0
        _refuse_for(labels, who[known[1:]], twice, f"two values of {name!r} at one time")
        earliest = np.append(keys, np.iinfo(np.int64).max)[np.searchsorted(who[known], everyone)]
        _refuse_for(labels, everyone, earliest > first, f"no value of {name!r} at or before entry")
        latest = np.searchsorted(keys, starts if between == "step" else ends, side="right") - 1
        if between == "step":
            rows[name] = values.array[latest]
        else:
            numbers = as_column(values, str(name))
            rows[name] = _interpolated(who[known], when[known], numbers, latest, rows[time].values)
    return rows


def _table(values: Any, name: str, *columns: str | None) -> "pandas.DataFrame":
    try:
        table = as_pandas(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a table: {error}") from None
    for column in filter(None, columns):
        if column not in table:
            raise InputError(f"{name} has no column {column!r}; {suggestion(column, table)}")
    return table


def _refuse_for(labels: Any, owner: Ints, bad: Bools, problem: str) -> None:
    if bad.any():
        raise InputError(f"subject {labels.tolist()[owner[bad.argmax()]]!r} has {problem}")


def _interpolated(who: Ints, when: Floats, values: Floats, latest: Ints, times: Floats) -> Floats:
    """Go on from the `latest` measurement, along the line to the same subject's next one."""
    slope, continued = np.zeros(values.size), np.flatnonzero(np.diff(who) == 0)
    slope[continued] = np.diff(values)[continued] / np.diff(when)[continued]
    return values[latest] + slope[latest] * (times - when[latest])
