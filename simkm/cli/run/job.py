"""One job of a sweep, as a launcher may pickle it and call it on another machine."""

import shlex
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from simkm.core.notes import note
from simkm.engine.run import run_plan
from simkm.engine.storage.files import COMMAND, FAILURE
from simkm.engine.study.plan import Plan
from simkm.engine.study.study import plan_of
from simkm.engine.study.yaml_reader import Config


@dataclass(frozen=True)
class Job:
    base: Config
    overrides: Config
    folder: Path
    part_command: list[str]

    def plan(self) -> Plan:
        return plan_of(self.base, self.overrides | {"out": self.folder})

    def __call__(self) -> None:
        try:
            run_plan(plan := self.plan())
            if plan.options.part is not None:
                record_part_command(self.folder, plan.options.part, self.part_command)
            (self.folder / FAILURE).unlink(missing_ok=True)
        except Exception as error:
            self.record_failure(" ".join(f"{type(error).__name__}: {error}".split()))

    def record_failure(self, message: str) -> None:
        note(f"{self.folder.name} failed: {message}")
        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            (self.folder / FAILURE).write_text(f"{message}\n", encoding="utf-8")


def record_part_command(folder: Path, part: int, command: list[str]) -> None:
    """`collect` quotes it when another part is missing."""
    (folder / f"part={part}" / COMMAND).write_text(f"{shlex.join(command)}\n", encoding="utf-8")
