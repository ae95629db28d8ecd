"""What a block of replicates reduces to. Summaries merge, and are never changed in place.

Each is arrays of floats and a note in JSON, which is all that a checkpoint has to store.
Values come as (estimator, replicate, column), and answers go out as (estimator, column).
"""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple, Self

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.kernels.numerics import moments
from simkm.kernels.numerics.ordering import sorted_values


class Simulated(NamedTuple):
    """Numbers with their Monte-Carlo standard errors."""

    value: Floats
    mcse: Floats

    def root(self) -> "Simulated":
        """The square root, by the delta method."""
        root = np.sqrt(self.value)
        return Simulated(root, np.where(root == 0, self.mcse, self.mcse / (2 * root)))

    def where(self, applies: Any) -> "Simulated":
        return Simulated(*(np.where(applies, x, np.nan) for x in self))


class Summary:
    def __init__(self, arrays: Sequence[Floats], note: Any = None) -> None:
        self.arrays, self.note = tuple(arrays), note

    def merge(self, later: Self) -> Self:
        """The summary of these replicates followed by `later`'s."""
        raise NotImplementedError


Totals = dict[str, Any]


def merge_totals(earlier: Totals, later: Totals) -> Totals:
    """A summary that only one side has, such as of warnings, stands for both."""
    both = {name: x.merge(later[name]) for name, x in earlier.items() if name in later}
    return earlier | later | both


def _floats(values: Any) -> Floats:
    return np.ascontiguousarray(values, dtype=np.float64)


class Moments(Summary):
    """The first four moments of the finite values."""

    @classmethod
    def of(cls, values: Any, note: Any = None) -> Self:
        return cls([moments.central_moments(values)], note)

    def merge(self, later: Self) -> Self:
        merged = moments.merge_central_moments(self.arrays[0], later.arrays[0])
        return type(self)([merged], self.note)

    @property
    def count(self) -> Floats:
        return self.arrays[0][:, 0]

    def _central(self) -> tuple[Floats, ...]:
        count, mean, *sums = self.arrays[0].swapaxes(0, 1)
        return count, np.where(count > 0, mean, np.nan), *(total / count for total in sums)

    def mean(self) -> Simulated:
        n, mean, m2, _, _ = self._central()
        return Simulated(mean, np.sqrt(m2 / (n - 1)))

    def variance(self) -> Simulated:
        """With divisor n - 1. Its standard error does not assume normal values."""
        n, _, m2, _, m4 = self._central()
        variance = m2 * n / (n - 1)
        return Simulated(variance, np.sqrt(np.maximum(m4 - variance**2 * (n - 3) / (n - 1), 0) / n))

    def mean_square(self, centre: Floats) -> Simulated:
        """The mean of (value - centre)^2."""
        n, mean, m2, m3, m4 = self._central()
        bias = mean - centre
        spread = np.maximum(m4 - m2**2 + 4 * bias * m3 + 4 * bias**2 * m2, 0)
        return Simulated(m2 + bias**2, np.sqrt(spread / (n - 1)))


class Pairs(Summary):
    """Joint moments of each estimator and its reference, where both are finite."""

    @classmethod
    def of(cls, values: Floats, references: Ints) -> Self:
        return cls([moments.paired_moments(values, references)])

    def merge(self, later: Self) -> Self:
        return type(self)([moments.merge_paired_moments(self.arrays[0], later.arrays[0])])

    @property
    def count(self) -> Floats:
        return self.arrays[0][:, 0]

    @property
    def own_mean(self) -> Floats:
        return self.arrays[0][:, 1]

    def ratio(self) -> Simulated:
        """The estimator's mean over its reference's, by the delta method."""
        n, mean_x, mean_y, xx, yy, xy = self.arrays[0].swapaxes(0, 1)
        ratio = mean_x / mean_y
        spread = np.maximum(xx - 2 * ratio * xy + ratio**2 * yy, 0)
        return Simulated(ratio, np.sqrt(spread / (n * (n - 1))) / mean_y)


