"""Replaying papers into a folder."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import simkm
from simkm.core.environment import environment
from simkm.core.notes import compilation_announced, note
from simkm.papers import grama, plante, report, rossa
from simkm.papers.exhibits import Plate, ScoredTable
from simkm.papers.scoreboard import Score, write_scoreboard
from simkm.plots.style import save

if TYPE_CHECKING:
    import xarray

PAPERS = {"grama": grama, "plante": plante, "rossa": rossa}

# The packages that only show a study's numbers. Any other may change them.
_PRESENTING = ("cli", "papers", "plots", "reports")


def reproduce(papers: Sequence[str], out: Path, overrides: Mapping[str, Any]) -> list[Score]:
    """Write the figures, the tables, the scoreboard and the report, and return the scores."""
    replicates = simkm.Study("gamma_tail", **overrides).config["replicates"]

    def run_study(name: str, **changes: Any) -> "xarray.Dataset":
        return _finished(simkm.Study(name, **changes, **overrides), out / "runs" / "papers")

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
