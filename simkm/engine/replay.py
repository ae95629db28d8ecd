"""Drawing one replicate again."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simkm.core import user_code
from simkm.core.errors import InputError, suggestion
from simkm.core.notes import warn
from simkm.core.settings import convert, fingerprint
from simkm.core.values import Natural
from simkm.engine.config.composition import designs_of
from simkm.engine.config.design import LabelledPoint, expand
from simkm.engine.config.dimensions import labels_of
from simkm.engine.config.mappings import interpolated
from simkm.engine.config.options import options_of
from simkm.engine.plan.designs import grid_of, levels_of, source_of
from simkm.engine.plan.given_truths import GivenTruths, given_truths
from simkm.engine.plan.study import Study, composed, stored_result
from simkm.engine.results.sweeps import config_of_job
from simkm.engine.storage.result_file import mapping_of
from simkm.own.truth import GivenTruth, TruthReader
from simkm.parts.source import DataSource
from simkm.released.digest_2 import digests_of_format_2
from simkm.samples.checksums import data_check, same_data
from simkm.samples.replicate import Replicate, StudySettings

if TYPE_CHECKING:
    import xarray

_NO_TRUTHS = GivenTruths(GivenTruth(), {})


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

    Returns
    -------
    Replicate
        What a function of one replicate is given. If a study has neither such a function nor a
        generator, `time`, `event`, `entry`, `group` and `covariates` are those of the target
        population alone; `frame` and ``data["column"]`` always hold every population.

    Warns
    -----
    UserWarning
        If a result was drawn from other numbers, as may happen after an upgrade of NumPy.

    Examples
    --------
    >>> from simkm import replicate
    >>> replicate("gamma_tail", 7, n=20, seed=1).time.shape
    (20,)
    """
    index, result = convert(Natural, index, "index"), stored_result(study)
    if result is not None:
        study, where = config_of_job(result, where)
    with user_code.own_changes_ignored():
        point, seed = _chosen(study, where, result)
        design = point.design
        source = source_of(design, seed)
        (block,) = source.draw(index, index + 1)
        if result is not None:
            checks = mapping_of(result, "data_checks")
            with digests_of_format_2():
                released_name = source_of(design, seed).identity[:12]
            _check_data(source, checks.get(source.identity[:12], checks.get(released_name)))
        needs_law = design.times.at is None and design.times.stop is None
        grid = grid_of(design, source, _truths(point) if needs_law else _NO_TRUTHS)
    # Where every estimator fits samples, the target stands alone.
    reads = (estimator._covariates_read() for estimator in design.estimators.values())
    shown = None if design.generator or None in reads else slice(block.target.n)
    return block.replicate(0, StudySettings(grid, levels_of(design).estimates), shown)


def _chosen(study: Any, where: Mapping[str, Any], result: Any) -> tuple[LabelledPoint, int]:
    config = interpolated(composed(study, {}))
    points = expand(designs_of(config))
    known = {name: {point.labels.get(name) for point in points} for name in where}
    if result is not None:
        where = {name: _as_replayed(result, points, name, x) for name, x in where.items()}
    wanted = {k: labels_of([v])[0] for k, v in where.items() if labels_of([v])[0] in known[k]}
    overrides = {key: value for key, value in where.items() if key not in wanted}
    for name in overrides:
        is_set = name in config or name in getattr(points[0].design.generator, "arguments", ())
        if result is not None or (known[name] != {None} and not is_set):
            problem = suggestion("", known[name] - {None})
            raise InputError(f"no {name}={where[name]} here; {problem}")
    if overrides:
        config = interpolated(composed(study, overrides))
        points = expand(designs_of(config))
    found = [x for x in points if all(x.labels.get(k) == label for k, label in wanted.items())]
    if not found:
        raise InputError(f"the study has no design point with {wanted}")
    _refuse_ambiguous(found)
    return found[0], options_of(config).seed


def _as_replayed(result: Any, points: list[LabelledPoint], name: str, label: Any) -> Any:
    """An object is labelled otherwise once it has been stored, but keeps its place."""
    ours = list(dict.fromkeys(x.labels[name] for x in points if name in x.labels))
    theirs = result[name].values.tolist() if name in result.dims else []
    is_renamed = isinstance(label, str) and label not in ours and len(ours) == len(theirs)
    return ours[theirs.index(label)] if is_renamed and label in theirs else label


def _refuse_ambiguous(points: list[LabelledPoint]) -> None:
    labels, first = points[0].labels, fingerprint(points[0].design.data)
    for others, design in points[1:]:
        if fingerprint(design.data) != first:
            name = next(name for name in labels if labels[name] != others.get(name))
            raise InputError(f"say which design point, for example {name}={labels[name]!r}")


def _truths(point: LabelledPoint) -> GivenTruths:
    try:
        return given_truths(point, TruthReader())
    except InputError as error:
        if not user_code.is_reference(point.design.truth):
            raise
        warn(f"the grid may differ from the run's, since the truth is not at hand: {error}")
        return _NO_TRUTHS


def _check_data(source: DataSource, stored: list[list[float]] | None) -> None:
    if stored is not None:
        check = data_check(source.draw(0, 1)[0].columns(0).columns)
        if not any(same_data(check, other) for other in stored):
            warn(
                "these are not the data that the run saw: the same seed now draws other numbers. "
                "The attribute 'versions' names the libraries that drew them"
            )
