"""What the engine asks of an estimator, and what it gets back for a block of samples."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from simkm.core.arrays import Floats
from simkm.core.errors import InputError
from simkm.core.settings import Settings
from simkm.core.values import normal_quantile
from simkm.lifetimes.designs.scenario import Scenario
from simkm.samples.block import Block


class Batch:
    """An estimator's answer for every row of a block. A failed row's numbers are NaN."""

    def diagnostics(self) -> Mapping[str, NDArray[Any]]:
        """Numbers for each row, whose means a study stores under these names."""
        return {}

    def failures(self) -> Mapping[int, str]:
        """Why each failed row failed."""
        return {}

    def warnings(self) -> Mapping[int, str]:
        """The first warning that a single fit, or a user's function, would give on each row."""
        return {}


class CurveBatch(Batch):
    """Survival curves. Every method returns an array of (row, time) or (row, probability)."""

    def survival(self, times: Floats) -> Floats:
        raise NotImplementedError

    def quantile(self, p: Floats, strict: bool = False) -> Floats:
        """inf{t: F(t) >= p} or, if strict, with >. Infinity where a curve stays above."""
        raise NotImplementedError

    def interval(self, times: Floats, level: float, method: str) -> tuple[Floats, Floats]:
        """Pointwise limits by one of the estimator's `_interval_methods`."""
        raise NotImplementedError

    def bootstrap(
        self, times: Floats, level: float, resamples: int
    ) -> tuple[Floats, Floats] | None:
        """Percentile limits, if the generic bootstrap of a study will not do."""
        return None


class ScalarBatch(Batch):
    """Scalar estimates with standard errors, as (row, parameter); or a test's p-values, by row."""

    def __init__(
        self,
        estimate: Floats | None = None,
        se: Floats | None = None,
        *,
        pvalue: Floats | None = None,
        failures: Mapping[int, str] | None = None,
        warnings: Mapping[int, str] | None = None,
        diagnostics: Mapping[str, NDArray[Any]] | None = None,
    ) -> None:
        self.estimate, self.se, self.pvalue = estimate, se, pvalue
        self._failures, self._diagnostics = failures or {}, diagnostics or {}
        self._warnings = warnings or {}

    def limits(self, level: float) -> tuple[Floats, Floats]:
        """Wald limits, unless a subclass knows better."""
        assert self.estimate is not None
        margin = normal_quantile(level) * (np.nan if self.se is None else self.se)
        return self.estimate - margin, self.estimate + margin

    def diagnostics(self) -> Mapping[str, NDArray[Any]]:
        return self._diagnostics

    def failures(self) -> Mapping[int, str]:
        return self._failures

    def warnings(self) -> Mapping[int, str]:
        return self._warnings


class Estimator(Settings):
    """A method with its settings: the subject of a study."""

    # The dimension of each diagnostic that has several columns: "population" or "covariate".
    _diagnostic_dimensions: ClassVar[Mapping[str, str]] = {}
    _handles_entry: ClassVar[bool] = False
    # Whether it calls a user's function.
    _is_own: ClassVar[bool] = False

    def _fit(self, block: Block) -> Batch:
        raise NotImplementedError

    @classmethod
    def _fit_together(cls, estimators: Sequence[Self], block: Block) -> Sequence[Batch]:
        """Fit several settings of this method; override it where they can share work."""
        return [estimator._fit(block) for estimator in estimators]

    def _for_scenario(self, scenario: Scenario) -> Self:
        """Refuse a scenario that this cannot handle, and fill in settings that depend on it."""
        if scenario.entry is not None and not self._handles_entry:
            raise InputError(f"{self.kind} cannot handle late entry")
        return self

    def _covariates_read(self) -> tuple[str, ...]:
        """The covariates that its settings name, which a generator must therefore supply."""
        return ()

    @classmethod
    def _adapt(cls, value: Any) -> Any:
        return {"kind": "function", "function": value} if callable(value) else value


class CurveEstimator(Estimator):
    """Estimates the survival function of the target population."""

    # Intervals in closed form. The bootstrap serves every curve.
    _interval_methods: ClassVar[tuple[str, ...]] = ()
    _uses_all_populations: ClassVar[bool] = False

    def _fit(self, block: Block) -> CurveBatch:
        raise NotImplementedError

    def _survived_to(self) -> float | None:
        """The time that the curve is conditional on surviving, if there is one."""
        return None

    def _resampled_survival(self, resamples: Block, times: Floats) -> Floats:
        """The curves of a block of `Resamples`, as (time, resample), by a short cut if any."""
        return self._fit(resamples).survival(times).T

    def _reach(self) -> float:
        """How far that short cut reads the resamples' curves, beside the times asked for."""
        return 0.0

    def _for_resamples(self, curves: Any, row: int) -> "CurveEstimator":
        """What the bootstrap refits to the resamples of one row of `curves`."""
        return self


class ScalarEstimator(Estimator):
    """Estimates parameters, tests a hypothesis, or both."""

    def _fit(self, block: Block) -> ScalarBatch:
        raise NotImplementedError

    def _truth(self, scenario: Scenario) -> dict[str, float]:
        """Each parameter's name and true value (NaN if unknown), in the order of the estimates."""
        return {}

    def _scale_of(self, parameter: str) -> str | None:
        """What a report calls the scale of one parameter's estimates, if that is known."""
        return self._scale()

    def _scale(self) -> str | None:
        """What its estimates are, such as "log hazard ratio". No ratio is formed across scales."""
        return None
