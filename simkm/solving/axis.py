"""The values that the varied key may take, and the scale on which the search moves."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

_SURVEY_POINTS = 7
# Values closer than this share of the axis are not told apart.
_RESOLUTION = 1e-5


@dataclass(frozen=True)
class Axis:
    """A value's `place` is its logarithm if both bounds are positive, and else the value."""

    low: float
    high: float
    whole: bool

    @property
    def is_logarithmic(self) -> bool:
        return self.low > 0

    @property
    def span(self) -> float:
        return float(self.place(self.high) - self.place(self.low))

    @property
    def resolution(self) -> float:
        return self.span * _RESOLUTION

    def place(self, value: Any) -> Any:
        return np.log(value) if self.is_logarithmic else value

    def value(self, place: Any) -> Any:
        return np.exp(place) if self.is_logarithmic else place

    def stretch(self, value: float) -> float:
        """How fast the value changes with its place."""
        return value if self.is_logarithmic else 1.0

    def nearest(self, place: float) -> float:
        """The value to simulate for a place: within the bounds, and without idle digits."""
        value = float(self.value(place))
        step = self.stretch(value) * self.resolution
        digits = 0 if self.whole else 1 - math.floor(math.log10(step))
        return min(max(round(value, digits), self.low), self.high)

    def survey(self) -> list[float]:
        """Both bounds, and values spread evenly between them."""
        places = np.linspace(self.place(self.low), self.place(self.high), _SURVEY_POINTS)
        return sorted({self.low, *map(self.nearest, places[1:-1]), self.high})

    def middle(self, left: float, right: float, resolution: float = _RESOLUTION) -> float | None:
        """A value between two others, unless they are as good as neighbours."""
        start, stop = self.place(left), self.place(right)
        value = self.nearest((start + stop) / 2)
        return value if left < value < right and stop - start > resolution * self.span else None

    def gentle_length(self, centre: float) -> float:
        """No curve is trusted to keep its slope for longer: that of 1 / n changes so fast."""
        return 1.0 if self.is_logarithmic else max(self.span / 2, abs(centre))
