"""A result as the reports read it: of any format, whole, a selection, or several joined."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

import simkm
from simkm.core.errors import InputError, suggestion
from simkm.engine.storage.result_file import lines_of, mapping_of
from simkm.parts.measuring.variables import Place, Variable, text_code
from simkm.parts.truth import DERIVED, GIVEN
from simkm.released.results import completed, declarations_of, is_released

Result: TypeAlias = xr.Dataset | str | Path
Array: TypeAlias = xr.DataArray | xr.Variable

# What is compared within one design.
METHODS = ("estimator", "interval")
NO_TRUTH = "A study takes true values under the key truth."
# After the factors, these come first among a table's columns, and those last.
_FIRST, _LAST = ("probability", "time", "parameter"), ("replicate", *METHODS)
# The texts by which one run differs from another.
_TELLING = ("design_code", "method_code", "notes_code", "run_notes_code", "truth_from")


class Stored:
    """A result's variables, with what each declares of itself."""

    def __init__(self, result: Result) -> None:
        if isinstance(result, str | Path):
            result = simkm.load(result)
        if not isinstance(result, xr.Dataset):
            raise InputError(
                "give a result of simkm.run or simkm.load, a selection of it by .sel, or its "
                f"path; not a {type(result).__name__}"
            )
        self.declared = declarations_of(result)
        self.data = _with_selected_dimensions(_with_labels(result), self.declared)
        if is_released(self.data):
            self.data = completed(self.data)
            self.declared = declarations_of(self.data) | self.declared
        if self.has_values("other_curves"):
            self.declared = {name: x.of_any_curve() for name, x in self.declared.items()}
        in_order = dict.fromkeys(x for array in self.data.values() for x in array.dims)
        own = _own_dimensions(self.declared)
        self.factors = [str(name) for name in in_order if name not in own]
        for name in (*self.factors, "estimator"):
            if self.data.sizes.get(name) == 0:
                raise InputError(f"this selection is empty: it has no {name}")
        # The dimension of the curves.
        self.clock = "probability" if "probability" in self.data.dims else "time"

    def __contains__(self, name: object) -> bool:
        return name in self.data.data_vars

    def mapping(self, attribute: str) -> dict[str, Any]:
        return mapping_of(self.data, attribute)

    def lines(self, attribute: str) -> list[str]:
        return lines_of(self.data, attribute)

    @cached_property
    def config(self) -> dict[str, Any]:
        """That of the run. It knows nothing of a selection, or of a result joined to this one."""
        return self.mapping("config")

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

    @cached_property
    def has_lost_texts(self) -> bool:
        """Then it is a join, and its attributes are only those of the first result."""
        codes = (self.data[x].values for x in _TELLING if x in self)
        known = list(self._texts_by_code)
        return any(not np.isin(x[~np.isnan(x)], known).all() for x in codes)

    def texts(self, name: str, lost: str = "") -> xr.Variable:
        """A variable of texts, or of their codes, as texts. They are empty where there is none.

        `lost` stands for one that a join has lost.
        """
        if name not in self:
            return xr.Variable((), np.array("", object))
        array = self.data.variables[name]

        def text_of(value: Any) -> str:
            if isinstance(value, str):
                return value
            return "" if pd.isna(value) else self._texts_by_code.get(value, lost)

        # On Windows, handling a NaN sets the processor's flag for an invalid value.
        with np.errstate(invalid="ignore"):
            return array.copy(data=np.vectorize(text_of, [object])(array.values))

    @cached_property
    def _texts_by_code(self) -> dict[float, str]:
        # A joined result has only the first's attribute, but the labels of all.
        labels = np.ravel(self.data.get("estimator", [])).tolist()
        texts = [*self.mapping("texts").values(), *map(str, labels), GIVEN, DERIVED]
        return {text_code(text): text for text in texts}

    def summaries(self) -> list[str]:
        """The variables that a table or a figure can show."""
        return [k for k, x in self.declared.items() if not x.is_kept and x.role != "setting"]

    def shown_in(self, place: Place) -> list[str]:
        """The variables that ask to be shown there, in the order of their ranks."""
        names = [name for name in self.summaries() if place in self.declared[name].shown_in]
        return sorted(names, key=lambda name: self.declared[name].rank)

    def has_values(self, name: str) -> bool:
        return name in self and bool(self.data[name].notnull().any())

    def check(self, names: Iterable[str]) -> None:
        """Refuse what is no summary of this result, or has no values."""
        for name in names:
            if name not in self.summaries():
                raise InputError(f"no variable {name!r} to show; {self._hint(name)}")
            if self.has_values(name):
                continue
            truth = self.declared[name].truth
            if truth in self and not self.has_values(truth):
                raise InputError(
                    f"{name} has no values here, since no true value is known. {NO_TRUTH}"
                )
            raise InputError(f"{name} has no values for this selection")

    def _hint(self, name: str) -> str:
        known = [x for x in self.summaries() if self.declared[x].role != "mcse"]
        if alike := [x for x in known if x.partition("_")[2] == name]:
            named = (f"{x!r} for {self.declared[x].subject or 'it'}" for x in alike)
            return f"this result has {' and '.join(named)}"
        return suggestion(name, known)

    def keys(self, dimensions: Iterable[Any]) -> list[str]:
        """Dimensions in the order of a table's columns."""
        given = list(map(str, dimensions))
        others = [name for name in given if name not in _LAST]
        return [x for x in dict.fromkeys([*self.factors, *_FIRST, *others, *_LAST]) if x in given]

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


def _own_dimensions(declared: Mapping[str, Variable]) -> set[str]:
    """Those that are no factor of the design."""
    return {*_FIRST, *_LAST, *(x for variable in declared.values() for x in variable.dimensions)}


def _with_labels(result: xr.Dataset) -> xr.Dataset:
    """`concat` may leave a dimension without labels, or with one label twice."""
    for name, index in result.indexes.items():
        if index.has_duplicates:
            raise InputError(
                f"{name} has the label {index[index.duplicated()][0]} twice: join such results "
                "along a new dimension, or give them other labels first"
            )
    unlabelled = {k: np.arange(size) for k, size in result.sizes.items() if k not in result.coords}
    return result.assign_coords(unlabelled) if unlabelled else result


def _with_selected_dimensions(result: xr.Dataset, declared: Mapping[str, Variable]) -> xr.Dataset:
    """`sel(n=20)` turns a dimension into a single label. This turns it back."""
    single = [str(name) for name, labels in result.coords.items() if not labels.dims]
    if "probability" in result.coords and "time" in single:
        single.remove("time")
    if not single:
        return result
    own = _own_dimensions(declared)

    def had(name: str, dimension: str) -> bool:
        along = "time" if dimension == "probability" else dimension
        return dimension not in own or along in declared[name].dimensions

    variables = {
        name: array.variable.set_dims([*(d for d in single if had(str(name), d)), *array.dims])
        for name, array in result.items()
    }
    coords = {
        name: labels.variable.set_dims([name]) if name in single else labels.variable
        for name, labels in result.coords.items()
    }
    return xr.Dataset(variables, coords, result.attrs)
