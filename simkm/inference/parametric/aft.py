"""Accelerated failure time models: log T = intercept + x'beta + scale W."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from scipy.special import chdtrc

from simkm.core.caching import built
from simkm.core.checks import refuse_where
from simkm.core.errors import InputError
from simkm.core.notes import warn
from simkm.core.settings import convert
from simkm.inference.fitting.chi_square import ChiSquareTest
from simkm.inference.fitting.hypotheses import Hypothesis, Method, tested
from simkm.inference.fitting.model import Model, Ratios, maximum_or_error, wald_table
from simkm.inference.fitting.model_samples import Extras, ModelSamples
from simkm.inference.fitting.newton import Maximum, maximise
from simkm.inference.fitting.regression import Populations, RegressionEstimator
from simkm.inference.fitting.truth import Form, log_linear
from simkm.inference.parametric.curves import AftPrediction, ParametricBatch, ParametricCurve
from simkm.inference.parametric.error_laws import AnyFamily, Family, as_family, error_law
from simkm.inference.parametric.full_likelihood import FullLikelihood, special_case
from simkm.inference.parametric.proportional_form import check_form, in_form, name_in, names_in
from simkm.lifetimes.base import Lifetime
from simkm.lifetimes.designs.scenario import Scenario
from simkm.parts.method import ScalarBatch
from simkm.parts.source import DataShape
from simkm.samples.block import Block, Samples
from simkm.samples.columns import Columns

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

_SCALES = {
    "accelerated_time": "log time ratio",
    "proportional_hazards": "log hazard ratio",
    "proportional_odds": "log odds ratio",
}


class _Default(str):
    """A default that can be told from the same word when a caller gives it."""


_AS_FITTED = cast(Form, _Default("accelerated_time"))


class Aft(RegressionEstimator, kind="aft"):
    """A parametric model's parameters, and the test that its covariates have no effect.

    Parameters
    ----------
    covariates : list of str, optional
        As for `Cox`.
    populations : {"compare", "pool", "target"}, optional
        As for `Cox`; but with neither `covariates` nor `form` set, the default is "target".
    family : str
        As for `simkm.aft`.
    test : {"likelihood_ratio", "wald", "score"}
        All but Wald's test are also counted in replicates whose estimate is infinite.
    nested : str, optional
        Test instead that the lifetime is of this smaller family.
    form : {"accelerated_time", "proportional_hazards", "proportional_odds"}
        The scale of the coefficients, as for `simkm.aft`.

    References
    ----------
    Kalbfleisch and Prentice (2002). The Statistical Analysis of Failure Time Data, second edition.
    Wiley.

    Examples
    --------
    >>> import simkm
    >>> from simkm.inference import Aft
    >>> result = simkm.run(
    ...     n=50,
    ...     lifetime={"kind": "weibull", "shape": 2, "scale": 1},
    ...     covariates={"arm": {"kind": "binary", "coefficient": -0.5}},
    ...     estimators={"hazards": Aft(form="proportional_hazards"), "times": Aft()},
    ...     replicates=20,
    ... )
    >>> result["estimate_truth"].sel(parameter="arm").values.ravel().tolist()
    [-0.5, 0.25]
    """

    family: AnyFamily = "weibull"
    test: Method = "likelihood_ratio"
    nested: AnyFamily | None = None
    form: Form = "accelerated_time"

    def _check(self) -> None:
        vars(self).update(
            family=as_family(self.family), nested=self.nested and as_family(self.nested)
        )
        check_form(self.family, self.form)
        if self.nested is not None:
            special_case(self.nested, self.family)

    def _default_use(self, shape: DataShape) -> Populations:
        if self.covariates is None and self.form == "accelerated_time":
            return "target"
        return super()._default_use(shape)

    def _check_names(self, names: tuple[str, ...]) -> None:
        names_in(self.form, self.family, names)
        if not names and self.nested is None and self.test != Aft.test:
            warn("aft has no covariates and no nested family here, so its test has no effect")

    def _fit(self, block: Block) -> ScalarBatch:
        regressors = self._regressors
        on_log_time = block.shared(
            ("aft", regressors, self.family),
            lambda: maximise(
                FullLikelihood(regressors.samples(block), regressors.names, self.family)
            ),
        )
        maximum = in_form(on_log_time, self.form)
        names, pvalue, diagnostics = maximum.likelihood.names, None, {}
        fixed = dict.fromkeys(regressors.names, 0.0)
        if self.nested is not None:
            fixed = _special_case_in(self.form, self.nested, self.family)
        if fixed:
            contrasts = maximum.transform.take([names.index(name) for name in fixed], axis=1)
            hypothesis = Hypothesis.of(contrasts, np.array([*fixed.values()]))
            # A test can be undefined where the fit is sound. As a diagnostic, that is counted.
            diagnostics["statistic"], _ = tested(self.test, maximum, hypothesis)
            pvalue = chdtrc(len(fixed), diagnostics["statistic"])
        return ScalarBatch(
            maximum.estimate,
            maximum.se,
            pvalue=pvalue,
            failures=on_log_time.failures(),
            diagnostics=diagnostics,
        )

    def _parameters(self) -> tuple[str, ...]:
        return tuple(names_in(self.form, self.family, [*self._regressors.names]))

    def _truth_from_law(self, law: Lifetime) -> dict[str, float]:
        """Only a model of the target alone, without covariates, has one."""
        if self._regressors.names or self._regressors.pooled or math.isnan(log_linear(law).scale):
            return {}
        return self._truth(Scenario(n=1, lifetime=law))

    def _truth(self, scenario: Scenario) -> dict[str, float]:
        effects = self._effects(scenario)
        truth = effects.coefficients(self.form)
        location, scale, shape = effects.baseline(self.family)
        further = {"log_scale": math.log(scale), "log_power": -math.log(scale)}
        further["Intercept"] = location if self.form == "accelerated_time" else -location / scale
        further["shape"] = math.nan if shape is None else shape
        return {
            name: (further | truth)[name] for name in names_in(self.form, self.family, [*truth])
        }

    def _scale(self) -> str:
        return _SCALES[self.form]

    def _scale_of(self, parameter: str) -> str | None:
        """Only the covariates' coefficients are ratios."""
        return None if parameter in names_in(self.form, self.family, []) else self._scale()


