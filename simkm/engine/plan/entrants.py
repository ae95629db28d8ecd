"""A design's estimators, each made ready for its data and given its true values."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import partial
from typing import Any

from simkm.core.errors import InputError, suggestion
from simkm.core.settings import fingerprint
from simkm.engine.plan.designs import Design, DesignGroup
from simkm.engine.plan.found_truths import BorrowedTruth, DerivedTruth, Lender
from simkm.engine.plan.given_truths import GivenTruths
from simkm.parts.method import CurveEstimator, Estimator, ScalarEstimator
from simkm.parts.probe import Finding
from simkm.parts.source import DataSource
from simkm.parts.truth import DERIVED, GIVEN, TrueCurve, TrueValue, Truth

_UNKNOWN = TrueValue(math.nan, "")


@dataclass(frozen=True)
class Entrant:
    """A method with what it should find. `key` is what its answers are known by."""

    key: str
    method: Any
    values: dict[str, TrueValue] = field(default_factory=dict)
    curve: TrueCurve | None = None
    # What its truth rests on, beside the source, the method and the study's truth.
    basis: str = ""

    @property
    def family(self) -> str:
        return "curves" if isinstance(self.method, CurveEstimator) else "scalars"

    @property
    def identity(self) -> tuple[Any, ...]:
        """Entrants that have the same one are scored once."""
        borrowed = [(name, repr(x.value)) for name, x in self.values.items()]
        return (self.key, *borrowed) if self.values else (self.key, self.basis)


class EntrantMaker:
    """For the designs of one group. `findings` are by the keys of their methods."""

    def __init__(
        self, group: DesignGroup, source: DataSource, findings: Mapping[str, Finding]
    ) -> None:
        self._group, self._findings = group, findings
        self._shape, self._scenario = source.shape, source.scenario
        self._ready: dict[str, Estimator] = {}
        self._derived: dict[Any, dict[str, TrueValue]] = {}
        self._curves: dict[Any, TrueCurve] = {}
        self.notes: dict[str, None] = {}

    def entrants_of(self, design: Design) -> dict[str, Entrant]:
        """By label. Open-ended methods come last, since their truths may be the others'."""
        estimators, entrants = design.point.design.estimators, dict[str, Entrant]()
        for label in sorted(estimators, key=lambda label: estimators[label]._is_open_ended):
            try:
                entrants[label] = self._entrant(label, design, entrants)
            except InputError as error:
                raise InputError(f"estimators.{label}: {error}") from None
        self.notes |= dict.fromkeys(_notes(entrants, design.truths))
        return {label: entrants[label] for label in estimators}

    @property
    def methods(self) -> list[Estimator]:
        return list(self._ready.values())

    def _entrant(self, label: str, design: Design, others: Mapping[str, Entrant]) -> Entrant:
        estimator, key = design.point.design.estimators[label], design.keys[label]
        if key not in self._ready:
            self._ready[key] = self._made_ready(estimator, key)
        method, given = self._ready[key], _given(label, design.truths)
        basis = fingerprint(given[0].content()) if label in design.truths.own else ""
        if isinstance(method, CurveEstimator):
            return Entrant(key, method, curve=self._true_curve(method, given), basis=basis)
        assert isinstance(method, ScalarEstimator)
        if not method._is_open_ended:
            return Entrant(key, method, self._true_values(given, estimator), basis=basis)

        lenders = [
            Lender(name, lender, partial(self._true_values, _given(name, design.truths)))
            for name, lender in design.point.design.estimators.items()
            if isinstance(lender, ScalarEstimator) and not lender._is_open_ended
        ]
        arguments = estimator._arguments(with_defaults=True)
        borrowed = BorrowedTruth(lenders, arguments, self._scenario)
        names: Mapping[str, float] = next((truth.numbers for truth in given if truth.numbers), {})
        method = method._named_after(names, borrowed.names_for_a_bare_number())
        values = _first_known(method, [truth.values(method) for truth in (*given, borrowed)])
        if any(map(_is_borrowed, values.values())):
            lent = sorted((others[x.label].key, others[x.label].basis) for x in lenders)
            basis = fingerprint([basis, lent])
        return Entrant(key, method, values, basis=basis)

    def _made_ready(self, estimator: Estimator, key: str) -> Estimator:
        # The truth stays behind, since no worker needs it.
        method = estimator if estimator.truth is None else estimator._replace(truth=None)
        finding, group = self._findings.get(key, Finding()), self._group
        method = self._for_data(method._as_found(finding, group.times, group.levels))
        if isinstance(method, CurveEstimator) and not group.times.size:
            raise InputError("a curve of generated data needs times, such as times: [1, 2, 3]")
        return method

    def _for_data(self, method: Estimator) -> Estimator:
        if method._is_open_ended:
            return method._for_data(self._shape)
        return method._for_data(self._shape.seen_as(method.columns))

    def _true_values(self, given: Sequence[Truth], estimator: Any) -> dict[str, TrueValue]:
        """Of an estimator that knows its estimands, as the study names it."""
        key = self._group.key_of(estimator)
        method: Any = self._ready.get(key) or self._for_data(estimator)
        if key not in self._derived:
            truth = Truth() if self._scenario is None else DerivedTruth(self._scenario)
            self._derived[key] = truth.values(method)
        return _first_known(
            method, [*(truth.values(method) for truth in given), self._derived[key]]
        )

    def _true_curve(self, method: CurveEstimator, given: Sequence[Truth]) -> TrueCurve:
        derived = [] if self._scenario is None else [DerivedTruth(self._scenario)]
        curves = (truth.curve(method) for truth in (*given, *derived))
        curve = next((curve for curve in curves if curve is not None), TrueCurve())
        # Curves that share their truth share its object, so that it is worked out once.
        return self._curves.setdefault((type(curve), *map(id, vars(curve).values())), curve)


