"""A table of text as Markdown or LaTeX. A label stays text in each."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from simkm.core.notes import printable
from simkm.reports.tables.layout import TextTable, parts_that_fit
from simkm.reports.text import MISSING

# An underscore within a word starts no emphasis. The last two keep an address from being a link.
_MARKDOWN = re.compile(r"[\\`*<>|&~$\[\]]|(?<![^\W_])_|_(?![^\W_])|(?<=:)/|(?<=www)\.")
_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    '"': r"\texttt{\char34}",
    # After \\ or a rule, these would be read as options.
    "[": "{[}",
    "*": "{*}",
    "\N{LESS-THAN OR EQUAL TO}": r"$\le$",
    "\N{GREATER-THAN OR EQUAL TO}": r"$\ge$",
    "\N{INFINITY}": r"$\infty$",
    "\N{MINUS SIGN}": "$-$",
}
_GREEK = re.compile(
    r"GREEK (?:SMALL LETTER (?!OMICRON)(\w+)"
    r"|CAPITAL LETTER (GAMMA|DELTA|THETA|LAMDA|XI|PI|SIGMA|UPSILON|PHI|PSI|OMEGA))"
)
_ROWS_A_PAGE = 36
# How many characters fit across a page with margins of an inch, in each size and in the smallest.
_SIZES, _WIDEST = ((75, "small"), (95, "footnotesize")), 115


def markdown(table: TextTable) -> str:
    header = [_markdown(x) for x in table.header]
    rows = [[*map(_markdown, row[: table.labels]), *row[table.labels :]] for row in table.rows]
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
    sides = ["<" if i < table.labels else ">" for i in range(len(header))]
    rule = [f"{':':-{side}{width}}" for side, width in zip(sides, widths, strict=True)]
    lines = (
        "| " + " | ".join(f"{x:{s}{w}}" for x, s, w in zip(row, sides, widths, strict=True)) + " |"
        for row in (header, rule, *rows)
    )
    parts = [f"**{_markdown(table.caption)}**", "\n".join(lines), _markdown(" ".join(table.notes))]
    return "\n\n".join(filter(None, parts))


def _markdown(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", printable(text))


def latex(table: TextTable) -> str:
    """Floats of a page each, which need no package but booktabs."""
    floats = [
        _float(part._replace(rows=part.rows[first : first + _ROWS_A_PAGE]), bool(first or i))
        for i, part in enumerate(parts_that_fit(table, lambda x: _width(x) <= _WIDEST))
        for first in range(0, len(table.rows), _ROWS_A_PAGE)
    ]
    # LaTeX holds only so many floats back.
    return ("\n\\clearpage\n" if len(table.rows) > _ROWS_A_PAGE else "\n").join(floats)


def _width(table: TextTable) -> int:
    return sum(max(map(len, x)) + 1 for x in zip(table.header, *table.rows, strict=True))


def _float(table: TextTable, is_continued: bool) -> str:
    size = next((name for most, name in _SIZES if _width(table) <= most), "scriptsize")
    columns = "l" * table.labels + "r" * (len(table.header) - table.labels)
    caption = f"{table.caption}, continued" if is_continued else table.caption
    lines = [
        r"\begin{table}[htbp]",
        r"\addtocounter{table}{-1}" if is_continued else "",
        rf"\caption{{{_latex(caption)}.}}",
        rf"\smallskip\{size}\setlength{{\tabcolsep}}{{0.4em}}",
        # A table wider than the text then reaches into both margins alike.
        r"\centerline{%",
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        " & ".join(map(_latex, table.header)) + r" \\",
        r"\midrule",
        *_latex_rows(table.rows, table.labels),
        r"\bottomrule",
        r"\end{tabular}}",
        rf"\smallskip {_latex(' '.join(table.notes))}" if table.notes else "",
        r"\end{table}",
    ]
    return "\n".join(filter(None, lines))


def _latex_rows(rows: Sequence[list[str]], labels: int) -> Iterator[str]:
    """A label that the row above has too is left out, and a gap opens each new block."""
    above: list[str] = []
    for row in rows:
        same = max(i for i in range(max(labels, 1)) if row[:i] == above[:i])
        if above and same == 0 and len({x[0] for x in rows}) < len(rows):
            yield r"\addlinespace"
        numbers = ("--" if x == MISSING else _latex(_with_minus(x)) for x in row[labels:])
        yield " & ".join([*[""] * same, *map(_latex, row[same:labels]), *numbers]) + r" \\"
        above = row


def _latex(text: str) -> str:
    signed = _with_minus(text) if re.fullmatch(r"-[\d.]+", text) else printable(text)
    return re.sub("-(?=-)", "-{}", "".join(_LATEX.get(x) or _greek(x) for x in signed))


def _greek(letter: str) -> str:
    """pdfLaTeX reads accented letters as they are, but not Greek ones."""
    if found := _GREEK.fullmatch(unicodedata.name(letter, "")):
        name = found[1].lower() if found[1] else found[2].capitalize()
        return f"$\\{name.replace('amda', 'ambda')}$"
    return letter


def _with_minus(number: str) -> str:
    return number.replace("-", "\N{MINUS SIGN}")
