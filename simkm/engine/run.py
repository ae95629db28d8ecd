"""Running a study."""

import math
import time
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simkm.core.errors import InputError
from simkm.engine.plan.layout import ResultLayout
from simkm.engine.plan.memory import refuse_oversized_result, refuse_too_many_factors
from simkm.engine.plan.plan import Plan
from simkm.engine.plan.study import Study, plan_of
from simkm.engine.plan.trial import Findings
from simkm.engine.results.caveats import mention_caveats, mention_notes
from simkm.engine.results.dataset import dataset_of
from simkm.engine.running.carry_over import drop_unsound_work
from simkm.engine.running.crew import Crew
from simkm.engine.running.session import Session
from simkm.engine.running.shares import shares_for
from simkm.engine.storage.checkpoint import Checkpoint
from simkm.engine.storage.files import RESULT
from simkm.engine.storage.folder import Saver, stored_work
from simkm.engine.storage.locks import locked
from simkm.engine.storage.result_file import save

if TYPE_CHECKING:
    import xarray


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
        and the same call continues an interrupted run. Without it nothing is written.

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
    return run_plan(plan_of(study, overrides))


def run_plan(plan: Plan) -> "xarray.Dataset":
    options = plan.options
    deadline = time.monotonic() + float(options.max_time or math.inf)
    folder = None if options.out is None else Path(options.out).expanduser()
    if folder is None and options.part is not None:
        raise InputError("a part needs out, the folder in which collect finds all the parts")
    if folder is None and options.max_time is not None:
        raise InputError("max_time needs out, the folder in which the run is saved")
    with Crew(plan) as crew:
        plan, findings = _tried(plan, folder, crew)
        layout = plan.layout
        assert layout is not None
        most = options.replicates if options.target_mcse is None else options.max_replicates
        refuse_too_many_factors(layout, is_stored=folder is not None)
        refuse_oversized_result([layout], most)
        crew.fit_to_memory(plan, most)
        mention_notes(layout.notes)
        if folder is not None and options.part is not None:
            return _run_part(plan, layout, findings, folder, crew, deadline)
        with nullcontext() if folder is None else locked(folder):
            work = Checkpoint(plan.claim) if folder is None else stored_work(folder, plan.claim)
            drop_unsound_work(work, plan, layout.cells)
            work.findings = findings
            forests = Session(plan, Saver(folder, work), crew, deadline).finish()
            crew.close()
            result = dataset_of(layout, forests, work)
            if folder is not None:
                save(result, folder / RESULT)
    mention_caveats(result, already=layout.notes)
    return result


def _tried(plan: Plan, folder: Path | None, crew: Crew) -> tuple[Plan, dict[int, Findings]]:
    """The plan with its cells, and what its trials found: now, or when the folder was begun."""
    if not (trials := plan.trials):
        return plan, {}
    findings: dict[int, Findings] = {}
    for place in () if folder is None else (folder, folder / f"part={plan.options.part}"):
        findings |= stored_work(place, plan.claim, header_only=True).findings
    findings |= crew.findings({i: trial for i, trial in trials.items() if i not in findings})
    findings = dict(sorted(findings.items()))
    return plan.with_findings(findings), findings


def _run_part(
    plan: Plan,
    layout: ResultLayout,
    findings: dict[int, Findings],
    whole: Path,
    crew: Crew,
    until: float,
) -> "xarray.Dataset":
    """A part leaves only a checkpoint, for `collect` to join."""
    import xarray

    part, parts = plan.options.part, plan.options.parts
    joined, folder = stored_work(whole, plan.claim), whole / f"part={part}"
    with locked(folder):
        work = stored_work(folder, plan.claim)
        work.claim = replace(plan.claim, config=plan.claim.config | {"parts": parts})
        work.findings = joined.findings = findings
        work.layout = layout.to_json()
        Session(plan, Saver(folder, work), crew, until, shares_for(plan, joined, work)).finish()
    return xarray.Dataset(attrs={"part": part, "parts": parts})
