"""What a study measures. Every simulated variable comes with its Monte-Carlo standard error."""

from simkm.measures.bands import Bands
from simkm.measures.error import Area, Error, Pitman, Quantiles
from simkm.measures.intervals import Intervals
from simkm.measures.keep import Keep
from simkm.measures.scalars import Distribution, Estimates, Tests

__all__ = [
    "Area",
    "Bands",
    "Distribution",
    "Error",
    "Estimates",
    "Intervals",
    "Keep",
    "Pitman",
    "Quantiles",
    "Tests",
]
