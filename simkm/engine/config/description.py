"""A design's settings as short texts, which its result keeps for the report."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from simkm.core import user_code
from simkm.core.settings import Settings, is_list, keys_of
from simkm.engine.config.design import DesignPoint
from simkm.lifetimes.designs.scenario import Scenario
from simkm.parts.measure import Measure
from simkm.parts.method import Estimator, ScalarEstimator

_MOST_ITEMS = 12
# Settings that a reader asks for even where they have their default.
_ALWAYS_NAMED = ("family", "ties", "critical_value")


def describe(
    design: DesignPoint, parameters: Sequence[str], notes: Sequence[str]
) -> dict[str, Any]:
    """Plain data. `parameters` are all that the design's estimators estimate."""
    estimators = design.estimators.items()
    return {
        "design": dict(_settings(design)),
        "notes": list(notes),
        "method": {label: _text(estimator) for label, estimator in estimators},
        "alternative": {label: getattr(x, "alternative", None) for label, x in estimators},
        "scale": {
            label: [estimator._scale_of(name) for name in parameters]
            for label, estimator in estimators
            if isinstance(estimator, ScalarEstimator)
        },
    }


def _settings(design: DesignPoint) -> Iterator[tuple[str, str]]:
    """Those that apply. The sample size is always a coordinate."""
    if design.generator is not None:
        yield "generator", _text(design.generator)
    else:
        yield from _built_in_data(design)
    for name, measure in design.measures.items():
        if measure._given():
            yield f"measure {name}", _text(measure)


def _built_in_data(design: DesignPoint) -> Iterator[tuple[str, str]]:
    values = {key: getattr(design, key) for key in keys_of(Scenario) if key != "n"}
    populations, covariates = values.pop("populations"), values.pop("covariates")
    if not covariates:
        del values["effect"]
    if populations:
        yield "populations", ", ".join(populations)
    for key, value in values.items():
        own = {name: getattr(population, key, None) for name, population in populations.items()}
        if value is not None and (not own or None in own.values()):
            yield key, _text(value)
    for name, population in populations.items():
        yield from ((f"{key} of {name}", _text(x)) for key, x in population._given().items())
    if design.censoring is None:
        # What holds for the populations that name no scheme.
        unnamed = [x for x in populations.values() or [design] if x.censoring is None]
        is_censored = {bool(design.censored if x.censored is None else x.censored) for x in unnamed}
        if is_censored:
            yield "censoring", "exponential" if True in is_censored else "none"
    for name, covariate in covariates.items():
        yield f"covariate {name}", _text(covariate)


def _text(value: Any) -> str:
    """Such as "weibull(shape=1.5, scale=10)"."""
    if isinstance(value, Settings):
        return _call(value)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {_text(item)}" for key, item in value.items()) + "}"
    if is_list(value):
        if len(value) > _MOST_ITEMS:
            return f"[{len(value):,} values]"
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, float):
        return f"{value:.6g}"
    if user_code.is_reference(value):
        return str(value).rpartition("#")[0].rpartition(":")[2]
    if isinstance(value, str | int | None) or hasattr(value, "dtype"):
        return str(value)
    return str(getattr(value, "__name__", type(value).__name__))


def _call(settings: Settings) -> str:
    """Every value of a law applies, but many of a method's defaults do not."""
    values = {key: getattr(settings, key) for key in keys_of(type(settings))}
    if isinstance(settings, Estimator | Measure) or not settings.kind:
        named = {*settings._given(), *_ALWAYS_NAMED}
        values = {key: value for key, value in values.items() if key in named}
    name = settings.kind or type(settings).__name__
    if "function" in values:
        # Without its name, which is no part of a result: renaming a function changes no variable.
        name = "own function"
        del values["function"]
        values.pop("digest", None)
        values |= values.pop("arguments", {})
    listed = ", ".join(f"{key}={_text(x)}" for key, x in values.items() if x is not None)
    return f"{name}({listed})" if listed else name
