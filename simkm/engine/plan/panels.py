"""From a cell's estimators to its panels: each fitted once, with its reference and its truth."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.errors import InputError, suggestion
from simkm.core.settings import fingerprint
from simkm.engine.plan.truth import Truth
from simkm.estimators.base import CurveEstimator, Estimator, ScalarEstimator
from simkm.estimators.function import Function
from simkm.estimators.replicate_functions import OwnCurve, OwnScalars
from simkm.lifetimes.designs.generator import GeneratedCovariate, GeneratedScenario
from simkm.lifetimes.designs.scenario import Scenario
from simkm.measures.panel import Panel


def takes_replicate(estimator: Estimator) -> bool:
    return isinstance(estimator, Function) and estimator._takes_replicate


@dataclass
class Roster:
    """A cell's distinct estimators, each under the first label that it has."""

    labelled: list[tuple[str, Estimator]] = field(default_factory=list)
    # For each design point, its estimators' numbers by label.
    points: list[dict[str, int]] = field(default_factory=list)
    _alike: dict[str, list[int]] = field(default_factory=dict)

    def add_point(self, estimators: Mapping[str, Estimator]) -> None:
        self.points.append({label: self._number_of(label, x) for label, x in estimators.items()})

    def beside(self, number: int) -> set[int]:
        """The estimators that share a design point with this one."""
        return {x for own in self.points if number in own.values() for x in own.values()}

    def _number_of(self, label: str, estimator: Estimator) -> int:
        alike = self._alike.setdefault(fingerprint(estimator), [])
        for number in alike:
            # A fingerprint passes over a few things, such as the state of a random generator.
            known: Any = self.labelled[number][1]
            if not isinstance(estimator, Function) or known.function == estimator.function:
                return number
        alike.append(len(self.labelled))
        self.labelled.append((label, estimator))
        return alike[-1]


