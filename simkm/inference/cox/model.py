"""Cox's proportional hazards model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc

from simkm.core.caching import built
from simkm.core.errors import InputError, suggestion
from simkm.core.settings import convert
from simkm.inference.cox.curve import Baseline, CoxCurve, CoxCurveBatch, CoxPrediction
from simkm.inference.cox.partial_likelihood import CoxEstimator, PartialLikelihood, Ties
from simkm.inference.cox.proportionality import ProportionalityTest, Transform, proportionality_test
from simkm.inference.fitting.covariates import ModelColumns
from simkm.inference.fitting.hypotheses import Hypothesis, Method, statistic
from simkm.inference.fitting.model import Model, Ratios, maximum_or_error
from simkm.inference.fitting.model_samples import Extras, ModelSamples
from simkm.inference.fitting.newton import maximise
from simkm.lifetimes.designs.scenario import Scenario
from simkm.parts.method import ScalarBatch
from simkm.samples.block import Block
from simkm.samples.columns import Columns


class Cox(CoxEstimator, kind="cox"):
    """Cox's log hazard ratios for covariates and populations, and the test that all are zero.

    Parameters
    ----------
    covariates : list of str, optional
        The covariates to fit, in any order. By default, all of the study's; with a generator, none.
    populations : {"compare", "pool", "target"}, optional
        "compare" fits everyone, with a parameter for each population after the first. "pool" fits
        everyone without those parameters, and "target" only the first population. The default is
        "compare", but "target" if the study has covariates and `covariates` is not set.
    ties : {"efron", "breslow", "exact"}
        The rule for tied deaths.
    strata : str or list of str, optional
        Binary covariates, or a generator's columns, whose values each have a baseline hazard of
        their own. Several are crossed, and "group" is the population.
    test : {"likelihood_ratio", "wald", "score"}
        All but Wald's test are also counted in replicates whose estimate is infinite.

    References
    ----------
    Cox (1972). Regression models and life-tables. Journal of the Royal Statistical Society B 34,
    187-220.

    Examples
    --------
    >>> import simkm
    >>> from simkm.inference import Cox
    >>> arms = {"control": {}, "treated": {"lifetime": {"kind": "exponential", "rate": 0.5}}}
    >>> result = simkm.run(
    ...     n=50,
    ...     lifetime={"kind": "exponential", "rate": 1},
    ...     populations=arms,
    ...     estimators={"cox": Cox()},
    ...     replicates=20,
    ... )
    >>> round(result["estimate_truth"].sel(parameter="treated").item(), 4)
    -0.6931
    """

    test: Method = "likelihood_ratio"

    def _fit(self, block: Block) -> ScalarBatch:
        maximum = self._maximum(block)
        size = len(maximum.likelihood.names)
        all_zero = Hypothesis(np.eye(size)[None], np.zeros((1, size)))
        pvalue = chdtrc(size, statistic(self.test, maximum, maximum.first, all_zero))
        return ScalarBatch(maximum.estimate, maximum.se, pvalue=pvalue, failures=maximum.failures())

    def _parameters(self) -> tuple[str, ...]:
        return self._regressors.names

    def _truth(self, scenario: Scenario) -> dict[str, float]:
        return self._effects(scenario).coefficients("proportional_hazards")

    def _scale(self) -> str:
        return "log hazard ratio"

    def _scale_of(self, parameter: str) -> str:
        """The exact rule for ties is the discrete logistic model, which is Cox's without ties."""
        return "log odds ratio of the discrete hazard" if self.ties == "exact" else self._scale()


