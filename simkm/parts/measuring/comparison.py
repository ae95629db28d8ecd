"""The estimators that a measure compares in one design, and what they should find."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from simkm.core.arrays import Bools, Floats, Ints
from simkm.core.caching import cached_property
from simkm.parts.method import AnswerForm, CurveEstimator
from simkm.parts.truth import TrueCurve


@dataclass(frozen=True)
class Comparison:
    """Curves, or else scalar estimators, each with the position of its reference."""

    estimators: Sequence[Any]
    references: Ints
    times: Floats
    # Each curve's truth, or each scalar estimator's parameters with their true values.
    true_curves: Sequence[TrueCurve]
    true_parameters: Sequence[Mapping[str, float]]

    @property
    def has_curves(self) -> bool:
        return isinstance(self.estimators[0], CurveEstimator)

    @cached_property
    def parameters(self) -> list[str]:
        """Every parameter that some estimator estimates."""
        return list(dict.fromkeys(name for own in self.true_parameters for name in own))

    def true_values_at(self, times: Floats) -> Floats:
        """What each curve estimates, as (estimator, time). Most share their truth."""
        distinct = {id(curve): curve for curve in self.true_curves}
        values = {key: curve.at(times) for key, curve in distinct.items()}
        return np.array([values[id(curve)] for curve in self.true_curves])

    def true_quantiles(self, p: Floats) -> Floats:
        return np.array([curve.quantiles(p) for curve in self.true_curves])

    @cached_property
    def truth(self) -> Floats:
        """As (estimator, time), or as (estimator, parameter)."""
        if self.has_curves:
            return self.true_values_at(self.times)
        rows = [[own.get(name, np.nan) for name in self.parameters] for own in self.true_parameters]
        return np.array(rows, np.float64)

    def comparable(self) -> Bools:
        """Where an estimator and its reference estimate the same thing, so that a ratio has sense.

        It is (estimator, parameter), or for curves (estimator, 1).
        """
        references = [self.estimators[i] for i in self.references]
        pairs = list(zip(self.estimators, references, strict=True))
        ours, theirs = self.truth, self.truth[self.references]
        with np.errstate(invalid="ignore"):
            is_close = np.abs(ours - theirs) <= 1e-5 * np.abs(theirs)
        is_close &= np.isfinite(theirs)
        is_close |= (ours == theirs) | (np.isnan(ours) & np.isnan(theirs))
        if self.has_curves:
            alike = [[_estimand(a) == _estimand(b)] for a, b in pairs]
            return np.logical_and(is_close.all(axis=1, keepdims=True), alike)
        alike = [[len({a._scale(), b._scale()} - {None}) < 2] for a, b in pairs]
        return is_close & alike  # type: ignore[no-any-return]


def _estimand(curve: CurveEstimator) -> tuple[bool, float]:
    return curve._is_survival, curve._survived_to() or 0


@dataclass(frozen=True)
class Outline:
    """A comparison as plain data: all that scoring it takes, and none of the user's code."""

    has_curves: bool
    references: Ints
    truth: Floats
    comparable: Bools
    # Whether only its answers tell what each estimator estimates.
    open_ended: Bools
    # The labels of "time", "parameter", "population" and so on. Curves run along `axis`.
    coords: dict[str, list[Any]]
    axis: str
    # Whether each estimator estimates each parameter.
    estimated: Bools
    # The dimension of each diagnostic that has several columns.
    wide: dict[str, str]
    # The confidence level, and for each estimator its key and the form of its answers.
    level: float
    methods: Sequence[str]
    forms: Sequence[AnswerForm]
    # What each measure needs besides, by its kind.
    extras: dict[str, Any] = field(default_factory=dict)

    @property
    def size(self) -> int:
        """The number of estimators."""
        return len(self.references)

    @property
    def columns(self) -> int:
        """The number of times, or of parameters."""
        return int(self.truth.shape[1])

    @cached_property
    def tests(self) -> int:
        """The number of each estimator's tests: one, or one for each parameter."""
        return self.columns if self.tests_by_parameter else 1

    @cached_property
    def tests_by_parameter(self) -> bool:
        return any(form.tests_by_parameter for form in self.forms)

    @cached_property
    def times(self) -> Floats:
        return np.array(self.coords["time"], np.float64)

    @cached_property
    def parameter_places(self) -> dict[str | None, int]:
        return {name: i for i, name in enumerate(self.coords["parameter"])}

    def to_json(self) -> dict[str, Any]:
        values = {x.name: getattr(self, x.name) for x in fields(self)}
        values["forms"] = [form._asdict() for form in self.forms]
        return {k: x.tolist() if isinstance(x, np.ndarray) else x for k, x in values.items()}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Outline":
        types: dict[Any, Any] = {Ints: np.int64, Floats: np.float64, Bools: np.bool_}
        values: dict[str, Any] = {
            x.name: np.array(stored[x.name], types[x.type]) for x in fields(cls) if x.type in types
        }
        values["forms"] = [AnswerForm(**form) for form in stored["forms"]]
        return cls(**{**stored, **values})
