"""Tables as HTML that fits a printed page, whatever their labels."""

from collections.abc import Iterator, Sequence

from simkm.core.notes import printable
from simkm.reports.page.markup import Html, caption, each, foldable, joined, tag
from simkm.reports.tables.layout import TextTable, parts_that_fit
from simkm.reports.text import MISSING

# In characters: a printed page, a phone, the most for the columns of labels, and a label that
# wraps. A column has `_GAP` around it.
_PAGE, _PHONE, _LABELS, _LONG, _GAP = 104, 42, 46, 16, 2
# A longer number takes two places in a phone's line.
_BROAD = 9
_ROWS_UNFOLDED = 40


def table_of_numbers(table: TextTable, label: str = "") -> Html:
    table = _with_settled_label_first(table)
    grouped = _labels_in_groups(table)
    parts = parts_that_fit(table, lambda part: _least_width(part, grouped) <= _PAGE)
    tables = joined(_table(part, grouped) for part in parts)
    if len(table.rows) > _ROWS_UNFOLDED:
        tables = foldable(tables, f"Show all {len(table.rows):,} rows")
    notes = tag("p", " ".join(table.notes), class_="notes") if table.notes else ""
    return tag("figure", caption(label, f"{table.caption}."), tables, notes)


def table_of_words(title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> Html:
    head = tag("thead", tag("tr", each("th", header)))
    body = joined((tag("tr", tag("th", row[0]), each("td", row[1:])) for row in rows), "\n")
    return tag("figure", caption("", title), tag("table", head, tag("tbody", body), class_="words"))


def _columns(table: TextTable) -> list[tuple[str, ...]]:
    return list(zip(table.header, *table.rows, strict=True))


def _label_width(table: TextTable, grouped: int) -> int:
    return sum(max(map(len, column)) + _GAP for column in _columns(table)[grouped : table.labels])


def _with_settled_label_first(table: TextTable) -> TextTable:
    """If the first label settles the last, a group for each of the others would have one row."""
    last = table.labels - 1
    if last < 1 or _label_width(table, 0) <= _LABELS:
        return table
    if len({(row[0], row[last]) for row in table.rows}) > len({row[0] for row in table.rows}):
        return table
    header, *rows = ([x[last], *x[:last], *x[last + 1 :]] for x in (table.header, *table.rows))
    return table._replace(header=header, rows=rows)


def _labels_in_groups(table: TextTable) -> int:
    """How many of the first columns of labels give way to a heading over each group of rows."""
    for grouped in range(table.labels - 1):
        if _label_width(table, grouped) <= _LABELS and _least_width(table, grouped) <= _PAGE:
            return grouped
    return max(table.labels - 1, 0)


def _least_width(table: TextTable, grouped: int) -> int:
    """The width when every cell wraps."""
    longest_words = (
        max(len(word) for text in column for word in text.split() or [""])
        for column in _columns(table)[grouped:]
    )
    return sum(min(length, _LONG + _GAP) + _GAP for length in longest_words)


def _table(table: TextTable, grouped: int) -> Html:
    # The texts that would set each column's width, if they could not be broken.
    labels = _columns(table)[: table.labels]
    widest = [*labels, *(heading.split() for heading in table.header[table.labels :])]
    kinds = ["long" if any(len(text) > _LONG for text in texts) else "" for texts in widest]
    for i, column in enumerate(_columns(table)[table.labels :], table.labels):
        if any(len(word) > _BROAD for cell in column[1:] for word in cell.split()):
            kinds[i] = f"{kinds[i]} broad".strip()
    head = (
        tag("th", printable(heading), class_=f"label {kind}".strip() if i < table.labels else kind)
        for i, (heading, kind) in enumerate(zip(table.header, kinds, strict=True))
        if i >= grouped
    )
    body = joined(_rows(table, grouped, kinds), "\n")
    width = "wide" if _least_width(table, grouped) > _PHONE else ""
    return tag("table", tag("thead", tag("tr", joined(head))), tag("tbody", body), class_=width)


def _rows(table: TextTable, grouped: int, kinds: Sequence[str]) -> Iterator[Html]:
    above: list[str] = []
    for i, row in enumerate(table.rows):
        folded = "more" if i >= _ROWS_UNFOLDED else ""
        if row[:grouped] != above[:grouped]:
            pairs = zip(table.header, row[:grouped], strict=False)
            words = printable("; ".join(f"{key} = {label}" for key, label in pairs))
            heading = tag("th", words, colspan=len(row) - grouped)
            yield tag("tr", heading, class_=f"group {folded}".strip())
        labels = (
            tag("th", printable(row[j]), class_=kinds[j]) for j in range(grouped, table.labels)
        )
        cells = zip(row[table.labels :], kinds[table.labels :], strict=True)
        numbers = joined(tag("td", _typeset(cell), class_=kind) for cell, kind in cells)
        shade = "shaded" if i % 2 else ""
        yield tag("tr", joined(labels), numbers, class_=f"{shade} {folded}".strip())
        above = row


def _typeset(cell: str) -> Html:
    """A line may end before an error or a share, but never within a number."""
    signed = (
        "\N{EN DASH}" if x == MISSING else x.replace("-", "\N{MINUS SIGN}") for x in cell.split()
    )
    return joined((tag("span", x) if "e" in x else x for x in signed), " ")
