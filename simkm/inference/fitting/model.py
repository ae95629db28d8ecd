"""What every fitted regression model can do."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simkm.core.arrays import Floats, read_only
from simkm.core.checks import as_numbers, refuse_where
from simkm.core.errors import InputError, raise_first, suggestion
from simkm.core.settings import convert, is_list
from simkm.core.values import Probability, normal_quantile
from simkm.inference.fitting.chi_square import ChiSquareTest, chi_square_test, normal_pvalue
from simkm.inference.fitting.covariates import ModelColumns
from simkm.inference.fitting.hypotheses import Hypothesis, Method, tested
from simkm.inference.fitting.model_samples import ModelSamples
from simkm.inference.fitting.newton import Maximum

if TYPE_CHECKING:
    import pandas


class Ratios(NamedTuple):
    """Ratios with their confidence limits."""

    estimate: Floats
    lower: Floats
    upper: Floats


def ratios(log_ratio: Floats, se: Floats, level: float) -> Ratios:
    margin = normal_quantile(convert(Probability, level, "level")) * se
    with np.errstate(over="ignore"):
        return Ratios(np.exp(log_ratio), np.exp(log_ratio - margin), np.exp(log_ratio + margin))


def wald_table(
    names: Sequence[str], estimate: Floats, covariance: Floats, level: float
) -> "pandas.DataFrame":
    import pandas

    se = np.sqrt(np.diag(covariance))
    margin = normal_quantile(convert(Probability, level, "level")) * se
    columns = {"estimate": estimate, "se": se}
    columns |= {"lower": estimate - margin, "upper": estimate + margin, "z": estimate / se}
    columns["pvalue"] = normal_pvalue(columns["z"], "two-sided")
    return pandas.DataFrame(columns, index=list(names))


def maximum_or_error(maximum: Maximum) -> Maximum:
    if not maximum.converged[0]:
        raise_first(maximum.failures())
    return maximum


@dataclass(frozen=True, repr=False, eq=False)
class Model:
    """A model fitted by maximum likelihood."""

    _sample: ModelSamples
    _design: ModelColumns
    _maximum: Maximum

    @property
    def n(self) -> int:
        """The number of rows."""
        return self._sample.n

    @property
    def events(self) -> int:
        """The number of observed deaths."""
        return int(np.count_nonzero(self._sample.event))

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the coefficients."""
        return self._parameters[: self._covariates.stop]

    @property
    def coef(self) -> Floats:
        """The estimated coefficients."""
        return read_only(self._maximum.estimate[0, : self._covariates.stop])

    @property
    def se(self) -> Floats:
        """The standard errors of `coef`, from the observed information."""
        return read_only(self._maximum.se[0, : self._covariates.stop])

    @property
    def covariance(self) -> Floats:
        """The covariance of all the parameters, in the order of `summary`'s rows."""
        return read_only(self._maximum.covariance[0])

    @property
    def loglik(self) -> float:
        """The log-likelihood at the estimate."""
        return float(self._maximum.last.loglik[0])

    @property
    def aic(self) -> float:
        """Akaike's criterion: twice the number of parameters, less twice `loglik`."""
        return 2 * (len(self._parameters) - self.loglik)

    def summary(self, level: float = 0.95) -> "pandas.DataFrame":
        """Each parameter's estimate, standard error, Wald limits, z and p-value."""
        return wald_table(self._parameters, self._maximum.estimate[0], self.covariance, level)

    def test(
        self, of: Any = None, *, value: ArrayLike = 0.0, method: Method = "likelihood_ratio"
    ) -> ChiSquareTest:
        """Test that some coefficients, or contrasts of them, equal `value`.

        Parameters
        ----------
        of
            The name of a coefficient or of a formula's term; a contrast, as {name: weight} or as
            a weight for each coefficient; or a list of those. By default, all the covariates.
        value
            One number, or one for each coefficient or contrast that is tested.
        method
            "likelihood_ratio", "wald" or "score".
        """
        method, contrasts = convert(Method, method, "method"), self._contrasts(of)
        (found,), smaller = tested(method, self._maximum, self._hypothesis(contrasts, value))
        raise_first(smaller.failures())
        if np.isnan(found):
            raise InputError(
                "the score test is undefined, since the observed information is not positive "
                "definite under the hypothesis: use method='likelihood_ratio'"
            )
        return chi_square_test(found, len(contrasts))

    @property
    def _parameters(self) -> tuple[str, ...]:
        return self._maximum.likelihood.names

    @property
    def _covariates(self) -> range:
        """The places of the covariates' coefficients among the parameters."""
        return range(len(self._design.names))

    def _contrasts(self, of: Any) -> Floats:
        """A matrix with a column for each parameter."""
        unit = np.eye(len(self._parameters))
        if of is None:
            return unit[self._covariates]
        if isinstance(of, str) and of in self._design.terms:
            return unit[[self._covariates[i] for i in self._design.terms[of]]]
        if isinstance(of, str):
            return self._contrasts({of: 1.0})
        if isinstance(of, Mapping):
            for name in of:
                if name not in self._parameters:
                    known = {*self._parameters, *self._design.terms} - {name}
                    raise InputError(f"no coefficient is named {name!r}; {suggestion(name, known)}")
            of = [of.get(name, 0.0) for name in self._parameters]
        elif is_list(of) and any(isinstance(x, str | Mapping) or is_list(x) for x in of):
            return np.vstack([self._contrasts(item) for item in of])
        weights = np.atleast_2d(as_numbers(of, "contrast"))
        refuse_where(~np.isfinite(weights.ravel()), weights, "contrast", "must be finite")
        if weights.shape[1] not in (len(self.names), len(unit)):
            raise InputError(f"a contrast needs one weight for each of {list(self.names)}")
        return weights @ unit[: weights.shape[1]]

    def _hypothesis(self, contrasts: Floats, value: ArrayLike) -> Hypothesis:
        values = as_numbers(value, "value").ravel()
        refuse_where(~np.isfinite(values), values, "value", "must be finite")
        if not len(contrasts):
            raise InputError("there is nothing to test: the model has no covariates")
        if values.size not in (1, len(contrasts)):
            raise InputError(f"value must be one number or {len(contrasts)}, not {values.size}")
        if np.linalg.matrix_rank(contrasts) < len(contrasts):
            raise InputError("a contrast is zero, or follows from the others: leave it out")
        return Hypothesis.of(contrasts @ self._maximum.transform, values)

    def _ratios(self, of: Any, level: float, maximum: Maximum) -> Ratios:
        # In theta, where no offset of a covariate can cancel digits.
        contrasts = self._contrasts(of) @ maximum.transform[0]
        variance = np.vecdot(contrasts @ maximum.theta_covariance[0], contrasts)
        return ratios(contrasts @ maximum.last.theta[0], np.sqrt(variance), level)

    def _described(self, setting: str) -> str:
        width = max(map(len, self._parameters), default=0)
        lines = [
            f"{type(self).__name__}({setting}, n={self.n}, events={self.events}, "
            f"loglik={self.loglik:.6g})",
            f"{'':{width}} {'estimate':>11} {'se':>11} {'pvalue':>11}",
        ]
        estimate, se = self._maximum.estimate[0], self._maximum.se[0]
        table = np.column_stack([estimate, se, normal_pvalue(estimate / se, "two-sided")])
        for name, numbers in zip(self._parameters, table, strict=True):
            lines.append(f"{name:{width}}" + "".join(f" {x:11.4g}" for x in numbers))
        return "\n".join(lines if self._parameters else lines[:1])
