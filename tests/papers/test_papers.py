"""The papers, replayed at a reduced size and judged by their own Monte-Carlo errors."""

import ast
import csv
import re
from collections import Counter
from html.parser import HTMLParser
from pathlib import Path

import pytest
from running import mistake, succeeds

import simkm
from simkm.papers import plante, reproduce
from simkm.papers.scoreboard import Ours, Score


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("papers")
    assert "(a quick look)" in succeeds("reproduce", "replicates=200", f"out={out}").out
    return out


@pytest.fixture(scope="module")
def scoreboard(folder):
    with (folder / "scoreboard.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def is_known_to_miss(item, cell):
    return re.fullmatch(
        r"grama_table1 time=\d+ sakm_\w+|plante_table4 n=(10|1000) upper=\d+ mse_ratio_quantile_10"
        r"|plante_text black_female, U=2500.*|rossa_table1 time=6 node|rossa_text smoothed at 33",
        f"{item} {cell}",
    )


def test_every_printed_cell_has_a_row(scoreboard):
    assert list(scoreboard[0]) == ["item", "cell", "printed", "ours", "mcse", "verdict", "note"]
    assert len({(row["item"], row["cell"]) for row in scoreboard if "table" in row["item"]}) == 370
    assert {"grama_text", "plante_text", "rossa_text"} < {row["item"] for row in scoreboard}


def test_only_the_known_cells_differ(scoreboard):
    missed = [row for row in scoreboard if row["verdict"] == "differs"]
    # A rare event, such as borrowing at U = 100, may not come up once in so few replicates.
    missed = [row for row in missed if "no spread" not in row["note"]]
    assert [row for row in missed if not is_known_to_miss(row["item"], row["cell"])] == []
    assert {"0.349", "0.456", "0.928"} <= {row["printed"] for row in missed}
    assert all(row["note"] for row in missed)
    explained = Counter(row["printed"] for row in scoreboard if row["verdict"] == "explained")
    assert explained == {"0.4563": 1, "0.3604": 11}


@pytest.mark.parametrize(
    ("study", "table"),
    [("us_life_table", "_table3"), ("us_life_table", "_table4"), ("us_censoring", "_table5")],
)
def test_the_life_table_studies_at_a_size_that_can_tell(study, table):
    scores = getattr(plante, table)(simkm.run(study, replicates=1500, seed=1))
    missed = [
        s.cell for s in scores if s.verdict != "agrees" and not is_known_to_miss(s.item, s.cell)
    ]
    assert missed == []


def test_the_rule():
    def verdict(*arguments, **options):
        return Score("item", {}, "cell", "1.20", Ours(*arguments, **options)).verdict

    assert (verdict(1.205), verdict(1.206), verdict(float("nan"))) == (
        "agrees",
        "differs",
        "differs",
    )
    # 0.005 + 4 sqrt(0.01^2 + 3 * 0.01^2) = 0.085
    assert (verdict(1.284, 0.01, 3), verdict(1.286, 0.01, 3)) == ("agrees", "differs")
    assert (verdict(2, with_slip=1.2), verdict(2, with_slip=1.3)) == ("explained", "differs")
    assert (verdict(2.1, rough=True), verdict(2.3, rough=True)) == ("agrees", "differs")
    assert (verdict(0.1, bound=True), verdict(1.2, bound=True)) == ("agrees", "differs")


def test_the_report_stands_alone_and_says_that_it_is_a_quick_look(folder):
    links, page = [], (folder / "report.html").read_text(encoding="utf-8")
    parser = HTMLParser()
    parser.handle_starttag = lambda _, pairs: links.extend(
        v for k, v in pairs if k in ("src", "href")
    )
    parser.feed(page)
    assert Counter(link[0] if link[0] == "#" else link[:14] for link in links) == {
        "#": 3,
        "data:image/png": 14,
    }
    assert len(list(folder.glob("figures/*.png"))) == len(list(folder.glob("figures/*.pdf"))) == 14
    assert "Quick look" in page


def test_a_second_call_reuses_studies_until_the_code_changes(tmp_path, monkeypatch):
    words = ("reproduce", "rossa", "replicates=20", f"out={tmp_path}")
    succeeds(*words)
    first = (tmp_path / "report.html").read_bytes()
    assert "smoothing: reusing" in succeeds(*words).err
    assert (tmp_path / "report.html").read_bytes() == first
    monkeypatch.setattr(reproduce, "_code", lambda: "edited")
    assert "smoothing: running" in succeeds(*words).err


def test_the_papers_use_only_what_a_user_can():
    shared = ("core.notes", "core.environment", "plots", "reports", "papers")
    for path in Path(reproduce.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute) and node.attr.startswith("_"):
                assert ast.unparse(node.value) == "self" or node.attr.endswith("__"), path.name
            if isinstance(node, ast.ImportFrom) and node.module.startswith("simkm"):
                module = node.module.removeprefix("simkm").lstrip(".")
                if not module.startswith(shared):
                    assert module in ("", *simkm.__all__), path.name
                    public = (getattr(simkm, module) if module else simkm).__all__
                    assert {alias.name for alias in node.names} <= set(public), path.name


def test_mistakes():
    assert "did you mean 'grama'?" in mistake("reproduce", "gramma")
    assert "unknown key n" in mistake("reproduce", "n=5")
    assert "replicates must be" in mistake("reproduce", "replicates=0")
