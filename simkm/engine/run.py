"""Running a study."""

import math
import shutil
import tempfile
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simkm.core.errors import InputError
from simkm.engine.plan.checked import CheckedStudy
from simkm.engine.plan.memory import refuse_oversized
from simkm.engine.plan.plan import Plan
from simkm.engine.plan.study import Study, prepared
from simkm.engine.results.dataset import dataset_of
from simkm.engine.results.finished import finished_result
from simkm.engine.results.notices import mention_notes, mention_notices
from simkm.engine.running.answering import Keeping
from simkm.engine.running.forecast import forecast_of, keeping_for, mention_many_parameters
from simkm.engine.running.probing import Prober
from simkm.engine.running.reuse import Reuse, refusal, reuse_of
from simkm.engine.running.scores import MeasureFailed, answers_asked_for
from simkm.engine.running.session import Session
from simkm.engine.running.shares import shares_for
from simkm.engine.running.worker_choice import ChosenWorkers
from simkm.engine.storage.answer_store import AnswerStore
from simkm.engine.storage.checkpoint import Checkpoint
from simkm.engine.storage.files import CHECKPOINT, RESULT
from simkm.engine.storage.folder import Saver, holdings_of
from simkm.engine.storage.locks import locked
from simkm.engine.storage.result_file import save

if TYPE_CHECKING:
    import xarray

_NEEDING_OUT = {
    "part": "a part needs out, the folder in which collect finds all the parts",
    "max_time": "max_time needs out, the folder in which the run is saved",
    "update": "update needs out, the folder that holds the earlier run",
}


def run(
    study: str | Path | Mapping[str, Any] | Study | None = None, **overrides: Any
) -> "xarray.Dataset":
    """Run a Monte-Carlo study, and return its measures with their Monte-Carlo standard errors.

    Parameters
    ----------
    study
        A packaged study's name, a YAML file, a mapping, a `Study`, or a result to run again.
    **overrides
        Any key of a study, such as `n`, `lifetime`, `generator`, `truth`, `estimators`,
        `replicates`, `seed` and `jobs`. With `out`, that folder gets a checkpoint and `result.nc`,
        and the same call continues an interrupted run. Without it nothing is written. With
        `update=True` the folder takes a changed study, and only what is new is computed.

    Returns
    -------
    xarray.Dataset
        Each measure by design, estimator, and time or parameter. The Monte-Carlo standard error
        of a variable `x` is `x_mcse`.

    Raises
    ------
    ValueError
        If the study, or the folder that it is given, cannot work.
    RuntimeError
        If the machine lets the run down, or `max_time` is over. The work so far is saved.

    Warns
    -----
    UserWarning
        If a number leaves replicates out, or the design itself biases the estimators.

    References
    ----------
    Morris, T. P., White, I. R. and Crowther, M. J. (2019). Using simulation studies to evaluate
    statistical methods. Statistics in Medicine 38, 2074-2102.

    Examples
    --------
    >>> from simkm import run
    >>> result = run("gamma_tail", n=200, replicates=500, seed=1)
    >>> ratio = result["mse_ratio"].sel(n=200, estimator="sakm", time=20)
    >>> bool(ratio < 0.2)
    True
    """
    return run_checked(*prepared(study, overrides))


def run_checked(study: CheckedStudy, plan: Plan | None = None) -> "xarray.Dataset":
    """`plan` may be given if the study needs no probe, and has been planned already."""
    options = study.options
    if options.out is None:
        for key, problem in _NEEDING_OUT.items():
            if key in options._given():
                raise InputError(problem)
    with ChosenWorkers(study) as workers:
        return _Run(study, workers).result(plan)


def update_forecast(study: CheckedStudy, folder: Path) -> str:
    """What updating a folder to this study would keep and compute.

    It probes and plans as a run does, and so refuses what a run would. It writes nothing.
    """
    with ChosenWorkers(study) as workers:
        prober = Prober(study, workers)
        held = holdings_of(folder, study.identity, header_only=True).work
        plan = Plan.of(study, prober.judge(held.findings).findings)
        reuse = reuse_of(plan, folder, prober, workers)
        return forecast_of(plan, reuse.work, reuse.answers, workers.jobs)


def changed_behaviour_in(study: CheckedStudy, folder: Path) -> list[str]:
    """The changes that no config shows, by a few calls in the study's first design."""
    first = replace(study, points=study.points[:1], truths=study.truths[:1])
    with ChosenWorkers(first) as workers:
        verdict = Prober(first, workers).judge(
            holdings_of(folder, study.identity, header_only=True).work.findings
        )
    Plan.of(first, verdict.findings)
    return verdict.changes


