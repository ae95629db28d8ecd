"""A formula and the types of its variables, which encode the sample and new subjects alike."""

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real
from typing import Any, Self

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.checks import as_numbers
from simkm.core.errors import InputError, import_extra
from simkm.core.frames import as_pandas, is_missing
from simkm.core.notes import warn
from simkm.inference.fitting import r_dialect
from simkm.samples.columns import Columns

_ALL_COLUMNS = re.compile(r"(?<![\w)\]])\.(?!\w)")
# Code that takes whole numbers and booleans for what they are. All else computes with floats.
_NEEDS_TYPE = re.compile(r"\bC\(|[&|~^\[]|>>|<<|\.(astype|where|mask)\(")
_ROWS_KEPT = 1000


@dataclass(frozen=True, eq=False)
class Formula:
    """formulaic's specification; some rows that it was fitted to; and their text columns' words."""

    spec: Any
    rows: Any
    words: Mapping[Any, set[Any]]
    text: str

    @classmethod
    def fit(cls, text: str, columns: Columns) -> tuple[Self, Any]:
        """The formula, and its model matrix with the intercept: a DataFrame of subjects."""
        import pandas

        formulaic = import_extra("formulaic", "formula", "a formula")
        if columns.data is None:
            raise InputError(f"the formula {text!r} needs its table: pass data=")
        right = _right_side(text)
        names = [x for x in columns.names if _mentions(right, x) or _ALL_COLUMNS.search(right)]
        columns.require_memory(len(names))
        frame = pandas.DataFrame(index=range(columns.samples.n))
        for name in names:
            frame[name] = _variable(columns, name)
        meaning_of_dot = {"__formulaic_variables_available__": names}

        def parse(formula: str) -> Any:
            return _by_formula(lambda: formulaic.Formula(formula, _context=meaning_of_dot))

        terms = parse(right)
        if not isinstance(terms, formulaic.formula.SimpleFormula):
            raise InputError("the formula must have one part: give strata= in place of '|'")
        code = [factor.expr for term in terms for factor in term.factors]
        r_dialect.refuse_other_nesting(right, parse)
        r_dialect.mention_exclusive_or(_python_code(terms))
        typed = " ".join(filter(_NEEDS_TYPE.search, code))
        for name in names:
            if frame[name].dtype.kind in "bi" and not _mentions(typed, name):
                frame[name] = frame[name].astype(np.float64)
        r_dialect.check_operators(_python_code(terms), right, frame)
        matrix = _by_formula(
            lambda: formulaic.model_matrix(terms, frame, na_action="raise", context={})
        )
        if "Intercept" not in matrix.model_spec.column_names[:1]:
            raise InputError("the formula must keep its intercept, which is the model's baseline")
        words = {name: set(frame[name]) for name in names if frame[name].dtype == object}
        rows = frame.iloc[:: 1 + len(frame) // _ROWS_KEPT].copy()
        return cls(matrix.model_spec, rows, words, right), matrix

    @property
    def terms(self) -> dict[str, tuple[int, ...]]:
        """Each term's columns, not counting the intercept."""
        places = self.spec.term_indices.items()
        return {str(term): tuple(i - 1 for i in own) for term, own in places if str(term) != "1"}

    def factors(self, term: str) -> set[Any]:
        """What `term` is the interaction of."""
        return next(set(each.factors) for each in self.spec.terms if str(each) == term)

    def keeping(self, terms: Sequence[str]) -> Self:
        kept = [each for each in self.spec.terms if str(each) in ("1", *terms)]
        return replace(self, spec=self.spec.subset(kept))

    def encode(self, subject: Mapping[Any, Any]) -> dict[str, float]:
        """The model's columns for one subject, whose values take the sample's types."""
        import pandas

        code = [factor.expr for term in self.spec.terms for factor in term.factors]
        names = [name for name in self.rows if _mentions(" ".join(code), name)]
        for name in names:
            if name not in subject and name in self.spec.required_variables:
                raise InputError(f"x has no value for {name!r}")
        given = {x: _value_like(self.rows[x], subject[x], x) for x in names if x in subject}
        row = pandas.DataFrame(given, index=[0])
        r_dialect.check_operators(_python_code(self.spec.terms), self.text, row)
        alone = self._last_row(row)
        for name in given.keys() & self.words.keys():
            if (word := row[name][0]) not in self.words[name]:
                warn(f"no subject's {name} is {word!r}: check its spelling")
        if set(code) - {"1", *names}:
            among = self._last_row(pandas.concat([self.rows[list(given)], row], ignore_index=True))
            if not np.allclose(alone, among, rtol=1e-9, atol=1e-12, equal_nan=True):
                raise InputError(
                    "a term of the formula depends on the other rows, so one subject cannot be "
                    "encoded: use center() or scale(), or put the term in a column of the data"
                )
        return dict(zip(self.spec.column_names, alone.tolist(), strict=True))

    def _last_row(self, frame: Any) -> Floats:
        matrix = _by_formula(lambda: self.spec.get_model_matrix(frame, context={}))
        return as_numbers(matrix.iloc[-1], "x")


def _right_side(text: str) -> str:
    response, _, right = text.rpartition("~")
    if response.strip():
        raise InputError("give only the right side of the formula: time and event come first")
    return r_dialect.with_python_powers(right)


def _python_code(terms: Any) -> list[str]:
    """The factors that are computed, such as log(age), and are not just a column's name."""
    factors = (factor for term in terms for factor in term.factors)
    return list(dict.fromkeys(x.expr for x in factors if x.eval_method.value == "python"))


def _mentions(code: str, name: Any) -> bool:
    return re.search(rf"(?<!\w){re.escape(str(name))}(?!\w)", code) is not None


def _variable(columns: Columns, name: Any) -> Any:
    """A column by subject: a categorical of the levels that occur, text, or 64-bit numbers."""
    import pandas

    given = columns.named(name, str(name))
    if np.ndim(given) != 1:
        raise InputError(f"data must have one column named {name!r}, with one value in each row")
    if len(given) != columns.rows:
        raise InputError(f"time and {name} differ in length: {columns.rows} and {len(given)}")
    column = as_pandas({name: given})[name]
    column = column.iloc[columns.repeated(np.arange(columns.rows))].reset_index(drop=True)
    if isinstance(column.dtype, pandas.CategoricalDtype):
        return column.cat.remove_unused_categories()
    if column.dtype.kind not in "biufmMc":
        column = column.astype(object).where(column.notna(), None)
        if not all(x is None or isinstance(x, Real | Decimal | np.bool_) for x in column):
            return column
        column = column.infer_objects()
    if column.dtype.kind in "mMc":
        return column
    if column.dtype.kind in "biu" and not column.hasnans:
        return column.astype(bool if column.dtype.kind == "b" else np.int64)
    return as_numbers(column, str(name))


def _value_like(column: Any, value: Any, name: Any) -> Any:
    """One value as a column of the same type."""
    import pandas

    if np.size(value) != 1:
        raise InputError(f"x must describe one subject, but it has {np.size(value)} of {name!r}")
    value = np.asarray(value, dtype=object).item()
    if is_missing(value):
        raise InputError(f"x has no value for {name!r}")
    if isinstance(column.dtype, pandas.CategoricalDtype):
        levels = column.cat.categories.tolist()
        if value not in levels:
            raise InputError(f"no subject's {name} is {value!r}: its levels are {levels}")
        return pandas.Categorical.from_codes([levels.index(value)], dtype=column.dtype)
    if column.dtype.kind not in "bif":
        return pandas.Series([value], dtype=column.dtype)
    number = as_numbers([value], str(name))
    with np.errstate(invalid="ignore"):
        typed = number.astype(column.dtype)
    return typed if typed == number else number


def _by_formula(build: Callable[[], Any]) -> Any:
    """What `build` makes, with formulaic's complaints as one-line errors."""
    from formulaic.errors import DataMismatchWarning, FormulaicError

    try:
        # Values that are not finite are refused later, by name.
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            # An unknown level would otherwise pass for the reference level.
            warnings.simplefilter("error", DataMismatchWarning)
            return build()
    except DataMismatchWarning as error:
        found = re.search(r"\{(?:np\.\w+\()?(.*?)\)?\}", str(error))
        level = found[1] if found else error
        raise InputError(f"cannot apply the formula: x has the unknown level {level}") from None
    except (FormulaicError, ValueError, TypeError, SyntaxError) as error:
        raise InputError(f"cannot apply the formula: {str(error).splitlines()[0]}") from None
