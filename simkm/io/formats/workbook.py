"""The cells of an xlsx workbook."""

import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any, BinaryIO

from simkm.core.errors import InputError, import_extra
from simkm.io.errors import OptionNeeded, damage_reported
from simkm.io.formats import limits
from simkm.io.formats.header import HollowCells, RawRows, Row, find_header
from simkm.io.text import folded, listed, quoted
from simkm.io.values.column import as_text

_KIND = "xlsx workbook"
_MERGE_OR_FORMULA = re.compile(rb"mergeCell|[<:]f[ >]")


@contextmanager
def open_workbook(
    file: BinaryIO, name: str, expected: Collection[str], sheet: str | None
) -> Iterator[RawRows]:
    with warnings.catch_warnings():
        # It warns of styles and extensions that it would lose on saving, which is never done.
        warnings.filterwarnings("ignore", module="openpyxl")
        with damage_reported(name, _KIND):
            _refuse_too_large(file, name)
            import_extra("openpyxl", "excel", "reading a workbook")
            from openpyxl.reader.excel import ExcelReader

            reader = ExcelReader(file, read_only=True, data_only=True, keep_links=False)
            reader.read()
            parts = {listing.name: link.target for listing, link in reader.parser.find_sheets()}
        with closing(reader.wb):
            chosen = _choose_sheet(reader.wb.worksheets, name, expected, sheet)
            hollow = _hollow_cells(reader.archive, parts[chosen.title], name)
            yield RawRows(_rows(chosen, name), hollow_cells=hollow)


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
    with damage_reported(name, _KIND):
        # Some programs state a sheet's extent wrongly, and rows beyond it would be lost.
        sheet.reset_dimensions()
        for count, values in enumerate(sheet.iter_rows(values_only=True)):
            if count == limits.MOST_SHEET_ROWS:
                raise _too_many_rows(name)
            yield list(map(as_text, values))


def _hollow_cells(archive: zipfile.ZipFile, part: str, name: str) -> Iterator[HollowCells]:
    """Merged cells and uncalculated formulas, both of which openpyxl's stream gives as empty."""
    from openpyxl.utils.cell import range_boundaries
    from openpyxl.xml.functions import iterparse

    with damage_reported(name, _KIND), archive.open(part) as source:
        blocks = iter(lambda: source.read(limits.BLOCK_BYTES), b"")
        if not any(map(_MERGE_OR_FORMULA.search, blocks)):
            return
        source.seek(0)
        for _, element in iterparse(source):
            tag, place = element.tag.rpartition("}")[2], element.get("ref") or element.get("r")
            if tag == "mergeCell":
                left, top, _, bottom = range_boundaries(place)
                if bottom > top:
                    cause = f"the merged cells {place}: unmerge them, and fill in each row"
                    yield HollowCells(left - 1, range(top, bottom + 1), cause)
            elif tag == "c" and place and _is_uncalculated(element):
                left, top, _, bottom = range_boundaries(place)
                cause = (
                    f"a formula in {place} whose result was never saved: open the workbook in a "
                    "spreadsheet program, and save it"
                )
                yield HollowCells(left - 1, range(top, bottom + 1), cause)
            elif tag == "row":
                element.clear()


def _is_uncalculated(cell: Any) -> bool:
    # A formula whose result is the empty text has the type "str".
    return cell.find("{*}f") is not None and not cell.findtext("{*}v") and cell.get("t") != "str"