def _given(label: str, truths: GivenTruths) -> list[Any]:
    return [truths.own[label], truths.study] if label in truths.own else [truths.study]


def _first_known(
    method: ScalarEstimator, told: Sequence[Mapping[str, TrueValue]]
) -> dict[str, TrueValue]:
    known: dict[str, TrueValue] = {}
    for values in reversed(told):
        known |= values
    return {name: known.get(name, _UNKNOWN) for name in method._parameters()}


def _is_borrowed(truth: TrueValue) -> bool:
    return truth.origin not in ("", GIVEN, DERIVED)


def _notes(entrants: Mapping[str, Entrant], truths: GivenTruths) -> Iterator[str]:
    if truths.own or truths.study.numbers or truths.study.function_of_time:
        yield from _idle_truths(entrants, truths)
    if truths.study.law is not None:
        yield from _one_law_for_several_outcomes(entrants, truths)
    for label, entrant in entrants.items():
        by_origin: dict[str, list[str]] = {}
        for name, truth in entrant.values.items():
            if _is_borrowed(truth):
                by_origin.setdefault(truth.origin, []).append(name)
        for origin, names in by_origin.items():
            yield (
                f"the truth of {', '.join(names)} for {label} is {origin}; simkm cannot know "
                f"that {label} estimates the same, so give its truth to confirm or correct that"
            )


def _one_law_for_several_outcomes(
    entrants: Mapping[str, Entrant], truths: GivenTruths
) -> Iterator[str]:
    by_columns: dict[str, str] = {}
    for label, entrant in entrants.items():
        method, law = entrant.method, truths.study.law
        takes_law = (
            method._is_survival if entrant.family == "curves" else method._truth_from_law(law)
        )
        if takes_law and label not in truths.own and not method._is_open_ended:
            by_columns.setdefault(repr(method.columns), label)
    if len(by_columns) > 1:
        yield (
            f"{' and '.join(by_columns.values())} read different columns, but take one "
            "truth.survival: give each a truth of its own, unless their outcomes have one law"
        )


def _idle_truths(entrants: Mapping[str, Entrant], truths: GivenTruths) -> Iterator[str]:
    """Most often a name is misspelt. A bare number takes any name, and so confirms none."""
    estimated = {name: None for entrant in entrants.values() for name in entrant.values}
    scalars = [entrant for entrant in entrants.values() if entrant.family == "scalars"]
    naming = [entrant for entrant in scalars if not entrant.method._gives_bare_numbers()]
    named = {name for entrant in naming for name in entrant.values}
    lacking = {k.casefold(): k for x in naming for k in x.values if math.isnan(x.values[k].value)}
    for name in truths.study.numbers:
        if name not in estimated:
            yield f"no estimator estimates truth.{name}; {suggestion(name, estimated)}"
        elif name not in named and (alike := get_close_matches(name.casefold(), lacking, 1, 0.6)):
            yield (
                f"no estimator names truth.{name}, which only a bare number takes; "
                f"did you mean {lacking[alike[0]]!r}?"
            )
    is_wanted = any(x.family == "curves" and not x.method._is_survival for x in entrants.values())
    if truths.study.function_of_time is not None and not is_wanted:
        yield 'truth.curve serves a function that returns {"curve": ...}, and none does'
    for label, truth in truths.own.items():
        values = entrants[label].values
        for name in truth.numbers:
            if name not in values:
                yield f"{label} does not estimate its truth.{name}; {suggestion(name, values)}"
        curve, is_curve = entrants[label].curve, truth.law or truth.function_of_time
        if curve is not None and is_curve and truth.curve(entrants[label].method) is None:
            wanted = "survival" if entrants[label].method._is_survival else "curve"
            yield f"{label} gives a {wanted}, so its truth must have the entry {wanted}"
