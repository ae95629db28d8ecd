"""The keys of a study that say how much to run, and where: none changes a replicate's data."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from simkm.core.errors import InputError
from simkm.core.notes import printable
from simkm.core.settings import Settings, convert, keys_of
from simkm.core.values import Count, Natural, Positive, Rule
from simkm.engine.config.backends import Backend, Threads
from simkm.engine.storage.identity import EXTENT

Seed = Annotated[int, Rule(lambda x: 0 <= x < 2**63, "a whole number from 0 to 2^63 - 1")]
Replicates = Annotated[int, Rule(lambda x: 1 <= x <= 10**15, "a whole number from 1 to 1e15")]
Jobs = Annotated[int, Rule(lambda x: x >= 1 or x == -1, "a whole number, 1 or more (or -1: all)")]

# Keys that cannot change a result, and so are not stored with it.
PLACEMENT = (
    "jobs",
    "out",
    "backend",
    "progress",
    "part",
    "parts",
    "max_time",
    "update",
    "keep_curves",
)


class Options(Settings):
    name: str = "study"
    description: str = ""
    replicates: Replicates = 2000
    seed: Seed = 0
    target_mcse: Positive | None = None
    target_variable: str | None = None
    max_replicates: Replicates = 1_000_000
    jobs: Jobs | None = None
    backend: Backend = Threads()
    out: Path | str | None = None
    part: Natural | None = None
    parts: Count | None = None
    progress: bool = True
    max_time: Positive | str | None = None
    update: bool = False
    keep_curves: bool = True

    def _check(self) -> None:
        object.__setattr__(self, "name", printable(self.name.strip()) or "study")
        if isinstance(self.max_time, str):
            object.__setattr__(self, "max_time", seconds_in(self.max_time))
        if self.target_variable is not None and self.target_mcse is None:
            raise InputError("target_variable needs target_mcse")
        if (self.part is None) != (self.parts is None):
            raise InputError("give part and parts together, or sweep all parts with -m parts=N")
        if self.part is not None and self.parts is not None:
            if self.part >= self.parts:
                raise InputError(f"part must be from 0 to {self.parts - 1}, not {self.part}")
            if self.target_mcse is not None:
                raise InputError("target_mcse cannot be split into parts: give replicates")

    @property
    def most_replicates(self) -> int:
        return self.replicates if self.target_mcse is None else self.max_replicates

    def extent(self) -> dict[str, Any]:
        keys = EXTENT if self.target_mcse is not None else EXTENT[:1]
        return {key: getattr(self, key) for key in keys if getattr(self, key) is not None}


def options_of(config: Mapping[str, Any]) -> Options:
    given = {k: v for k, v in config.items() if k in keys_of(Options) and v is not None}
    options: Options = convert(Options, given, "")
    return options


def seconds_in(duration: str) -> float:
    """From 90s, 1h30m or 2d, or as Slurm writes it: 30:00, 1:30:00 or 2-12:00:00."""
    number, seconds = r"\d+(?:\.\d+)?", 0.0
    if re.fullmatch(rf"(\s*{number}\s*(d|h|min|m|s))+", duration):
        units = {"d": 86400, "h": 3600, "m": 60, "s": 1}
        seconds = sum(float(x) * units[u] for x, u in re.findall(rf"({number})\s*(\D)", duration))
    elif clock := re.fullmatch(r"(?:(?:(\d+)-)?(\d+):)?(\d+):(\d\d)", duration):
        parts = zip(clock.groups("0"), (86400, 3600, 60, 1), strict=True)
        seconds = sum(int(x) * unit for x, unit in parts)
    if not seconds:
        raise InputError(f"max_time must be seconds, or such as 90m or 1:30:00, not {duration!r}")
    return seconds
