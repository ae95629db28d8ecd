"""The true values that a user gives, for a study or for one of its estimators."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from simkm.core import user_code
from simkm.core.arrays import Floats
from simkm.core.errors import InputError
from simkm.core.settings import convert
from simkm.core.user_code.calls import described, raise_machine_fault
from simkm.core.values import to_float
from simkm.lifetimes.base import Lifetime
from simkm.lifetimes.laws.from_function import FromSurvival
from simkm.parts.method import CurveEstimator, ScalarEstimator
from simkm.parts.truth import GIVEN, TrueCurve, TrueSurvival, TrueValue, Truth

_EXAMPLE = 'truth={"arm": -0.5}, or truth=lambda theta: {"arm": theta}'


@dataclass(frozen=True)
class GivenCurve(TrueCurve):
    """Any function of time."""

    function: Callable[[Any], Any]

    def at(self, times: Floats) -> Floats:
        try:
            return np.broadcast_to(np.asarray(self.function(times.copy()), np.float64), times.shape)
        except (TypeError, ValueError):
            # It may be written for one time, as an integral often is.
            values = [_called(self.function, "truth.curve", time) for time in times.tolist()]
            return np.array([_number("curve", value) for value in values])
        except Exception as error:
            raise_machine_fault(error)
            raise InputError(f"truth.curve raised {described(error)}") from error


@dataclass(frozen=True)
class GivenTruth(Truth):
    """Parameters' values, the target's law, and any other curve."""

    numbers: dict[str, float] = field(default_factory=dict)
    law: Lifetime | None = None
    function_of_time: GivenCurve | None = None

    def values(self, method: ScalarEstimator) -> dict[str, TrueValue]:
        from_law = {} if self.law is None else method._truth_from_law(self.law)
        known = {name: value for name, value in from_law.items() if not np.isnan(value)}
        return {name: TrueValue(value, GIVEN) for name, value in (known | self.numbers).items()}

    def curve(self, method: CurveEstimator) -> TrueCurve | None:
        if not method._is_survival:
            return self.function_of_time
        return None if self.law is None else TrueSurvival(self.law, method._survived_to())

    def content(self) -> list[Any]:
        """Rounded, so that machines which differ in the last bits agree."""
        content = [{name: f"{value:.10g}" for name, value in self.numbers.items()}, self.law]
        if self.function_of_time is not None:
            return [*content, self.function_of_time.function]
        return content if self.numbers or self.law is not None else []


@dataclass(frozen=True)
class TruthArguments:
    """What a function that gives true values may ask for, by name."""

    values: Mapping[str, Any]
    # Those that a function with **keywords gets.
    unnamed: Collection[str] = ()
    # Why a name has no one value. Asking for it is refused, or else earns a note.
    refusals: Mapping[str, str] = field(default_factory=dict)
    doubts: Mapping[str, str] = field(default_factory=dict)


class TruthReader:
    """It remembers what each function said, since that may itself be a long simulation."""

    def __init__(self) -> None:
        self._said: dict[str, tuple[Any, Any]] = {}
        self.notes: dict[str, None] = {}

    def read(self, given: Any, arguments: TruthArguments) -> GivenTruth:
        if callable(given) or isinstance(given, str):
            given = self._answer(user_code.resolve(given), arguments)
        if not hasattr(given, "items"):
            raise InputError(f"truth must map parameters to values, not be {given!r}: {_EXAMPLE}")
        entries = {str(name): value for name, value in given.items() if value is not None}
        law, curve = self._law(entries.pop("survival", None), arguments), None
        # A number of that name is the value of a parameter.
        if callable(function := _function(entries.get("curve"))):
            curve = GivenCurve(partial(function, **self._asked_for(function, arguments, 1)))
            del entries["curve"]
        return GivenTruth({name: _number(name, x) for name, x in entries.items()}, law, curve)

    def _answer(self, function: Any, arguments: TruthArguments) -> Any:
        asked = self._asked_for(function, arguments)
        if (key := user_code.digest([id(function), asked])) not in self._said:
            self._said[key] = function, _called(function, "truth", **asked)
        return self._said[key][1]

    def _law(self, given: Any, arguments: TruthArguments) -> Lifetime | None:
        given = _function(given)
        if not callable(given) or hasattr(given, "rvs"):
            return convert(Lifetime | None, given, "truth.survival")  # type: ignore[no-any-return]
        asked = self._asked_for(given, arguments, skipped=1)
        try:
            return FromSurvival(function=(lambda time: given(time, **asked)) if asked else given)
        except InputError as error:
            raise InputError(f"truth.survival: {error}") from None

    def _asked_for(
        self, function: Any, available: TruthArguments, skipped: int = 0
    ) -> dict[str, Any]:
        """Those of the arguments that a function's signature names."""
        names = set[str]()
        for parameter in user_code.parameters_of(function)[skipped:]:
            name = parameter.name
            if parameter.kind is parameter.VAR_KEYWORD:
                names.update(available.unnamed)
            elif parameter.kind is parameter.VAR_POSITIONAL:
                continue
            elif name in available.refusals:
                raise InputError(f"truth asks for {name!r}, {available.refusals[name]}")
            elif name in available.values:
                names.add(name)
            elif parameter.default is parameter.empty:
                raise InputError(
                    f"truth asks for {name!r}, but can be given only "
                    f"{', '.join(available.values)}; for example {_EXAMPLE}"
                )
        for name in sorted(names & available.doubts.keys()):
            self.notes[f"truth asks for {name!r}, {available.doubts[name]}"] = None
        return {name: value for name, value in available.values.items() if name in names}


def _function(given: Any) -> Any:
    return user_code.resolve(given) if user_code.is_function(given) else given


def _called(function: Any, name: str, /, *values: Any, **arguments: Any) -> Any:
    try:
        return function(*values, **arguments)
    except Exception as error:
        raise_machine_fault(error)
        raise InputError(f"{name} raised {described(error)}") from error


def _number(name: Any, value: Any) -> float:
    if getattr(value, "size", None) == 1:
        value = value.item()
    if isinstance(value, float):
        return value
    if (number := to_float(value)) is None:
        raise InputError(f"truth.{name} must be one number, not {value!r}; for example {_EXAMPLE}")
    return number
