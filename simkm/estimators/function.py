"""A user's function as an estimator."""

import inspect
from contextlib import suppress
from dataclasses import field
from typing import Any

from numba.extending import is_jitted

from simkm.core import user_code
from simkm.core.caching import cached_property
from simkm.core.errors import InputError
from simkm.core.settings import convert
from simkm.estimators.answers import EXAMPLE
from simkm.estimators.base import CurveEstimator
from simkm.estimators.function_curves import GridFunctionBatch
from simkm.released.digest_1 import released_digest
from simkm.samples.block import Block


class Function(CurveEstimator, kind="function"):
    """Your own function(data) of one replicate, or function(time, event, grid) of one sample.

    In YAML, `function` is "module:name" or "file.py:name". It also gets `arguments` by name.
    """

    function: Any
    arguments: dict[str, Any] = field(default_factory=dict)
    # Only format 1 stored this hash of the code. Today a stored name carries its own.
    digest: str | None = None

    _is_own = True

    def _check(self) -> None:
        is_stored = self.digest is not None or user_code.is_reference(self.function)
        try:
            object.__setattr__(self, "function", self._loaded())
            arguments = user_code.with_references_resolved(self.arguments)
            object.__setattr__(self, "arguments", arguments)
        except InputError:
            # A stored config can be read without its code, which only a run needs.
            if not is_stored:
                raise
        if callable(self.function) and not self._takes_replicate:
            object.__setattr__(self, "arguments", _as_numbers(self.arguments))

    def _loaded(self) -> Any:
        function = user_code.resolve(self.function)
        if function is not self.function and self.digest not in (None, released_digest(function)):
            raise InputError(f"{self.function} has changed since this config was stored")
        return function

    @cached_property
    def _takes_replicate(self) -> bool:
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

    def _all_arguments(self) -> dict[str, Any]:
        """A released function's defaults stay unseen, since they would change stored labels."""
        defaults = user_code.defaults_of(self.function, 1) if self._takes_replicate else {}
        return defaults | self.arguments

    def _identity(self) -> dict[str, Any]:
        known = released_digest(self.function) if callable(self.function) else self.digest
        return {"digest": known, "arguments": self.arguments}

    def _content(self) -> dict[str, Any]:
        return {"function": self.function, "arguments": self.arguments}

    def _fit(self, block: Block) -> GridFunctionBatch:
        return GridFunctionBatch(self._loaded(), self.arguments, block)


def _as_numbers(arguments: dict[str, Any]) -> dict[str, Any]:
    """A function of (time, event, grid) gets 2.0 as 2 and "1/3" as a number, and no null."""
    given = {name: value for name, value in arguments.items() if value is not None}
    for name, value in given.items():
        with suppress(InputError):
            given[name] = convert(bool | int | float | str, value, name)
    return given
