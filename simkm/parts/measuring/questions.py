"""What measures ask of a method's fit. Each answer is known by its method and its question."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.caching import cached_property
from simkm.estimators.bootstrap import bootstrap_limits
from simkm.estimators.quantiles import QuantileRule, quantiles_by_rule
from simkm.parts.method import ScalarEstimator
from simkm.samples.block import Block

Arrays = dict[str, Floats]


@dataclass(frozen=True, eq=False)
class FitQuestion:
    """`times` and `level` are the study's grid and level, which a user's function may read."""

    times: Floats
    level: float

    # Whether it takes long for any method. All methods are then asked together, to share work.
    is_slow: ClassVar[bool] = False

    @cached_property
    def key(self) -> str:
        """Stored answers are found by it, so it must never change."""
        raise NotImplementedError

    @cached_property
    def settings(self) -> dict[str, str]:
        return {"grid": _digest(self.times), "level": repr(self.level)}

    @property
    def numbers(self) -> int:
        """About how many a curve gives for each replicate."""
        return self.times.size

    def ask(self, methods: Sequence[Any], fits: Sequence[Any], block: Block) -> list[Arrays]:
        """For each method, arrays with a row for each replicate."""
        return [self._ask(*pair, block) for pair in zip(methods, fits, strict=True)]

    def _ask(self, method: Any, fit: Any, block: Block) -> Arrays:
        raise NotImplementedError


class TheFit(FitQuestion):
    """Its diagnostics, and all the numbers of a scalar method."""

    key = "fit"

    @property
    def numbers(self) -> int:
        return 0

    def _ask(self, method: Any, fit: Any, block: Block) -> Arrays:
        arrays = {
            f"diagnostic/{name}": np.asarray(values, np.float64).reshape(block.rows, -1)
            for name, values in fit.diagnostics().items()
        }
        if isinstance(method, ScalarEstimator):
            arrays |= fit.numbers(method._parameters(), self.level)
        return arrays


class CurveValues(FitQuestion):
    """The "values" at the times, with "lower" and "upper" if a curve comes with its limits."""

    @cached_property
    def key(self) -> str:
        return f"values {_digest(self.times)}"

    def _ask(self, method: Any, fit: Any, block: Block) -> Arrays:
        return fit.on_grid(self.times)  # type: ignore[no-any-return]


@dataclass(frozen=True, eq=False)
class CurveQuantiles(FitQuestion):
    p: Floats
    strict: bool
    rule: QuantileRule

    @cached_property
    def key(self) -> str:
        return f"quantiles {_digest(self.p)} {self.strict} {self.rule}"

    @property
    def numbers(self) -> int:
        return self.p.size

    def _ask(self, method: Any, fit: Any, block: Block) -> Arrays:
        if self.strict or self.rule == "first":
            return {"values": np.asarray(fit.quantile(self.p, self.strict))}
        last_time = block.target.time.max(axis=1, initial=0)
        return {"values": quantiles_by_rule(fit, self.p, self.rule, last_time)}


@dataclass(frozen=True, eq=False)
class CurveLimits(FitQuestion):
    """Pointwise limits by a formula."""

    formula: str

    @cached_property
    def key(self) -> str:
        return f"limits {_digest(self.times)} {self.level!r} {self.formula}"

    @property
    def numbers(self) -> int:
        return 2 * self.times.size

    def _ask(self, method: Any, fit: Any, block: Block) -> Arrays:
        lower, upper = fit.interval(self.times, self.level, self.formula)
        return {"lower": lower, "upper": upper}


@dataclass(frozen=True, eq=False)
class BootstrapLimits(FitQuestion):
    resamples: int

    is_slow = True

    @cached_property
    def key(self) -> str:
        return f"bootstrap {_digest(self.times)} {self.level!r} {self.resamples}"

    @property
    def numbers(self) -> int:
        return 2 * self.times.size

    def ask(self, methods: Sequence[Any], fits: Sequence[Any], block: Block) -> list[Arrays]:
        settings = self.times, self.level, self.resamples
        limits, generic = np.empty((2, len(fits), block.rows, self.times.size)), []
        for i, fit in enumerate(fits):
            if (own := fit.bootstrap(*settings)) is None:
                generic.append(i)
            else:
                limits[:, i] = own
        if generic:
            for row in range(block.rows):
                refitted = [methods[i]._for_resamples(fits[i], row) for i in generic]
                limits[:, :, row][:, generic] = bootstrap_limits(refitted, block, row, *settings)
        return [{"lower": lower, "upper": upper} for lower, upper in zip(*limits, strict=True)]


def _digest(numbers: Floats) -> str:
    return hashlib.sha256(numbers.tobytes()).hexdigest()[:16]
