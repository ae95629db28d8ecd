"""A life table from a file."""

import os
import re
import time
from collections.abc import Hashable
from functools import lru_cache
from pathlib import Path

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.errors import InputError
from simkm.core.notes import warn
from simkm.io.errors import OptionNeeded
from simkm.io.formats.files import File, open_table
from simkm.io.life_functions import SYMBOLS, death_probabilities, meaning_of
from simkm.io.table import Table
from simkm.io.text import folded, listed
from simkm.io.values.column import Column
from simkm.io.values.labels import label_key
from simkm.io.values.numbers import read_numbers

_AGE_NAMES = ("age", "x", "age (years)", "age (x)")
# 7; the year from 7 to 8; or an open last row.
_AGE = re.compile(r"([0-9]{1,4})(?: ?[-\u2013] ?([0-9]{1,4})| ?\+| and over)?")
# Some file systems keep times this coarsely.
_CLOCK_SECONDS = 2


def read_life_table(path: File, column: str | None) -> Floats:
    """One-year death probabilities q(x) from age 0, from a column of any life-table function.

    Every design point of a study asks anew, so a file is parsed again only once it has changed.
    """
    q, notes = _parsed(os.fspath(path), column, _version(Path(path).expanduser()))
    for note in notes:
        warn(note)
    return q.copy()


def _version(path: Path) -> Hashable:
    """What changes when a file does. For a pipe, or no file at all, it equals nothing else."""
    try:
        if not path.is_file():
            return object()
        state = path.stat()
        # A file this fresh could change again without a change in its times.
        fresh = time.time() - state.st_ctime < _CLOCK_SECONDS
        content = hash(path.read_bytes()) if fresh else None
    except OSError:
        return object()
    return (
        path.resolve(),
        state.st_ino,
        state.st_size,
        state.st_mtime_ns,
        state.st_ctime_ns,
        content,
    )


@lru_cache(maxsize=64)
def _parsed(path: str, column: str | None, version: Hashable) -> tuple[Floats, list[str]]:
    usual = [form.format(symbol) for symbol in SYMBOLS for form in ("{}", "{}x", "{}(x)", "{}_x")]
    try:
        with open_table(path, (*_AGE_NAMES, *(usual if column is None else [column]))) as table:
            age_name = next(filter(table.has, _AGE_NAMES), "age")
            ages, values = table.read([age_name, column or _only_candidate(table)])
        _check_ages(ages)
        meaning = meaning_of(values.name, table.names)
        numbers = _numbers(values, are_people=meaning.symbol in ("l", "d"))
    except OptionNeeded as error:
        # A study's config has none of the reader's options.
        problem = error.advice.rpartition(": ")[0]
        raise InputError(f"{problem}: save the life table as a plain UTF-8 CSV") from None
    return death_probabilities(values, numbers, meaning)


def _numbers(column: Column, are_people: bool) -> Floats:
    try:
        numbers = read_numbers(column)
    except OptionNeeded:
        if not are_people:
            raise
        # In a cohort of 100,000, the mark sets thousands apart.
        numbers = read_numbers(column, "point" if "," in "".join(column.texts) else "comma")
    column.refuse(np.isnan(numbers), "but every age needs a value")
    return numbers


def _only_candidate(table: Table) -> str:
    """The column that is named as a function and no more, with q(x) first; or the only one."""
    others = [name for name in table.names if folded(name) not in _AGE_NAMES]
    meanings = {name: meaning_of(name, table.names) for name in others}
    plain = ([n for n, m in meanings.items() if m.plain and m.symbol == s] for s in SYMBOLS)
    candidates = next(filter(None, plain), others)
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
    match = _AGE.fullmatch(label_key(text))
    if match is None or (match[2] and int(match[2]) != int(match[1]) + 1):
        return -1
    return int(match[1])
