"""Chi-square statistics for a block of samples, and the result of a single test."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.special import chdtrc, ndtr

from simkm.core.arrays import Floats, Ints
from simkm.kernels.numerics.linear import solve_symmetric

Alternative = Literal["two-sided", "greater", "less"]

# A variance this far below the largest is rounding error.
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True, repr=False, eq=False)
class ChiSquareTest:
    """A statistic that is chi-square with `df` degrees of freedom under the null hypothesis."""

    statistic: float
    df: int
    pvalue: float

    def __repr__(self) -> str:
        shown = f"statistic={self.statistic:.6g}, df={self.df}, pvalue={self.pvalue:.4g}"
        return f"{type(self).__name__}({shown})"


def chi_square_test(statistic: Any, df: int) -> ChiSquareTest:
    return ChiSquareTest(float(statistic), df, float(chdtrc(df, statistic)))


def quadratic_form(vector: Floats, covariance: Floats) -> tuple[Floats, Ints]:
    """u' V^- u and the rank of V, for each row."""
    floor = _NEGLIGIBLE * np.einsum("rii->ri", covariance).max(axis=1, initial=0)
    solved, rank = solve_symmetric(np.array(covariance, order="C"), vector[:, None].copy(), floor)
    return np.einsum("ri,ri->r", vector, solved[:, 0]), rank


def normal_pvalue(z: Any, alternative: Alternative) -> Any:
    if alternative == "two-sided":
        return 2 * ndtr(-abs(z))
    return ndtr(-z if alternative == "greater" else z)
