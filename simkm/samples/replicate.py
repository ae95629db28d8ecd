"""One replicate, as a user's function sees it."""

from collections.abc import Callable, Iterator, KeysView, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simkm.core.arrays import Bools, Floats
from simkm.core.errors import suggestion

if TYPE_CHECKING:
    import pandas


class DrawnColumns(NamedTuple):
    """The data of one replicate, with the subjects of all populations one after another."""

    columns: dict[str, NDArray[Any]]
    # The columns that are a built-in study's covariates.
    covariates: Sequence[str] = ()
    # A generator's own DataFrame, whose types the arrays would lose.
    frame: Any = None

    def copy(self) -> "DrawnColumns":
        """Each function gets its own, since it may write to them."""
        return DrawnColumns({k: x.copy() for k, x in self.columns.items()}, *self[1:])


class StudySettings:
    """What a function may ask of its study. `read` gathers the names of those that it did."""

    def __init__(self, grid: Floats, level: float, read: set[str] | None = None) -> None:
        self._grid, self._level = grid, level
        self.read = set() if read is None else read

    @property
    def grid(self) -> Floats:
        self.read.add("grid")
        return self._grid.copy()

    @property
    def level(self) -> float:
        self.read.add("level")
        return self._level


class Replicate:
    """The data of one replicate. `data["name"]` gives any of its columns as an array.

    Attributes
    ----------
    time, event
        Each subject's last time, and whether it is a death.
    entry, group
        Each subject's time of entry and its population, or None if the study has none.
    grid
        The times at which the study reads its curves.
    level
        The study's confidence level, which a function's own limits can follow.
    frame
        All columns as a pandas DataFrame, which is made when it is first read.
    rng
        A random stream of the replicate's own, for resampling. It starts afresh for each function.
    covariates
        A built-in study's covariates, as (subject, covariate).
    populations
        The pair (time, event) of each population, by its name.

    Examples
    --------
    >>> import simkm
    >>> data = simkm.replicate("cox_ties", 0, round_to=0.5)
    >>> list(data), data["treated"].shape
    (['time', 'event', 'treated'], (200,))
    """

    __slots__ = ("_drawn", "_frame", "_new_rng", "_rng", "_shown", "_study")

    def __init__(
        self,
        drawn: DrawnColumns,
        study: StudySettings,
        new_rng: Callable[[], np.random.Generator],
        shown: slice | None = None,
    ) -> None:
        self._drawn, self._study, self._new_rng, self._shown = drawn, study, new_rng, shown
        self._frame: Any = None
        self._rng: np.random.Generator | None = None

    @property
    def time(self) -> Floats:
        return self._required("time")

    @property
    def event(self) -> Bools:
        event = self._required("event")
        # Other codes, such as those of competing risks, would be lost as booleans.
        is_coded = event.dtype.kind in "iuf" and ((flags := event != 0) == event).all()
        return flags if is_coded else event  # type: ignore[no-any-return]

    @property
    def entry(self) -> Floats | None:
        return self._optional("entry")

    @property
    def group(self) -> NDArray[Any] | None:
        return self._optional("group")

    @property
    def grid(self) -> Floats:
        return self._study.grid

    @property
    def level(self) -> float:
        return self._study.level

    @property
    def covariates(self) -> Floats | None:
        names = self._drawn.covariates
        return np.column_stack([self._required(name) for name in names]) if names else None

    @property
    def populations(self) -> dict[str, tuple[Floats, Bools]]:
        time, event, group = self["time"], self["event"] != 0, self._drawn.columns.get("group")
        if group is None or "group" in self._drawn.covariates:
            return {"target": (time, event)}
        labels = dict.fromkeys(group.tolist())
        return {str(label): (time[group == label], event[group == label]) for label in labels}

    @property
    def frame(self) -> "pandas.DataFrame":
        if self._frame is None:
            self._frame = _frame_of(self._drawn.columns, self._drawn.frame)
        return self._frame

    @property
    def rng(self) -> np.random.Generator:
        if self._rng is None:
            self._rng = self._new_rng()
        return self._rng

    def keys(self) -> KeysView[str]:
        """The names of the columns."""
        return self._drawn.columns.keys()

    def __getitem__(self, name: str) -> NDArray[Any]:
        try:
            return self._drawn.columns[name]
        except KeyError:
            raise KeyError(f"no column {name!r}; {suggestion(name, self)}") from None

    def __iter__(self) -> Iterator[str]:
        return iter(self._drawn.columns)

    def __repr__(self) -> str:
        return f"Replicate(columns={list(self)})"

    def _optional(self, name: str) -> Any:
        column = self._drawn.columns.get(name)
        return column if column is None or self._shown is None else column[self._shown]

    def _required(self, name: str) -> Any:
        if (column := self._optional(name)) is None:
            raise AttributeError(f"the generator returned no column {name!r}, but {list(self)}")
        return column


def _frame_of(columns: Mapping[str, NDArray[Any]], given: Any) -> "pandas.DataFrame":
    import pandas

    if given is None:
        cells = {
            k: list(x) if x.ndim > 1 else x if x.ndim else x.item() for k, x in columns.items()
        }
        return pandas.DataFrame(cells)
    return given.copy()
