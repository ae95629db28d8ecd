"""A study's design points, grouped by what they share, before any user's function is called."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from simkm.core.arrays import Floats
from simkm.core.settings import fingerprint
from simkm.engine.config.design import DesignPoint, LabelledPoint
from simkm.engine.config.options import Options
from simkm.engine.plan.given_truths import GivenTruths
from simkm.engine.plan.scenario_source import ScenarioSource
from simkm.engine.plan.twins import PlacedPart, Twins
from simkm.engine.progress import counted
from simkm.own.generator import GeneratedData, GeneratedSource
from simkm.parts.method import Estimator, Levels
from simkm.parts.source import DataSource


class Design(NamedTuple):
    point: LabelledPoint
    truths: GivenTruths
    # By label, what each estimator's answers are known by.
    keys: dict[str, str]


class MethodKeys:
    """A method is known by its settings and its code, never by its label or its truth."""

    def __init__(self, points: Sequence[LabelledPoint]) -> None:
        # Design points share most of their estimators. Each is held, so that its id stays its own.
        self._known: dict[int, PlacedPart] = {}
        for labels, design in points:
            for label, estimator in design.estimators.items():
                self._placed(estimator, [labels.get("scenario"), label])
        self._twins = Twins(self._known.values(), lambda one, other: one._is_same_as(other))

    def __call__(self, estimator: Estimator) -> str:
        return self._twins.key_of(self._placed(estimator).key, estimator)

    def _placed(self, estimator: Estimator, place: Any = None) -> PlacedPart:
        if id(estimator) not in self._known:
            self._known[id(estimator)] = PlacedPart(fingerprint(estimator)[:20], estimator, place)
        return self._known[id(estimator)]


@dataclass
class DesignGroup:
    """Designs with the same data, times, measures and truth. It becomes one cell of the plan."""

    # The fingerprints of what they share.
    key: str
    source: DataSource
    times: Floats
    levels: Levels
    key_of: MethodKeys
    designs: list[Design] = field(default_factory=list)

    @property
    def first(self) -> DesignPoint:
        return self.designs[0].point.design

    @property
    def estimators(self) -> dict[str, tuple[str, Estimator]]:
        """By key: each distinct estimator, with the first label that it has."""
        found: dict[str, tuple[str, Estimator]] = {}
        for point, _, keys in self.designs:
            for label, estimator in point.design.estimators.items():
                found.setdefault(keys[label], (label, estimator))
        return found


def groups_of(
    points: Sequence[LabelledPoint],
    truths: Sequence[GivenTruths],
    options: Options,
    apart: Sequence[tuple[str, str]],
) -> list[DesignGroup]:
    """`apart` has for each point what tells its data, and its truth, from their twins."""
    groups: dict[tuple[str, Any], DesignGroup] = {}
    # Points share their settings, and each holds them, so that ids stay distinct.
    scored_by: dict[tuple[int, ...], tuple[str, str]] = {}
    key_of, seed = MethodKeys(points), options.seed
    sources = _sources(points, options, [of_data for of_data, _ in apart])
    for point, given, source, (_, of_truth) in zip(points, truths, sources, apart, strict=True):
        design = point.design
        settings = (id(design.times), id(given.study), *map(id, design.measures.values()))
        if settings not in scored_by:
            summarised = {k: x for k, x in design.measures.items() if not x._needs_every_answer}
            of_summaries = fingerprint([design.times, summarised, given.study.content()])
            scored_by[settings] = of_summaries, fingerprint(design.measures)
        of_summaries, of_measures = scored_by[settings]
        # No summary rests on a measure of all the answers, but a cell has only one set of them.
        key, mark = f"{seed} {source.identity} {of_summaries}", (of_truth, of_measures)
        if (key, mark) not in groups:
            times = grid_of(design, source, given)
            groups[key, mark] = DesignGroup(key, source, times, levels_of(design), key_of)
        keys = {label: key_of(estimator) for label, estimator in design.estimators.items()}
        groups[key, mark].designs.append(Design(point, given, keys))
    return list(groups.values())


def _sources(
    points: Sequence[LabelledPoint], options: Options, apart: Sequence[str]
) -> list[DataSource]:
    """Each point's. Points with the same data share one."""
    solving = counted(points, "planning", "designs", options.progress)
    sources = [source_of(point.design, options.seed) for point in solving]
    placed = [
        PlacedPart(source.identity, mark, point.labels.get("scenario"))
        for source, mark, point in zip(sources, apart, points, strict=True)
    ]
    twins, shared = Twins(placed, operator.eq), dict[str, DataSource]()
    for source, mark in zip(sources, apart, strict=True):
        source.identity = twins.key_of(source.identity, mark)
    return [shared.setdefault(source.identity, source) for source in sources]


def source_of(design: DesignPoint, seed: int) -> DataSource:
    if isinstance(design.data, GeneratedData):
        return GeneratedSource(design.data, seed)
    return ScenarioSource(design.data, seed)


def grid_of(design: DesignPoint, source: DataSource, given: GivenTruths) -> Floats:
    law = given.study.law
    if law is None and source.scenario is not None:
        law = source.scenario.target.lifetime
    return design.times.grid(law)


def levels_of(design: DesignPoint) -> Levels:
    of_estimates = getattr(design.measures.get("estimates"), "level", 0.95)
    return Levels(of_estimates, getattr(design.measures.get("intervals"), "level", of_estimates))
