"""A result as one page."""

import io
from collections.abc import Iterator
from pathlib import Path

from simkm.engine.storage.files import RESULT
from simkm.reports.choice import worth_showing
from simkm.reports.figures.chart import Chart
from simkm.reports.figures.choice import chart_of, charts_of_replicates, first_page, usual_variables
from simkm.reports.page.design import design_tables
from simkm.reports.page.markup import Html, document, each, foldable, image, joined, tag
from simkm.reports.page.notice import cautions
from simkm.reports.page.repetition import repetition
from simkm.reports.page.solutions import search_cautions
from simkm.reports.page.tables import table_of_numbers
from simkm.reports.solved import is_solved
from simkm.reports.stored import Result, Stored
from simkm.reports.tables.layout import failures_table, tables_of
from simkm.reports.tables.solutions import solutions_table

_NAME = "report.html"
_CAUTIONS_UNFOLDED = 6


def report(result: Result, out: str | Path | None = None) -> Path:
    """Write a study's report, as one HTML page that needs no other file.

    A short notice names whatever would change the reading of the numbers. Then come the tables, the
    figures, the settings of the designs and methods, and the command that repeats the study.

    Parameters
    ----------
    result : xarray.Dataset or path
        What `run`, `load` or `collect` returned, a selection of it, or a run's folder.
    out : path, optional
        An ``.html`` file, or the folder for ``report.html``. By default that is the result's
        folder if `result` is a path, and otherwise the current one.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> import simkm, tempfile
    >>> result = simkm.run("logrank_power", scenario="late", replicates=20)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     print(simkm.report(result, folder).name)
    report.html
    """
    source = Path(result).expanduser() if isinstance(result, str | Path) else None
    return write_report(Stored(result if source is None else source), source, out)


def write_report(stored: Stored, source: Path | None, out: str | Path | None) -> Path:
    """`source` is where the result is stored, if it is."""
    file = source / RESULT if source and source.is_dir() else source
    path = Path(out if out is not None else file.parent if file else "").expanduser()
    path = path if path.suffix.lower() in (".html", ".htm") else path / _NAME
    name = "study" if stored.has_lost_texts else stored.data.attrs.get("study", "study")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(document(f"simkm: {name}", _parts(stored, name, file)), encoding="utf-8")
    return path


def _parts(stored: Stored, name: str, file: Path | None) -> Iterator[Html]:
    tabled, drawn = worth_showing(stored, "table"), usual_variables(stored, place="report")
    tables = enumerate(
        [solutions_table(stored)] if is_solved(stored) else tables_of(stored, tabled), 1
    )
    charts = [first_page(chart_of(stored, variable)) for variable in drawn]
    charts += [chart for _, chart in charts_of_replicates(stored)]
    sections = {
        "Tables": [table_of_numbers(table, f"Table {i}") for i, table in tables],
        "Figures": [_figure(chart, f"Figure {i}") for i, chart in enumerate(charts, 1)],
        "Failures": list(_failures(stored)),
        "Design": list(design_tables(stored)),
        "Repeating the study": list(repetition(stored, file)),
    }
    anchors = {heading: heading.split()[0].lower() for heading, x in sections.items() if x}
    yield tag("h1", "Simulation study" if name == "study" else f"Simulation study: {name}")
    if not stored.has_lost_texts and (description := stored.config.get("description")):
        yield tag("p", description)
    yield tag("nav", joined((tag("a", k, href=f"#{x}") for k, x in anchors.items()), " "))
    yield from _notice(stored, list(dict.fromkeys([*tabled, *drawn])))
    for heading, anchor in anchors.items():
        yield tag("h2", heading, id=anchor)
        yield from sections[heading]


def _notice(stored: Stored, shown: list[str]) -> Iterator[Html]:
    if found := search_cautions(stored) if is_solved(stored) else cautions(stored, shown):
        first, rest = found[:_CAUTIONS_UNFOLDED], found[_CAUTIONS_UNFOLDED:]
        items = tag("ul", each("li", first), each("li", rest, class_="more"))
        items = foldable(items, f"Show {len(rest):,} more") if rest else items
        yield tag("div", tag("p", tag("b", "Before you read the numbers")), items, class_="notice")
    elif "failures" in stored:
        yield tag("p", "No fit failed, and no replicate is left out of these numbers.")


def _figure(chart: Chart, label: str) -> Html:
    png = io.BytesIO()
    chart.figure(with_words=False).savefig(png, dpi=150, metadata={"Software": None})
    return image(label, " ".join([f"{chart.caption}.", *chart.notes]), png.getvalue())


def _failures(stored: Stored) -> Iterator[Html]:
    for table in failures_table(stored):
        yield table_of_numbers(table)
        if "failure_code" not in stored and (lines := stored.lines("failures")):
            messages = tag("ul", each("li", lines), class_="more")
            yield foldable(messages, "Show the first messages of the whole run")
