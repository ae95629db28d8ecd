"""The law of data that a user's generator draws."""

import numpy as np

from simkm.core.arrays import Floats
from simkm.lifetimes.base import Lifetime


class UnknownLifetime(Lifetime):
    """Every true value that follows from it is NaN."""

    def _cumulative_hazard(self, times: Floats) -> Floats:
        return np.full(times.shape, np.nan)

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return np.full(hazard.shape, np.nan)
