"""Files whose columns have names and types: those of SPSS, Stata and SAS, and of Arrow."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from simkm.core.errors import InputError, import_extra
from simkm.core.notes import printable
from simkm.io.errors import OptionNeeded, damage_reported
from simkm.io.formats import limits
from simkm.io.formats.encoding import blocks
from simkm.io.formats.stored_dates import calendar_of, counts_seconds, format_name
from simkm.io.table import Table
from simkm.io.text import quoted, tidy
from simkm.io.values.column import Column, StoredNumber, as_text

_PACKAGES = {"sav": "SPSS", "dta": "Stata", "xport": "SAS", "sas7bdat": "SAS"}
_TRANSPORT_RECORD = 80


class PackageTable(Table):
    """A data set of SPSS, Stata or SAS. What it declares as missing becomes an empty cell."""

    def __init__(
        self, name: str, file: BinaryIO, kind: str, place: Path, encoding: str | None
    ) -> None:
        self._description = f"{_PACKAGES[kind]} data set"
        self._library = import_extra("pyreadstat", "files", f"reading the {self._description}")
        self.name, self._file, self._kind, self._encoding = name, file, kind, encoding
        if kind == "xport":
            self._check_transport()
        _, self._about = self._load(metadataonly=True)
        super().__init__(name, list(map(tidy, self._about.column_names)), [])
        _refuse_too_many_rows(name, self._about.number_rows or 0)
        self._labels = dict(self._about.variable_value_labels)
        if _PACKAGES[kind] == "SAS":
            self._labels |= self._catalogued_labels(place)

    def _columns(self, positions: Sequence[int]) -> list[Column]:
        names = [self._about.column_names[position] for position in positions]
        # The library's own dates miss some formats, and take the seconds of DTDATE for days.
        frame, _ = self._load(
            usecols=list(set(names)),
            row_limit=limits.MOST_ROWS + 1,
            disable_datetime_conversion=True,
        )
        _refuse_too_many_rows(self.name, len(frame))
        return [self._labelled(name, frame[name]) for name in names]

    def _labelled(self, name: str, values: Any) -> Column:
        if self._about.readstat_variable_types[name] == "float" and values.dtype.kind == "f":
            values = values.astype(np.float32)
        form = self._about.original_variable_types[name] or ""
        is_number = self._about.readstat_variable_types[name] != "string"
        if is_number and (calendar := calendar_of(_PACKAGES[self._kind], form)):
            values = values.map(calendar.spell, na_action="ignore")
        elif counts_seconds(form):
            self.notes.append(f"column {quoted(name)} holds durations, which are read in seconds")
        labels = self._labels.get(name, {})
        return replace(
            _column(name, values),
            description=self._about.column_names_to_labels[name] or "",
            value_labels={_cell(code): tidy(text) for code, text in labels.items() if tidy(text)},
        )

    def _load(self, **options: Any) -> tuple[Any, Any]:
        self._file.seek(0)
        read = getattr(self._library, f"read_{self._kind}")
        with damage_reported(self.name, self._description):
            try:
                return read(self._file, encoding=self._encoding, **options)
            except (UnicodeError, self._library.ReadstatError) as error:
                if not re.search("codec|encoding|character set", str(error)):
                    raise
                advice = f"the text in {self.name} cannot be decoded: name its encoding"
                raise OptionNeeded(advice, "encoding") from None

    def _check_transport(self) -> None:
        """The format does not state its length, so the library would read on, or stop, unaware."""
        members = sum(block.count(b"HEADER RECORD*******MEMB") for block in blocks(self._file))
        if members > 1:
            raise InputError(f"{self.name} holds {members} data sets: export one by itself")
        if self._file.seek(0, os.SEEK_END) % _TRANSPORT_RECORD:
            raise InputError(f"{self.name} is damaged, for its last record is cut short")

    def _catalogued_labels(self, place: Path) -> dict[str, Mapping[Any, str]]:
        """SAS keeps value labels in a file of their own."""
        catalogues = (place.with_suffix(".sas7bcat"), place.with_name("formats.sas7bcat"))
        if (catalogue := next(filter(Path.is_file, catalogues), None)) is None:
            return {}
        with damage_reported(printable(catalogue), "SAS catalogue"):
            known = self._library.read_sas7bcat(catalogue, encoding=self._encoding)[1].value_labels
        by_format = {format_name(form): labels for form, labels in known.items()}
        formats = self._about.original_variable_types.items()
        return {name: by_format.get(format_name(form), {}) for name, form in formats if form}


class ArrowTable(Table):
    """A parquet or feather file."""

    def __init__(self, name: str, file: BinaryIO, kind: str) -> None:
        self._description = f"{kind} file"
        library = import_extra(f"pyarrow.{kind}", "files", f"reading the {kind} file")
        # The plain readers, since threads that hold a Python file can hang the program's exit.
        with damage_reported(name, self._description):
            if kind == "parquet":
                opened = library.ParquetFile(file, pre_buffer=False)
                _refuse_too_many_rows(name, opened.metadata.num_rows)
                self._stored_names, self._load = opened.schema_arrow.names, opened.read
            else:
                whole = library.read_table(file, use_threads=False)
                _refuse_too_many_rows(name, whole.num_rows)
                self._stored_names, self._load = whole.column_names, lambda **_: whole
        super().__init__(name, list(map(tidy, self._stored_names)), [])

    def _columns(self, positions: Sequence[int]) -> list[Column]:
        names = [self._stored_names[position] for position in positions]
        with damage_reported(self.name, self._description):
            data = self._load(columns=list(set(names)), use_threads=False)
            return [self._plain(name, data[name]) for name in names]

    def _plain(self, name: str, stored: Any) -> Column:
        if stored.type.num_fields:
            raise InputError(f"column {quoted(name)} holds lists or records, not single values")
        values = stored.to_pandas(integer_object_nulls=True)
        if values.dtype.kind == "m":
            self.notes.append(f"column {quoted(name)} holds durations, which are read in days")
            values = values / np.timedelta64(1, "D")
        return _column(name, values)


def _column(name: str, values: Any) -> Column:
    """From a pandas Series."""
    codes, distinct = values.factorize()
    texts = list(map(_cell, distinct.to_numpy() if values.dtype.kind == "f" else distinct))
    if (codes < 0).any():
        codes, texts = np.where(codes < 0, len(texts), codes), [*texts, ""]
    rows = np.arange(1, codes.size + 1, dtype=np.int32)
    return Column(tidy(name), texts, codes.astype(np.int32), rows)


def _cell(value: object) -> str:
    if isinstance(value, bytes):
        value = value.decode(errors="backslashreplace")
    text = as_text(float(value) if isinstance(value, Decimal) else value)
    return text if type(text) is StoredNumber else tidy(text)


def _refuse_too_many_rows(name: str, rows: int) -> None:
    if rows > limits.MOST_ROWS:
        raise limits.too_large(name, f"{limits.MOST_ROWS:,} rows")
