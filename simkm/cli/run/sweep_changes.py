"""Whether a sweep differs from what its folders hold, found before any job is launched."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from simkm.core import user_code
from simkm.core.errors import RunError
from simkm.engine.config.backends import Processes
from simkm.engine.plan.checked import CheckedStudy
from simkm.engine.run import changed_behaviour_in, update_forecast
from simkm.engine.running.reuse import refusal
from simkm.engine.running.worker_choice import ChosenWorkers
from simkm.engine.storage.files import CHECKPOINT
from simkm.engine.storage.folder import holdings_of, set_result_aside
from simkm.engine.storage.locks import locked

# Each job's study and folder.
Runs = Sequence[tuple[CheckedStudy, Path]]


def refuse_changed_configs(out: Path, runs: Runs, changes: list[str]) -> None:
    """`changes` are those of the sweep as a whole. The first changed job stands for the others."""
    changed = []
    for study, folder in runs:
        held = holdings_of(folder, study.identity, header_only=True).study
        if held is not None and (own := study.identity.changes_since(held)):
            changed.append((study, folder))
            changes = changes or own
    if changes and not runs[0][0].options.update:
        kind = "sweep" if len(runs) > 1 or runs[0][1] != out else "config"
        raise refusal(f"{out} holds a different {kind}", changes, _forecast(changed, len(runs)))


def changed_behaviour(out: Path, runs: Runs) -> list[str]:
    """A few calls of each function, before a thousand jobs fail alike or are taken for finished.

    If one has changed and the sweep is an update, no job of that function counts as finished.
    """
    by_code: dict[frozenset[str], list[tuple[CheckedStudy, Path]]] = {}
    for study, folder in runs:
        if study.has_user_code:
            code = frozenset(user_code.digest(x) for x in study.user_objects if callable(x))
            by_code.setdefault(code, []).append((study, folder))
    found: list[str] = []
    for alike in by_code.values():
        study, folder = next((run for run in alike if (run[1] / CHECKPOINT).exists()), alike[0])
        changes = []
        # A crash is left for its own job to report.
        with suppress(RunError):
            if (apart := _in_another_process(study)) is not None:
                changes = changed_behaviour_in(apart, folder)
        if changes and not study.options.update:
            forecast = _forecast([(study, folder)] * len(alike), len(runs))
            raise refusal(f"{out} holds a different sweep", changes, forecast)
        if changes:
            for _, own in alike:
                with locked(own):
                    set_result_aside(own)
        found += changes
    return list(dict.fromkeys(found))


def _forecast(changed: Runs, jobs: int) -> str:
    if not changed:
        return "update=True would keep every job that is unchanged"
    study, folder = changed[0]
    words = f"It changes {len(changed):,} of {jobs:,} jobs"
    with suppress(RunError):
        forecast = update_forecast(_in_another_process(study) or study, folder)
        return f"{words}; in {folder.name}, {forecast}"
    return words


def _in_another_process(study: CheckedStudy) -> CheckedStudy | None:
    """None if its functions cannot be sent there."""
    options = study.options._replace(backend=Processes(), jobs=1, part=None, parts=None)
    apart = replace(study, options=options, names_backend=True)
    return apart if ChosenWorkers(apart).can_ship() else None
