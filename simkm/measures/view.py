"""The answers that a measure's function is given: those of one design, estimator and parameter."""

import math
from collections.abc import Mapping

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.errors import suggestion
from simkm.parts.measuring.comparison import Outline


# Neither is an Exception, so that no `except` in a user's function can swallow it.
class Narrowed(BaseException):
    """The function read numbers that some replicates lack. It must start again without those."""


class Lacking(BaseException):
    """The function read numbers that the estimator never gives."""


class AnswerSelection:
    """The replicates that have every number which the function reads."""

    def __init__(
        self,
        fields: Mapping[str, Floats],
        outline: Outline,
        places: Mapping[str, int | None],
        column: int | None,
        wants_finite: bool,
    ) -> None:
        self._fields, self._outline, self._places = fields, outline, places
        self._column, self._wants_finite = column, wants_finite
        self.rows = np.arange(fields["estimate"].shape[1])
        # While it is resampled, it stays as it is.
        self.is_fixed = False
        # What the function has read.
        self.is_by_column = self.has_labels = False

    def values(self, estimator: int, field: str) -> Floats:
        """A copy, which the function may change."""
        every = self._column_of(estimator, field)
        values = every[self.rows]
        if not self.is_fixed:
            is_moment = self._wants_finite and field in ("estimate", "se")
            is_given = np.isfinite(values) if is_moment else ~np.isnan(values)
            if not is_given.any():
                raise Lacking
            if not is_given.all():
                self.rows = self.rows[is_given]
                raise Narrowed
        return values

    def truth(self, estimator: int) -> float:
        self.is_by_column = True
        if self._column is None:
            raise Lacking
        return float(self._outline.truth[estimator, self._column])

    def reference_of(self, estimator: int) -> int:
        return int(self._outline.references[estimator])

    def is_comparable(self, estimator: int) -> bool:
        column = 0 if self._outline.has_curves else self._column
        return column is not None and bool(self._outline.comparable[estimator, column])

    def place_of(self, label: str) -> int:
        self.has_labels = True
        if label not in self._places:
            raise KeyError(f"no estimator {label!r}; {suggestion(label, self._places)}")
        if (place := self._places[label]) is None:
            # It belongs to another design, or it gives a curve where this one does not.
            raise Lacking
        return place

    def _column_of(self, estimator: int, field: str) -> Floats:
        is_whole_test = field in ("pvalue", "reject") and (
            not self._outline.forms[estimator].tests_by_parameter
        )
        self.is_by_column |= not is_whole_test
        column = self._column
        if is_whole_test:
            is_spread = self._outline.tests_by_parameter
            column = int(self._outline.estimated[estimator].argmax()) if is_spread else 0
        if field not in self._fields or column is None:
            if self.is_fixed:
                return np.full(self._fields["estimate"].shape[1], math.nan)
            raise Lacking
        return self._fields[field][estimator, :, column]


class AnswerView:
    """What a measure is given. Its arrays run over the replicates.

    A replicate that lacks any number which the measure reads is left out of all of them.

    Attributes
    ----------
    estimate, se, lower, upper, pvalue, reject
        `reject` is the estimator's decision, or whether its p-value is at most `alpha`.
    truth
        The true value, or NaN.
    reference
        The reference estimator on the same replicates. ``answers["label"]`` is any other.
    """

    def __init__(self, selection: AnswerSelection, estimator: int) -> None:
        self._selection, self._estimator = selection, estimator

    @property
    def estimate(self) -> Floats:
        return self._selection.values(self._estimator, "estimate")

    @property
    def se(self) -> Floats:
        return self._selection.values(self._estimator, "se")

    @property
    def lower(self) -> Floats:
        return self._selection.values(self._estimator, "lower")

    @property
    def upper(self) -> Floats:
        return self._selection.values(self._estimator, "upper")

    @property
    def pvalue(self) -> Floats:
        return self._selection.values(self._estimator, "pvalue")

    @property
    def reject(self) -> Floats:
        return self._selection.values(self._estimator, "reject") == 1  # type: ignore[no-any-return]

    @property
    def truth(self) -> float:
        return np.float64(self._selection.truth(self._estimator))

    @property
    def reference(self) -> "AnswerView":
        return AnswerView(self._selection, self._selection.reference_of(self._estimator))

    @property
    def estimates_as_the_reference(self) -> bool:
        return self._selection.is_comparable(self._estimator)

    def __getitem__(self, label: str) -> "AnswerView":
        return AnswerView(self._selection, self._selection.place_of(label))
