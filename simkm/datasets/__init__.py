"""The packaged data sets, and the reader for a user's own."""

import warnings
from typing import TYPE_CHECKING

from simkm.datasets.catalogue import CATALOGUE, path_of

if TYPE_CHECKING:
    import pandas

    from simkm.io.dates import DateOrder
    from simkm.io.numbers import Decimal
    from simkm.io.table import File

__all__ = ["describe", "load", "names", "read"]


def names() -> list[str]:
    """The names of the packaged data sets.

    Examples
    --------
    >>> names()
    ['kidney_transplant', 'leukemia', 'pbc', 'us_life_1989_91']
    """
    return list(CATALOGUE)


def describe(name: str) -> str:
    """One line on what a packaged data set holds, and whose work it is.

    Examples
    --------
    >>> describe("leukemia")
    'Remission times of 42 leukaemia patients on 6-MP or placebo; Freireich et al. (1963)'
    """
    return CATALOGUE[path_of(name).stem].description


def load(name: str) -> "pandas.DataFrame":
    """A fresh copy of a packaged data set.

    Examples
    --------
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
    group: str | None = None,
    start: str | None = None,
    end: str | None = None,
    uncensored: bool = False,
    match_case: bool = False,
    drop_missing: bool = False,
    decimal: "Decimal | None" = None,
    date_order: "DateOrder | None" = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> "pandas.DataFrame":
    """Survival data from a CSV, TSV or xlsx file, read as `simkm fit` reads it.

    The result has the columns `time`, `event` and, if one is named, `group`. What is ambiguous
    raises a ValueError that names the keyword to settle it; notes come as warnings.

    Parameters
    ----------
    file
        A path, or the name of a packaged data set.
    time, event, group
        Names of columns. Times written 6+ or 6* are censored, and need no event column.
    event_value
        The status, or a list of them, that is the event. Every other status is a censoring.
    start, end
        Columns of dates, in place of `time`, which is then in days.
    uncensored
        Every time is an event, so there is no event column.
    match_case
        Labels such as AA, Aa and aa are different groups.
    drop_missing
        Leave out rows with a missing value or a negative time.
    decimal, date_order, sheet, encoding
        For files that leave them open: "point" or "comma"; "dmy", "mdy" or "ymd"; the name of a
        workbook's sheet; and a text encoding such as "cp1250".

    Examples
    --------
    >>> read("pbc", group="arm").head(2)
         time  event group
    0   400.0   True  dpca
    1  4500.0  False  dpca
    """
    import numpy as np
    import pandas

    from simkm.datasets.subjects import subjects_of
    from simkm.io.survival import Layout

    values = [] if event_value is None else np.ravel(np.array(event_value, object)).tolist()
    layout = Layout(
        time=time,
        event=event,
        event_value=tuple(map(str, values)),
        group=group,
        start=start,
        end=end,
        uncensored=uncensored,
        match_case=match_case,
        drop_missing=drop_missing,
        decimal=decimal,
        date_order=date_order,
        sheet=sheet,
        encoding=encoding,
    )
    subjects = subjects_of(file, layout)
    for note in subjects.notes:
        warnings.warn(note, stacklevel=2)
    frame = pandas.DataFrame({"time": subjects.time, "event": subjects.event})
    if group is not None:
        frame["group"] = pandas.Categorical.from_codes(subjects.group, subjects.labels)
    return frame
