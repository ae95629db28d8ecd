"""Where a file has what."""

from collections.abc import Iterable

from simkm.core.errors import InputError
from simkm.core.settings import Settings
from simkm.io.errors import OptionNeeded
from simkm.io.text import folded, quoted
from simkm.io.values.dates import DateOrder
from simkm.io.values.numbers import Decimal


class Layout(Settings):
    """`simkm.datasets.read` describes the settings."""

    time: str | None = None
    start: str | None = None
    end: str | None = None
    last_seen: str | None = None
    event: str | None = None
    event_value: tuple[str, ...] = ()
    uncensored: bool = False
    entry: str | None = None
    count: str | None = None
    group: tuple[str, ...] = ()
    # Pairs of a column and a value.
    where: tuple[tuple[str, ...], ...] = ()
    match_case: bool = False
    drop_missing: bool = False
    censor_missing: bool = False
    decimal: Decimal | None = None
    date_order: DateOrder | None = None
    sheet: str | None = None
    encoding: str | None = None

    def _check(self) -> None:
        if self.time is not None and (self.start, self.end) != (None, None):
            raise InputError("name either a column of times, or columns of start and end dates")
        if (self.start is None) != (self.end is None):
            absent = "start" if self.start is None else "end"
            raise OptionNeeded(f"one date gives no time: name the {absent} dates' column", absent)
        if self.event_value and self.event is None:
            raise OptionNeeded("an event value needs a column to be found in: name it", "event")
        if self.last_seen is not None and self.event is None:
            raise OptionNeeded("the status chooses between two times: name its column", "event")
        if self.uncensored and self.event is not None:
            raise InputError("uncensored data have no event column: give one or the other")

    @property
    def roles(self) -> dict[str, str]:
        """The columns of which there is one at most."""
        roles = ("time", "start", "end", "last_seen", "event", "entry", "count")
        return {role: name for role in roles if (name := getattr(self, role)) is not None}

    @property
    def conditions(self) -> dict[str, list[str]]:
        """The values that are wanted in each column."""
        spelling = {folded(name): name for name, _ in self.where}
        return {
            name: [value for other, value in self.where if folded(other) == key]
            for key, name in spelling.items()
        }

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([*self.roles.values(), *self.group, *self.conditions]))


def split_conditions(texts: Iterable[str]) -> tuple[tuple[str, str], ...]:
    """The column and the value of each COL=VALUE."""
    pairs = []
    for text in texts:
        name, sign, value = text.replace("==", "=", 1).partition("=")
        if not (sign and name.strip()) or name.rstrip()[-1] in "!<>~^":
            raise InputError(f"a condition is COL=VALUE or COL=VALUE,VALUE, not {quoted(text)}")
        pairs.append((name, value))
    return tuple(pairs)
