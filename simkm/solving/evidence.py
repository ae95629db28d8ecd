"""What the points so far say about one solution's variable."""

from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import ndtri, rel_entr

from simkm.core.arrays import Floats

# A difference of so many standard errors is taken as real. A search looks at many differences.
_CLEAR = 4.0
# A point that leaves out more of its replicates says nothing about the variable.
_MOST_LEFT_OUT = 0.5


class Request(NamedTuple):
    """A point to simulate."""

    value: float
    replicates: int


@dataclass(frozen=True)
class Evidence:
    """For each value of the key: the variable, its MCSE, and the share of replicates left out."""

    value: Floats
    replicates: Floats
    mean: Floats
    mcse: Floats
    left_out: Floats

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, index: Any) -> Self:
        return replace(self, **{x.name: getattr(self, x.name)[index] for x in fields(self)})

    @property
    def is_usable(self) -> Any:
        return np.isfinite(self.mean + self.mcse) & (self.left_out <= _MOST_LEFT_OUT)

    @property
    def kept(self) -> Floats:
        """The number of replicates behind each mean."""
        return self.replicates * (1 - self.left_out)

    @property
    def spread(self) -> Floats:
        """The standard deviation that one replicate would have."""
        return np.asarray(self.mcse * np.sqrt(self.kept))

    def pooled(self) -> "Evidence":
        """One entry for each value, in increasing order. Points are independent of each other."""
        values, group = np.unique(self.value, return_inverse=True)

        def total(terms: Floats) -> Floats:
            return np.asarray(np.bincount(group, terms), np.float64)

        replicates = total(self.replicates)
        share = self.replicates / replicates[group]
        return Evidence(
            values,
            replicates,
            total(share * self.mean),
            np.sqrt(total((share * self.mcse) ** 2)),
            total(share * self.left_out),
        )

    def dispersion(self) -> float:
        """The variance of the means over that of binomial shares; 1 if all are 0 or 1."""
        binomial = np.sum(self.kept * self.mean * (1 - self.mean))
        return float(np.sum(self.kept * self.spread**2) / binomial) if binomial > 0 else 1.0

    def is_rate(self) -> bool:
        """A rate is known by its errors, so that a user's measure can be one too."""
        return bool(np.all((self.mean >= 0) & (self.mean <= 1))) and 0.7 < self.dispersion() < 1.5


@dataclass(frozen=True)
class Goal:
    """The target, and the scale on which the variable is nearly straight: for a rate, probits."""

    target: float
    is_rate: bool

    @classmethod
    def of(cls, target: float, points: Evidence) -> "Goal":
        return cls(target, 0 < target < 1 and points.is_rate())

    @property
    def level(self) -> float:
        return float(ndtri(self.target)) if self.is_rate else self.target

    def levels(self, points: Evidence) -> Floats:
        if not self.is_rate:
            return points.mean
        # Half a success and half a failure keep a rate of 0 or 1 finite.
        return np.asarray(ndtri((points.mean * points.kept + 0.5) / (points.kept + 1)))

    def unit(self, points: Evidence) -> float:
        """A change of level over which the variable may well bend: a probit, or a spread."""
        return 1.0 if self.is_rate else float(np.mean(points.spread))

    def errors(self, points: Evidence) -> Floats:
        """The MCSEs, but never 0 for a rate that was never or always seen."""
        if not self.is_rate:
            return points.mcse
        rate = (points.mean * points.kept + 2) / (points.kept + 4)
        return np.sqrt(rate * (1 - rate) / points.kept)

    def sides(self, points: Evidence) -> Floats:
        """1 where the variable is clearly above the target, -1 where clearly below, and else 0."""
        excess = points.mean - self.target
        if self.is_rate:
            divergence = rel_entr(points.mean, self.target) + rel_entr(
                1 - points.mean, 1 - self.target
            )
            is_clear = 2 * points.kept * divergence > _CLEAR**2
        else:
            is_clear = np.abs(excess) > _CLEAR * points.mcse
        return np.where(is_clear, np.sign(excess), 0)

    def enough(self, replicates: int) -> int:
        """So many replicates, or more if a rare event needs them."""
        rarity = min(self.target, 1 - self.target) if self.is_rate else 1
        return max(replicates, round(replicates * 0.05 / rarity))
