"""A user's function as an estimator: the one place that tells its two calling conventions apart."""

import inspect
from contextlib import suppress
from dataclasses import field
from typing import Any

from numba.extending import is_jitted

from simkm.core import user_code
from simkm.core.arrays import Floats
from simkm.core.caching import cached_property
from simkm.core.errors import InputError
from simkm.core.settings import convert
from simkm.own.curves import OwnCurve
from simkm.own.function_probe import FunctionProbe, GridFunctionProbe, MissingFunctionProbe
from simkm.own.grid_curves import GridFunction
from simkm.own.returns import EXAMPLE
from simkm.own.scalars import OwnScalars
from simkm.own.versions import Version, code_of
from simkm.parts.method import AnswerForm, CurveEstimator, Estimator, Levels
from simkm.parts.probe import Finding, Probe
from simkm.released.digest_1 import released_digest


class Function(Estimator, kind="function"):
    """Your own function(data) of one replicate, or function(time, event, grid) of one sample.

    In YAML, `function` is "module:name" or "file.py:name". It also gets `arguments` by name.
    """

    function: Any
    arguments: dict[str, Any] = field(default_factory=dict)
    version: Version = None
    # Only format 1 stored this hash of the code. Today a stored name carries its own.
    digest: str | None = None

    _is_open_ended = True

    def _check(self) -> None:
        if self.columns is not None:
            raise InputError('columns is for built-in estimators: a function reads data["name"]')
        is_stored = self.digest is not None or user_code.is_reference(self.function)
        try:
            object.__setattr__(self, "function", self._loaded())
            arguments = user_code.with_references_resolved(self.arguments)
            object.__setattr__(self, "arguments", arguments)
        except InputError:
            # A stored config can be read without its code, which only a run needs.
            if not is_stored:
                raise
        if callable(self.function) and not self.takes_replicate:
            object.__setattr__(self, "arguments", _as_numbers(self.arguments))

    @cached_property
    def takes_replicate(self) -> bool:
        try:
            signature = inspect.signature(getattr(self.function, "py_func", self.function))
        except (TypeError, ValueError):
            return False  # Some compiled functions do not tell their signature.
        names = list(signature.parameters)
        given = {name: x for name, x in self.arguments.items() if x is not None}
        one = user_code.misfit(self.function, 1, self.arguments)
        three = user_code.misfit(self.function, 3, given)
        if is_jitted(self.function) and three:
            raise InputError(f"a Numba function must take (time, event, grid): {three}")
        if one and three:
            raise InputError(
                f"the function must take (time, event, grid), or one replicate, and then its "
                f"arguments ({three if len(names) > 2 else one}); for example {EXAMPLE}"
            )
        # Both forms fit f(data, a=1, b=2) and f(*arguments), so there the names decide.
        takes_any = any(x.kind is x.VAR_POSITIONAL for x in signature.parameters.values())
        if one or three:
            return not one
        return not (takes_any or names[0] in ("t", "time", "times") or names[2] == "grid")

    def as_survival_curve(self, level: float) -> CurveEstimator:
        """For a use in which it can be nothing else, and so needs no probe."""
        given = {"function": self._loaded(), "arguments": self.arguments}
        if not self.takes_replicate:
            return GridFunction(**given)
        return OwnCurve(**given, level=level, form=AnswerForm(has_limits=True))

    @property
    def _holds_gil(self) -> bool:  # type: ignore[override]
        return not is_jitted(self.function)

    @property
    def _expects_threads(self) -> bool:  # type: ignore[override]
        return not self.takes_replicate

    def _arguments(self, with_defaults: bool = False) -> dict[str, Any]:
        """A function of one sample hides its defaults, which would change stored labels."""
        if with_defaults and self.takes_replicate:
            return user_code.defaults_of(self.function, 1) | self.arguments
        return self.arguments

    def _covariates_read(self) -> tuple[str, ...] | None:
        return None if self.takes_replicate else ()

    def _is_same_as(self, other: Any) -> bool:
        """A digest passes over a few things, such as the state of a random generator."""
        return bool(self.function == other.function)

    def _probe(self, grid: Floats, levels: Levels) -> Probe:
        try:
            function = self._loaded()
        except InputError as error:
            return MissingFunctionProbe(str(error))
        probe = FunctionProbe if self.takes_replicate else GridFunctionProbe
        return probe(function, self.arguments, grid, levels.estimates)

    def _as_found(self, finding: Finding, grid: Floats, levels: Levels) -> Estimator:
        given = {"function": self.function, "arguments": self.arguments}
        study = grid, levels.estimates
        if not self.takes_replicate:
            return GridFunction(**given)
        if finding.form is None:
            return OwnScalars(**given, study=study, returned=None)
        found = finding.form
        form = AnswerForm(
            has_limits=found["limits"],
            follows_level=not found["limits"] or "level" in finding.basis,
            tests_by_parameter=found.get("tests_by_parameter", False),
            decides=found.get("decides", False),
        )
        if found["curve"]:
            return OwnCurve(**given, level=levels.curves, returns=found["curve"], form=form)
        return OwnScalars(**given, study=study, returned=found["parameters"], form=form)

    def _identity(self) -> dict[str, Any]:
        known = released_digest(self.function) if callable(self.function) else self.digest
        return {"digest": known, "arguments": self.arguments}

    def _content(self) -> dict[str, Any]:
        return {"function": code_of(self.function, self.version), "arguments": self.arguments}

    def _loaded(self) -> Any:
        function = user_code.resolve(self.function)
        if function is not self.function and self.digest not in (None, released_digest(function)):
            raise InputError(f"{self.function} has changed since this config was stored")
        return function


def _as_numbers(arguments: dict[str, Any]) -> dict[str, Any]:
    """A function of (time, event, grid) gets 2.0 as 2 and "1/3" as a number, and no null."""
    given = {name: value for name, value in arguments.items() if value is not None}
    for name, value in given.items():
        with suppress(InputError):
            given[name] = convert(bool | int | float | str, value, name)
    return given
