"""The answer of an estimator that could not be fitted to any row of a block."""

import numpy as np

from simkm.core.arrays import Floats
from simkm.parts.method import CurveBatch, ScalarBatch


class Unfitted(ScalarBatch, CurveBatch):
    def __init__(self, rows: int, reason: str) -> None:
        super().__init__(failures=dict.fromkeys(range(rows), reason))
        self._rows = rows

    def survival(self, times: Floats) -> Floats:
        return np.full((self._rows, times.size), np.nan)

    def quantile(self, p: Floats, strict: bool = False) -> Floats:
        return self.survival(p)

    def interval(self, times: Floats, level: float, method: str) -> tuple[Floats, Floats]:
        return self.survival(times), self.survival(times)

    def bootstrap(self, times: Floats, level: float, resamples: int) -> tuple[Floats, Floats]:
        return self.survival(times), self.survival(times)
