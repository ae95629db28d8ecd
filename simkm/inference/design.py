"""Covariates as users give them: an array, named columns, or a formula on a DataFrame."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.checks import as_column, as_numbers, refuse_where
from simkm.core.errors import InputError, import_extra, suggestion

# Beyond this a covariate's square overflows.
_LARGEST = 1e150


@dataclass(frozen=True)
class ModelColumns:
    """The names of a model's columns, and the terms that they form, such as a factor's dummies."""

    names: tuple[str, ...]
    terms: Mapping[str, tuple[int, ...]]
    formula: Any = None

    @classmethod
    def of_columns(cls, names: Sequence[str]) -> "ModelColumns":
        return cls(tuple(names), {name: (i,) for i, name in enumerate(names)})

    def is_part_of(self, term: str, other: str) -> bool:
        """Whether `other` is an interaction that contains `term`."""
        if self.formula is None:
            return False
        factors = {str(each): set(each.factors) for each in self.formula.terms}
        return factors[term] < factors[other]

    def keeping(self, terms: Sequence[str]) -> tuple["ModelColumns", list[int]]:
        """The design with only these terms, and the positions of its columns in this one."""
        columns = [i for term in terms for i in self.terms[term]]
        places = {term: tuple(map(columns.index, self.terms[term])) for term in terms}
        formula = self.formula
        if formula is not None:
            formula = formula.subset([each for each in formula.terms if str(each) in ("1", *terms)])
        return ModelColumns(tuple(self.names[i] for i in columns), places, formula), columns

    def encode(self, x: Any) -> Floats:
        """One subject's columns, from values by name or from a number for each column."""
        if hasattr(x, "columns"):
            if len(x) != 1:
                raise InputError(f"x must describe one subject, but it has {len(x)} rows")
            x = x.to_dict("sample")[0]
        if hasattr(x, "keys") and self.formula is not None:
            import pandas

            frame = pandas.DataFrame([dict(x)])
            x = _by_formula(lambda: self.formula.get_model_matrix(frame)).iloc[0]
        if hasattr(x, "keys"):
            named = {str(name): value for name, value in x.items()}
            if missing := [name for name in self.names if name not in named]:
                raise InputError(f"x has no value for {missing[0]!r}")
            x = [named[name] for name in self.names]
        values = as_numbers(() if x is None else x, "x").ravel()
        if values.size != len(self.names):
            raise InputError(f"x needs one value for each of {list(self.names)}, not {values.size}")
        refuse_where(~np.isfinite(values), values, "x", "must be finite")
        return values


def column_of(data: Any, value: Any) -> Any:
    """The column of `data` that `value` names, or else `value` itself."""
    if not isinstance(value, str):
        return value
    if data is None:
        raise InputError(f"{value!r} names a column, so data= must give the table")
    if value not in data:
        raise InputError(f"data has no column {value!r}; {suggestion(value, data)}")
    return data[value]


def read_design(covariates: Any, data: Any, n: int) -> tuple[ModelColumns, Floats]:
    """The design, and its checked values by (subject, column)."""
    if isinstance(covariates, str):
        design, columns = _read_formula(covariates, data)
        matrix = _stacked(design.names, columns, n)
    elif (named := _named_columns(covariates, data)) is not None:
        design = ModelColumns.of_columns([str(name) for name, _ in named])
        matrix = _stacked(design.names, [column for _, column in named], n)
    else:
        matrix = as_numbers(covariates, "X")
        if matrix.ndim not in (1, 2) or len(matrix) != n:
            raise InputError(f"X must have {n} rows of covariates, but its shape is {matrix.shape}")
        matrix = matrix.reshape(n, -1)
        design = ModelColumns.of_columns([f"x{i}" for i in range(matrix.shape[1])])
    if not -_LARGEST < matrix.min(initial=0) <= matrix.max(initial=0) < _LARGEST:
        for name, values in zip(design.names, matrix.T, strict=True):
            refuse_where(~(np.abs(values) < _LARGEST), values, name, "must be finite")
    return design, matrix


def _stacked(names: Sequence[str], columns: Sequence[Any], n: int) -> Floats:
    matrix = np.empty((n, len(columns)))
    for i, (name, column) in enumerate(zip(names, columns, strict=True)):
        if names.count(name) > 1:
            raise InputError(f"two covariates are named {name!r}")
        if hasattr(getattr(column, "dtype", None), "categories") or _has_text(column):
            raise InputError(f"{name} is categorical: give X as a formula, such as 'C({name})'")
        matrix[:, i] = as_column(column, name, n)
    return matrix


def _has_text(column: Any) -> bool:
    values = np.asarray(column)
    return values.dtype.kind in "OUS" and all(isinstance(x, str) for x in values.flat[:1])


def _named_columns(covariates: Any, data: Any) -> list[tuple[Any, Any]] | None:
    """Each covariate's name and values, or None for a bare array."""
    if covariates is None:
        return []
    if isinstance(covariates, Mapping) or hasattr(covariates, "columns"):
        return list(covariates.items())
    if getattr(covariates, "name", None) is not None and covariates.ndim == 1:
        return [(covariates.name, covariates)]
    if np.iterable(covariates) and all(isinstance(name, str) for name in covariates):
        return [(name, column_of(data, name)) for name in covariates]
    return None


def _read_formula(text: str, data: Any) -> tuple[ModelColumns, list[Any]]:
    import pandas

    formulaic = import_extra("formulaic", "formula", "a formula")
    if data is None:
        raise InputError(f"the formula {text!r} needs its table: pass data=")
    response, _, right = text.rpartition("~")
    if response.strip():
        raise InputError("give only the right side of the formula: time and event come first")
    frame = pandas.DataFrame(data).reset_index(drop=True)
    matrix = _by_formula(
        lambda: formulaic.model_matrix(right, frame, na_action="raise", context={})
    )
    spec = matrix.model_spec
    if "Intercept" not in spec.column_names[:1]:
        raise InputError("the formula must keep its intercept, which is the model's baseline")
    terms = {str(term): tuple(i - 1 for i in places) for term, places in spec.term_indices.items()}
    del terms["1"]
    if empty := [term for term, places in terms.items() if not places]:
        raise InputError(f"{empty[0]!r} has only one level: leave it out")
    return ModelColumns(spec.column_names[1:], terms, spec), [x for _, x in matrix.items()][1:]


def _by_formula(build: Callable[[], Any]) -> Any:
    """The matrix that `build` makes, with formulaic's complaints as one-line errors."""
    from formulaic.errors import DataMismatchWarning, FormulaicError

    try:
        # Values that are not finite are refused later, by name.
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            # An unknown level would otherwise pass for the reference level.
            warnings.simplefilter("error", DataMismatchWarning)
            return build()
    except (FormulaicError, DataMismatchWarning, ValueError, TypeError, SyntaxError) as error:
        raise InputError(f"cannot apply the formula: {str(error).splitlines()[0]}") from None
