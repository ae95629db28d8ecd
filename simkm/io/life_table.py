"""A life table from a file."""

import re

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.errors import InputError
from simkm.io.column import Column
from simkm.io.errors import OptionNeeded
from simkm.io.numbers import read_numbers
from simkm.io.table import File, Table, open_table
from simkm.io.text import folded, listed

_AGE_NAMES = ("age", "x", "age (years)", "age (x)")
_Q_NAMES = ("q", "qx", "q(x)", "q_x")
# 7 or 7.0; the year from 7 to 8; or an open last row.
_AGE = re.compile(r"([0-9]{1,4})(?:[.,]0+| ?[-\u2013] ?([0-9]{1,4})| ?\+| and over)?")


def read_life_table(path: File, column: str | None) -> Floats:
    """One-year death probabilities q(x) from age 0. With one such column, it needs no name."""
    expected = (*_AGE_NAMES, *(_Q_NAMES if column is None else [column]))
    try:
        with open_table(path, expected) as table:
            age_name = next(filter(table.has, _AGE_NAMES), "age")
            ages, deaths = table.read([age_name, column or _only_candidate(table)])
        _check_ages(ages)
        q = read_numbers(deaths)
    except OptionNeeded as error:
        # A study's config has none of the reader's options.
        problem = error.advice.rpartition(": ")[0]
        raise InputError(f"{problem}: save the life table as a plain UTF-8 CSV") from None
    deaths.refuse(~((q >= 0) & (q <= 1)), "but q(x) must be a probability from 0 to 1")
    return q


def _only_candidate(table: Table) -> str:
    others = [name for name in table.names if folded(name) not in _AGE_NAMES]
    candidates = [name for name in others if folded(name) in _Q_NAMES] or others
    if not candidates:
        raise InputError(f"{table.name} has no column of death probabilities")
    if len(candidates) > 1:
        raise InputError(f"set column to the one that holds q(x): one of {listed(candidates)}")
    return candidates[0]


def _check_ages(column: Column) -> None:
    ages = column.for_cells([_age(text) for text in column.texts])
    wrong = np.flatnonzero(ages != np.arange(ages.size))
    if wrong.size:
        column.refuse(
            np.arange(ages.size) == wrong[0],
            f"where age {wrong[0]} is due: a life table has one row for each year, from age 0",
        )


def _age(text: str) -> int:
    """The age at which a one-year row starts; -1 for anything else."""
    match = _AGE.fullmatch(text.lower())
    if match is None or (match[2] and int(match[2]) != int(match[1]) + 1):
        return -1
    return int(match[1])