def _special_case_in(form: Form, nested: Family, family: Family) -> dict[str, float]:
    return {name_in(form, name): value for name, value in special_case(nested, family).items()}


@dataclass(frozen=True, repr=False, eq=False)
class AftFit(Model):
    """A fitted accelerated failure time model.

    `coef` has the intercept first, and is on the scale of `form`: by default, log time.
    """

    family: Family
    form: Form
    _on_log_time: Maximum

    @property
    def scale(self) -> float:
        """The scale of W; 1 for the exponential family."""
        return math.exp(self._further.get("log_scale", 0.0))

    @property
    def shape(self) -> float | None:
        """The generalised gamma's q, which is 1 for Weibull and 0 for log-normal; else None."""
        return self._further.get("shape")

    def summary(self, level: float = 0.95, *, form: Form = _AS_FITTED) -> "pandas.DataFrame":
        """Each parameter's estimate, standard error, Wald limits, z and p-value.

        In the form "proportional_hazards" (exponential, Weibull) log H(t) is the intercept, plus
        x'beta, plus power times log t. In "proportional_odds" (log-logistic) the log odds of
        death by t are. The default is the form that was fitted.
        """
        form = self.form if form is _AS_FITTED else convert(Form, form, "form")
        maximum = self._in_form(form)
        return wald_table(
            maximum.likelihood.names, maximum.estimate[0], maximum.covariance[0], level
        )

    def time_ratios(self, of: Any = None, *, level: float = 0.95) -> Ratios:
        """The covariates' ratios of lifetimes, with Wald limits; or of `of`, as in `test`."""
        return self._ratios(of, level, self._on_log_time)

    def hazard_ratios(self, of: Any = None, *, level: float = 0.95) -> Ratios:
        """The same for the ratios of hazards, in the exponential and Weibull families."""
        return self._ratios(of, level, self._in_form("proportional_hazards"))

    def odds_ratios(self, of: Any = None, *, level: float = 0.95) -> Ratios:
        """The same for the odds of death by any time, in the log-logistic family."""
        return self._ratios(of, level, self._in_form("proportional_odds"))

    def test_family(self, nested: str, *, method: Method = "likelihood_ratio") -> ChiSquareTest:
        """Test that the lifetime is of a family that is a special case of the fitted one."""
        fixed = _special_case_in(self.form, as_family(nested, "nested"), self.family)
        return self.test([*fixed], value=[*fixed.values()], method=method)

    def curve(self, x: Any = None) -> ParametricCurve:
        """The curve of a subject with `x`: values by name, or a number for each covariate."""
        prediction = AftPrediction(family=self.family, x=tuple(self._design.encode(x)))
        curves = ParametricBatch(self._on_log_time, prediction.x)
        return ParametricCurve(prediction, Block([self._sample]), curves)

    def plot_check(self, ax: "Axes | None" = None) -> "Axes":
        """Draw Kaplan-Meier on the scales that make the family a straight line, and that line.

        Those are log S against t for the exponential family, and log H against log t for Weibull.
        With covariates, each time is first scaled to a subject whose covariates are the means.
        """
        from simkm.plots.model_checks import draw_family_check

        sample = self._sample
        if any(values is not None for values in vars(sample.extras).values()):
            raise InputError("the check needs Kaplan-Meier, which has no last_alive or cutoff")
        assert sample.covariates is not None
        centre = sample.covariates[0].mean(axis=0)
        pace = np.exp(
            (centre - sample.covariates) @ self._on_log_time.estimate[0, self._covariates]
        )
        entry = None if sample.entry is None else sample.entry * pace
        counts = Samples(sample.time * pace, sample.event, entry).counts
        # KM knows only survival past the first entry, and the model supplies the rest.
        curve, inside = self.curve(centre), (counts.km > 0) & (counts.km < 1)
        before = 0.0 if entry is None else curve.cumulative_hazard(entry.min())
        time, hazard = counts.time[inside], before - np.log(counts.km[inside])
        if not time.size:
            raise InputError("there is nothing to draw: Kaplan-Meier falls from 1 to 0 at once")
        with np.errstate(all="ignore"):
            law = error_law(self.family, np.array([self.shape or 0.0]))
            observed, fitted = law.at_hazard(np.array([hazard, curve.cumulative_hazard(time)]))
        return draw_family_check(self.family, time, observed, fitted, bool(centre.size), ax)

    @property
    def _covariates(self) -> range:
        return range(1, 1 + len(self._design.names))

    @property
    def _further(self) -> dict[str, float]:
        fit = self._on_log_time
        estimates = zip(fit.likelihood.names, fit.estimate[0].tolist(), strict=True)
        return dict(list(estimates)[len(self.names) :])

    def _in_form(self, form: Form) -> Maximum:
        return self._maximum if form == self.form else in_form(self._on_log_time, form)

    def __repr__(self) -> str:
        form = "" if self.form == "accelerated_time" else f", form={self.form!r}"
        return self._described(f"family={self.family!r}{form}")


