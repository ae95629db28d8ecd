"""A result as one page."""

import io
import json
import shlex
from collections.abc import Iterator
from pathlib import Path

import yaml

from simkm.reports import description, formats
from simkm.reports.figures.chart import Chart
from simkm.reports.figures.choice import MAIN, chart_of, charts_of_replicates, first_page
from simkm.reports.layout import TextTable, failures_table
from simkm.reports.page import Html, captioned_image, cells, document, joined, tag
from simkm.reports.stored import Result, Stored
from simkm.reports.tables import usual_tables, worth_showing
from simkm.reports.wording import listed

_NAME = "report.html"
# A longer table or list is folded away.
_MOST_ROWS, _MOST_LINES = 60, 10
# An attribute of lines, and what introduces them.
_CAVEATS = {
    "missing": "These jobs of the sweep have no result.",
    "notes": "These notes bear on the numbers.",
    "failures": "These are the first messages of the fits that failed.",
    "warnings": "These are the first warnings of the study's own functions.",
}


def report(result: Result, out: str | Path | None = None) -> Path:
    """Write a study's report, as one HTML page that needs no other file.

    The page says in words how the data were drawn, what was estimated and by which methods. Then
    come the tables, the figures, the failures, and the command that repeats the study.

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
    file = source / "result.nc" if source and source.is_dir() else source
    path = Path(out if out is not None else file.parent if file else "").expanduser()
    path = path if path.suffix.lower() in (".html", ".htm") else path / _NAME
    sections = {
        "Data": description.data_in_words(stored),
        "Estimands": description.estimands_in_words(stored),
        "Methods": description.methods_in_words(stored),
        "Tables": _tables(stored),
        "Figures": (_figure(x, f"Figure {i}") for i, x in enumerate(_charts(stored), 1)),
        "Failures and notes": _caveats(stored),
        "Repeating the study": _repetition(stored, file),
    }
    name, anchors = (
        stored.data.attrs.get("study", "study"),
        [x.split()[0].lower() for x in sections],
    )
    links = (tag("a", x, href=f"#{anchor}") for x, anchor in zip(sections, anchors, strict=True))
    parts = [
        tag("h1", "Simulation study" + f": {name}" * (name != "study")),
        tag("p", stored.config.get("description", "")),
    ]
    parts += [tag("nav", joined(links, " ")), *_caution(stored)]
    for anchor, (heading, content) in zip(anchors, sections.items(), strict=True):
        parts += [tag("h2", heading, id=anchor), *content]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(document(f"simkm: {name}", parts), encoding="utf-8")
    return path


def _folded(summary: str, content: Html) -> Html:
    return tag("details", tag("summary", summary), content)


def _tables(stored: Stored) -> Iterator[Html]:
    yield tag(
        "p",
        "The empirical standard error (SE) is the standard deviation of the estimates, and the "
        "model SE is the root of their mean estimated variance. MSE is the mean squared error.",
    )
    yield from (_table(x, f"Table {i}") for i, x in enumerate(usual_tables(stored), 1))


def _table(table: TextTable, label: str) -> Html:
    whole = formats.html(table, label)
    if len(table.rows) <= _MOST_ROWS:
        return whole
    summary = f"{label}. {table.caption}: {len(table.rows):,} rows".removeprefix(". ")
    return _folded(summary, whole)


def _charts(stored: Stored) -> Iterator[Chart]:
    names = worth_showing(stored, MAIN)
    # A curve's mean beside its truth is worth a look even where the bias is known.
    names += ["mean"] * (stored.has_values("band_lower") and stored.has_values("mean"))
    yield from (first_page(chart_of(stored, name)) for name in dict.fromkeys(names))
    yield from (chart for _, chart in charts_of_replicates(stored))


def _figure(chart: Chart, label: str) -> Html:
    png = io.BytesIO()
    chart.figure(with_words=False).savefig(png, dpi=150, metadata={"Software": None})
    return captioned_image(label, " ".join([f"{chart.caption}.", *chart.notes]), png.getvalue())


def _caution(stored: Stored) -> Iterator[Html]:
    if found := [name for name in _CAVEATS if stored.lines(name)]:
        what = listed("missing jobs" if name == "missing" else name for name in found)
        link = tag("a", "Read them", href="#failures")
        words = f"This study has {what}. ", link, " before you rely on its numbers."
        yield tag("p", *words, class_="caution")


def _caveats(stored: Stored) -> Iterator[Html]:
    if not stored.lines("failures"):
        yield tag("p", "No fit failed.")
    yield from (_table(table, "") for table in failures_table(stored))
    for name, introduction in _CAVEATS.items():
        if lines := stored.lines(name):
            yield joined([tag("p", introduction), tag("ul", cells("li", lines[:_MOST_LINES]))])
        if rest := lines[_MOST_LINES:]:
            yield _folded(f"{len(rest):,} more", tag("ul", cells("li", rest)))


def _repetition(stored: Stored, file: Path | None) -> Iterator[Html]:
    is_sweep = bool(stored.swept)
    if not is_sweep:
        words = ["simkm", "run", f"study={file or 'study.yaml'}", "out=again"]
        saved = "" if file else "Save the config below as study.yaml. "
        yield tag("p", f"{saved}This command runs the study again, on the same data.")
        yield tag("pre", shlex.join(words))
    elif file and (jobs := file.with_name("sweep.json")).is_file():
        commands = (job["command"] for job in json.loads(jobs.read_text(encoding="utf-8"))["jobs"])
        yield tag("p", "This ran the sweep. With another out, it runs again on the same data.")
        yield tag("pre", "\n".join(dict.fromkeys(commands)))
    else:
        yield tag("p", "The sweep's commands are in sweep.json, in the sweep's folder.")
    config = yaml.safe_dump(stored.config, sort_keys=False, default_flow_style=None, width=100)
    yield _folded("The first job's config" if is_sweep else "The config", tag("pre", config))
    yield tag(
        "p", tag("small", "Computed with ", "; ".join(stored.lines("versions")) or "simkm", ".")
    )
