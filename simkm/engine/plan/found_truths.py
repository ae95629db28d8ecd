"""The truths that nobody gave: those that follow from the law, and those that are borrowed."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from simkm.core.errors import InputError
from simkm.core.settings import keys_of
from simkm.lifetimes.designs.scenario import Scenario
from simkm.parts.method import CurveEstimator, ScalarEstimator
from simkm.parts.truth import DERIVED, TrueCurve, TrueSurvival, TrueValue, Truth


@dataclass(frozen=True)
class DerivedTruth(Truth):
    scenario: Scenario

    def values(self, method: ScalarEstimator) -> dict[str, TrueValue]:
        return {name: TrueValue(x, DERIVED) for name, x in method._truth(self.scenario).items()}

    def curve(self, method: CurveEstimator) -> TrueCurve | None:
        if not method._is_survival:
            return None
        return TrueSurvival(self.scenario.target.lifetime, method._survived_to())


class Lender(NamedTuple):
    """An estimator whose estimands are known, and so may be those of a function beside it."""

    label: str
    method: ScalarEstimator
    # The true values of this estimator, or of one like it with other settings.
    values_of: Callable[[ScalarEstimator], Mapping[str, TrueValue]]


class _Offer(NamedTuple):
    lender: Lender
    values: dict[str, float]
    # The settings that were changed to the borrower's, in words.
    changes: str


class BorrowedTruth(Truth):
    """For a method of which only the names of its estimands are known.

    A name that is a covariate's has its coefficient. Any other has the value on which the
    estimators beside it agree, once they are given the method's own `arguments`.
    """

    def __init__(
        self, lenders: Sequence[Lender], arguments: Mapping[str, Any], scenario: Scenario | None
    ) -> None:
        self._offers = [_offer(lender, arguments) for lender in lenders]
        self.offered = dict(self._agreed())
        for name, covariate in scenario.covariates.items() if scenario else ():
            origin = f"borrowed from the coefficient of {name} under {scenario.effect}"  # type: ignore[union-attr]
            self.offered[name] = TrueValue(covariate.coefficient, origin)

    def values(self, method: ScalarEstimator) -> dict[str, TrueValue]:
        return self.offered

    def names_for_a_bare_number(self) -> list[str]:
        """Beside the known ones, it may be what another estimator has no truth for."""
        names = dict.fromkeys(self.offered)
        for lender, values, _ in self._offers:
            if self.offered and lender.method._scale() and not values.keys() & self.offered.keys():
                names |= dict.fromkeys(name for name, x in values.items() if math.isnan(x))
        return list(names)

    def _agreed(self) -> Iterator[tuple[str, TrueValue]]:
        by_name: dict[str, list[_Offer]] = {}
        for offer in self._offers:
            for name, value in offer.values.items():
                known = by_name.setdefault(name, [])
                if not math.isnan(value):
                    known.append(offer)
        for name, offers in by_name.items():
            values = [offer.values[name] for offer in offers]
            scales = {offer.lender.method._scale() for offer in offers}
            if values and np.allclose(values, values[0], 1e-6, 0):
                lender, _, changes = offers[0]
                scale = f", a {scales.pop()}" if len(scales) == 1 and None not in scales else ""
                origin = f"borrowed from {lender.label}{changes}{scale}"
                yield name, TrueValue(values[0], origin)


def _offer(lender: Lender, arguments: Mapping[str, Any]) -> _Offer:
    """An argument such as a horizon may change the estimand, so the lender's follows it."""
    values = {name: x.value for name, x in lender.values_of(lender.method).items()}
    shared = {name: x for name, x in arguments.items() if name in keys_of(type(lender.method))}
    if not shared:
        return _Offer(lender, values, "")
    try:
        alike = lender.method._replace(**shared)
        changed = {name: x.value for name, x in lender.values_of(alike).items()}
    except InputError:
        # Then the argument means something else there.
        return _Offer(lender, values, "")
    if repr(changed) == repr(values):
        return _Offer(lender, values, "")
    return _Offer(lender, changed, f" with the function's {' and '.join(shared)}")
