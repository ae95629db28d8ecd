"""Running a study."""

from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simkm.core.errors import InputError
from simkm.engine.backends import given_cpus
from simkm.engine.checkpoint import Checkpoint
from simkm.engine.files import RESULT, locked
from simkm.engine.folder import Saver, stored_work
from simkm.engine.growth import Growth
from simkm.engine.memory import workers_that_fit
from simkm.engine.outcome import dataset_of, mention_caveats
from simkm.engine.results import save
from simkm.engine.study import Study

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
    if not isinstance(study, Study) or overrides:
        study = Study(study, **overrides)
    options, jobs = study._options, _jobs(study)
    folder = None if options.out is None else Path(options.out).expanduser()
    if options.part is not None:
        return _run_part(study, folder, jobs)
    with nullcontext() if folder is None else locked(folder):
        fresh = Checkpoint(study._fingerprint, study.config)
        work = fresh if folder is None else stored_work(folder, study)
        forests = Growth(study, work, Saver(folder, work), jobs).finish()
        result = dataset_of(study, forests, work.environments)
        if folder is not None:
            save(result, folder / RESULT)
    mention_caveats(result)
    return result


def _run_part(study: Study, whole: Path | None, jobs: int) -> "xarray.Dataset":
    """A part leaves only a checkpoint, for `collect` to join."""
    import xarray

    if whole is None:
        raise InputError("a part needs out, the folder in which collect finds all the parts")
    part, parts = study._options.part, study._options.parts
    joined, folder = stored_work(whole, study), whole / f"part={part}"
    with locked(folder):
        work = stored_work(folder, study)
        work.config |= {"parts": parts}
        Growth(study, work, Saver(folder, work), jobs, joined.forests).finish()
    return xarray.Dataset(attrs={"part": part, "parts": parts})


def _jobs(study: Study) -> int:
    options, cells = study._options, [placed.cell for placed in study._cells]
    replicates = options.replicates if options.target_mcse is None else options.max_replicates
    if options.backend._is_remote:
        return workers_that_fit(cells, replicates, 1, insist=False)
    if options.jobs is None or options.jobs == -1:
        return workers_that_fit(cells, replicates, given_cpus(), insist=False)
    return workers_that_fit(cells, replicates, options.jobs, insist=True)
