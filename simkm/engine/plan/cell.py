"""A cell: the design points that share their data, measures and truth, and are scored together."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from simkm.core.caching import cached_property
from simkm.core.errors import InputError
from simkm.engine.config.description import describe
from simkm.engine.plan.designs import DesignGroup
from simkm.engine.plan.entrants import Entrant, EntrantMaker
from simkm.engine.plan.layout import CellLayout, Places
from simkm.measures.scoring import Scoring, measures_for
from simkm.parts.measuring.comparison import Comparison, Outline
from simkm.parts.measuring.questions import FitQuestion
from simkm.parts.method import Estimator
from simkm.parts.probe import Finding
from simkm.parts.source import DataSource

_FAMILIES = ("curves", "scalars")


@dataclass(frozen=True)
class Cell:
    """All that a worker needs. `methods` are by family, in the order of its comparison."""

    source: DataSource
    methods: dict[str, list[Estimator]]
    scoring: Scoring

    @cached_property
    def may_be_slow(self) -> bool:
        """Whether one replicate may take long, so that a block is worth cutting into pieces."""
        return any(
            self.is_slow(family, i, question)
            for family, questions in self.scoring.questions.items()
            for question, places in questions.values()
            for i in places
        )

    def is_slow(self, family: str, place: int, question: FitQuestion) -> bool:
        """Whether that answer is known to be worth keeping."""
        return self.source.is_slow or question.is_slow or self.methods[family][place]._is_slow


class PlannedCell(NamedTuple):
    cell: Cell
    layout: CellLayout
    # Pairs of a label and what its estimates are.
    scales: list[tuple[str, str]]
    notes: list[str]


def planned_cell(
    group: DesignGroup, probes: Mapping[str, str], findings: Mapping[str, Finding]
) -> PlannedCell:
    """`probes` has the key of the finding of each of its parts that needed one."""
    found = {part: findings[key] for part, key in probes.items() if key in findings}
    source = group.source
    if source.part in found:
        source = source.as_found(found[source.part])
    maker, lineup = EntrantMaker(group, source, found), _Lineup()
    entrants = [maker.entrants_of(design) for design in group.designs]
    points = [
        (design.point.labels, lineup.place(own, design.point.design.reference))
        for design, own in zip(group.designs, entrants, strict=True)
    ]
    comparisons = {family: lineup.comparison(family, group) for family in lineup.families}
    outlines = {
        family: _outline(comparison, lineup.entrants(family), group, source)
        for family, comparison in comparisons.items()
    }
    scoring = Scoring(source.rows, outlines, group.first.measures)
    cell = Cell(source, {family: list(x.estimators) for family, x in comparisons.items()}, scoring)

    notes = [*source.notes(maker.methods, group.times), *maker.notes, *lineup.notes(group)]
    parameters = comparisons["scalars"].parameters if "scalars" in comparisons else []
    descriptions = [
        describe(design.point.design, parameters, notes) | {"truth": _origins(own)}
        for design, own in zip(group.designs, entrants, strict=True)
    ]
    is_one_by_one = source.holds_gil or any(
        estimator._holds_gil and not estimator._expects_threads
        for _, estimator in group.estimators.values()
    )
    layout = CellLayout(
        key=_key(group, lineup, scoring),
        scoring=scoring,
        points=points,
        unit=1 if is_one_by_one else source.rows,
        descriptions=descriptions,
        source=source.name,
        source_part=source.part,
        findings=list(probes.values()),
    )
    scalars = [pair for own in entrants for pair in own.items() if pair[1].family == "scalars"]
    scales = [(label, scale) for label, x in scalars if (scale := x.method._scale())]
    return PlannedCell(cell, layout, scales, notes)


class _Lineup:
    """The entrants of a cell's designs. One that several share with its reference stands once."""

    def __init__(self) -> None:
        # By family: the place of each pair of an entrant and its reference.
        self._places: dict[str, dict[tuple[Any, Any], int]] = {family: {} for family in _FAMILIES}
        # By identity: the entrant, with the first label that it has.
        self._labelled: dict[Any, tuple[str, Entrant]] = {}

    @property
    def families(self) -> list[str]:
        return [family for family in _FAMILIES if self._places[family]]

    def place(self, entrants: Mapping[str, Entrant], reference: str | None) -> Places:
        placed = {}
        for family, places in self._places.items():
            own = {label: x.identity for label, x in entrants.items() if x.family == family}
            if not own:
                continue
            for label, identity in own.items():
                self._labelled.setdefault(identity, (label, entrants[label]))
            # A test alone is no reference, but stored summaries have it first in the comparison.
            estimating = [label for label in own if entrants[label].values]
            head = own[next(label for label in (reference, "km", *own) if label in own)]
            first = own[next(x for x in (reference, "km", *estimating, *own) if x in own)]
            for identity in (head, *own.values()):
                places.setdefault((identity, first), len(places))
            placed[family] = {label: places[identity, first] for label, identity in own.items()}
        return placed

    def entrants(self, family: str) -> list[Entrant]:
        return [self._labelled[identity][1] for identity, _ in self._places[family]]

    def references(self, family: str) -> list[int]:
        places = self._places[family]
        return [places[first, first] for _, first in places]

    def comparison(self, family: str, group: DesignGroup) -> Comparison:
        entrants = self.entrants(family)
        return Comparison(
            estimators=[entrant.method for entrant in entrants],
            references=np.array(self.references(family), np.int64),
            times=group.times,
            true_curves=[entrant.curve for entrant in entrants if entrant.curve is not None],
            true_parameters=[{k: x.value for k, x in own.values.items()} for own in entrants],
        )

    def notes(self, group: DesignGroup) -> Iterator[str]:
        given = group.designs[0].truths.study.numbers
        yield from self._notes_on_joint_tests()
        for identity, first in self._places["scalars"]:
            (label, entrant), (first_label, other) = self._labelled[identity], self._labelled[first]
            ours, theirs = entrant.method._scale(), other.method._scale()
            shared = next((name for name in entrant.values if name in other.values), None)
            if shared is not None and ours and theirs and ours != theirs:
                but = ", but truth gives both one value" if shared in given else ""
                yield (
                    f"{label} estimates {shared} as a {ours} and {first_label} as a {theirs}, "
                    f"so no ratio compares them{but}"
                )

    def _notes_on_joint_tests(self) -> Iterator[str]:
        labelled = [self._labelled[identity] for identity, _ in self._places["scalars"]]
        whole = [(k, x) for k, x in labelled if not x.method._answer_form().tests_by_parameter]
        if len(whole) < len(labelled):
            for label in (label for label, entrant in whole if len(entrant.values) > 1):
                yield (
                    f"any test of {label} is of all its parameters together, though its rejection "
                    "rate stands under each"
                )


