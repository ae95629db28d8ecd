"""Running a study."""

from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simkm.core.errors import InputError
from simkm.engine.results.dataset import dataset_of, mention_caveats
from simkm.engine.running.session import Session
from simkm.engine.storage.checkpoint import Checkpoint
from simkm.engine.storage.files import RESULT, locked
from simkm.engine.storage.folder import Saver, stored_work
from simkm.engine.storage.result_file import save
from simkm.engine.study.backends import given_cpus
from simkm.engine.study.memory import workers_that_fit
from simkm.engine.study.plan import Plan
from simkm.engine.study.study import Study, plan_of

if TYPE_CHECKING:
    import xarray


def run(
    study: str | Path | Mapping[str, Any] | Study | None = None, **overrides: Any
) -> "xarray.Dataset":
    """Run a Monte-Carlo study, and return its measures with their Monte-Carlo standard errors.

    Parameters
    ----------
    study
        A packaged study's name, a YAML file, a mapping or a `Study`.
    **overrides
        Any key of a study, such as `n`, `replicates`, `seed` and `jobs`. With `out`, that folder
        gets a checkpoint and `result.nc`, and the same call continues an interrupted run.
        Without it nothing is written.

    Examples
    --------
    >>> result = run("gamma_tail", n=200, replicates=500, seed=1)
    >>> ratio = result["mse_ratio"].sel(n=200, estimator="sakm", time=20)
    >>> bool(ratio < 0.2)
    True
    """
    return run_plan(plan_of(study, overrides))


def run_plan(plan: Plan) -> "xarray.Dataset":
    options, jobs = plan.options, _jobs(plan)
    folder = None if options.out is None else Path(options.out).expanduser()
    if options.part is not None:
        return _run_part(plan, folder, jobs)
    with nullcontext() if folder is None else locked(folder):
        fresh = Checkpoint(plan.claim.fingerprint, plan.claim.config)
        work = fresh if folder is None else stored_work(folder, plan.claim)
        forests = Session(plan, work, Saver(folder, work), jobs).finish()
        result = dataset_of(plan, forests, work.environments)
        if folder is not None:
            save(result, folder / RESULT)
    mention_caveats(result)
    return result


def _run_part(plan: Plan, whole: Path | None, jobs: int) -> "xarray.Dataset":
    """A part leaves only a checkpoint, for `collect` to join."""
    import xarray

    if whole is None:
        raise InputError("a part needs out, the folder in which collect finds all the parts")
    part, parts = plan.options.part, plan.options.parts
    joined, folder = stored_work(whole, plan.claim), whole / f"part={part}"
    with locked(folder):
        work = stored_work(folder, plan.claim)
        work.config |= {"parts": parts}
        Session(plan, work, Saver(folder, work), jobs, joined.forests).finish()
    return xarray.Dataset(attrs={"part": part, "parts": parts})


def _jobs(plan: Plan) -> int:
    options, cells = plan.options, [placed.cell for placed in plan.cells]
    replicates = options.replicates if options.target_mcse is None else options.max_replicates
    if options.backend._is_remote:
        return workers_that_fit(cells, replicates, 1, insist=False)
    if options.jobs is None or options.jobs == -1:
        return workers_that_fit(cells, replicates, given_cpus(), insist=False)
    return workers_that_fit(cells, replicates, options.jobs, insist=True)
