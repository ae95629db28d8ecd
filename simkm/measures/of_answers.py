"""Measures that are any function of one design's answers, with an MCSE by resampling."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.caching import cached_property
from simkm.measures.intervals import Intervals
from simkm.measures.scalars import decisions
from simkm.measures.view import AnswerSelection, AnswerView, Lacking, Narrowed
from simkm.parts.measure import Measure, Variables
from simkm.parts.measuring.answered import Answered, Asked, the_fit, values_on_grid
from simkm.parts.measuring.comparison import Outline
from simkm.parts.measuring.summaries import Simulated
from simkm.parts.measuring.variables import Variable, count
from simkm.samples.block import generator

# The MCSE that so many resamples give is itself uncertain by 6%.
RESAMPLES = 150
_MOST_DOUBT = 1.3
_PURPOSE = int.from_bytes(b"measure")


class _Score(NamedTuple):
    value: float
    mcse: float
    left_out: float
    # What it read: the numbers of one column, and other estimators by their labels.
    is_by_column: bool
    has_labels: bool
    is_mcse_doubtful: bool


@dataclass
class DesignAnswers:
    """Every answer of one cell's comparison. `scores` are shared by the cell's design points."""

    answered: Answered
    seed: int
    # The labels of the study's estimators, in this comparison or not.
    labels: Collection[str]
    measures: Mapping[str, Measure]
    scores: dict[tuple[str, int, int | None], _Score] = field(default_factory=dict)

    @cached_property
    def fields(self) -> dict[str, Floats]:
        """As (estimator, replicate, column)."""
        answered = self.answered
        if answered.outline.has_curves:
            intervals = self.measures.get("intervals")
            if isinstance(intervals, Intervals):
                lower, upper = intervals._first_limits(answered)
            else:
                lower, upper = answered.given_limits
            return {"estimate": answered.curves, "lower": lower, "upper": upper}
        tests = answered.tests
        if tests:
            tests["reject"] = decisions(tests, getattr(self.measures.get("tests"), "alpha", 0.05))
        return answered.estimates | tests


class AnswersMeasure(Measure):
    """A subclass gives `_value`, and `_mcse` too if that has a closed form."""

    _takes_scalars = _needs_every_answer = True
    # How its variable is declared, beyond what follows from its name.
    _declaration: ClassVar[Mapping[str, Any]] = {}
    # Why it may have no value, such as "where the truth is 0".
    _undefined_where: ClassVar[str] = ""
    # Whether an infinite estimate counts as missing, as it does for the bias.
    _is_of_moments: ClassVar[bool] = False
    # Whether its closed form holds only for normal estimates. Resampling then checks it.
    _assumes_normality: ClassVar[bool] = False

    @property
    def _name(self) -> str:
        return self.kind

    @property
    def _heading(self) -> str:
        return self._name.replace("_", " ").capitalize()

    @property
    def _resamples(self) -> bool:
        return self._assumes_normality or type(self)._mcse is AnswersMeasure._mcse

    def _value(self, answers: AnswerView) -> float:
        raise NotImplementedError

    def _mcse(self, answers: AnswerView, value: float) -> float | None:
        """None asks for resampling."""
        return None

    def _questions(self, outline: Outline) -> list[Asked]:
        return [values_on_grid(outline) if outline.has_curves else the_fit(outline)]

    def _variables(self, outline: Outline) -> Iterator[Variable]:
        name, words = self._name_in(outline), self._name.replace("_", " ")
        if outline.has_curves:
            along, noun, subject, rank = "time", "survival curve", "the survival curves", 29
        else:
            along, noun, subject, rank = "parameter", "estimate", "the estimates", 19
        dimensions, undefined = ("estimator", along), f"{name}_undefined"
        variable = Variable(
            name,
            self._heading,
            f"{words} of the {noun}" if outline.has_curves else words,
            dimensions,
            subject=subject,
            left_out=(undefined,),
            rank=rank,
        )
        yield replace(variable, **self._declaration)
        yield count(undefined, f"replicates left out of the {words}", dimensions, f"measure {name}")

    def _report_answers(
        self, design: DesignAnswers, places: Mapping[str, int], notes: list[str]
    ) -> Variables:
        """For one design point, whose estimators have these places in the comparison."""
        outline, scores = design.answered.outline, dict[tuple[int, int | None], _Score]()
        for label, row in places.items():
            for column in _columns_of(outline, row):
                score = self._remembered(design, places, row, column)
                if score is not None:
                    scores[row, column] = score
                    notes += self._notes(score, label, outline)
                if score is not None and not score.is_by_column:
                    break
        if not scores:
            return Variables()

        is_by_column = any(score.is_by_column for score in scores.values())
        table = np.full((3, outline.size, outline.columns if is_by_column else 1), np.nan)
        for (row, column), score in scores.items():
            where = column if score.is_by_column else slice(None)
            table[:, row, where] = score[:3] if score.is_by_column else np.array(score[:3])[:, None]
        dimensions = ["estimator"]
        if is_by_column:
            dimensions.append(outline.axis if outline.has_curves else "parameter")
        value, mcse, left_out = table if is_by_column else table[..., 0]
        name = self._name_in(outline)
        found: dict[str, Any] = {name: Simulated(value, mcse), f"{name}_undefined": left_out}
        return Variables(outline.coords).add(*dimensions, **found)

    def _name_in(self, outline: Outline) -> str:
        return f"survival_{self._name}" if outline.has_curves else self._name

    def _remembered(
        self, design: DesignAnswers, places: Mapping[str, int], row: int, column: int | None
    ) -> _Score | None:
        if (score := design.scores.get((self._name, row, column))) is None:
            with np.errstate(all="ignore"):
                score = self._score(design, places, row, column)
            if score is not None and not score.has_labels:
                design.scores[self._name, row, column] = score
        return score

    def _score(
        self, design: DesignAnswers, places: Mapping[str, int], row: int, column: int | None
    ) -> _Score | None:
        """None if the estimator gives nothing of what the measure reads."""
        outline = design.answered.outline
        everyone = dict.fromkeys(design.labels) | dict(places)
        selection = AnswerSelection(design.fields, outline, everyone, column, self._is_of_moments)
        if (value := self._first_value(selection, row)) is None:
            return None
        mcse, is_doubtful = math.nan, False
        if math.isfinite(value):
            selection.is_fixed = True
            closed = self._mcse(AnswerView(selection, row), value)
            mcse = self._resampled(selection, row, design.seed) if closed is None else closed
            if self._assumes_normality and mcse > 0:
                ratio = self._resampled(selection, row, design.seed) / mcse
                is_doubtful = ratio > _MOST_DOUBT or ratio < 1 / _MOST_DOUBT
        elif self._is_of_moments:
            value = math.nan
        left_out = design.answered.rows - selection.rows.size
        return _Score(
            value, mcse, left_out, selection.is_by_column, selection.has_labels, is_doubtful
        )

    def _first_value(self, selection: AnswerSelection, row: int) -> float | None:
        """Each call that meets a missing number leaves the selection narrower for the next."""
        while True:
            try:
                return self._value(AnswerView(selection, row))
            except Narrowed:
                continue
            except Lacking:
                return None

    def _resampled(self, selection: AnswerSelection, row: int, seed: int) -> float:
        """Whole replicates are drawn, so estimators stay paired. The seed is the study's."""
        rng, kept = generator(seed, _PURPOSE), selection.rows
        if kept.size < 2:
            return math.nan
        values = []
        for _ in range(RESAMPLES):
            selection.rows = kept[rng.integers(kept.size, size=kept.size)]
            values.append(self._value(AnswerView(selection, row)))
        selection.rows = kept
        return float(np.std(np.array(values) - values[0], ddof=1))

    def _notes(self, score: _Score, label: str, outline: Outline) -> list[str]:
        name = self._name_in(outline)
        if math.isnan(score.value):
            where = f" {self._undefined_where}" if self._undefined_where else " somewhere"
            return [f"{name} of {label} is undefined{where}, and is NaN there"]
        if math.isnan(score.mcse):
            return [f"{name} of {label} has no MCSE where some resamples leave it undefined"]
        if score.is_mcse_doubtful:
            return [
                f"the MCSE of {name} of {label} assumes normal estimates, and resampling differs "
                "from it by over 30%: a function of your own would get the resampled MCSE"
            ]
        return []


def _columns_of(outline: Outline, row: int) -> list[int | None]:
    if outline.has_curves:
        return list(range(outline.columns))
    if own := np.flatnonzero(outline.estimated[row]).tolist():
        return [*own]
    # A test of no parameter stands under each of those that its rivals test.
    return list(range(outline.columns)) if outline.tests_by_parameter else [None]