@dataclass(frozen=True, repr=False, eq=False)
class CoxFit(Model):
    """A fitted Cox model. Its `loglik` is the log partial likelihood."""

    ties: Ties
    _strata: tuple[Any, ...]

    def hazard_ratios(self, of: Any = None, *, level: float = 0.95) -> Ratios:
        """exp(coef) with Wald limits; or the same for the names or contrasts `of`, as in `test`."""
        return self._ratios(of, level, self._maximum)

    def curve(
        self, x: Any = None, *, stratum: Any = None, baseline: Baseline = "breslow"
    ) -> CoxCurve:
        """The predicted survival curve of a subject whose covariates stay at `x`.

        Parameters
        ----------
        x
            Values by name, such as {"age": 50, "group": "a"}, or a number for each coefficient.
        stratum
            The subject's stratum, if the model has strata; a tuple if several columns make them.
        baseline
            Breslow's estimate of the baseline hazard, or the one with Efron's rule for ties.
        """
        stratum = tuple(stratum) if isinstance(stratum, list) else stratum
        if stratum not in self._strata:
            if self._strata == (None,):
                raise InputError("the model has no strata")
            raise InputError(f"no stratum is {stratum!r}; {suggestion(stratum, self._strata)}")
        prediction = CoxPrediction(
            x=tuple(self._design.encode(x)),
            stratum=self._strata.index(stratum),
            ties=self.ties,
            baseline=baseline,
        )
        curves = CoxCurveBatch(prediction, self._maximum)
        if not np.isfinite(curves.log_variance).all():
            raise InputError("the hazard overflows this far from the data: centre the covariates")
        return CoxCurve(prediction, Block([self._sample]), curves)

    def baseline(self, *, stratum: Any = None, baseline: Baseline = "breslow") -> CoxCurve:
        """The `curve` at which every column of the model is zero."""
        return self.curve(np.zeros(len(self.names)), stratum=stratum, baseline=baseline)

    def test_proportionality(self, transform: Transform = "km") -> ProportionalityTest:
        """The score test that no coefficient drifts with g(t).

        g is 1 - KM just before t for "km", or else the "rank", "identity" or "log" of t.
        """
        transform = convert(Transform, transform, "transform")
        return proportionality_test(self._maximum, self._design, transform)

    def __repr__(self) -> str:
        return self._described(f"ties={self.ties!r}")


def read_cox(
    columns: Columns, covariates: Any, strata: Any
) -> tuple[ModelSamples, ModelColumns, tuple[Any, ...]]:
    """The checked sample, its design and the labels of its strata."""
    sample, design = ModelSamples.with_design(columns, covariates)
    labels, stratum = columns.strata(strata)
    if len(labels) > 1:
        sample.extras = Extras(stratum=stratum[None])
    return sample, design, labels


def fit_cox(
    sample: ModelSamples, design: ModelColumns, strata: tuple[Any, ...], ties: Ties
) -> CoxFit:
    if not np.count_nonzero(sample.event):
        raise InputError("there are no events")
    maximum = maximum_or_error(maximise(PartialLikelihood(sample, design.names, ties)))
    return CoxFit(sample, design, maximum, ties, strata)


def cox(
    time: Any,
    event: Any,
    X: Any,
    ties: Ties = "efron",
    strata: Any = None,
    entry: Any = None,
    *,
    data: Any = None,
    counts: Any = None,
) -> CoxFit:
    """Fit h(t | x) = h0(t) exp(x'beta) by the partial likelihood of Cox (1972).

    Parameters
    ----------
    time, event : array_like
        Each row's last time, and whether it is a death (1) or a censoring (0).
    X : array_like, table, list of str or str
        The covariates: an array of (row, covariate), a data frame or mapping of numeric columns,
        or, with `data`, a list of names or a formula such as "age * C(group)".
    ties : {"efron", "breslow", "exact"}
        The rule for tied deaths; "exact" is Cox's likelihood in discrete time.
    strata : array_like or list of them, optional
        Labels of the groups that have a baseline hazard of their own. Several columns are crossed.
    entry : array_like, optional
        A row is at risk in (entry, time]. A subject whose covariates change has several rows;
        `time_varying_rows` builds them.
    data : data frame or mapping, optional
        A table of pandas, polars or Arrow. With it, any column can be given by its name.
    counts : array_like, optional
        How many subjects each row stands for.

    Returns
    -------
    CoxFit
        The log hazard ratios `coef` with their `se`; tests, predicted curves and checks.

    Raises
    ------
    ValueError
        If there are no events, or a covariate is constant, collinear or has no finite estimate.

    References
    ----------
    Cox (1972). Regression models and life-tables. Journal of the Royal Statistical Society B 34,
    187-220.

    Efron (1977). The efficiency of Cox's likelihood function for censored data. Journal of the
    American Statistical Association 72, 557-565.

    Examples
    --------
    >>> from simkm import cox
    >>> fit = cox([2, 3, 5, 7, 8, 9], [1, 1, 0, 1, 1, 1], {"treated": [0, 1, 0, 0, 1, 1]})
    >>> fit.hazard_ratios().estimate.round(3).tolist()
    [0.342]
    """
    ties = built(CoxEstimator, ties=ties).ties
    columns = Columns(time, event, entry, data=data, counts=counts)
    return fit_cox(*read_cox(columns, X, strata), ties)
