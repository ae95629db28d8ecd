"""What a study measures. Every simulated variable comes with its Monte-Carlo standard error."""

from simkm.measures.area import Area
from simkm.measures.bands import Bands
from simkm.measures.error import Error
from simkm.measures.intervals import Intervals
from simkm.measures.keep import Keep
from simkm.measures.pitman import Pitman
from simkm.measures.quantiles import Quantiles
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
