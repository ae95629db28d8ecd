"""A comparison's answers to some replicates, lined up as the arrays that measures read.

It needs only the outline, so stored answers can be scored without any of the user's code.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.caching import cached_property
from simkm.core.values import normal_quantile
from simkm.parts.answers import Answers
from simkm.parts.measuring.comparison import Outline
from simkm.parts.measuring.questions import CurveValues, FitQuestion, TheFit

ESTIMATE_FIELDS = ("estimate", "se", "lower", "upper")
TEST_FIELDS = ("pvalue", "reject")


class Asked(NamedTuple):
    question: FitQuestion
    # The places in the comparison of the estimators that it is put to; None for all.
    who: Sequence[int] | None = None


class _Scalars(NamedTuple):
    arrays: dict[str, Floats]
    # By estimator and row, why an answer cannot be used.
    strays: list[dict[int, str]]


class Answered:
    """`found` has, by the key of each question, each estimator's answers if it was asked."""

    def __init__(
        self, outline: Outline, of_data: Answers, found: Mapping[str, Sequence[Answers | None]]
    ) -> None:
        self.outline, self.of_data, self.rows, self._found = outline, of_data, of_data.rows, found

    def to(self, question: FitQuestion) -> Sequence[Answers | None]:
        return self._found[question.key]

    def stacked(self, question: FitQuestion, name: str, columns: int) -> Floats:
        """As (estimator, replicate, column), with the replicates adjacent in memory."""
        stack = np.empty((self.outline.size, columns, self.rows)).swapaxes(1, 2)
        for own, answers in zip(stack, self.to(question), strict=True):
            own[...] = np.nan if answers is None else answers.arrays.get(name, np.nan)
        return stack

    @cached_property
    def curves(self) -> Floats:
        """On the study's grid."""
        return self.stacked(values_on_grid(self.outline).question, "values", self.outline.columns)

    @cached_property
    def given_limits(self) -> tuple[Floats, Floats]:
        """Those that come with the curves of the estimators that are known to have any."""
        question, size = values_on_grid(self.outline).question, self.outline.columns
        lower, upper = (self.stacked(question, side, size) for side in ("lower", "upper"))
        lacking = [not form.has_limits for form in self.outline.forms]
        lower[lacking] = upper[lacking] = np.nan
        return lower, upper

    @property
    def fits(self) -> Sequence[Answers]:
        return self._found[TheFit.key]  # type: ignore[return-value]

    @property
    def estimates(self) -> dict[str, Floats]:
        """With their standard errors and limits, as (estimator, replicate, parameter)."""
        return {name: self._scalars.arrays[name] for name in ESTIMATE_FIELDS}

    @property
    def tests(self) -> dict[str, Floats]:
        """The p-values, and any decisions, with one column or with one for each parameter."""
        return {name: x for name, x in self._scalars.arrays.items() if name in TEST_FIELDS}

    def failures(self) -> list[dict[int, str]]:
        told = self._first_messages("failures")
        if self.outline.has_curves or not self.outline.open_ended.any():
            return told
        return [own | strays for own, strays in zip(told, self._scalars.strays, strict=True)]

    def warnings(self) -> list[dict[int, str]]:
        return self._first_messages("warnings")

    def _first_messages(self, kind: str) -> list[dict[int, str]]:
        told: list[dict[int, str]] = [{} for _ in range(self.outline.size)]
        for answers in reversed(list(self._found.values())):
            for own, answer in zip(told, answers, strict=True):
                if answer is not None:
                    own.update(getattr(answer, kind))
        return told

    @cached_property
    def _scalars(self) -> _Scalars:
        outline = self.outline
        arrays = {name: self._undefined(outline.columns) for name in ESTIMATE_FIELDS}
        if outline.open_ended.any():
            arrays["pvalue"] = self._undefined(outline.tests)
        strays = [self._enter(i, answers, arrays) for i, answers in enumerate(self.fits)]
        for i, answers in enumerate(self.fits):
            self._add_wald_limits(i, answers, arrays)
            if outline.tests_by_parameter and outline.estimated[i].any():
                # It tests no parameter that it does not have.
                for name in arrays.keys() & TEST_FIELDS:
                    arrays[name][i][:, ~outline.estimated[i]] = np.nan
            if strays[i]:
                for values in arrays.values():
                    values[i, list(strays[i])] = np.nan
        return _Scalars(arrays, strays)

    def _enter(self, i: int, answers: Answers, arrays: dict[str, Floats]) -> dict[int, str]:
        """Put an estimator's numbers in their columns, and say which rows have others."""
        strays: dict[int, str] = {}
        for key, values in answers.arrays.items():
            field, is_mapped, name = key.partition("/")
            if field not in ESTIMATE_FIELDS and field not in TEST_FIELDS:
                continue
            is_given = ~np.isnan(values)
            if (columns := self._columns(i, field, name if is_mapped else None)) is None:
                why = f"InputError: it returned {name or field}, unlike on the first replicate"
                strays = dict.fromkeys(np.flatnonzero(is_given).tolist(), why) | strays
                continue
            if field not in arrays:
                arrays[field] = self._undefined(self.outline.tests)
            np.copyto(arrays[field][i, :, columns], values[:, None], where=is_given[:, None])
        return strays

    def _columns(self, i: int, field: str, parameter: str | None) -> slice | None:
        """A test of no particular parameter stands under each that its estimator has."""
        outline, form = self.outline, self.outline.forms[i]
        if field in TEST_FIELDS:
            if parameter is None:
                return slice(None)
            if not form.tests_by_parameter:
                return None
        column = outline.parameter_places.get(form.unnamed if parameter is None else parameter)
        if column is None or not outline.estimated[i, column]:
            return None
        return slice(column, column + 1)

    def _add_wald_limits(self, i: int, answers: Answers, arrays: dict[str, Floats]) -> None:
        """Limits that a method gives stay, even as NaN, so that coverage never mixes two kinds."""
        if self.outline.forms[i].has_limits:
            return
        given = answers.arrays.get("has_limits")
        lacking = True if given is None else np.isnan(given)[:, None]
        with np.errstate(invalid="ignore"):
            margin = normal_quantile(self.outline.level) * arrays["se"][i]
            np.subtract(arrays["estimate"][i], margin, out=arrays["lower"][i], where=lacking)
            np.add(arrays["estimate"][i], margin, out=arrays["upper"][i], where=lacking)

    def _undefined(self, columns: int) -> Floats:
        return np.full((self.outline.size, self.rows, columns), np.nan)


def the_fit(outline: Outline) -> Asked:
    return Asked(TheFit(outline.times, outline.level))


def values_on_grid(outline: Outline) -> Asked:
    return Asked(CurveValues(outline.times, outline.level))