@dataclass(frozen=True, repr=False, eq=False)
class ParametricFit(AftFit, ParametricCurve):
    """A family fitted without covariates: a model and a survival curve at once."""


def _checked_settings(family: Any, form: Any) -> tuple[Family, Form]:
    family, form = as_family(family), convert(Form, form, "form")
    check_form(family, form)
    return family, form


def _read_extras(columns: Columns, last_alive: Any, cutoff: Any) -> Extras:
    sample = columns.samples
    time, event = sample.time[0], sample.event[0]
    if last_alive is not None:
        last_alive = columns.times(last_alive, "last_alive")
        last_alive = np.where(np.isnan(last_alive) | ~event, time, last_alive)
        outside = (last_alive < 0) | (last_alive > time)
        refuse_where(outside, last_alive, "last_alive", "must lie between 0 and its time")
        # Whoever enters is alive then.
        last_alive = np.maximum(last_alive[None], 0.0 if sample.entry is None else sample.entry)
    if cutoff is not None:
        cutoff = columns.times(cutoff, "cutoff")
        possible = (cutoff > time) | (event & (cutoff == time))
        refuse_where(~possible, cutoff, "cutoff", "must leave room for its subject's death")
        cutoff = cutoff[None]
    return Extras(last_alive=last_alive, cutoff=cutoff)


