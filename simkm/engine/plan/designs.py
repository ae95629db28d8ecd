"""A study's design points, grouped by what they share, before any user's function is called."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from simkm.core.arrays import Floats
from simkm.core.settings import fingerprint
from simkm.engine.config.design import DesignPoint, LabelledPoint
from simkm.engine.config.options import Options
from simkm.engine.plan.given_truths import GivenTruths
from simkm.engine.plan.scenario_source import ScenarioSource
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

    def __init__(self) -> None:
        self._alike: dict[str, list[Estimator]] = {}
        # Design points share most of their estimators. Each is held, so that its id stays its own.
        self._known: dict[int, tuple[Estimator, str]] = {}

    def __call__(self, estimator: Estimator) -> str:
        if id(estimator) not in self._known:
            self._known[id(estimator)] = estimator, self._new_key(estimator)
        return self._known[id(estimator)][1]

    def _new_key(self, estimator: Estimator) -> str:
        key = fingerprint(estimator)[:20]
        alike = self._alike.setdefault(key, [])
        number = next((i for i, x in enumerate(alike) if estimator._is_same_as(x)), len(alike))
        if number == len(alike):
            alike.append(estimator)
        return f"{key}#{number}" if number else key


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
    apart: Sequence[Any],
) -> list[DesignGroup]:
    """Points whose entries of `apart` differ are never grouped."""
    groups: dict[tuple[str, Any], DesignGroup] = {}
    sources: dict[str, DataSource] = {}
    # Points share their settings, and each holds them, so that ids stay distinct.
    scored_by: dict[tuple[int, ...], tuple[str, str]] = {}
    key_of, seed = MethodKeys(), options.seed
    solving = counted(points, "planning", "designs", options.progress)
    for point, given, mark in zip(solving, truths, apart, strict=True):
        design = point.design
        source = source_of(design, seed)
        source = sources.setdefault(source.identity, source)
        settings = (id(design.times), id(given.study), *map(id, design.measures.values()))
        if settings not in scored_by:
            summarised = {k: x for k, x in design.measures.items() if not x._needs_every_answer}
            of_summaries = fingerprint([design.times, summarised, given.study.content()])
            scored_by[settings] = of_summaries, fingerprint(design.measures)
        of_summaries, of_measures = scored_by[settings]
        # No summary rests on a measure of all the answers, but a cell has only one set of them.
        key, mark = f"{seed} {source.identity} {of_summaries}", (mark, of_measures)
        if (key, mark) not in groups:
            times = grid_of(design, source, given)
            groups[key, mark] = DesignGroup(key, source, times, levels_of(design), key_of)
        keys = {label: key_of(estimator) for label, estimator in design.estimators.items()}
        groups[key, mark].designs.append(Design(point, given, keys))
    return list(groups.values())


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
