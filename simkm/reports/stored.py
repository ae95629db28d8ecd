"""A result as the reports read it: of any format, whole or a selection."""

import json
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

import simkm
from simkm.core.errors import InputError, suggestion
from simkm.core.settings import convert
from simkm.reports.variables import OF_THE_DATA, OWN_DIMENSIONS, Level, variable

Result: TypeAlias = xr.Dataset | str | Path
Array: TypeAlias = xr.DataArray | xr.Variable


class Stored:
    """A result's variables, with what its attributes say of them."""

    def __init__(self, result: Result) -> None:
        if isinstance(result, str | Path):
            result = simkm.load(result)
        if not isinstance(result, xr.Dataset):
            raise InputError(
                "give a result of simkm.run or simkm.load, a selection of it by .sel, or its "
                f"path; not a {type(result).__name__}"
            )
        self.data = _with_selected_dimensions(result)
        self.factors = [str(name) for name in self.data.dims if name not in OWN_DIMENSIONS]
        if "replicate_count" in self:
            self.factors = list(map(str, self.data["replicate_count"].dims))
        # The dimension of the curves.
        self.clock = "probability" if "probability" in self.data.dims else "time"

    def __contains__(self, name: object) -> bool:
        return name in self.data.data_vars

    def mapping(self, attribute: str) -> dict[str, Any]:
        return dict(json.loads(self.data.attrs.get(attribute, "{}")))

    def lines(self, attribute: str) -> list[str]:
        return [x for x in self.data.attrs.get(attribute, "").splitlines() if x != "none"]

    @cached_property
    def config(self) -> dict[str, Any]:
        return self.mapping("config")

    @cached_property
    def swept(self) -> dict[str, list[Any]]:
        """Each key of a sweep, with its values. The config is then only the first job's."""
        values: dict[str, list[Any]] = {}
        for job in self.mapping("swept").values():
            for key, value in job.items():
                if value not in values.setdefault(key, []):
                    values[key].append(value)
        return values

    @cached_property
    def scales(self) -> dict[str, str]:
        """What each estimator's estimates are, where that is known."""
        scales = self.mapping("scales")
        is_one_study = not any(key.startswith(("study", "estimator")) for key in self.swept)
        if "scales" not in self.data.attrs and is_one_study:
            scales = _scales(self.config)
        return {label: scale for label, scale in scales.items() if scale}

    @cached_property
    def replicates(self) -> xr.DataArray:
        if "replicate_count" in self:
            return self.data["replicate_count"]
        # The attribute holds for every design only if no target ended some of them early.
        fixed = not self.config.get("target_mcse") and "replicates" not in self.data.dims
        return xr.DataArray(self.data.attrs.get("replicates", np.nan) if fixed else np.nan)

    def extent(self) -> str:
        """How many replicates the designs have, in words."""
        least, most = (f"{float(x):,.0f}" for x in (self.replicates.min(), self.replicates.max()))
        return least if least == most else f"{least} to {most}"

    def has_values(self, name: str) -> bool:
        return name in self and bool(self.data[name].notnull().any())

    def check(self, names: Iterable[str]) -> None:
        """Refuse what is no summary of this result."""
        known = [str(x) for x, array in self.data.items() if "replicate" not in array.dims]
        for name in names:
            if name not in known:
                hint = suggestion(name, (x for x in known if not x.endswith("_mcse")))
                raise InputError(f"no variable {name!r} to show; {hint}")
            if not self.has_values(name):
                raise InputError(f"{name} has no values for this selection")

    def keys(self, dimensions: Iterable[Any]) -> list[str]:
        """Dimensions in the order of a table's columns."""
        given = set(dimensions)
        unknown = sorted(given - {*self.factors, *OWN_DIMENSIONS})
        return [x for x in dict.fromkeys([*self.factors, *unknown, *OWN_DIMENSIONS]) if x in given]

    def rows(self, present: Array, columns: Mapping[str, Array]) -> pd.DataFrame:
        """A row wherever `present` holds: its labels, then each of the columns there."""
        present = present.transpose(*self.keys(present.dims))
        index = dict(zip(present.dims, np.nonzero(np.atleast_1d(present.values)), strict=False))
        labels: dict[str, Array] = {str(name): self.data.variables[name] for name in present.dims}
        if "probability" in labels and "time" in self.data.coords:
            labels["time"] = self.data["time"]
        cells = {
            name: array.values[tuple(index[d] for d in array.dims)]
            for name, array in (labels | dict(columns)).items()
        }
        return pd.DataFrame(cells, index=range(int(present.sum())))

    def references(self, name: str) -> list[str]:
        """The estimators that a paired variable compares with: each is exactly its own equal."""
        values = self.data[name]
        exact = (values == variable(name).neutral) | values.isnull()
        others = set(values.dims) - {"estimator"}
        own = exact.all(others) & values.notnull().any(others)
        found = self.data["estimator"].values[own.values].tolist()
        return [self.reference_among(found)] if found else []

    def reference_among(self, labels: list[str]) -> str:
        """The study's choice, or else by the engine's rule."""
        return next(x for x in (str(self.config.get("reference")), "km", *labels) if x in labels)

    def nominal(self, level: Level) -> xr.DataArray:
        """A level of confidence or significance, which may be a factor or differ by scenario."""
        for name in (f"{level.measure}_{level.key}", f"measures_{level.measure}_{level.key}"):
            if name in self.factors and self.data[name].dtype.kind == "f":
                return self.data[name]
        if self.swept.keys() & {"study", "measures", f"measures.{level.measure}"}:
            return xr.DataArray(np.nan)

        def within(config: Any, otherwise: float) -> float:
            for key in ("measures", level.measure, level.key):
                config = config.get(key) if isinstance(config, dict) else None
            return config if isinstance(config, float) else otherwise

        common = within(self.config, level.default)
        if "scenario" not in self.factors:
            return xr.DataArray(common)
        scenarios, names = self.config.get("scenarios") or {}, self.data["scenario"]
        return names.copy(data=[within(scenarios.get(str(x)), common) for x in names.values])


