"""The report: one HTML file that needs nothing else."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring

from simkm.papers.exhibits import PaperFinding, Plate, ScoredTable
from simkm.papers.markup import caption, cells, document, grid, picture, tag
from simkm.papers.scoreboard import VERDICTS, Score
from simkm.papers.verdicts import tally

_MARKS = {"agrees": "", "explained": " †", "differs": " ≠"}
_RULES = """<div><p>A computed number <b>agrees</b> when it is within half a unit of the last
printed digit. A simulated one gets four standard errors more, ours and the paper's combined, and a
rough percentage gets one point. A number is <span class="explained">explained †</span> when
repeating a slip or a convention of the paper gives the printed value; each of those was inferred
afterwards, from the printed numbers. Any other <span class="differs">differs ≠</span>.</p>
<p>A table agrees when every cell does and no simulated column is off as a whole. That is a test at
the 1% level of the column's mean squared distance, in standard errors, which holds however the
cells that share replicates are correlated. A table is explained when it agrees once the slip is
repeated. Monte-Carlo standard errors stand in brackets, and error curves lie in bands of two of
them.</p></div>"""


class Chapter(NamedTuple):
    """A paper, its exhibits as HTML, and those of its tables that the scoreboard counts."""

    paper: str
    title: str
    exhibits: list[Element]
    tables: list[ScoredTable]


def _label(name: str) -> str:
    """Such as "Table 1" for table1, and nothing for an exhibit that the paper does not number."""
    numbered = re.fullmatch(r"([a-z]+)(\d+)", name)
    return f"{numbered[1].capitalize()} {numbered[2]}" if numbered else ""


def figure_html(plate: Plate, png: bytes) -> Element:
    image = picture(png, plate.figure.get_figwidth(), plate.caption)
    return tag("figure", image, caption(_label(plate.name), plate.caption))


def finding_html(finding: PaperFinding) -> Element:
    header, *rows = finding.rows
    table = grid([cells("th", header)], (cells("td", row) for row in rows))
    return tag("figure", caption(_label(finding.name), finding.caption), table)


def table_html(table: ScoredTable) -> Element:
    rows = table.by_row()
    keys = rows[0][0].row
    head = [cells("th", [*(keys or [""]), *("printed", "ours") * len(rows[0])])]
    notes = [f"{_MARKS[s.verdict]} {s.note}" for s in table.scores if s.verdict != "agrees"]
    if keys:
        columns = cells("th", (s.column.replace("_", " ") for s in rows[0]), colspan=2)
        head.insert(0, cells("th", [""] * len(keys)) + columns)
        notes.insert(0, f"Verdict as a whole: {table.whole.verdict} ({table.whole.reason}).")
    lines = (
        cells("th", row[0].row.values() or [row[0].column]) + [x for s in row for x in _pair(s)]
        for row in rows
    )
    beneath = cells("p", dict.fromkeys(notes), class_="notes")
    return tag("figure", caption(_label(table.name), table.caption), grid(head, lines), *beneath)


def _pair(score: Score) -> list[Element]:
    ours, simulated = score.ours, math.isfinite(score.ours.mcse)
    whole = not simulated and float(ours.value).is_integer() and not score.decimals
    decimals = score.decimals + (not whole and (score.decimals < 4 or not simulated))
    error = [" ", tag("small", f"({ours.mcse:.{decimals}f})")] if simulated else []
    text = f"{ours.value:.{decimals}f}", *error, _MARKS[score.verdict]
    printed = tag("td", score.printed, class_="printed")
    return [printed, tag("td", *text, class_=score.verdict)]


def _overview(chapters: Sequence[Chapter]) -> Element:
    rows = []
    for paper, title, _, tables in chapters:
        for i, table in enumerate(tables):
            link = tag("a", title.partition(":")[0], href=f"#{paper}") if i == 0 else ""
            verdict = "" if table.is_prose else table.whole.verdict
            counts = Counter(score.verdict for score in table.scores)
            names = cells("th", [link, _label(table.name) or "Prose"])
            numbers = cells("td", (counts[each] for each in VERDICTS))
            rows.append([*names, tag("td", verdict, class_=verdict), *numbers])
    header = ["", "", "As a whole", "Cells that agree", "are explained", "differ"]
    return grid([cells("th", header)], rows)


def page(chapters: Sequence[Chapter], replicates: int | None, environment: str) -> str:
    """`replicates` is their number in a quick look, and None in a full replay."""
    parts = [tag("h1", "The papers, replayed")]
    if replicates is not None:
        caution = (
            f" every study ran {replicates:,} replicates, and not the papers' numbers of them. "
            "With fewer, errors are wide and more cells agree."
        )
        parts.append(tag("p", tag("b", "Quick look:"), caution, class_="caution"))
    wholes = [t.whole.verdict for chapter in chapters for t in chapter.tables if not t.is_prose]
    parts += [tag("p", f"{tally(wholes, 'table')}."), _overview(chapters), fromstring(_RULES)]
    for chapter in chapters:
        parts += [tag("h2", chapter.title, id=chapter.paper), *chapter.exhibits]
    parts.append(tag("p", tag("small", environment)))
    return document("simkm: the papers, replayed", parts)
