"""The cells of an xlsx workbook."""

import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any, BinaryIO

from simkm.core.errors import InputError, import_extra
from simkm.io import limits
from simkm.io.column import StoredNumber
from simkm.io.errors import OptionNeeded
from simkm.io.header import RawRows, Row, find_header
from simkm.io.text import folded, listed, quoted


@contextmanager
def open_workbook(
    file: BinaryIO, name: str, expected: Collection[str], sheet: str | None
) -> Iterator[RawRows]:
    with warnings.catch_warnings():
        # It warns of styles and extensions that it would lose on saving, which is never done.
        warnings.filterwarnings("ignore", module="openpyxl")
        with _damage_reported(name):
            _refuse_too_large(file, name)
            openpyxl = import_extra("openpyxl", "excel", "reading a workbook")
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with closing(book):
            yield RawRows(_rows(_choose_sheet(book.worksheets, name, expected, sheet), name))


@contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # Damage surfaces as almost any error of zipfile or openpyxl.
        raise InputError(
            f"{name} is damaged, or is no xlsx workbook: save it again as xlsx or CSV"
        ) from error


def _refuse_too_large(file: BinaryIO, name: str) -> None:
    with zipfile.ZipFile(file) as archive:
        # zipfile yields no more of a part than its stated size, so the sizes can be trusted.
        if sum(part.file_size for part in archive.infolist()) > limits.MOST_UNZIPPED_BYTES:
            raise limits.too_large(name, f"{limits.MOST_UNZIPPED_BYTES >> 20} MiB when unzipped")
        for part in archive.infolist():
            rows = 0
            with archive.open(part) as content:
                while block := content.read(limits.BLOCK_BYTES):
                    rows += block.count(b"row>") - block.count(b"<row>")
                    if rows > limits.MOST_SHEET_ROWS:
                        raise _too_many_rows(name)


def _too_many_rows(name: str) -> InputError:
    return limits.too_large(name, f"{limits.MOST_SHEET_ROWS:,} rows in a sheet")


def _choose_sheet(
    sheets: list[Any], name: str, expected: Collection[str], title: str | None
) -> Any:
    if title is not None:
        for sheet in sheets:
            if folded(sheet.title) == folded(title):
                return sheet
        titles = listed([sheet.title for sheet in sheets])
        raise InputError(f"{name} has no sheet {quoted(title)}; its sheets are {titles}")
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    headers = [
        find_header(list(islice(_rows(s, name), limits.HEAD_ROWS)), expected) for s in visible
    ]
    most = max((header.matches for header in headers), default=0)
    best = [s for s, h in zip(visible, headers, strict=True) if h.matches == most and h.width]
    if not best:
        raise InputError(f"{name} is empty")
    if len(best) > 1 and most:
        titles = listed([sheet.title for sheet in best])
        raise OptionNeeded(f"the sheets {titles} of {name} have these columns: choose one", "sheet")
    return best[0]


def _rows(sheet: Any, name: str) -> Iterator[Row]:
    with _damage_reported(name):
        # Some programs state a sheet's extent wrongly, and rows beyond it would be lost.
        sheet.reset_dimensions()
        for count, values in enumerate(sheet.iter_rows(values_only=True)):
            if count == limits.MOST_SHEET_ROWS:
                raise _too_many_rows(name)
            yield ["" if value is None else _as_text(value) for value in values]


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return StoredNumber(repr(value).removesuffix(".0"))
    return str(value)