class Sketch(Summary):
    """Quantiles in bounded memory: Munro and Paterson's (1980) compaction, four to one.

    A value in array i stands for 4^i replicates. An array that reaches the capacity is sorted, and
    every fourth value moves up. Below the capacity quantiles are exact; above it, each array in
    use moves a rank by less than 2.5 / capacity of the replicates. The error is one of rank alone,
    so a tiny probability keeps its digits.
    """

    def __init__(self, arrays: Sequence[Floats | list[Floats]], note: int) -> None:
        """An array may come in parts. Joining them at every merge would cost as much as sorting."""
        self._parts, self.note = [x if isinstance(x, list) else [x] for x in arrays], note

    @classmethod
    def of(cls, values: Floats, capacity: int) -> Self:
        return cls([_floats(values.swapaxes(1, 2))], capacity)

    @property
    def arrays(self) -> tuple[Floats, ...]:  # type: ignore[override]
        self._parts = [x if len(x) == 1 else [np.concatenate(x, axis=-1)] for x in self._parts]
        return tuple(whole for (whole,) in self._parts)

    def merge(self, later: Self) -> Self:
        nothing = self._parts[0][0][..., :0].copy()
        merged: list[list[Floats]] = []
        promoted: list[Floats] = []
        while (level := len(merged)) < max(len(self._parts), len(later._parts)) or promoted:
            own, other = self._parts[level : level + 1], later._parts[level : level + 1]
            parts, promoted = [x for x in chain(*own, *other, promoted) if x.shape[-1]], []
            size = sum(x.shape[-1] for x in parts)
            if size >= self.note and size % 4 == 0:
                ordered = sorted_values(np.concatenate(parts, axis=-1))
                # The middle of four lies between two values, so the levels take turns.
                parts, promoted = [], [ordered[..., 1 + level % 2 :: 4].copy()]
            merged.append(parts or [nothing])
        return type(self)(merged, self.note)

    def quantiles(self, p: Floats, z: float) -> Floats:
        """(lower, estimate, upper, jump), each (estimator, p, column), from the order statistics.

        The limits lie z binomial standard errors of rank away. One that falls outside the
        replicates is infinite. A quantile of a discrete law may be either side of a `jump` nearby,
        and so has a standard error of up to half of it, however many replicates there are.
        """
        values = np.concatenate(self.arrays, axis=-1)
        widths = [array.shape[-1] for array in self.arrays]
        weights = np.repeat(4.0 ** np.arange(len(widths)), widths)
        # The coarsest array rounds a rank to a multiple of its weight.
        rounding = (weights[-1] ** 2 - 1) / 12
        answers = np.full((4, len(values), p.size, values.shape[1]), np.nan)
        for i, j in np.ndindex(values.shape[:2]):
            order = np.argsort(values[i, j])[: np.count_nonzero(~np.isnan(values[i, j]))]
            if order.size:
                ordered, ends = values[i, j, order], np.cumsum(weights[order])
                ranks, n = ends - (weights[order] + 1) / 2, ends[-1]
                middle, error = p * (n - 1), np.sqrt(n * p * (1 - p) + rounding)
                lower = np.interp(middle - z * error, ranks, ordered, left=-np.inf)
                upper = np.interp(middle + z * error, ranks, ordered, right=np.inf)
                nearby = ranks.searchsorted([middle - 3 * error - 1, middle + 3 * error + 1])
                jumps = [_largest_jump(ordered[a:b]) for a, b in nearby.T]
                answers[:, i, :, j] = lower, np.interp(middle, ranks, ordered), upper, jumps
        return answers


def _largest_jump(ordered: Floats) -> float:
    """The widest gap beside a repeated value. Gaps among distinct values are mere spacings."""
    gaps = np.diff(ordered[np.isfinite(ordered)])
    tied = gaps <= 1e-9 * gaps.max(initial=0)
    return float(max(gaps[1:][tied[:-1]].max(initial=0), gaps[:-1][tied[1:]].max(initial=0)))


class Kept(Summary):
    """Every replicate's values, in order."""

    def merge(self, later: Self) -> Self:
        return type(self)([np.concatenate([self.arrays[0], later.arrays[0]], axis=1)])


class Failures(Summary):
    """Each estimator's number of failed fits, and in the note its first: [replicate, message].

    Warnings are counted in the same way.
    """

    @classmethod
    def of(cls, failures: Sequence[Mapping[int, str]], first_replicate: int) -> Self:
        firsts = [
            [first_replicate + int(min(rows)), rows[min(rows)]] if rows else None
            for rows in failures
        ]
        return cls([_floats([len(rows) for rows in failures])], firsts)

    def merge(self, later: Self) -> Self:
        firsts = [a or b for a, b in zip(self.note, later.note, strict=True)]
        return type(self)([self.arrays[0] + later.arrays[0]], firsts)


class EveryFailure(Summary):
    """In the note, for each estimator, every [replicate, message]."""

    @classmethod
    def of(cls, failures: Sequence[Mapping[int, str]], first_replicate: int) -> Self:
        return cls(
            [], [[[first_replicate + int(i), own[i]] for i in sorted(own)] for own in failures]
        )

    def merge(self, later: Self) -> Self:
        return type(self)([], [a + b for a, b in zip(self.note, later.note, strict=True)])


# Checkpoints name summaries by these keys.
SUMMARIES: dict[str, type[Summary]] = {
    "moments": Moments,
    "pairs": Pairs,
    "sketch": Sketch,
    "kept": Kept,
    "failures": Failures,
    "every_failure": EveryFailure,
}
