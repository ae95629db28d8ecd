"""A user's function of one design's answers, as a measure."""

from collections.abc import Iterator
from dataclasses import field, replace
from typing import Any

import numpy as np

from simkm.core import user_code
from simkm.core.errors import InputError
from simkm.core.user_code.calls import described, raise_machine_fault
from simkm.measures.of_answers import AnswersMeasure
from simkm.measures.view import AnswerView
from simkm.own.returns import one_number
from simkm.parts.measuring.comparison import Outline
from simkm.parts.measuring.variables import Variable

_EXAMPLE = "def median_error(answers): return np.median(abs(answers.estimate - answers.truth))"


class OwnMeasure(AnswersMeasure, kind="own"):
    """Your own function(answers) of one design, estimator and parameter."""

    function: Any
    name: str
    arguments: dict[str, Any] = field(default_factory=dict)

    def _check(self) -> None:
        object.__setattr__(self, "function", user_code.resolve(self.function))
        if problem := user_code.misfit(self.function, 1, self.arguments):
            raise InputError(f"it must take the answers ({problem}); for example {_EXAMPLE}")
        if not self.name or self.name != self.name.strip() or {"/", "\0"} & set(self.name):
            raise InputError(f"{self.name!r} cannot name a variable: give it another label")

    @property
    def _name(self) -> str:
        return self.name

    @property
    def _heading(self) -> str:
        return self.name

    def _variables(self, outline: Outline) -> Iterator[Variable]:
        """Only its author knows whether it is a measure of the estimates, or of the tests."""
        for variable in super()._variables(outline):
            yield variable if outline.has_curves else replace(variable, subject="")

    def _value(self, answers: AnswerView) -> float:
        try:
            value = self.function(answers, **self.arguments)
        except Exception as error:
            raise_machine_fault(error)
            raise InputError(f"it raised {described(error)}") from error
        if (number := one_number(value)) is None:
            size = np.asarray(value).size if hasattr(value, "__array__") else 1
            returned = f"{size} numbers" if size != 1 else type(value).__name__
            raise InputError(f"it must return one number, not {returned}; for example {_EXAMPLE}")
        return number
