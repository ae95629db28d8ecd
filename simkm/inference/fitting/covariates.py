"""Covariates as users give them: an array, named columns, or a formula on a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.checks import as_column, as_numbers, refuse_where
from simkm.core.errors import InputError
from simkm.core.frames import as_pandas, as_table, is_table
from simkm.inference.fitting.formula import Formula
from simkm.samples.columns import Columns

# Beyond this a covariate's square overflows.
_LARGEST = 1e150


@dataclass(frozen=True)
class ModelColumns:
    """The names of a model's columns, and the terms that they form, such as a factor's dummies."""

    names: tuple[str, ...]
    terms: Mapping[str, tuple[int, ...]]
    formula: Formula | None = None

    @classmethod
    def of_columns(cls, names: Sequence[str]) -> "ModelColumns":
        return cls(tuple(names), {name: (i,) for i, name in enumerate(names)})

    def is_part_of(self, term: str, other: str) -> bool:
        """Whether `other` is an interaction that contains `term`."""
        formula = self.formula
        return formula is not None and formula.factors(term) < formula.factors(other)

    def keeping(self, terms: Sequence[str]) -> tuple["ModelColumns", list[int]]:
        """The design with only these terms, and the positions of its columns in this one."""
        columns = [i for term in terms for i in self.terms[term]]
        places = {term: tuple(map(columns.index, self.terms[term])) for term in terms}
        formula = None if self.formula is None else self.formula.keeping(terms)
        return ModelColumns(tuple(self.names[i] for i in columns), places, formula), columns

    def encode(self, x: Any) -> Floats:
        """One subject's columns, from values by name or from a number for each column."""
        if is_table(x) and not isinstance(x, Mapping):
            if len(table := as_pandas(x)) != 1:
                raise InputError(f"x must describe one subject, but it has {len(table)} rows")
            x = table.to_dict("records")[0]
        if hasattr(x, "keys") and self.formula is not None:
            x = self.formula.encode(x)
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


def read_design(covariates: Any, columns: Columns) -> tuple[ModelColumns, Floats]:
    """The design, and its checked values by (subject, column)."""
    if isinstance(covariates, str):
        formula, table = Formula.fit(covariates, columns)
        if empty := [term for term, places in formula.terms.items() if not places]:
            raise InputError(f"{empty[0]!r} has only one level: leave it out")
        design = ModelColumns(tuple(table.columns[1:]), formula.terms, formula)
        matrix = _stacked(list(table.items())[1:], columns.samples.n)
        return design, _finite(design, matrix)
    if (named := _named_columns(covariates)) is not None:
        design = ModelColumns.of_columns([str(name) for name, _ in named])
        given = [(str(name), columns.given(column, str(name))) for name, column in named]
        matrix = _stacked(given, columns.rows)
    else:
        matrix, n = as_numbers(columns.given(covariates, "X"), "X"), columns.rows
        if matrix.ndim not in (1, 2) or len(matrix) != n:
            raise InputError(f"X must have {n} rows of covariates, but its shape is {matrix.shape}")
        matrix = matrix.reshape(n, -1)
        design = _unnamed(matrix.shape[1])
    return design, columns.repeated(_finite(design, matrix))


@cache
def _unnamed(count: int) -> ModelColumns:
    return ModelColumns.of_columns([f"x{i}" for i in range(count)])


def _named_columns(covariates: Any) -> list[tuple[Any, Any]] | None:
    """Each covariate's name and its column, or None for a bare array."""
    if covariates is None:
        return []
    if type(covariates) is np.ndarray and covariates.dtype.kind in "biuf" and covariates.size:
        return None
    if is_table(covariates):
        return list(as_table(covariates, "X").items())
    if getattr(covariates, "name", None) not in (None, "") and np.ndim(covariates) == 1:
        return [(covariates.name, covariates)]
    if np.iterable(covariates) and all(isinstance(name, str) for name in covariates):
        return [(name, name) for name in covariates]
    return None


def _stacked(named: Sequence[tuple[str, Any]], n: int) -> Floats:
    matrix, names = np.empty((n, len(named))), [name for name, _ in named]
    for i, (name, column) in enumerate(named):
        if names.count(name) > 1:
            raise InputError(f"two covariates are named {name!r}")
        if hasattr(getattr(column, "dtype", None), "categories") or _has_text(column):
            raise InputError(f"{name} is categorical: give X as a formula, such as 'C({name})'")
        matrix[:, i] = as_column(column, name, n)
    return matrix


def _has_text(column: Any) -> bool:
    values = np.asarray(column)
    return values.dtype.kind in "OUS" and all(isinstance(x, str) for x in values.flat[:1])


def _finite(design: ModelColumns, matrix: Floats) -> Floats:
    if np.count_nonzero(np.abs(matrix) < _LARGEST) < matrix.size:
        for name, values in zip(design.names, matrix.T, strict=True):
            refuse_where(~(np.abs(values) < _LARGEST), values, name, "must be finite")
    return matrix
