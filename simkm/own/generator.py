"""A user's generator as the source of a study's data."""

import copy
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import field
from numbers import Real
from typing import Any, Self

import numpy as np

from simkm.core import user_code
from simkm.core.errors import InputError
from simkm.core.settings import Settings, is_list, to_config
from simkm.core.user_code.calls import Calls, described, raise_machine_fault
from simkm.core.values import Count
from simkm.own.generator_probe import GeneratorProbe
from simkm.own.versions import Version, code_of
from simkm.parts.probe import Finding, Probe
from simkm.parts.source import CovariateShape, DataShape, DataSource
from simkm.samples.drawn import DrawnBlock
from simkm.samples.generated import EXAMPLE, drawn_columns
from simkm.samples.generated_blocks import ColumnRoles, UnfitReplicate, generated_blocks
from simkm.samples.outcome import Outcome
from simkm.samples.replicate import DrawnColumns
from simkm.samples.streams import RowStreams


class Generator(Settings):
    """function(rng, n, **arguments), which returns the columns of one replicate."""

    function: Any
    arguments: dict[str, Any] = field(default_factory=dict)
    version: Version = None

    @classmethod
    def _adapt(cls, value: Any) -> Any:
        return {"function": value} if callable(value) or isinstance(value, str) else value

    def _check(self) -> None:
        object.__setattr__(self, "function", user_code.resolve(self.function))
        object.__setattr__(self, "arguments", user_code.with_references_resolved(self.arguments))
        problem = user_code.misfit(self.function, 2, self.arguments)
        first, second, *_ = [x.name for x in user_code.parameters_of(self.function)] + ["", ""]
        if not problem and (first, second) in (("n", "rng"), ("size", "rng")):
            problem = f"it takes ({first}, rng), so exchange the two"
        if problem:
            raise InputError(
                f"the function must take (rng, n) and then its arguments ({problem}); "
                f"for example {EXAMPLE}"
            )

    def _identity(self) -> dict[str, Any]:
        """Not the code, so that an edit which draws the same numbers keeps the same data."""
        return {"arguments": _as_key(self.arguments)}

    def _content(self) -> dict[str, Any]:
        arguments = {"arguments": self.arguments} if self.arguments else {}
        return {"function": code_of(self.function, self.version), **arguments}

    def _arguments(self, with_defaults: bool = False) -> dict[str, Any]:
        defaults = user_code.defaults_of(self.function, 2) if with_defaults else {}
        return defaults | self.arguments


class GeneratedData(Settings):
    """All that decides a generator's data."""

    n: Count
    generator: Generator


class GeneratedSource(DataSource):
    """Until its probe has shown the roles of its columns, it serves only users' functions."""

    is_slow = holds_gil = may_be_edited = True

    def __init__(self, settings: GeneratedData, seed: int) -> None:
        super().__init__(settings, seed)
        self._n, self._generator = settings.n, settings.generator
        self._roles: ColumnRoles | None = None
        self._shape = DataShape({"target": self._n}, {}, has_entry=False)

    @property
    def subjects(self) -> int:
        return self._n

    @property
    def shape(self) -> DataShape:
        return self._shape

    def probe(self, methods: Iterable[Any]) -> Probe:
        return GeneratorProbe(self, _columns_read(methods))

    def as_found(self, finding: Finding) -> Self:
        found, completed = finding.form or {}, copy.copy(self)
        if (read := finding.basis["read"]) is not None:
            groups, columns = found["groups"], found["columns"]
            outcomes = [Outcome(**settings) for settings in read["outcomes"]]
            names = [name for name in read["named"] if name in columns]
            completed._roles = ColumnRoles(
                groups=groups,
                has_entry="entry" in columns,
                outcomes={outcome: outcome.names(columns) for outcome in outcomes},
                covariates=names,
                labels=[name for name in names if name not in read["numbers"]],
                levels=found["levels"],
            )
            covariates = {
                x: CovariateShape(None, x in found["marking"], x in found["recoded"]) for x in names
            }
            populations = dict.fromkeys(map(str, groups or ["target"]), self._n)
            completed._shape = DataShape(populations, covariates, "entry" in columns, None, columns)
        return completed

    def draw(self, start: int, stop: int) -> list[DrawnBlock]:
        index, first_row = divmod(start, self.rows)
        seed, rows = (*self.stream, index), range(first_row, first_row + stop - start)
        first = start - first_row
        drawn, warned = self._generate(RowStreams(seed, rows.stop), rows, first)
        try:
            blocks = generated_blocks(drawn, self._roles, seed)
        except UnfitReplicate as error:
            row, problem = error.args
            raise self._refusal(first + row, f"for the built-in estimators, {problem}") from None
        if warned:
            for block in blocks:
                numbers = enumerate(block.row_numbers)
                own = {i: warned[row] for i, row in numbers if row in warned}
                block.warnings = {**block.warnings, **own}
        return list(blocks)

    def _generate(
        self, streams: RowStreams, rows: range, first: int
    ) -> tuple[dict[int, DrawnColumns], dict[int, str]]:
        """Some rows of the block that starts at replicate `first`, and the warnings, by row."""
        function, arguments, drawn = self._generator.function, self._generator.arguments, {}
        with Calls() as calls:
            for calls.row in rows:
                try:
                    returned = function(streams[calls.row], self._n, **arguments)
                except Exception as error:
                    raise_machine_fault(error)
                    problem = described(error)
                    if isinstance(error, AttributeError) and str(error).startswith("'int' object"):
                        problem += "; it is given rng first, and then n"
                    raise self._refusal(first + calls.row, problem) from error
                try:
                    drawn[calls.row] = drawn_columns(returned)
                except ValueError as error:
                    raise self._refusal(first + calls.row, error) from None
        return drawn, calls.warnings

    def _refusal(self, replicate: int, problem: object) -> InputError:
        """Drawing again would change the law of the data, so a failure ends the run."""
        arguments = self._generator.arguments.items()
        given = "".join(f", {name}={reprlib.repr(x)}" for name, x in arguments)
        return InputError(f"generator, on replicate {replicate} with n={self._n}{given}: {problem}")


def _columns_read(methods: Iterable[Any]) -> dict[str, list[Any]] | None:
    """What the methods that fit samples take from the columns, as JSON; None if there are none."""
    fitting = [method for method in methods if method._covariates_read() is not None]
    if not fitting:
        return None
    numbers = (name for method in fitting for name in method._covariates_read())
    named = (name for x in fitting for name in (*x._covariates_read(), *x._labels_read()))
    outcomes = dict.fromkeys(method.columns or Outcome() for method in fitting)
    return {
        "named": list(dict.fromkeys(named)),
        "numbers": list(dict.fromkeys(numbers)),
        "outcomes": [to_config(outcome) for outcome in outcomes],
    }


def _as_key(value: Any) -> Any:
    """The same for 1 and 1.0, and in every session."""
    if isinstance(value, Mapping):
        return {str(name): _as_key(item) for name, item in value.items()}
    if is_list(value):
        return [_as_key(item) for item in value]
    if isinstance(value, Real | np.bool_):
        return float(value) + 0.0
    return value if isinstance(value, str | Settings) else None
