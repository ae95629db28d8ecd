"""A method: what the engine asks of an estimator, and what it gets back for a block of samples."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from simkm.core.arrays import Floats
from simkm.core.errors import InputError
from simkm.core.settings import Settings, keys_of
from simkm.core.values import normal_quantile
from simkm.lifetimes.base import Lifetime
from simkm.lifetimes.designs.scenario import Scenario
from simkm.parts.probe import Finding, Probe
from simkm.parts.source import DataShape
from simkm.samples.block import Block
from simkm.samples.outcome import Outcome


class Levels(NamedTuple):
    """A study's confidence levels."""

    estimates: float
    curves: float


class AnswerForm(NamedTuple):
    """How a method's numbers are to be read."""

    # Whether its limits are its own on every replicate, and whether they follow the study's level.
    has_limits: bool = False
    follows_level: bool = True
    # Whether it tests each parameter, and whether it gives decisions in place of p-values.
    tests_by_parameter: bool = False
    decides: bool = False
    # The parameter to which a number without a name belongs.
    unnamed: str | None = None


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

    def forget_messages(self) -> None:
        """Called before each question, for a fit that fails or warns only as it is read."""

    def settings_read(self) -> Collection[str]:
        """Which of the study's "grid" and "level" its numbers rest on."""
        return ()


class CurveBatch(Batch):
    """Survival curves. Every method returns an array of (row, time) or (row, probability)."""

    def survival(self, times: Floats) -> Floats:
        raise NotImplementedError

    def on_grid(self, times: Floats) -> dict[str, Floats]:
        """The "values", with "lower" and "upper" if limits come with them."""
        return {"values": self.survival(times)}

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

    # Those follow from the estimate and its standard error, and so are never stored.
    has_wald_limits: ClassVar[bool] = True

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

    def numbers(self, parameters: Sequence[str], level: float) -> dict[str, Floats]:
        """A number for each row, under keys such as "pvalue" and "se/arm"."""
        numbers = {} if self.pvalue is None else {"pvalue": self.pvalue}
        fields = {"estimate": self.estimate, "se": self.se}
        if not self.has_wald_limits:
            fields["lower"], fields["upper"] = lower, _ = self.limits(level)
            numbers["has_limits"] = np.ones(len(lower))
        for field, values in fields.items():
            if values is not None:
                numbers |= {f"{field}/{x}": values[:, i] for i, x in enumerate(parameters)}
        return numbers

    def settings_read(self) -> Collection[str]:
        return () if self.has_wald_limits else ("level",)

    def diagnostics(self) -> Mapping[str, NDArray[Any]]:
        return self._diagnostics

    def failures(self) -> Mapping[int, str]:
        return self._failures

    def warnings(self) -> Mapping[int, str]:
        return self._warnings


class Estimator(Settings):
    """A method with its settings: the subject of a study.

    A plan calls `_probe`, `_as_found` and `_for_data` in this order, and workers then call `_fit`
    on what the last of them returned.
    """

    # Its own true values, which come before the study's.
    truth: Any = None
    # Which of a generator's columns are its time, event and entry.
    columns: Outcome | None = None

    # The dimension of each diagnostic that has several columns: "population" or "covariate".
    _diagnostic_dimensions: ClassVar[Mapping[str, str]] = {}
    _handles_entry: ClassVar[bool] = False
    # If not, it is fitted even where a generator left some group without subjects.
    _needs_every_group: ClassVar[bool] = True
    # Whether one replicate may take long. Its answers are then kept, and blocks are cut for it.
    _is_slow: ClassVar[bool] = False
    # Whether it runs Python for each replicate, and whether threads must be its default even so.
    _holds_gil: ClassVar[bool] = False
    _expects_threads: ClassVar[bool] = False
    # Whether only its answers tell what it estimates.
    _is_open_ended: ClassVar[bool] = False

    def _fit(self, block: Block) -> Batch:
        raise NotImplementedError

    @classmethod
    def _fit_together(cls, estimators: Sequence[Self], block: Block) -> Sequence[Batch]:
        """Fit several settings of this method; override it where they can share work."""
        return [estimator._fit(block) for estimator in estimators]

    def _probe(self, grid: Floats, levels: Levels) -> Probe | None:
        """A first call, if only that can show the form of its answers."""
        return None

    def _as_found(self, finding: Finding, grid: Floats, levels: Levels) -> "Estimator":
        """The method that it turns out to be."""
        return self

    def _for_data(self, shape: DataShape) -> Self:
        """Refuse data that this cannot handle, and fill in the settings that depend on them."""
        if shape.has_entry and not self._handles_entry:
            raise InputError(f"{self.kind} cannot handle late entry")
        return self

    def _covariates_read(self) -> tuple[str, ...] | None:
        """The columns that its settings name as numbers. None if it takes the columns as they
        come, and so needs not even a time or an event."""
        return ()

    def _labels_read(self) -> tuple[str, ...]:
        """The columns that its settings name to make groups or strata."""
        return ()

    def _answer_form(self) -> AnswerForm:
        return AnswerForm()

    def _arguments(self, with_defaults: bool = False) -> dict[str, Any]:
        """Its settings, which a truth may ask for by name."""
        names = keys_of(type(self)) if with_defaults else self._given()
        return {name: getattr(self, name) for name in names if name != "truth"}

    def _is_same_as(self, other: Any) -> bool:
        """Whether it is the same as one with its fingerprint."""
        return True

    def _identity(self) -> dict[str, Any]:
        """No answer depends on the truth."""
        return self._arguments()

    @classmethod
    def _adapt(cls, value: Any) -> Any:
        return {"kind": "function", "function": value} if callable(value) else value


class CurveEstimator(Estimator):
    """Estimates the survival function of the target population."""

    # Intervals in closed form. The bootstrap serves every curve.
    _interval_methods: ClassVar[tuple[str, ...]] = ()
    _uses_all_populations: ClassVar[bool] = False
    # If not, it is any other function of time, which need not fall or stay within 0 and 1.
    _is_survival: ClassVar[bool] = True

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

    def _parameters(self) -> Sequence[str]:
        """The names of its estimands, in the order of its estimates."""
        return ()

    def _truth(self, scenario: Scenario) -> dict[str, float]:
        """The values that its estimands have under built-in data; NaN for one that has none."""
        return self._truth_from_law(scenario.target.lifetime)

    def _truth_from_law(self, law: Lifetime) -> dict[str, float]:
        """Those that follow from the target's law alone."""
        return {}

    def _named_after(self, given: Collection[str], offered: Collection[str]) -> Self:
        """An open-ended method, told which names have a given truth and which could borrow one."""
        return self

    def _gives_bare_numbers(self) -> bool:
        """Whether it names none of its estimands itself."""
        return False

    def _scale_of(self, parameter: str) -> str | None:
        """What a report calls the scale of one parameter's estimates, if that is known."""
        return self._scale()

    def _scale(self) -> str | None:
        """What its estimates are, such as "log hazard ratio". No ratio is formed across scales."""
        return None
