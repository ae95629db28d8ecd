"""Which of a generator's columns an estimator takes for the outcome."""

from collections.abc import Collection
from typing import Any

from simkm.core.errors import InputError, suggestion
from simkm.core.settings import Settings


class Outcome(Settings):
    """An estimator's setting `columns`. `entry` is by default the column of that name, if there
    is one, and false means that nobody enters late."""

    time: str = "time"
    event: str = "event"
    entry: str | bool | None = None

    def _check(self) -> None:
        if self.entry is True:
            raise InputError("entry must be the name of a column, or false")

    def names(self, available: Collection[Any]) -> tuple[str, ...]:
        """The time and the event, and then the entry if there is any."""
        if isinstance(self.entry, str):
            return self.time, self.event, self.entry
        if self.entry is None and "entry" in available:
            return self.time, self.event, "entry"
        return self.time, self.event


def require_column(name: str, available: Collection[Any]) -> None:
    if name not in available:
        message = f"there is no column {name!r}"
        if (hint := suggestion(name, available)).endswith("?"):
            message += f" ({hint})"
        raise InputError(f"{message}; the generator returns {', '.join(map(str, available))}")
