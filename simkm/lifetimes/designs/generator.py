"""A user's generator in place of lifetimes and censoring."""

import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import field
from numbers import Real
from typing import Any

import numpy as np

from simkm.core import user_code
from simkm.core.arrays import Floats
from simkm.core.caching import cached_property
from simkm.core.errors import InputError
from simkm.core.settings import Settings, is_list
from simkm.core.user_code.calls import Calls, described, raise_machine_fault
from simkm.lifetimes.base import Censoring, Lifetime
from simkm.lifetimes.designs.covariates import Covariate
from simkm.lifetimes.designs.scenario import Population, Scenario, Source
from simkm.lifetimes.laws.unknown import UnknownLifetime
from simkm.samples.generated import EXAMPLE, drawn_columns
from simkm.samples.replicate import DrawnColumns
from simkm.samples.streams import RowStreams


class Generator(Settings):
    """function(rng, n, **arguments), which returns the columns of one replicate."""

    function: Any
    arguments: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def _adapt(cls, value: Any) -> Any:
        return {"function": value} if callable(value) or isinstance(value, str) else value

    def _check(self) -> None:
        object.__setattr__(self, "function", user_code.resolve(self.function))
        object.__setattr__(self, "arguments", user_code.with_references_resolved(self.arguments))
        if problem := user_code.misfit(self.function, 2, self.arguments):
            raise InputError(
                f"the function must take (rng, n) and then its arguments ({problem}); "
                f"for example {EXAMPLE}"
            )

    def _identity(self) -> dict[str, Any]:
        """Not the code, so that an edit which draws the same numbers keeps the same data."""
        return {"arguments": _as_key(self.arguments)}

    def _content(self) -> dict[str, Any]:
        return self._given()

    def draw(
        self, n: int, streams: RowStreams, rows: Sequence[int], first: int
    ) -> tuple[dict[int, DrawnColumns], dict[int, str]]:
        """Some rows of the block that starts at replicate `first`, and the warnings, by row."""
        drawn = {}
        with Calls() as calls:
            for calls.row in rows:
                try:
                    returned = self.function(streams[calls.row], n, **self.arguments)
                except Exception as error:
                    raise_machine_fault(error)
                    raise self.refusal(n, first + calls.row, described(error)) from error
                try:
                    drawn[calls.row] = drawn_columns(returned)
                except ValueError as error:
                    raise self.refusal(n, first + calls.row, error) from None
        return drawn, calls.warnings

    def refusal(self, n: int, replicate: int, problem: object) -> InputError:
        """Drawing again would change the law of the data, so a failure ends the run."""
        given = "".join(f", {name}={reprlib.repr(x)}" for name, x in self.arguments.items())
        return InputError(f"generator, on replicate {replicate} with n={n}{given}: {problem}")

    def _all_arguments(self) -> dict[str, Any]:
        return user_code.defaults_of(self.function, 2) | self.arguments


def _as_key(value: Any) -> Any:
    """The same for 1 and 1.0, and in every session."""
    if isinstance(value, Mapping):
        return {str(name): _as_key(item) for name, item in value.items()}
    if is_list(value):
        return [_as_key(item) for item in value]
    if isinstance(value, Real | np.bool_):
        return float(value) + 0.0
    return value if isinstance(value, str | Settings) else None


class GeneratedCovariate(Covariate):
    """A column that an estimator names. `marks_groups` if it only repeats the column `group`."""

    coefficient: Any = np.nan
    marks_groups: bool = False


class _UnknownCensoring(Censoring):
    def _ended_before(self, times: Floats, lifetime: Lifetime) -> Floats:
        raise InputError("this setting needs the law of the censoring, which a generator hides")


class GeneratedScenario(Scenario):
    """What estimators may know of generated data. Its `lifetime`, if any, is the target's."""

    generator: Generator | None = None

    @cached_property
    def sources(self) -> dict[str, Source]:
        unknown = Source(UnknownLifetime(), _UnknownCensoring(), self.n)
        target, *others = self.populations or {"target": Population()}
        known = unknown._replace(lifetime=self.lifetime or unknown.lifetime)
        return {target: known} | dict.fromkeys(others, unknown)

    @property
    def subjects(self) -> int:
        return self.n