def _outline(
    comparison: Comparison, entrants: Sequence[Entrant], group: DesignGroup, source: DataSource
) -> Outline:
    design, shape = group.first, source.shape
    coords: dict[str, list[Any]] = {
        "time": comparison.times.tolist(),
        "parameter": comparison.parameters,
        "population": list(shape.populations),
        "covariate": list(shape.covariates),
    }
    if design.times.probabilities is not None:
        coords["probability"] = sorted(set(design.times.probabilities))
    wide = {k: x for own in comparison.estimators for k, x in own._diagnostic_dimensions.items()}
    if design.populations:
        wide["censored_fraction"] = "population"
    extras = {}
    for name, measure in measures_for(design.measures, comparison.has_curves).items():
        try:
            extras[measure.kind] = measure._outline(comparison)
        except InputError as error:
            raise InputError(f"measures.{name}: {error}") from None
    estimated = [
        [name in own for name in comparison.parameters] for own in comparison.true_parameters
    ]
    return Outline(
        has_curves=comparison.has_curves,
        references=comparison.references,
        truth=comparison.truth,
        comparable=comparison.comparable(),
        open_ended=np.array([method._is_open_ended for method in comparison.estimators]),
        coords=coords,
        axis="probability" if "probability" in coords else "time",
        estimated=np.array(estimated, bool),
        wide=wide,
        level=group.levels.curves if comparison.has_curves else group.levels.estimates,
        methods=[entrant.key for entrant in entrants],
        forms=[method._answer_form() for method in comparison.estimators],
        extras=extras,
    )


def _origins(entrants: Mapping[str, Entrant]) -> dict[str, dict[str, str]]:
    return {k: {name: x.origin for name, x in own.values.items()} for k, own in entrants.items()}


def _key(group: DesignGroup, lineup: _Lineup, scoring: Scoring) -> str:
    """True values enter by what they rest on, since machines may differ in their last digits."""
    comparisons = [
        [
            [[x.key, x.basis, list(x.values)] for x in lineup.entrants(family)],
            lineup.references(family),
            outline.forms,
            outline.coords["covariate"],
            # A curve may fail on one grid and not on another.
            sorted(key.partition(" ")[0] for key in scoring.questions[family]),
        ]
        for family, outline in scoring.outlines.items()
    ]
    return hashlib.sha256(json.dumps([group.key, comparisons]).encode()).hexdigest()[:20]
