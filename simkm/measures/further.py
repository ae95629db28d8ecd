"""Further measures, each a function of one design's answers. All are shares, not percentages.

The closed forms of their MCSEs are those of Morris, White and Crowther (2019), Table 6.
"""

import math
from typing import ClassVar

import numpy as np

from simkm.core.arrays import Floats
from simkm.measures.of_answers import AnswersMeasure
from simkm.measures.view import AnswerView, Lacking

_NO_TRUTH = "where the truth is not known"
_NO_SPREAD = "where the estimates do not vary"


class RelativeBias(AnswersMeasure, kind="relative_bias"):
    """The bias over the truth."""

    _declaration: ClassVar = {"nominal": 0}
    _undefined_where, _is_of_moments = "where the truth is 0 or is not known", True

    def _value(self, answers: AnswerView) -> float:
        return float((answers.estimate.mean() - answers.truth) / answers.truth)

    def _mcse(self, answers: AnswerView, value: float) -> float:
        return _error_of_mean(answers.estimate) / abs(answers.truth)


class MedianBias(AnswersMeasure, kind="median_bias"):
    """The median estimate less the truth."""

    _declaration: ClassVar = {"nominal": 0}
    _undefined_where = _NO_TRUTH

    def _value(self, answers: AnswerView) -> float:
        return float(np.median(answers.estimate) - answers.truth)


class RelativePrecision(AnswersMeasure, kind="relative_precision"):
    """The reference's variance over this estimator's, less 1."""

    _declaration: ClassVar = {"nominal": 0, "is_paired": True}
    _undefined_where = _NO_SPREAD
    _is_of_moments = _assumes_normality = True

    def _value(self, answers: AnswerView) -> float:
        if not answers.estimates_as_the_reference:
            raise Lacking
        return float(_variance(answers.reference.estimate) / _variance(answers.estimate) - 1)

    def _mcse(self, answers: AnswerView, value: float) -> float:
        ours, theirs = answers.estimate, answers.reference.estimate
        if np.array_equal(ours, theirs) or value == -1:
            return 0.0
        unexplained = max(0.0, 1 - np.corrcoef(ours, theirs)[0, 1] ** 2)
        return 2 * (value + 1) * math.sqrt(unexplained / (ours.size - 1))


class RelativeSeError(AnswersMeasure, kind="relative_se_error"):
    """The model standard error over the empirical one, less 1."""

    _declaration: ClassVar = {"nominal": 0, "heading": "Relative error of the model SE"}
    _undefined_where = _NO_SPREAD
    _is_of_moments = _assumes_normality = True

    def _value(self, answers: AnswerView) -> float:
        return float(np.sqrt(np.mean(answers.se**2) / _variance(answers.estimate)) - 1)

    def _mcse(self, answers: AnswerView, value: float) -> float:
        variances, count = answers.se**2, answers.se.size
        of_the_model = _variance(variances) / (4 * count * variances.mean() ** 2)
        return float((value + 1) * np.sqrt(of_the_model + 1 / (2 * (count - 1))))


class _Share(AnswersMeasure):
    _declaration: ClassVar = {"is_share": True}
    _undefined_where = _NO_TRUTH

    def _mcse(self, answers: AnswerView, value: float) -> float:
        return math.sqrt(value * (1 - value) / answers.lower.size)


class BiasEliminatedCoverage(_Share, kind="bias_eliminated_coverage"):
    """How often the interval holds the mean estimate."""

    _declaration: ClassVar = {"is_share": True, "heading": "Bias-eliminated coverage"}
    _is_of_moments = True

    def _value(self, answers: AnswerView) -> float:
        mean = answers.estimate.mean()
        return float(np.mean((answers.lower <= mean) & (mean <= answers.upper)))


class TruthBelow(_Share, kind="truth_below"):
    """How often the truth lies below the interval."""

    _declaration: ClassVar = {
        "is_share": True,
        "heading": "Truth below the interval",
        "subject": "",
    }

    def _value(self, answers: AnswerView) -> float:
        lower, _ = answers.lower, answers.upper
        return math.nan if math.isnan(answers.truth) else float(np.mean(answers.truth < lower))


class TruthAbove(_Share, kind="truth_above"):
    """How often the truth lies above the interval."""

    _declaration: ClassVar = {
        "is_share": True,
        "heading": "Truth above the interval",
        "subject": "",
    }

    def _value(self, answers: AnswerView) -> float:
        _, upper = answers.lower, answers.upper
        return math.nan if math.isnan(answers.truth) else float(np.mean(answers.truth > upper))


class RejectionDifference(AnswersMeasure, kind="rejection_difference"):
    """The rejection rate less the reference's, with the paired MCSE."""

    _declaration: ClassVar = {
        "nominal": 0,
        "is_paired": True,
        "is_test": True,
        "subject": "",
        "rank": 61,
    }
    _takes_curves = False

    def _value(self, answers: AnswerView) -> float:
        return float(self._differences(answers).mean())

    def _mcse(self, answers: AnswerView, value: float) -> float:
        return _error_of_mean(self._differences(answers))

    def _differences(self, answers: AnswerView) -> Floats:
        return answers.reject.astype(np.float64) - answers.reference.reject


def _variance(values: Floats) -> np.float64:
    """About the first value, so that equal values give exactly 0. NaN for a single one."""
    deviations = values - values[0]
    return np.sum((deviations - deviations.mean()) ** 2) / np.float64(values.size - 1)


def _error_of_mean(values: Floats) -> float:
    return float(np.sqrt(_variance(values) / values.size))
