"""What results of formats 1 and 2 lack: declarations, some counts, and what statements need.

Nothing here imports or runs a study's own code.
"""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from simkm.core.errors import InputError
from simkm.core.settings import convert
from simkm.engine.config.composition import designs_of
from simkm.measures import (
    Area,
    Bands,
    Distribution,
    Error,
    Estimates,
    Intervals,
    Keep,
    Pitman,
    Quantiles,
    Tests,
)
from simkm.measures.bookkeeping import Bookkeeping, Diagnostics
from simkm.parts.measuring.comparison import Outline
from simkm.parts.measuring.variables import Variable, declaration_of, setting, text_code
from simkm.parts.method import Estimator, ScalarEstimator

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

# For each variable of nominal levels: the variable that needs it, and where a config holds it.
_LEVELS = {
    "coverage_nominal": ("coverage", "intervals", "level", 0.95),
    "estimate_coverage_nominal": ("estimate_coverage", "estimates", "level", 0.95),
    "rejection_rate_nominal": ("rejection_rate", "tests", "alpha", 0.05),
    "band_nominal": ("band_lower", "bands", "level", 0.9),
}


def declarations_of(result: "Dataset") -> dict[str, Variable]:
    """Each variable's declaration: the one that it carries, or else the one that its name had."""
    found = {}
    for key, array in result.data_vars.variables.items():
        if "declaration" in array.attrs:
            found[str(key)] = Variable.from_attributes(str(key), array.attrs)
        else:
            dimensions = ("estimator",) if "estimator" in {*array.dims, *result.coords} else ()
            found[str(key)] = declaration_of(str(key), dimensions, _released_variables())
        if array.dtype.kind in "OSUT":
            found[str(key)] = replace(found[str(key)], role="setting", shown_in=())
    return found


def is_released(result: "Dataset") -> bool:
    return result.attrs.get("texts", "{}") == "{}" and "config" in result.attrs


def completed(result: "Dataset") -> "Dataset":
    """A released result with the variables that today's has, as far as they can be known.

    Its selected labels must be dimensions again.
    """
    result = result.assign({k: x for k, x in _derived(result) if k not in result.variables})
    study = _Study(result)
    if not study.explains_result():
        return result
    added = dict(study.levels()) | dict(study.codes())
    texts = json.dumps({str(text_code(text)): text for text in study.texts})
    return result.assign(
        {k: x for k, x in added.items() if k not in result.variables}
    ).assign_attrs(texts=texts)


@cache
def _released_variables() -> dict[str, Variable]:
    nothing: Any = np.empty((0, 0))
    outline = Outline(True, nothing, nothing, nothing, nothing, {}, "time", nothing, {}, 0, (), ())
    plain = (Error, Quantiles, Pitman, Bands, Intervals, Estimates, Tests, Distribution, Keep)
    released = [*(cls() for cls in plain), Area(horizons=(1.0,)), Diagnostics(), Bookkeeping()]
    return {x.name: x for measure in released for x in measure._variables(outline)}


def _derived(result: "Dataset") -> Iterator[tuple[str, "DataArray"]]:
    for variance, root in (("variance", "survival"), ("quantile_variance", "quantile")):
        if variance in result and f"{variance}_mcse" in result:
            spread = _bare(result[variance]) ** 0.5
            yield f"{root}_empirical_se", spread
            error = _bare(result[f"{variance}_mcse"]) / (2 * spread.where(spread > 0))
            yield f"{root}_empirical_se_mcse", error
    if "replicate_count" not in result:
        return
    total = _bare(result["replicate_count"])
    if "both_defined" in result:
        yield "pitman_undefined", ((1 - _bare(result["both_defined"])) * total).round()
    # Format 1 has no counts for rates, but MCSE^2 = p (1 - p) / (replicates used - 1).
    for rate, count in (("rejection_rate", "test"), ("estimate_coverage", "estimate_interval")):
        if rate in result and f"{rate}_mcse" in result:
            p, mcse = _bare(result[rate]), _bare(result[f"{rate}_mcse"])
            used = 1 + p * (1 - p) / mcse.where(mcse > 0) ** 2
            yield f"{count}_undefined", abs(total - used).round()
    # Nor one of the pairs in a ratio. They are no more than the reference has, whose ratio is 1.
    for prefix, ratio in (("", "mse"), ("quantile_", "mse"), ("estimate_", "mse"), ("area_", "")):
        ratio = f"{prefix}{ratio}_ratio".replace("__", "_")
        if ratio in result and f"{prefix}undefined" in result and "estimator" in result.dims:
            own = _bare(result[f"{prefix}undefined"])
            of_reference = own.where(result[ratio] == 1, 0).max("estimator")
            yield f"{prefix}ratio_undefined", own.clip(min=of_reference)


def _bare(array: "DataArray") -> "DataArray":
    return array.drop_attrs()


