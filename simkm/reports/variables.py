"""What tables and figures need to know of a result's variables."""

from typing import NamedTuple


class Level(NamedTuple):
    """Where a config holds a nominal level."""

    measure: str
    key: str
    default: float


class Variable(NamedTuple):
    """How one variable is shown. One that is not listed, such as a diagnostic, needs no entry."""

    heading: str
    # Its dimensions besides the factors and the estimator.
    along: tuple[str, ...] = ()
    # The variables that may count the replicates left out of it, the most general last.
    counts: tuple[str, ...] = ()
    truth: str | None = None
    # The value that needs no remark.
    neutral: float | Level | None = None
    is_share: bool = False

    @property
    def is_paired(self) -> bool:
        """Whether it compares an estimator with the reference."""
        return self.neutral in (1, 0.5)


# The dimensions that are no factor, in the order of a table's columns.
OWN_DIMENSIONS = (
    *("probability", "time", "parameter", "p", "horizon", "tail", "cutoff"),
    *("population", "covariate", "replicate", "estimator", "interval"),
)
# What is compared within one design.
METHODS = ("estimator", "interval")

_ERRORS = {
    "truth": ("Truth", None),
    "mean": ("Mean", None),
    "bias": ("Bias", 0),
    "variance": ("Variance", None),
    "sd": ("Empirical SE", None),
    "mse": ("MSE", None),
    "rmse": ("Root MSE", None),
    "mae": ("Mean absolute error", None),
    "mse_ratio": ("MSE ratio", 1),
    "mae_ratio": ("Absolute-error ratio", 1),
    "undefined": ("Replicates left out", None),
}


def _errors(prefix: str, along: str) -> dict[str, Variable]:
    general, paired = (f"{prefix}undefined",), (f"{prefix}ratio_undefined",)
    listed = {
        prefix + name: Variable(
            heading, (along,), paired * name.endswith("_ratio") + general, f"{prefix}truth", neutral
        )
        for name, (heading, neutral) in _ERRORS.items()
    }
    return listed | {prefix + x: Variable(_ERRORS[x][0], (along,)) for x in ("truth", "undefined")}


_CURVE = Variable("", ("time",), ("undefined",), "truth")
_LIMITS = Variable("", ("interval", "time"), ("interval_undefined", "undefined"), "truth")
_ESTIMATE = Variable("", ("parameter",), ("estimate_undefined",), "estimate_truth")
_ESTIMATE_LIMITS = _ESTIMATE._replace(counts=("estimate_interval_undefined", "estimate_undefined"))
_TAIL = Variable("Upper quantile", ("tail", "parameter"), ("estimate_undefined",))

VARIABLES = {
    **_errors("", "time"),
    **_errors("quantile_", "p"),
    **_errors("estimate_", "parameter"),
    "band_lower": _CURVE._replace(heading="Lower band"),
    "band_upper": _CURVE._replace(heading="Upper band"),
    "pitman": _CURVE._replace(heading="Pitman closeness", neutral=0.5, is_share=True),
    "both_defined": Variable("Both defined", ("time",), is_share=True),
    "coverage": _LIMITS._replace(
        heading="Coverage", neutral=Level("intervals", "level", 0.95), is_share=True
    ),
    "interval_length": _LIMITS._replace(heading="Interval length"),
    "area": Variable("Integrated absolute error", ("horizon",), ("area_undefined",)),
    "area_ratio": Variable(
        "Integrated-error ratio",
        ("horizon",),
        ("area_ratio_undefined", "area_undefined"),
        neutral=1,
    ),
    "empirical_se": _ESTIMATE._replace(heading="Empirical SE"),
    "model_se": _ESTIMATE._replace(heading="Model SE"),
    "estimate_coverage": _ESTIMATE_LIMITS._replace(
        heading="Coverage", neutral=Level("estimates", "level", 0.95), is_share=True
    ),
    "estimate_interval_length": _ESTIMATE_LIMITS._replace(heading="Interval length"),
    "rejection_rate": Variable(
        "Rejection rate", (), ("test_undefined",), None, Level("tests", "alpha", 0.05), True
    ),
    "upper_quantile": _TAIL,
    "upper_quantile_lower": _TAIL._replace(heading="Its lower limit"),
    "upper_quantile_upper": _TAIL._replace(heading="Its upper limit"),
    "exceedance": _TAIL._replace(
        heading="Exceedance", along=("parameter", "cutoff"), is_share=True
    ),
    "weight": Variable("Mean weight", ("population",), is_share=True),
    "screened_rate": Variable("Screened rate", ("population",), is_share=True),
    "selected": Variable("Selection rate", ("covariate",), is_share=True),
    "censored_fraction": Variable("Censored fraction", ("population",), is_share=True),
    "replicate_count": Variable("Replicates"),
    "survival": Variable("Estimate", ("replicate", "time"), truth="truth"),
    **{x: Variable(x, ("replicate", "time")) for x in ("survival_lower", "survival_upper")},
    **{
        name: Variable(name, ("replicate", "parameter"), truth="estimate_truth")
        for name in ("estimate", "estimate_se", "estimate_lower", "estimate_upper")
    },
    **{name: Variable(name, ("replicate",)) for name in ("pvalue", "error_code")},
}
_SUBJECTS = {
    "time": "the survival curves",
    "horizon": "the survival curves",
    "p": "the curves' quantiles",
    "parameter": "the estimates",
    "cutoff": "the estimates",
}
# They describe the data, and so no estimator.
OF_THE_DATA = ("replicate_count", "censored_fraction")


def variable(name: str) -> Variable:
    """A variable's entry. Its Monte-Carlo error and its own count of replicates share it."""
    if name in VARIABLES:
        return VARIABLES[name]
    plain = Variable(name.replace("_", " ").capitalize())
    stem = name.removesuffix("_mcse").removesuffix("_undefined")
    counted = (x for x in VARIABLES.values() if name in x.counts)
    return plain._replace(along=VARIABLES.get(stem, next(counted, plain)).along)


def subject(name: str) -> str:
    """What a variable measures, since several have the same heading."""
    entry = variable(name)
    if "interval" in entry.along:
        return "the pointwise intervals"
    if entry.heading == "Truth" or not entry.along:
        return ""
    return _SUBJECTS.get(entry.along[-1], "")
