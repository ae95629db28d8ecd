"""Replaying papers into a folder."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simkm.core.environment import environment
from simkm.core.notes import compilation_announced, note
from simkm.core.settings import fingerprint
from simkm.engine.files import RESULT
from simkm.engine.results import NotAResult, load
from simkm.engine.run import run
from simkm.engine.study import Study
from simkm.papers import grama, plante, report, rossa
from simkm.papers.exhibits import Plate, ScoredTable
from simkm.papers.scoreboard import Score, write_scoreboard
from simkm.plots.style import save

if TYPE_CHECKING:
    import xarray

PAPERS = {"grama": grama, "plante": plante, "rossa": rossa}

# The packages whose code can change a study's numbers.
_COMPUTING = ("core", "kernels", "lifetimes", "estimators", "measures", "engine")


def reproduce(papers: Sequence[str], out: Path, overrides: Mapping[str, Any]) -> list[Score]:
    """Write the figures, the tables, the scoreboard and the report, and return the scores."""
    replicates = Study("gamma_tail", **overrides)._options.replicates

    def run_study(name: str, **changes: Any) -> "xarray.Dataset":
        return _finished(Study(name, **changes, **overrides), out / "runs" / "papers")

    chapters = {}
    for paper in papers:
        pages, scores = [], []
        with compilation_announced():
            for exhibit in PAPERS[paper].exhibits(run_study):
                stem = f"{paper}_{exhibit.name}"
                if isinstance(exhibit, Plate):
                    png, _ = save(exhibit.figure, out / "figures" / stem)
                    pages.append(report.figure_html(exhibit.name, exhibit.caption, png))
                    continue
                exhibit.write(out / "tables" / f"{stem}.csv")
                if isinstance(exhibit, ScoredTable):
                    pages.append(report.table_html(exhibit))
                    scores += exhibit.scores * exhibit.counted
                else:
                    pages.append(report.finding_html(exhibit))
        chapters[paper] = PAPERS[paper].TITLE, pages, scores
    everything = [score for _, _, scores in chapters.values() for score in scores]
    write_scoreboard(out / "scoreboard.csv", everything)
    page = report.page(chapters, replicates if "replicates" in overrides else None)
    (out / "report.html").write_text(page, encoding="utf-8")
    return everything


def _finished(study: Study, runs: Path) -> "xarray.Dataset":
    """The study's result. Its folder is named by config and code, so a stale one is never used."""
    key = fingerprint([study._fingerprint, study._options.replicates, _code(), environment()])
    folder = runs / f"{study.name}-{key[:10]}"
    if (folder / RESULT).exists():
        try:
            result = load(folder)
            note(f"{study.name}: reusing {folder}")
            return result
        except NotAResult:
            (folder / RESULT).unlink()
    note(f"{study.name}: running {study._options.replicates:,} replicates of each design")
    return run(study, out=folder)


@cache
def _code() -> str:
    root = Path(__file__).parents[1]
    files = sorted(path for package in _COMPUTING for path in (root / package).glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
