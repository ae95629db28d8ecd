"""Single numbers read off the Kaplan-Meier curve, as the subjects of a study."""

from typing import Literal

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.errors import InputError
from simkm.core.values import NonNegative, Positive, Probability
from simkm.estimators.curves.kaplan_meier import KaplanMeierBatch, Tail
from simkm.estimators.quantiles import QuantileRule, quantiles_by_rule
from simkm.lifetimes.base import Lifetime
from simkm.parts.method import ScalarBatch, ScalarEstimator
from simkm.samples.block import Block


class RestrictedMean(ScalarEstimator, kind="restricted_mean"):
    """KM's mean up to `tau`; with `after`, the mean residual life of a survivor at that time.

    Parameters
    ----------
    tau : float
        The end of the area under the curve.
    after : float, optional
        Its start. The curve is then conditional on surviving this time.
    tail : {"flat", "zero", "undefined"}
        The curve beyond a last time that is censored.

    References
    ----------
    Kaplan, E. L. and Meier, P. (1958). Nonparametric estimation from incomplete observations.
    Journal of the American Statistical Association 53, 457-481.

    Examples
    --------
    >>> import simkm
    >>> from simkm.estimators import RestrictedMean
    >>> law = {"kind": "uniform", "high": 4}
    >>> result = simkm.run(n=20, lifetime=law, estimators=[RestrictedMean(tau=2)], replicates=50)
    >>> round(result["estimate_truth"].item(), 3)
    1.5
    """

    tau: Positive
    after: NonNegative | None = None
    tail: Tail = "flat"

    _handles_entry = True

    def _check(self) -> None:
        if (self.after or 0) >= self.tau:
            raise InputError(f"after ({self.after:g}) must come before tau ({self.tau:g})")

    def _parameters(self) -> list[str]:
        return ["restricted_mean" if self.after is None else "mean_residual_life"]

    def _truth_from_law(self, law: Lifetime) -> dict[str, float]:
        if self.after is None:
            return {"restricted_mean": law._restricted_mean(0.0, self.tau)}
        return {"mean_residual_life": law._residual_life(self.after, self.tau)}

    def _scale(self) -> str:
        return "time"

    def _fit(self, block: Block) -> ScalarBatch:
        curves = KaplanMeierBatch(block.target, self.tail, self.after)
        area, se = curves.area(self.after or 0.0, self.tau)
        undefined = np.flatnonzero(np.isnan(area)).tolist()
        failures = dict.fromkeys(undefined, f"follow-up ends before tau = {self.tau:g}")
        for row in curves.failures():
            failures[row] = f"nobody is observed after time {self.after:g}"
        held = {row: x for row, x in curves.held_level(self.tau).items() if row not in failures}
        warnings = held | curves.emptied_early(remedy="after")
        return ScalarBatch(area[:, None], se[:, None], failures=failures, warnings=warnings)


class _QuantileBatch(ScalarBatch):
    has_wald_limits = False

    def __init__(
        self, curves: KaplanMeierBatch, p: Floats, method: str, rule: QuantileRule
    ) -> None:
        quantiles = quantiles_by_rule(curves, p, rule, curves.samples.last_time)
        super().__init__(quantiles, warnings=curves.emptied_early())
        self.curves, self.p, self.method = curves, p, method

    def limits(self, level: float) -> tuple[Floats, Floats]:
        return self.curves.quantile_interval(self.p, level, self.method)


class Quantile(ScalarEstimator, kind="km_quantile"):
    """KM's quantiles, with Brookmeyer and Crowley's intervals.

    Parameters
    ----------
    p : float or sequence of float
        The probabilities; the median by default.
    method : {"log-log", "log", "linear"}
        The pointwise intervals that are inverted.
    rule : {"first", "midpoint"}
        Where the curve stays exactly at 1 - p: the first such time, or the middle of them as in R.

    References
    ----------
    Brookmeyer, R. and Crowley, J. (1982). A confidence interval for the median survival time.
    Biometrics 38, 29-41.

    Examples
    --------
    >>> import simkm
    >>> from simkm.estimators import Quantile
    >>> law = {"kind": "uniform", "high": 4}
    >>> result = simkm.run(n=20, lifetime=law, estimators=[Quantile(p=0.25)], replicates=50)
    >>> round(result["estimate_truth"].item(), 3)
    1.0
    """

    p: tuple[Probability, ...] = (0.5,)
    method: Literal["log-log", "log", "linear"] = "log-log"
    rule: QuantileRule = "first"

    _handles_entry = True

    def _parameters(self) -> list[str]:
        return [f"quantile_{p:g}" for p in self.p]

    def _truth_from_law(self, law: Lifetime) -> dict[str, float]:
        return {name: law.quantile(p) for name, p in zip(self._parameters(), self.p, strict=True)}

    def _scale(self) -> str:
        return "time"

    def _fit(self, block: Block) -> ScalarBatch:
        return _QuantileBatch(
            KaplanMeierBatch(block.target), np.array(self.p), self.method, self.rule
        )
