"""The packaged data sets, and the reader for a user's own."""

from collections.abc import Mapping, Sequence, Set
from typing import TYPE_CHECKING

from simkm.core.errors import InputError
from simkm.core.notes import warn
from simkm.datasets.catalogue import CATALOGUE, path_of

if TYPE_CHECKING:
    import pandas

    from simkm.io.formats.files import File
    from simkm.io.values.dates import DateOrder
    from simkm.io.values.numbers import Decimal

__all__ = ["describe", "load", "names", "read"]


def names() -> list[str]:
    """The names of the packaged data sets.

    Returns
    -------
    list of str
        The names that `load`, `describe` and `read` take.

    Examples
    --------
    >>> from simkm.datasets import names
    >>> names()
    ['kidney_transplant', 'leukemia', 'pbc', 'us_life_1989_91']
    """
    return list(CATALOGUE)


def describe(name: str) -> str:
    """One line on what a packaged data set holds, and whose work it is.

    Parameters
    ----------
    name : str
        One of `names()`.

    Returns
    -------
    str
        The description, with its source.

    Examples
    --------
    >>> from simkm.datasets import describe
    >>> describe("leukemia")
    'Remission times of 42 leukaemia patients on 6-MP or placebo; Freireich et al. (1963)'
    """
    return CATALOGUE[path_of(name).stem].description


def load(name: str) -> "pandas.DataFrame":
    """A fresh copy of a packaged data set.

    Parameters
    ----------
    name : str
        One of `names()`.

    Returns
    -------
    pandas.DataFrame
        All its columns, under their own names.

    Examples
    --------
    >>> from simkm.datasets import load
    >>> load("pbc").head(2)
       days  died   arm
    0   400     1  dpca
    1  4500     0  dpca
    """
    import pandas

    return pandas.read_csv(path_of(name))


def read(
    file: "File",
    *,
    time: str | None = None,
    event: str | None = None,
    event_value: object = None,
    group: str | Sequence[str] | None = None,
    start: str | None = None,
    end: str | None = None,
    uncensored: bool = False,
    match_case: bool = False,
    drop_missing: bool = False,
    decimal: "Decimal | None" = None,
    date_order: "DateOrder | None" = None,
    sheet: str | None = None,
    encoding: str | None = None,
    entry: str | None = None,
    count: str | None = None,
    where: Mapping[str, object] | str | Sequence[str] | None = None,
    censor_missing: bool = False,
    last_seen: str | None = None,
) -> "pandas.DataFrame":
    """Survival data from a file, read as `simkm fit` reads it.

    What is ambiguous raises a ValueError that names the keyword to settle it. What is doubtful
    comes as a warning.

    Parameters
    ----------
    file : str or path
        A text file, an xlsx workbook, a data set of SPSS, Stata or SAS, or a parquet or feather
        file, any of which may be compressed. Or the name of a packaged data set.
    time, event : str, optional
        Names of columns. Times written 6+ or 6* are censored, and need no event column.
    event_value : optional
        The status that is the event, or a list of them, as values or as value labels. Every other
        status is a censoring.
    group : str or list of str, optional
        A column of labels, or several, whose combinations are then the groups.
    start, end : str, optional
        Columns of dates, in place of `time`, which is then in days.
    uncensored : bool
        Every time is an event, so there is no event column.
    match_case : bool
        Labels count as written: AA and Aa are different groups, and so are 1.1 and 1.10.
    drop_missing : bool
        Leave out rows with a missing value, a negative time, or no time at risk.
    decimal, date_order, sheet, encoding : str, optional
        For files that leave them open: "point" or "comma"; "dmy", "mdy" or "ymd"; the name of a
        workbook's sheet; and a text encoding such as "cp1250".
    entry : str, optional
        The column of times of late entry or, beside `start` and `end`, of dates of entry.
    count : str, optional
        The column that says how many subjects each row stands for. Rows with 0 are left out.
    where : mapping, str or list of str, optional
        Read only the rows in which each of these columns has its value, or one of a list of
        values: `{"PARAMCD": "OS"}`, or "PARAMCD=OS". None stands for a missing value.
    censor_missing : bool
        A missing status is a censoring.
    last_seen : str, optional
        The column in which the censored have their time, or their end date, if `time` or `end`
        has only those of the events.

    Returns
    -------
    pandas.DataFrame
        The columns `time` and `event` and, where they are named, `entry`, `count` and `group`.
        Rows are not repeated, so a fit needs `counts="count"`, just as it needs `entry="entry"`.

    Examples
    --------
    >>> from simkm.datasets import read
    >>> read("pbc", group="arm").head(2)
         time  event group
    0   400.0   True  dpca
    1  4500.0  False  dpca
    >>> len(read("pbc", where={"arm": "placebo"}))
    154
    """
    import pandas

    from simkm.datasets.subjects import subjects_of
    from simkm.io.subjects.layout import Layout, split_conditions

    if isinstance(where, Mapping):
        wanted = {name: _texts([None] if v is None else v) for name, v in where.items()}
        if not all(wanted.values()):
            raise InputError("where has an empty list of values, which no row can have")
        conditions = tuple((name, value) for name, values in wanted.items() for value in values)
    else:
        conditions = split_conditions(_texts(where))
    layout = Layout(
        time=time,
        event=event,
        event_value=_texts(event_value),
        group=_texts(group),
        start=start,
        end=end,
        last_seen=last_seen,
        uncensored=uncensored,
        entry=entry,
        count=count,
        where=conditions,
        match_case=match_case,
        drop_missing=drop_missing,
        censor_missing=censor_missing,
        decimal=decimal,
        date_order=date_order,
        sheet=sheet,
        encoding=encoding,
    )
    subjects = subjects_of(file, layout)
    for note in subjects.notes:
        warn(str(note))
    columns = {
        "time": subjects.time,
        "event": subjects.event,
        "entry": subjects.entry,
        "count": subjects.counts,
    }
    if subjects.labels:
        columns["group"] = pandas.Categorical.from_codes(subjects.group, subjects.labels)
    return pandas.DataFrame({name: x for name, x in columns.items() if x is not None})


def _texts(values: object) -> tuple[str, ...]:
    """No value, one or several, as they would be typed."""
    import numpy as np

    if values is None:
        return ()
    items = list(values) if isinstance(values, Set) else values
    return tuple("" if x is None else str(x) for x in np.ravel(np.array(items, object)).tolist())
