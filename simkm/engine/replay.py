"""Drawing one replicate again."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simkm.core.arrays import Bools, Floats
from simkm.core.errors import InputError, suggestion
from simkm.core.settings import convert
from simkm.core.values import Natural
from simkm.engine.storage.result_file import load
from simkm.engine.study.cell import draw_block
from simkm.engine.study.design import labels_of
from simkm.engine.study.study import Study, plan_of

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True, eq=False)
class Replicate:
    """One sample of the target population, and the grid on which its curves were read."""

    time: Floats
    event: Bools
    grid: Floats
    entry: Floats | None
    covariates: Floats | None
    populations: dict[str, tuple[Floats, Bools]]


def replicate(
    study: "str | Path | Mapping[str, Any] | Study | xarray.Dataset", index: int, **where: Any
) -> Replicate:
    """The exact data of one replicate, as the estimators saw them.

    Parameters
    ----------
    study
        A study as `run` takes it, or its result: the dataset, the file or the folder.
    index
        The replicate's number, from 0, as in the variable `first_failure`.
    **where
        The design point, by the result's dimensions; with a study, also the run's overrides.

    Examples
    --------
    >>> replicate("gamma_tail", 7, n=20, seed=1).time.shape
    (20,)
    """
    index = convert(Natural, index, "index")
    design = _design_of(study)
    base = plan_of(design, {})
    known = {name: {p.labels.get(name) for p in base.points} for name in where}
    wanted = {k: labels_of([v])[0] for k, v in where.items() if labels_of([v])[0] in known[k]}
    for name in where.keys() - wanted.keys():
        if design is not study or (known[name] != {None} and name not in base.claim.config):
            problem = suggestion("", known[name] - {None})
            raise InputError(f"no {name}={where[name]} here; {problem}")
    overrides = {key: value for key, value in where.items() if key not in wanted}
    chosen = plan_of(design, overrides) if overrides else base
    found = [
        (labels, placed.cell)
        for placed in chosen.cells
        for labels, _ in placed.points
        if all(labels.get(name) == label for name, label in wanted.items())
    ]
    if not found:
        raise InputError(f"the study has no design point with {wanted}")
    labels, cell = found[0]
    for others, other in found:
        if other.key != cell.key:
            name = next(name for name in labels if labels[name] != others.get(name))
            raise InputError(f"say which design point, for example {name}={labels[name]!r}")
    row = index % cell.rows
    block = draw_block(cell.scenario, cell.key, index // cell.rows, slice(row, row + 1))
    pairs = [(samples.time[0].copy(), samples.event[0].copy()) for samples in block.populations]
    extras = (
        x if x is None else x[0].copy() for x in (block.target.entry, block.target.covariates)
    )
    entry, covariates = extras
    grid = next(iter(cell.panels.values())).times.copy()
    populations = dict(zip(cell.scenario.sources, pairs, strict=True))
    return Replicate(*pairs[0], grid, entry, covariates, populations)


def _design_of(study: Any) -> Any:
    if isinstance(study, str | Path) and (Path(study).is_dir() or Path(study).suffix == ".nc"):
        study = load(study)
    if "config" not in getattr(study, "attrs", ()):
        return study
    if "swept" in study.attrs:
        raise InputError("this result joins a sweep: give the folder of one of its jobs")
    return json.loads(study.attrs["config"])
