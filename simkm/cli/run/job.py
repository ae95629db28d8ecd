"""One job of a sweep, as a launcher may pickle it and call it on another machine."""

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from simkm.core.errors import InputError, TimeLimit
from simkm.core.notes import note, show_warning
from simkm.core.shell import command_line
from simkm.engine.config.yaml_reader import Config
from simkm.engine.plan.checked import CheckedStudy
from simkm.engine.plan.plan import Plan
from simkm.engine.plan.study import checked_study
from simkm.engine.run import run_checked
from simkm.engine.storage.files import COMMAND, FAILURE
from simkm.engine.storage.folder import holds_result_of
from simkm.engine.storage.identity import StudyIdentity
from simkm.engine.storage.locks import FolderBusy


@dataclass(frozen=True)
class Job:
    """It holds no function, only their names, so that any launcher can send it."""

    base: Config
    overrides: Config
    folder: Path
    identity: StudyIdentity
    part: int | None
    part_command: list[str]
    environment: Mapping[str, str]

    @property
    def name(self) -> str:
        return self.folder.name if self.part is None else f"{self.folder.name}/part={self.part}"

    def __call__(self, checked: "CheckedJob | None" = None, **changes: Any) -> bool:
        """Run it, and say whether `max_time` stopped it. A failure is recorded and not raised."""
        try:
            with _variables_set(self.environment), warnings.catch_warnings():
                warnings.showwarning = show_warning
                study, plan = (self._study(), None) if checked is None else checked[1:]
                options = study.options._replace(out=self.folder, part=self.part, **changes)
                study = study.with_options(options)
                run_checked(study, plan and replace(plan, study=study))
            if self.part is not None:
                record_part_command(self.folder, self.part, self.part_command)
            (self.folder / FAILURE).unlink(missing_ok=True)
        except (FolderBusy, TimeLimit) as error:
            # Neither is a failure, and a busy folder is another run's to write to.
            note(f"{self.name}: {error}")
            return isinstance(error, TimeLimit)
        except Exception as error:
            self.record_failure(" ".join(f"{type(error).__name__}: {error}".split()))
        return False

    def checkpoint(self) -> Any:
        """What submitit requeues at a time limit: the same job, which continues from its folder."""
        from submitit.helpers import DelayedSubmission

        return DelayedSubmission(self)

    def is_finished(self) -> bool:
        return holds_result_of(self.folder, self.identity)

    def record_failure(self, message: str) -> None:
        note(f"{self.name} failed: {message}")
        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            (self.folder / FAILURE).write_text(f"{message}\n", "utf-8", errors="replace")

    def _study(self) -> CheckedStudy:
        study = checked_study(self.base, self.overrides)
        if study.identity.fingerprint != self.identity.fingerprint:
            raise InputError("the study's files or functions have changed since the sweep began")
        return study


class CheckedJob(NamedTuple):
    """A job with its study and any plan, which serve again where it runs in this process."""

    job: Job
    study: CheckedStudy
    plan: Plan | None


def record_part_command(folder: Path, part: int, command: list[str]) -> None:
    """`collect` quotes it when another part is missing."""
    (folder / f"part={part}" / COMMAND).write_text(f"{command_line(command)}\n", encoding="utf-8")


@contextmanager
def _variables_set(variables: Mapping[str, str]) -> Iterator[None]:
    """Hydra's `hydra.job.env_set`."""
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            os.environ.pop(name, None)
        os.environ.update(before)
