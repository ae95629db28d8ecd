"""The estimators that a measure compares in one design, and what they should find."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from simkm.core.arrays import Bools, Floats, Ints
from simkm.core.caching import cached_property
from simkm.estimators.base import CurveEstimator
from simkm.lifetimes.base import Lifetime


@dataclass(frozen=True)
class Panel:
    """Curves, or else scalar estimators, each with the position of its reference."""

    estimators: Sequence[Any]
    references: Ints
    times: Floats
    # The target's true law, and each scalar estimator's parameters with their true values.
    law: Lifetime
    true_parameters: Sequence[Mapping[str, float]]
    # The level of the scalar estimates' intervals.
    level: float

    @property
    def has_curves(self) -> bool:
        return isinstance(self.estimators[0], CurveEstimator)

    @cached_property
    def parameters(self) -> list[str]:
        """Every parameter that some estimator estimates."""
        return list(dict.fromkeys(name for own in self.true_parameters for name in own))

    def true_survival(self, times: Floats) -> Floats:
        """What each curve estimates, as (estimator, time)."""
        hazard = self.law.cumulative_hazard(times)
        with np.errstate(invalid="ignore"):
            return np.exp(-np.maximum(hazard - self._hazard_survived, 0))

    def true_quantiles(self, p: Floats) -> Floats:
        fallen = -np.expm1(np.log1p(-p) - self._hazard_survived)
        known = ~np.isnan(fallen)
        return np.where(known, self.law.quantile(np.where(known, fallen, 0.5)), np.nan)

    @cached_property
    def truth(self) -> Floats:
        """As (estimator, time), or as (estimator, parameter)."""
        if self.has_curves:
            return self.true_survival(self.times)
        rows = [[own.get(name, np.nan) for name in self.parameters] for own in self.true_parameters]
        return np.array(rows, np.float64)

    def comparable(self) -> Bools:
        """Where an estimator and its reference estimate the same thing, so that a ratio has sense.

        It is (estimator, parameter), or for curves (estimator, 1).
        """
        pairs = [
            (e, self.estimators[i]) for e, i in zip(self.estimators, self.references, strict=True)
        ]
        if self.has_curves:
            return np.array(
                [[(a._survived_to() or 0) == (b._survived_to() or 0)] for a, b in pairs]
            )
        alike = [[len({a._scale(), b._scale()} - {None}) < 2] for a, b in pairs]
        return np.isclose(self.truth, self.truth[self.references], 1e-5, 0, equal_nan=True) & alike

    @cached_property
    def _hazard_survived(self) -> Floats:
        given = [estimator._survived_to() for estimator in self.estimators]
        return np.array([[0.0 if t is None else self.law.cumulative_hazard(t)] for t in given])


@dataclass(frozen=True)
class Outline:
    """A panel as plain data: all that summarising it takes, and none of the user's code."""

    has_curves: bool
    references: Ints
    truth: Floats
    comparable: Bools
    # Which estimators are the user's own.
    own: Bools
    # The labels of "time", "parameter", "population" and so on. Curves run along `axis`.
    coords: dict[str, list[Any]]
    axis: str
    # Whether each estimator estimates each parameter.
    estimated: Bools
    # The dimension of each diagnostic that has several columns.
    wide: dict[str, str]
    # What each measure needs besides, by its kind.
    extras: dict[str, Any] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        return {k: x.tolist() if isinstance(x, np.ndarray) else x for k, x in vars(self).items()}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Outline":
        types: dict[Any, Any] = {Ints: np.int64, Floats: np.float64, Bools: np.bool_}
        arrays: dict[str, Any] = {
            x.name: np.array(stored[x.name], types[x.type]) for x in fields(cls) if x.type in types
        }
        return cls(**{**stored, **arrays})
