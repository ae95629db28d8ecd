"""The true values that a user gives."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from simkm.core import user_code
from simkm.core.errors import InputError
from simkm.core.settings import convert
from simkm.core.user_code.calls import described, raise_machine_fault
from simkm.core.values import to_float
from simkm.engine.config.design import LabelledPoint
from simkm.lifetimes.base import Lifetime
from simkm.lifetimes.laws.from_function import FromSurvival

_AMBIGUOUS = object()
_EXAMPLE = 'truth={"arm": -0.5}, or truth=lambda theta: {"arm": theta}'


class Truth(NamedTuple):
    """Parameters' values, and the target's law. What it leaves out is found from the scenario."""

    values: dict[str, float]
    law: Lifetime | None = None

    def content(self) -> list[Any]:
        """What work depends on. Rounded, so that machines which differ in the last bits agree."""
        if not self.values and self.law is None:
            return []
        return [{name: f"{value:.10g}" for name, value in self.values.items()}, self.law]


class _Arguments(NamedTuple):
    by_name: dict[str, Any]
    # Those that a function with **keywords gets.
    of_generator: list[str]


def truth_of(point: LabelledPoint, answers: dict[str, Any]) -> Truth:
    """`answers` remembers what a function said, since it may itself be a long simulation."""
    if (given := point.design.truth) is None:
        return Truth({})
    arguments = _arguments(point)
    if callable(given) or isinstance(given, str):
        function = user_code.resolve(given)
        asked = _asked_for(function, arguments)
        if (key := user_code.digest([id(function), asked])) not in answers:
            answers[key] = function, _called(function, asked)
        given = answers[key][1]
    if not hasattr(given, "items"):
        raise InputError(f"truth must map parameters to values, not be {given!r}: {_EXAMPLE}")
    values = {str(k): _number(k, x) for k, x in given.items() if k != "survival" and x is not None}
    return Truth(values, _law(given.get("survival"), arguments))


def _arguments(point: LabelledPoint) -> _Arguments:
    """What a truth may depend on. An estimand may follow a method's setting, such as a horizon."""
    design, found = point.design, dict[str, Any]()
    for estimator in design.estimators.values():
        for name, value in getattr(estimator, "arguments", estimator._given()).items():
            found[name] = value if repr(found.get(name, value)) == repr(value) else _AMBIGUOUS
    laws = {key: x for key in ("lifetime", "censoring") if (x := getattr(design, key)) is not None}
    generated = design.generator._all_arguments() if design.generator else {}
    return _Arguments(point.labels | found | laws | {"n": design.n} | generated, list(generated))


def _asked_for(function: Any, available: _Arguments, skipped: int = 0) -> dict[str, Any]:
    """Those of the arguments that a function's signature names."""
    parameters = user_code.parameters_of(function)[skipped:]
    arguments = available.by_name
    named = [x for x in parameters if x.kind not in (x.VAR_KEYWORD, x.VAR_POSITIONAL)]
    for name in (x.name for x in named if x.name not in arguments and x.default is x.empty):
        raise InputError(
            f"truth asks for {name!r}, but can be given only {', '.join(arguments)}; "
            f"for example {_EXAMPLE}"
        )
    for name in (x.name for x in named if arguments.get(x.name) is _AMBIGUOUS):
        raise InputError(f"truth asks for {name!r}, in which the estimators differ")
    takes_all = any(x.kind is x.VAR_KEYWORD for x in parameters)
    names = {x.name for x in named} | set(available.of_generator * takes_all)
    return {k: x for k, x in arguments.items() if k in names and x is not _AMBIGUOUS}


def _called(function: Any, arguments: Mapping[str, Any]) -> Any:
    try:
        return function(**arguments)
    except Exception as error:
        raise_machine_fault(error)
        raise InputError(f"truth raised {described(error)}") from error


def _number(name: Any, value: Any) -> float:
    if getattr(value, "size", None) == 1:
        value = value.item()
    if isinstance(value, float):
        return value
    if (number := to_float(value)) is None:
        raise InputError(f"truth.{name} must be one number, not {value!r}; for example {_EXAMPLE}")
    return number


def _law(given: Any, arguments: _Arguments) -> Lifetime | None:
    if isinstance(given, str) and ":" in given:
        given = user_code.resolve(given)
    if not callable(given) or hasattr(given, "rvs"):
        return convert(Lifetime | None, given, "truth.survival")  # type: ignore[no-any-return]
    asked = _asked_for(given, arguments, skipped=1)
    try:
        return FromSurvival(function=(lambda time: given(time, **asked)) if asked else given)
    except InputError as error:
        raise InputError(f"truth.survival: {error}") from None
