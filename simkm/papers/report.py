"""The report: one HTML file that needs nothing else."""

import base64
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path

from simkm.core.environment import environment
from simkm.papers.exhibits import Finding, ScoredTable
from simkm.papers.scoreboard import VERDICTS, Score

_MARKS = {"agrees": "", "explained": " †", "differs": " ≠"}
_RULE = """<p>A computed number <b>agrees</b> when it is within half a unit of the last printed
digit. A simulated one gets four standard errors more, ours and the paper's combined, and a rough
percentage gets one point. A number is <span class="explained">explained †</span> when repeating
the paper's slip gives the printed value. Any other <span class="differs">differs ≠</span>.
Monte-Carlo standard errors stand in brackets, and error curves lie in bands of two of them.</p>"""


def _caption(name: str, caption: str) -> str:
    kind, number = name[:-1], name[-1]
    label = f"<b>{kind.capitalize()} {number}.</b> " if number.isdigit() else ""
    return f"<figcaption>{label}{escape(caption)}</figcaption>"


def figure_html(name: str, caption: str, png: Path) -> str:
    data = png.read_bytes()
    # A PNG's header holds its width; two thirds of it shows the figure at its natural size.
    width = int.from_bytes(data[16:20]) * 2 // 3
    source = f"data:image/png;base64,{base64.b64encode(data).decode()}"
    image = f'<img src="{source}" width="{width}" alt="{escape(caption)}">'
    return f"<figure>{image}{_caption(name, caption)}</figure>"


def _grid(head: str, rows: Iterable[str]) -> str:
    body = "\n".join(f"<tr>{row}</tr>" for row in rows)
    return f'<div class="scroll"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'


def _cells(tag: str, texts: Iterable[object], attributes: str = "") -> str:
    return "".join(f"<{tag}{attributes}>{escape(str(text))}</{tag}>" for text in texts)


def finding_html(finding: Finding) -> str:
    header, *rows = finding.rows
    grid = _grid(f"<tr>{_cells('th', header)}</tr>", (_cells("td", row) for row in rows))
    return f"<figure>{_caption(finding.name, finding.caption)}{grid}</figure>"


def table_html(table: ScoredTable) -> str:
    rows = table.by_row()
    keys = rows[0][0].row
    head = f"<tr>{_cells('th', [*(keys or ['']), *('printed', 'ours') * len(rows[0])])}</tr>"
    if keys:
        columns = _cells("th", (s.column.replace("_", " ") for s in rows[0]), ' colspan="2"')
        head = f"<tr>{_cells('th', [''] * len(keys))}{columns}</tr>{head}"
    lines = (
        _cells("th", r[0].row.values() or [r[0].column]) + "".join(map(_pair, r)) for r in rows
    )
    notes = dict.fromkeys(_MARKS[s.verdict] + " " + s.note for s in table.scores if s.note)
    remarks = _cells("p", notes, ' class="notes"')
    return f"<figure>{_caption(table.name, table.caption)}{_grid(head, lines)}{remarks}</figure>"


def _pair(score: Score) -> str:
    ours, simulated = score.ours, math.isfinite(score.ours.mcse)
    whole = not simulated and float(ours.value).is_integer() and not score.decimals
    decimals = score.decimals + (not whole and (score.decimals < 4 or not simulated))
    error = f" <small>({ours.mcse:.{decimals}f})</small>" if simulated else ""
    text = f"{ours.value:.{decimals}f}{error}{_MARKS[score.verdict]}"
    return (
        f'<td class="printed">{escape(score.printed)}</td><td class="{score.verdict}">{text}</td>'
    )


def page(
    chapters: Mapping[str, tuple[str, Sequence[str], Sequence[Score]]], replicates: int | None
) -> str:
    """`chapters` maps a paper's name to its title, its exhibits as HTML, and its scores."""
    rows, sections = [], []
    for name, (title, exhibits, scores) in chapters.items():
        counts = Counter(score.verdict for score in scores)
        link = f'<th><a href="#{name}">{escape(title.partition(":")[0])}</a></th>'
        rows.append(link + _cells("td", (counts[verdict] for verdict in VERDICTS)))
        sections += [f'<h2 id="{name}">{escape(title)}</h2>', *exhibits]
    quick = (
        f'<p class="quick"><b>Quick look:</b> every study ran {replicates:,} replicates, and not '
        "the papers' numbers of them. With fewer, errors are wide and more cells agree.</p>"
        if replicates is not None
        else ""
    )
    style = (Path(__file__).parent / "report.css").read_text(encoding="utf-8")
    return "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>simkm: the papers, replayed</title><style>{style}</style></head><body>",
            f"<h1>The papers, replayed</h1>{quick}",
            _grid(f"<tr>{_cells('th', ['', *VERDICTS])}</tr>", rows),
            _RULE,
            *sections,
            f"<p><small>{escape(environment())}</small></p></body></html>\n",
        ]
    )