class PanelBuilder:
    """Fits a roster's estimators to a scenario, and sorts them into curves and scalars."""

    def __init__(
        self,
        roster: Roster,
        scenario: Scenario,
        truth: Truth,
        times: Floats,
        answers: Sequence[Mapping[str, Any] | None],
    ) -> None:
        self.scenario, self.truth, self.times = scenario, truth, times
        self.roster = roster
        self.labels = [label for label, _ in roster.labelled]
        self.ready: dict[int, Estimator] = {}
        self.true_values: dict[int, dict[str, float]] = {}
        self._places: dict[str, dict[tuple[int, int], int]] = {"curves": {}, "scalars": {}}
        # The user's functions come last, since their truths may be those of the others.
        forms = iter(answers)
        for number, (label, estimator) in sorted(
            enumerate(roster.labelled), key=lambda item: takes_replicate(item[1][1])
        ):
            try:
                self._prepare(number, estimator, forms)
            except InputError as error:
                raise InputError(f"estimators.{label}: {error}") from None

    def place(self, numbers: Mapping[str, int], reference: str | None) -> dict[str, dict[str, int]]:
        """Each label's place in its panel. One that several points share is fitted once."""
        placed = {}
        for family, cls in (("curves", CurveEstimator), ("scalars", ScalarEstimator)):
            own = {label: x for label, x in numbers.items() if isinstance(self.ready[x], cls)}
            if own:
                # A test alone is no reference, but checkpoints have it first in the panel.
                estimating = [label for label, x in own.items() if self.true_values.get(x)]
                head, first = (
                    own[next(name for name in (reference, "km", *others, *own) if name in own)]
                    for others in ([], estimating)
                )
                places = self._places[family]
                for number in (head, *own.values()):
                    places.setdefault((number, first), len(places))
                placed[family] = {label: places[number, first] for label, number in own.items()}
        return placed

    def panels(self, level: float) -> Iterator[tuple[str, Panel]]:
        law = self.truth.law or self.scenario.target.lifetime
        for family, places in self._places.items():
            estimators = [self.ready[number] for number, _ in places]
            references = np.array([places[first, first] for _, first in places], np.int64)
            truths = [self.true_values.get(number, {}) for number, _ in places]
            if estimators:
                yield family, Panel(estimators, references, self.times, law, truths, level)

    def notes(self) -> Iterator[str]:
        estimated = {name: None for own in self.true_values.values() for name in own}
        for name in self.truth.values:
            if name not in estimated:
                yield f"no estimator estimates truth.{name}; {suggestion(name, estimated)}"
        for number, own in self.true_values.items():
            for name in own.keys() & self.scenario.covariates.keys() - self.truth.values.keys():
                others = (self.true_values.get(x, {}).get(name) for x in self.roster.beside(number))
                differs = any(abs(x - own[name]) > 1e-6 for x in others if x is not None)
                if differs and self.ready[number]._is_own:
                    yield (
                        f"{self.labels[number]} is scored against {own[name]:g}, the coefficient "
                        f"of {name} under {self.scenario.effect}: give truth if that is not meant"
                    )
        for number, first in self._places["scalars"]:
            scales: list[Any] = [self.ready[i]._scale() for i in (number, first)]  # type: ignore[attr-defined]
            shared = [x for x in self.true_values[number] if x in self.true_values[first]]
            if shared and None not in scales and scales[0] != scales[1]:
                given = ", but truth gives both one value" * (shared[0] in self.truth.values)
                yield (
                    f"{self.labels[number]} estimates {shared[0]} as a {scales[0]} and "
                    f"{self.labels[first]} as a {scales[1]}, so no ratio compares them{given}"
                )

    def _prepare(self, number: int, estimator: Estimator, forms: Iterator[Any]) -> None:
        if isinstance(estimator, Function) and takes_replicate(estimator):
            estimator = self._own(estimator, next(forms), self._automatic_truths(number))
        else:
            estimator = estimator._for_scenario(self.scenario)
        self.ready[number] = estimator
        if isinstance(estimator, ScalarEstimator):
            self.true_values[number] = self._true_values(estimator)
        elif not self.times.size:
            raise InputError("a curve of generated data needs times, such as times: [1, 2, 3]")

    def _true_values(self, estimator: ScalarEstimator) -> dict[str, float]:
        values = estimator._truth(self.scenario)
        if self.truth.law is not None:
            # What follows from the target's law alone follows from the law that was given.
            known = GeneratedScenario(
                n=self.scenario.n,
                lifetime=self.truth.law,
                populations=self.scenario.populations,
                covariates=dict.fromkeys(self.scenario.covariates, GeneratedCovariate()),
            )
            values |= {k: x for k, x in estimator._truth(known).items() if not math.isnan(x)}
        return {name: self.truth.values.get(name, value) for name, value in values.items()}

    def _own(
        self, function: Function, form: Mapping[str, Any] | None, known: dict[str, float]
    ) -> Estimator:
        given = {"function": function._loaded(), "arguments": function.arguments}
        if form is not None and form["curve"]:
            return OwnCurve(**given, has_limits=form["limits"])
        candidates = list(self.truth.values or known) or ["estimate"]
        names = (
            [*candidates, *[None] * (len(candidates) == 1)] if form is None else form["parameters"]
        )
        named = [name for name in names if name is not None]
        unnamed = None
        if None in names or len(named) == 1:
            if len(candidates := named or candidates) > 1:
                raise InputError(
                    f"a bare number could be any of {', '.join(candidates)}: return "
                    f'{{"estimate": {{{candidates[0]!r}: ...}}}}, as a mapping by parameter'
                )
            named = [unnamed := candidates[0]]
        if any(names) and set(named) <= self.truth.values.keys():
            # A later replicate may give a parameter that the first could not estimate.
            named += self.truth.values
        values = {name: known.get(name, math.nan) for name in named}
        limits = form is not None and form["limits"]
        return OwnScalars(
            **given, grid=self.times, true_values=values, unnamed=unnamed, has_limits=limits
        )

    def _automatic_truths(self, own_number: int) -> dict[str, float]:
        """The covariates' coefficients, and what the built-in estimators beside it agree on."""
        told: dict[str, list[float]] = {}
        for number in sorted(self.roster.beside(own_number) & self.true_values.keys()):
            for name, value in (
                self.true_values[number].items() if not self.ready[number]._is_own else ()
            ):
                told.setdefault(name, []).extend([value] * (not math.isnan(value)))
        agreed = {name: x[0] for name, x in told.items() if x and np.allclose(x, x[0], 1e-6, 0)}
        coefficients = {name: x.coefficient for name, x in self.scenario.covariates.items()}
        return agreed | {name: x for name, x in coefficients.items() if not math.isnan(x)}
