"""The keys of a study that say how much to run, and where: none changes a replicate's data."""

from pathlib import Path
from typing import Annotated, Any

from simkm.core.errors import InputError
from simkm.core.settings import Settings
from simkm.core.values import Count, Natural, Positive, Rule
from simkm.engine.storage.claim import EXTENT
from simkm.engine.study.backends import Backend, Threads

Seed = Annotated[int, Rule(lambda x: 0 <= x < 2**63, "a whole number from 0 to 2^63 - 1")]
Replicates = Annotated[int, Rule(lambda x: 1 <= x <= 10**15, "a whole number from 1 to 1e15")]
Jobs = Annotated[int, Rule(lambda x: x >= 1 or x == -1, "a whole number, 1 or more (or -1: all)")]

# Keys that cannot change a result, and so are not stored with it.
PLACEMENT = ("jobs", "out", "backend", "progress", "part", "parts")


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

    def _check(self) -> None:
        if self.target_variable is not None and self.target_mcse is None:
            raise InputError("target_variable needs target_mcse")
        if (self.part is None) != (self.parts is None):
            raise InputError("give part and parts together, or sweep all parts with -m parts=N")
        if self.part is not None and self.parts is not None:
            if self.part >= self.parts:
                raise InputError(f"part must be from 0 to {self.parts - 1}, not {self.part}")
            if self.target_mcse is not None:
                raise InputError("target_mcse cannot be split into parts: give replicates")

    def _extent(self) -> dict[str, Any]:
        keys = EXTENT if self.target_mcse is not None else EXTENT[:1]
        return {key: getattr(self, key) for key in keys if getattr(self, key) is not None}
