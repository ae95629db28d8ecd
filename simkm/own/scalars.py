"""A user's function of one replicate that gives estimates, tests or both."""

from collections.abc import Collection, Sequence
from dataclasses import field
from typing import Any, Self

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.errors import InputError
from simkm.core.user_code.calls import Calls
from simkm.own.returns import has_a_number, read_scalars
from simkm.parts.method import AnswerForm, ScalarBatch, ScalarEstimator
from simkm.samples.drawn import DrawnBlock
from simkm.samples.replicate import StudySettings


class OwnScalars(ScalarEstimator):
    """`returned` are the parameters of its first answer, with None for a bare number."""

    function: Any
    arguments: dict[str, Any] = field(default_factory=dict)
    # The grid and the level, which it may read.
    study: Any
    # None if it never answered.
    returned: Any
    form: Any = AnswerForm()
    parameters: Any = ()

    _handles_entry = _is_slow = _holds_gil = _is_open_ended = True
    _needs_every_group = False

    def _parameters(self) -> Sequence[str]:
        return self.parameters  # type: ignore[no-any-return]

    def _answer_form(self) -> AnswerForm:
        return self.form  # type: ignore[no-any-return]

    def _gives_bare_numbers(self) -> bool:
        return self.returned is not None and set(self.returned) == {None}

    def _named_after(self, given: Collection[str], offered: Collection[str]) -> Self:
        candidates = list(given or offered) or ["estimate"]
        returned = candidates if self.returned is None else self.returned
        named = [name for name in returned if name is not None]
        unnamed = None
        if None in returned or len(named) == 1:
            candidates = named or candidates
            if len(candidates) > 1:
                raise InputError(
                    f"a bare number could be any of {', '.join(candidates)}: return "
                    f'{{"estimate": {{{candidates[0]!r}: ...}}}}, as a mapping by parameter'
                )
            unnamed = candidates[0]
            named = [unnamed]
        if any(returned) and set(named) <= set(given):
            # A later replicate may give a parameter that the first could not estimate.
            named += given
        form = self.form._replace(unnamed=unnamed)
        return self._replace(parameters=list(dict.fromkeys(named)), form=form)

    def _fit(self, block: Any) -> "OwnScalarBatch":
        return OwnScalarBatch(self, block)


class OwnScalarBatch(ScalarBatch):
    """Its numbers go by the function's own names, so that no truth or label enters them."""

    def __init__(self, method: OwnScalars, block: DrawnBlock) -> None:
        self._study = StudySettings(*method.study)
        self._numbers: dict[str, Floats] = {}
        with Calls() as self._calls:
            for row in range(block.rows):
                self._calls.row = row
                try:
                    answer = method.function(block.replicate(row, self._study), **method.arguments)
                    self._enter(read_scalars(answer), row, block.rows)
                except Exception as error:
                    self._calls.failed(row, error)
        super().__init__(failures=self._calls.failures, warnings=self._calls.warnings)

    def numbers(self, parameters: Sequence[str], level: float) -> dict[str, Floats]:
        return self._numbers

    def settings_read(self) -> Collection[str]:
        return self._study.read

    def _enter(self, numbers: dict[str, float], row: int, rows: int) -> None:
        if not has_a_number(numbers):
            raise InputError("it returned NaN")
        # Limits that are NaN stay so, since coverage must never mix them with Wald's.
        if any(name.startswith("lower") for name in numbers):
            numbers["has_limits"] = 1.0
        for name, number in numbers.items():
            if name not in self._numbers:
                self._numbers[name] = np.full(rows, np.nan)
            self._numbers[name][row] = number
