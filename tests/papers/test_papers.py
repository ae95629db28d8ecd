"""The papers, replayed at a reduced size and judged by their own Monte-Carlo errors."""

import ast
import csv
import re
import runpy
from collections import Counter
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from running import mistake, succeeds

import simkm
from simkm.papers import grama, plante, reproduce
from simkm.papers.scoreboard import Ours, Score
from simkm.papers.verdicts import column_bounds, judge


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
        r"grama_table1 time=(9|1\d|2\d) sakm_\w+"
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
    explained = [row for row in scoreboard if row["verdict"] == "explained"]
    assert all("nferred afterwards" in row["note"] for row in explained)
    computed = Counter(row["printed"] for row in explained if not row["mcse"])
    assert computed == {"0.4563": 1, "0.3604": 11}


def test_every_table_has_a_verdict(folder):
    with (folder / "verdicts.csv").open(encoding="utf-8") as file:
        verdicts = {row["item"]: row["verdict"] for row in csv.DictReader(file)}
    assert len(verdicts) == 8
    assert (verdicts["grama_table2"], verdicts["rossa_table1"]) == ("explained", "differs")
    assert (folder / "report.html").read_text(encoding="utf-8").count("Verdict as a whole") == 11


def test_gramas_table_1_follows_from_other_settings_than_those_stated():
    def run(name, **changes):
        return simkm.run(name, **changes, seed=1)

    stated = judge(grama._table1(run("gamma_tail", n=200)))
    assert stated.verdict == "differs"
    assert {"sakm_mean"} <= set(stated.failing_columns) <= {"sakm_mean", "sakm_rmse"}
    refits = list(grama.refitted_table1(run))
    assert [(len(table.scores), table.whole.verdict) for table in refits] == [(36, "agrees")] * 2


def test_the_life_table_studies_at_a_size_that_can_tell():
    def run(name, **changes):
        return simkm.run(name, **changes, replicates=1500, seed=1)

    us = run("us_life_table")
    table4 = plante._table4(us, plante._with_inferred_rule(run, us))
    tables = plante._table3(us), table4, plante._table5(run("us_censoring"))
    assert [judge(scores).verdict for scores in tables] == ["agrees", "explained", "agrees"]


def test_rounding_turns_the_midpoint_rule_into_three():
    sums = {n: np.cumsum(np.full(n, 1 / n))[n // 10 - 1] for n in (10, 100, 1000)}
    assert sums[100] < sums[10] == 0.1 < sums[1000]
    rules = [plante.rule_after_rounding(n) for n in sums]
    assert rules == [{"strict": False, "rule": "midpoint"}, {"strict": True}, {"strict": False}]


def test_the_plain_implementation_of_plantes_table_1_gives_simkms_areas():
    script = runpy.run_path(str(Path(__file__).parents[2] / "experiments/manual/plante_table1.py"))
    grid, truth = script["GRID"], script["TRUTH"]
    for seed in range(3):
        rng = np.random.default_rng(seed)
        drawn = [(rng.gamma(k, 2, 1000), rng.uniform(0, 3, 1000)) for k in script["SHAPES"]]
        samples = [(np.minimum(death, limit), death <= limit) for death, limit in drawn]
        curves = simkm.kaplan_meier(*samples[0]), simkm.weighted_km(samples, 1.5)
        areas = [abs(curve.survival(grid) - truth).mean() for curve in curves]
        assert script["areas"](np.random.default_rng(seed)) == pytest.approx(areas, rel=1e-8)


def column(errors, key="n"):
    """Cells that are this many joint standard errors off; by n, they are independent."""
    ours = [Ours(1 + error, 1, effort=0) for error in errors]
    return [Score("item", {key: str(i)}, "x", "1.000000", own) for i, own in enumerate(ours)]


def test_a_table_differs_when_its_cells_all_lean():
    assert {score.verdict for score in column([2] * 10)} == {"agrees"}
    assert judge(column([2] * 10)).verdict == "differs"
    # Cells that share their replicates may well lean together, but not by much more.
    assert judge(column([2] * 10, "time")).verdict == "agrees"
    assert judge(column([3.9] * 10, "time")).verdict == "differs"
    assert judge(column([0] * 99 + [4.1])).verdict == "differs"


@pytest.mark.parametrize("correlation", [0, 0.6, 1])
def test_the_joint_test_keeps_its_level_under_any_correlation(correlation):
    rng = np.random.default_rng(0)
    shared, own = rng.normal(size=(1000, 3, 1)), rng.normal(size=(1000, 3, 4))
    tables = correlation**0.5 * shared + (1 - correlation) ** 0.5 * own
    bounds = [
        column_bounds([s for cells in table.T for s in column(cells)])["x"] for table in tables
    ]
    assert np.mean(np.less(bounds, 0.2)) < 0.2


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


def test_a_second_call_reuses_the_studies(tmp_path):
    words = ("reproduce", "rossa", "replicates=20", f"out={tmp_path}")
    succeeds(*words)
    first = (tmp_path / "report.html").read_bytes()
    assert "smoothing: reusing" in succeeds(*words).err
    assert (tmp_path / "report.html").read_bytes() == first


def test_a_stored_study_is_not_used_once_the_code_has_changed(tmp_path, monkeypatch):
    for code in ("first", "first", "edited"):
        monkeypatch.setattr(reproduce, "_code", lambda code=code: code)
        reproduce._finished(simkm.Study("gamma_tail", n=20, replicates=5), tmp_path)
    assert len(list(tmp_path.iterdir())) == 2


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
