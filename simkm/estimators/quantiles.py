"""Which time is the quantile where a curve stays exactly at the level asked for."""

from typing import Literal

import numpy as np

from simkm.core.arrays import Floats
from simkm.parts.method import CurveBatch

QuantileRule = Literal["first", "midpoint"]


def quantiles_by_rule(
    curves: CurveBatch, p: Floats, rule: QuantileRule, last_time: Floats
) -> Floats:
    """Quantiles as (row, probability): the first time of a plateau at 1 - p, or its midpoint.

    As in R, a plateau that the curve never leaves ends at the row's `last_time`.
    """
    first = curves.quantile(p)
    if rule == "first":
        return first
    end = curves.quantile(p, strict=True)
    end = np.where(np.isinf(end), np.maximum(first, last_time[:, None]), end)
    return np.where(p > 0, (first + end) / 2, first)