def _scales(config: dict[str, Any]) -> dict[str, str | None]:
    """Format 1 stores none, but a built-in estimator knows its own."""
    from simkm import inference  # noqa: F401 (it registers its kinds)
    from simkm.estimators.base import Estimator, ScalarEstimator

    scenarios = [own for own in (config.get("scenarios") or {}).values() if own]
    changed = {str(label) for own in scenarios for label in own.get("estimators") or ()}
    scales = {}
    for label, spec in (config.get("estimators") or {}).items():
        # Building a user's function would import it, and a report runs no code of a study's.
        if label not in changed and not re.search(r'"function"|\w:\w', json.dumps(spec)):
            # Settings that are factors are refused, and rightly: their scales may differ.
            with suppress(InputError):
                if isinstance(estimator := convert(Estimator, spec, label), ScalarEstimator):
                    scales[label] = estimator._scale()
    return scales


def _with_selected_dimensions(result: xr.Dataset) -> xr.Dataset:
    """`sel(n=20)` turns a dimension into a single label. This turns it back."""
    single = [str(name) for name, labels in result.coords.items() if not labels.dims]
    by_probability = "probability" in result.coords
    if by_probability and "time" in single:
        single.remove("time")
    if not single:
        return result

    def had(name: str, dimension: str) -> bool:
        if dimension == "estimator":
            return name.removesuffix("_mcse") not in OF_THE_DATA
        along = "time" if dimension == "probability" else dimension
        return dimension not in OWN_DIMENSIONS or along in variable(name).along

    variables = {
        name: array.variable.set_dims([*(d for d in single if had(str(name), d)), *array.dims])
        for name, array in result.items()
    }
    coords = {
        name: labels.variable.set_dims([name]) if name in single else labels.variable
        for name, labels in result.coords.items()
    }
    return xr.Dataset(variables, coords, result.attrs)
