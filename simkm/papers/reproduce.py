"""Replaying papers into a folder."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree.ElementTree import Element

import simkm
from simkm.core.environment import environment
from simkm.core.notes import compilation_announced, note
from simkm.papers import grama, plante, report, rossa
from simkm.papers.exhibits import (
    PaperFinding,
    Plate,
    Run,
    ScoredTable,
    write_scoreboard,
    write_verdicts,
)
from simkm.papers.painter import Painter

if TYPE_CHECKING:
    import xarray

PAPERS = {"grama": grama, "plante": plante, "rossa": rossa}

# The packages that only show a study's numbers. Any other may change them.
_PRESENTING = ("cli", "papers", "plots", "reports")


def reproduce(papers: Sequence[str], out: Path, overrides: Mapping[str, Any]) -> list[ScoredTable]:
    """Write the figures, the tables, the scoreboard and the report, and return what was scored."""
    replicates = simkm.Study("gamma_tail", **overrides).config["replicates"]

    def run_study(name: str, **changes: Any) -> "xarray.Dataset":
        return _finished(simkm.Study(name, **changes, **overrides), out / "runs" / "papers")

    with compilation_announced(), Painter(overrides.get("jobs")) as painter:
        replayed = [_replay(paper, run_study, painter, out) for paper in papers]
        chapters = [finished() for finished in replayed]
    tables = [table for chapter in chapters for table in chapter.tables]
    write_scoreboard(out / "scoreboard.csv", tables)
    write_verdicts(out / "verdicts.csv", tables)
    page = report.page(chapters, replicates if "replicates" in overrides else None, environment())
    (out / "report.html").write_text(page, encoding="utf-8")
    return tables


def _replay(paper: str, run: Run, painter: Painter, out: Path) -> Callable[[], report.Chapter]:
    """Run a paper's studies. The function returned waits for its figures, and gives its chapter."""
    exhibits, pngs = [], {}
    for exhibit in PAPERS[paper].exhibits(run):
        exhibits.append(exhibit)
        stem = f"{paper}_{exhibit.name}"
        if isinstance(exhibit, Plate):
            pngs[exhibit.name] = painter.start(exhibit.figure, out / "figures" / stem)
        else:
            exhibit.write(out / "tables" / f"{stem}.csv")

    def html(exhibit: Plate | ScoredTable | PaperFinding) -> Element:
        if isinstance(exhibit, Plate):
            return report.figure_html(exhibit, pngs[exhibit.name]())
        if isinstance(exhibit, ScoredTable):
            return report.table_html(exhibit)
        return report.finding_html(exhibit)

    counted = [x for x in exhibits if isinstance(x, ScoredTable) and x.counted]
    return lambda: report.Chapter(paper, PAPERS[paper].TITLE, list(map(html, exhibits)), counted)


def _finished(study: simkm.Study, runs: Path) -> "xarray.Dataset":
    """The study's result. Its folder is named by config and code, so a stale one is never used."""
    key = hashlib.sha256(json.dumps([study.config, _code(), environment()]).encode()).hexdigest()
    folder = runs / f"{study.name}-{key[:10]}"
    if (stored := folder / "result.nc").exists():
        try:
            result = simkm.load(folder)
            note(f"{study.name}: reusing {folder}")
            return result
        except ValueError:
            stored.unlink()
    note(f"{study.name}: running {study.config['replicates']:,} replicates of each design")
    return simkm.run(study, out=folder)


@cache
def _code() -> str:
    root = Path(__file__).parents[1]
    sources = sorted([*root.rglob("*.py"), *root.rglob("*.csv")])
    files = (path for path in sources if path.relative_to(root).parts[0] not in _PRESENTING)
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