class _Run:
    """The steps of one run, in order: probe, plan, reuse, compute, assemble."""

    def __init__(self, study: CheckedStudy, workers: ChosenWorkers) -> None:
        self.study, self.options, self.workers = study, study.options, workers
        self.deadline = time.monotonic() + float(self.options.max_time or math.inf)
        self.prober = Prober(study, workers)

    def result(self, plan: Plan | None) -> "xarray.Dataset":
        options, identity = self.options, self.study.identity
        if options.out is None:
            work = Checkpoint(identity, findings=self.prober.judge({}).findings)
            return self._without_folder(self._planned(plan, work), work)

        folder = Path(options.out).expanduser()
        held = holdings_of(folder, identity, header_only=True).work
        if options.part is not None:
            own = holdings_of(folder / f"part={options.part}", identity, header_only=True).work
            held.findings = held.findings | own.findings
        verdict = self.prober.judge(held.findings)
        if not verdict.void and (result := finished_result(folder, self.study, held)) is not None:
            mention_notices(result)
            return result
        held.findings = verdict.findings
        plan = self._planned(plan, held)
        return self._whole(plan, folder) if options.part is None else self._part(plan, folder)

    def _planned(self, plan: Plan | None, work: Checkpoint) -> Plan:
        plan = plan or Plan.of(self.study, work.findings)
        refuse_oversized(plan.layout, self.options)
        self.workers.fit_to_memory(plan, self.options.most_replicates)
        mention_notes(plan.layout.notes)
        mention_many_parameters(plan, work.findings, self.workers.jobs)
        return plan

    def _without_folder(self, plan: Plan, work: Checkpoint) -> "xarray.Dataset":
        if not any(cell.scoring.needs_every_answer for cell in plan.cells):
            return self._computed(plan, Saver(None, work, None), Keeping())
        # Only one design's answers are held in memory, so the others wait on disk.
        folder = Path(tempfile.mkdtemp(prefix="simkm-"))
        store, is_kept = AnswerStore(folder, work.findings), False
        try:
            return self._computed(plan, Saver(None, work, store), Keeping())
        except MeasureFailed as error:
            store.save()
            work.write(folder / CHECKPOINT)
            is_kept = True
            advice = f"no answer is lost: mend it, and run with out={folder}"
            raise MeasureFailed(f"{error}; {advice}") from error.__cause__
        finally:
            if not is_kept:
                shutil.rmtree(folder, ignore_errors=True)

    def _whole(self, plan: Plan, folder: Path) -> "xarray.Dataset":
        with locked(folder):
            reuse = reuse_of(plan, folder, self.prober, self.workers)
            store = reuse.answers
            reuse.drop_cells_without_answers(plan.layout, store)
            self._refuse_unless_updating(plan, reuse, store)
            reuse.begin()
            reuse.work.answers_used = answers_asked_for(plan.layout)
            keeping = keeping_for(plan, self.options.most_replicates)
            try:
                return self._computed(plan, Saver(folder, reuse.work, store), keeping)
            except MeasureFailed as error:
                advice = "no answer is lost: mend it, and run again"
                raise MeasureFailed(f"{error}; {advice}") from error.__cause__

    def _computed(self, plan: Plan, saver: Saver, keeping: Keeping) -> "xarray.Dataset":
        merged_cells = Session(plan, saver, self.workers, keeping, self.deadline).finish()
        self.workers.close()
        result = dataset_of(
            plan.layout, merged_cells, saver.work, saver.answers, self.options.progress
        )
        if saver.path is not None:
            save(result, saver.path.with_name(RESULT))
        mention_notices(result, already=plan.layout.notes)
        return result

    def _part(self, plan: Plan, whole: Path) -> "xarray.Dataset":
        """A part leaves only its checkpoint and its answers, for `collect` to join."""
        import xarray

        part, parts = self.options.part, self.options.parts
        joined = reuse_of(plan, whole, self.prober, self.workers)
        joined.drop_cells_without_answers(plan.layout, beside := joined.answers)
        self._refuse_unless_updating(plan, joined, beside)
        with locked(folder := whole / f"part={part}"):
            reuse = reuse_of(plan, folder, self.prober, self.workers)
            work, store = reuse.work, AnswerStore(folder, reuse.work.findings, beside)
            reuse.drop_cells_without_answers(plan.layout, store)
            self._refuse_unless_updating(plan, reuse, store)
            reuse.begin()
            work.identity = replace(work.identity, config=work.identity.config | {"parts": parts})
            work.replaces = joined.work.replaces | work.replaces
            work.layout, work.answers_used = plan.layout.to_json(), answers_asked_for(plan.layout)
            keeping = keeping_for(plan, self.options.replicates)
            shares = shares_for(plan, joined.work, work)
            saver = Saver(folder, work, store)
            Session(plan, saver, self.workers, keeping, self.deadline, shares).finish()
        return xarray.Dataset(attrs={"part": part, "parts": parts})

    def _refuse_unless_updating(self, plan: Plan, reuse: Reuse, store: AnswerStore) -> None:
        if reuse.needs_update and not self.options.update:
            told = forecast_of(plan, reuse.work, store, self.workers.jobs)
            raise refusal(f"{reuse.folder} holds a different config", reuse.changes, told)