class _Study:
    """What a result's config says of its designs. Only what holds for all candidates is known."""

    def __init__(self, result: "Dataset") -> None:
        self.result, self.config = result, json.loads(result.attrs["config"])
        jobs = json.loads(result.attrs.get("swept", "{}")).values()
        self.swept = {key for job in jobs for key in job}
        self.labels = result["estimator"].values.tolist() if "estimator" in result.dims else []
        self.texts: set[str] = set()
        self.designs: dict[Any, Any] = {}
        with suppress(InputError):
            self.designs = designs_of(self.config | {"scenario": None})

    def explains_result(self) -> bool:
        """The config is only the first's, where results of several studies were joined."""
        if not self.designs or "study" in self.swept:
            return False
        keys = {"n", "scenario", *(key.rpartition(".")[2] for key in self.swept)}
        keys.update(re.findall(r'"([^"]+)": \[', self.result.attrs["config"]))
        factors = self.result["replicate_count"].dims if "replicate_count" in self.result else ()
        endings = tuple(f"_{key}" for key in keys)
        return all(f"_{x}".removesuffix("_variant").endswith(endings) for x in factors)

    def levels(self) -> Iterator[tuple[str, "DataArray"]]:
        for name, (needed_by, measure, key, default) in _LEVELS.items():
            if needed_by not in self.result or self.swept & {"measures", f"measures.{measure}"}:
                continue
            level = self._level(measure, key, default)
            if name != "band_nominal" and self.labels:
                level = level + 0 * self._by_estimator(self._has_level(needed_by))
            if name == "coverage_nominal" and "interval" in self.result.dims:
                level = level.where(self.result["interval"] != "own")
            yield name, level

    def codes(self) -> Iterator[tuple[str, "DataArray"]]:
        if not self.labels or any(key.startswith(("estimator", "reference")) for key in self.swept):
            return
        facts = {"reference": self._reference, "alternative": _alternative, "scale": self._scale}
        for name, fact in facts.items():
            codes = self._by_estimator(lambda design, label: self._code(fact(design, label)))  # noqa: B023
            if name == "scale" and "parameter" in self.result.dims:
                # These parameters of a model are on scales of their own.
                others = ["Intercept", "log_scale", "log_power", "shape"]
                codes = codes.where(~self.result["parameter"].isin(others))
            declared = setting(f"{name}_code", name, ("estimator",))
            yield declared.name, codes.drop_attrs().assign_attrs(declared.attributes())

    def _code(self, text: Any) -> float:
        if not isinstance(text, str):
            return np.nan
        self.texts.add(text)
        return text_code(text)

    def _by_scenario(self, value_in: Callable[[Any], float]) -> "DataArray":
        from xarray import DataArray

        values = {name: value_in(design) for name, design in self.designs.items()}
        if "scenario" in self.result.dims:
            names = self.result["scenario"].values.tolist()
            return DataArray([values.get(x, np.nan) for x in names], {"scenario": names})
        distinct = np.unique(list(values.values()))
        return DataArray(distinct[0] if distinct.size == 1 else np.nan)

    def _by_estimator(self, value_in: Callable[[Any, str], float]) -> "DataArray":
        from xarray import concat

        def of(label: str) -> "DataArray":
            return self._by_scenario(lambda x: value_in(x, label) if label in _specs(x) else np.nan)

        return concat(map(of, self.labels), "estimator").assign_coords(estimator=self.labels)

    def _level(self, measure: str, key: str, default: float) -> "DataArray":
        for name in (f"{measure}_{key}", f"measures_{measure}_{key}"):
            if name in self.result.dims and self.result[name].dtype.kind == "f":
                return _bare(self.result[name])

        def within(design: Any) -> float:
            spec = (design.get("measures") or {}).get(measure)
            level = spec.get(key, default) if isinstance(spec, dict) else default
            is_one = isinstance(level, float) and f"measures.{measure}.{key}" not in self.swept
            return level if is_one else np.nan

        return self._by_scenario(within)

    def _has_level(self, name: str) -> Callable[[Any, str], float]:
        """Not a curve's own test, nor a function's interval, which may have been its own limits."""

        def has_level(design: Any, label: str) -> float:
            if name == "rejection_rate":
                return np.nan if self._is_curve(label) else 1
            return np.nan if name == "estimate_coverage" and _is_own(_specs(design)[label]) else 1

        return has_level

    def _has(self, label: str, *names: str) -> bool:
        held = (self.result[name].sel(estimator=label) for name in names if name in self.result)
        return any(array.notnull().any() for array in held)

    def _is_curve(self, label: str) -> bool:
        return self._has(label, "undefined", "band_lower", "interval_undefined")

    def _reference(self, design: Any, label: str) -> str | None:
        """By the rule of those releases, if the result still shows every estimator's family."""
        labels = list(_specs(design))
        if not set(labels) <= set(self.labels):
            return None
        family = [x for x in labels if self._is_curve(x) == self._is_curve(label)]
        estimating = [x for x in family if self._has(x, "estimate_undefined")]
        return next(x for x in (design.get("reference"), "km", *estimating, *family) if x in family)

    def _scale(self, design: Any, label: str) -> str | None:
        spec = _specs(design)[label]
        # Settings that are factors are refused, and rightly: their scales may differ.
        with suppress(InputError):
            estimator = None if _is_own(spec) else convert(Estimator, spec, label)
            if isinstance(estimator, ScalarEstimator):
                return estimator._scale_of("")
        stored = json.loads(self.result.attrs.get("scales", "{}")).get(label)
        return None if stored is None or " or " in stored else str(stored)


def _specs(design: Any) -> dict[str, Any]:
    specs = design.get("estimators") or {"km": "kaplan_meier"}
    return {label: spec for label, spec in specs.items() if spec} if isinstance(specs, dict) else {}


def _is_own(spec: Any) -> bool:
    return bool(re.search(r'"function"|\w:\w', json.dumps(spec)))


def _alternative(design: Any, label: str) -> Any:
    spec = _specs(design)[label]
    return spec.get("alternative") if isinstance(spec, dict) else None