def aft(
    time: Any,
    event: Any,
    X: Any = None,
    family: str = "weibull",
    *,
    entry: Any = None,
    last_alive: Any = None,
    cutoff: Any = None,
    data: Any = None,
    counts: Any = None,
    form: Form = "accelerated_time",
) -> Any:
    """Fit log T = intercept + x'beta + scale W by maximum likelihood.

    Parameters
    ----------
    time, event : array_like
        Each subject's last time, and whether it has died by then (1) or is censored (0).
    X : array_like, table, list of str or str, optional
        The covariates, as for `cox`.
    family : str
        "exponential", "weibull", "log_logistic", "log_normal" or "generalized_gamma". R's
        spellings, such as "lognormal", will also do.
    entry : array_like, optional
        Left truncation: a subject is in the sample only because it lived past this time.
    last_alive : array_like, optional
        Interval censoring: a death is known only to lie in (last_alive, time]. Give 0 for left
        censoring, and the time itself or NaN for a death whose time is known.
    cutoff : array_like, optional
        Right truncation: a subject is in the sample only because it dies by this time.
    data : data frame or mapping, optional
        A table of pandas, polars or Arrow. With it, any column can be given by its name.
    counts : array_like, optional
        How many subjects each row stands for.
    form : {"accelerated_time", "proportional_hazards", "proportional_odds"}
        The scale of `coef`, `se`, `summary` and `test`: "accelerated_time" for log time ratios,
        "proportional_hazards" for log hazard ratios (exponential and Weibull), or
        "proportional_odds" for log odds ratios (log-logistic).

    Returns
    -------
    AftFit
        Without covariates it is a `ParametricFit`, which is also a survival curve.

    Raises
    ------
    ValueError
        If there are no events, a covariate is constant or collinear, or no estimate is finite.

    References
    ----------
    Kalbfleisch and Prentice (2002). The Statistical Analysis of Failure Time Data, second edition.
    Wiley.

    Prentice (1974). A log gamma model and its maximum likelihood estimation. Biometrika 61,
    539-544.

    Examples
    --------
    >>> from simkm import aft
    >>> fit = aft([3, 5, 6, 12, 22, 37], [0, 0, 1, 0, 1, 0], family="exponential")
    >>> round(fit.survival(42.5), 4), round(fit.aic, 2)
    (0.3679, 21.0)
    """
    family, form = built(_checked_settings, family=family, form=form)
    columns = Columns(time, event, entry, data=data, counts=counts)
    sample, design = ModelSamples.with_design(columns, X)
    if last_alive is not None or cutoff is not None:
        sample.extras = _read_extras(columns, last_alive, cutoff)
    maximum = maximum_or_error(maximise(FullLikelihood(sample, design.names, family)))
    fit = AftFit(sample, design, in_form(maximum, form), family, form, maximum)
    return fit if design.names else ParametricFit(**vars(fit), **vars(fit.curve()))
