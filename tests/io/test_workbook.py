import datetime

import openpyxl
import pytest

from simkm.core.errors import InputError
from simkm.io.formats import limits

COLUMNS = {"time": "time", "event": "status"}
ROWS = [["time", "status"], [1.234, True], [400, False], ["7", "yes"]]


@pytest.fixture
def book(tmp_path):
    def save(**sheets):
        workbook = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = workbook.create_sheet(title)
            for row in rows:
                sheet.append(row)
        workbook.save(path := tmp_path / "data.xlsx")
        return path

    return save


def test_the_sheet_with_the_columns_is_found_and_stored_numbers_are_never_in_doubt(read, book):
    path = book(notes=[["Read me"]], data=[["Trial 7"], [], *([None, *row] for row in ROWS)])
    for decimal in (None, "comma"):
        subjects = read(path, **COLUMNS, decimal=decimal)
        assert subjects.time.tolist() == [1.234, 400, 7]
        assert subjects.event.tolist() == [True, False, True]


def test_two_fitting_sheets_need_a_choice(read, book):
    path = book(old=ROWS, new=ROWS[:2])
    with pytest.raises(InputError, match=r"'old', 'new'.*sheet="):
        read(path, **COLUMNS)
    assert read(path, **COLUMNS, sheet="NEW").time.tolist() == [1.234]
    with pytest.raises(InputError, match="no sheet 'other'"):
        read(path, **COLUMNS, sheet="other")


def test_stored_dates(read, book):
    rows = [["in", "out"], [datetime.date(2020, 2, 1), datetime.datetime(2020, 3, 1, 12)]]
    assert read(book(data=rows), start="in", end="out", uncensored=True).time.tolist() == [29.5]


def test_rows_are_numbered_as_the_sheet_shows_them(read, book):
    with pytest.raises(InputError, match="is empty in row 6"):
        read(book(data=[*ROWS, [], [None, 1]]), **COLUMNS)


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [("MOST_SHEET_ROWS", 300, "300 rows"), ("MOST_UNZIPPED_BYTES", 40_000, "when unzipped")],
)
def test_a_large_workbook_is_refused_unopened(read, book, monkeypatch, limit, value, message):
    path = book(data=ROWS + ROWS[1:2] * 500)
    assert path.stat().st_size < 40_000
    monkeypatch.setattr(limits, limit, value)
    monkeypatch.delattr(openpyxl, "load_workbook")
    with pytest.raises(InputError, match=f"beyond the limit .*{message}"):
        read(path, **COLUMNS)


def merged(path, *ranges):
    workbook = openpyxl.load_workbook(path)
    for cells in ranges:
        workbook["data"].merge_cells(cells)
    workbook.save(path)
    return path


def test_merged_cells_do_not_pass_for_missing_ones(read, book):
    path = merged(book(data=[["time", "status", "arm"], [1, 1, "A"], [2, 0]]), "C2:C3")
    for layout in ({"group": "arm", "drop_missing": True}, {"where": [("arm", "A")]}):
        with pytest.raises(InputError, match=r"'arm' .* merged cells C2:C3"):
            read(path, **COLUMNS, **layout)
    assert read(path, **COLUMNS).time.tolist() == [1, 2]


def test_merged_cells_that_hide_nothing_are_harmless(read, book):
    path = book(data=[["Trial"], ["time", "status"], [1, 1], [], [2, 0]])
    assert read(merged(path, "A1:B1", "A3:A4", "B3:B4"), **COLUMNS).time.tolist() == [1, 2]


def test_a_row_of_uncalculated_formulas_does_not_pass_for_a_blank_one(read, book):
    with pytest.raises(InputError, match="formula in A5 whose result was never saved"):
        read(book(data=[*ROWS, ["=A2", "=B2"]]), **COLUMNS, drop_missing=True)
