"""The README, the docs and the example scripts run in an empty folder, and show true values.

"Writing the manual" in docs/developing.md has the rules for a page.
"""

import ast
import re
import runpy
import shlex
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from running import succeeds

import simkm

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PRINTED = re.compile(r"<!-- printed -->\s+(?:```text\n(.*?)```|(\|.*?\|)\n\n)", re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def run_python(code, names):
    """Run a block, and compare each line that ends in a comment of numbers with those numbers."""
    lines = code.splitlines()
    for statement in ast.parse(code).body:
        line = lines[statement.end_lineno - 1]
        if claim := re.search(r"  # (-?\d.*)", line):
            value = eval(compile(ast.Expression(statement.value), line, "eval"), names)
            for actual, shown in zip(np.ravel(value), claim[1].split(", "), strict=True):
                half_a_digit = 0.5 * 10.0 ** Decimal(shown).as_tuple().exponent
                assert actual == pytest.approx(float(shown), abs=half_a_digit), line
        else:
            exec(compile(ast.Module([statement], []), line, "exec"), names)


def run_page(text, capsys):
    names, printed = {"__name__": "__main__"}, ""
    for language, code in BLOCK.findall(text):
        if named := re.match(r"# (\w+\.(py|yaml))\n", code):
            Path(named[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            run_python(code, names)
            printed += capsys.readouterr().out
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("simkm "):
                    printed += succeeds(*shlex.split(line, comments=True)[1:]).out
    shown = PRINTED.findall(text)
    assert len(shown) == text.count("<!-- printed -->")
    for block, table in shown:
        assert (block or table) in printed


@each_page
def test_a_pages_code_runs_and_gives_what_the_page_shows(page, capsys):
    run_page(page.read_text(encoding="utf-8"), capsys)


@pytest.mark.parametrize(
    "page",
    [
        "```python\n2 / 3, 1  # 0.666, 1\n```",
        "```python\nprint('| 1 |')\n```\n<!-- printed -->\n\n| 2 |\n\n",
    ],
)
def test_a_wrong_value_on_a_page_is_noticed(page, capsys):
    with pytest.raises(AssertionError):
        run_page(page, capsys)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text(encoding="utf-8")), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_a_pages_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([\w./-]*)(?:#([\w-]+))?\)", page.read_text(encoding="utf-8"))
    for path, anchor in links:
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_and_the_index_list_every_page():
    readme, index = ((ROOT / x).read_text(encoding="utf-8") for x in ("README.md", "docs/index.md"))
    names = [page.name for page in PAGES[1:]]
    assert [name for name in names if f"(docs/{name})" not in readme] == []
    assert [name for name in names if f"]({name}) |" not in index] == ["index.md"]


def test_the_gallery_has_every_packaged_study():
    gallery = (ROOT / "docs/gallery.md").read_text(encoding="utf-8")
    assert [x.stem for x in ROOT.glob("configs/study/*.yaml") if f"`{x.stem}`" not in gallery] == []


def test_each_picture_stands_on_one_page():
    shown = [
        (page.parent / path).resolve()
        for page in PAGES
        for path in re.findall(r"!\[.*?\]\((.*?)\)", page.read_text(encoding="utf-8"))
    ]
    assert len(shown) == len(set(shown))
    assert set(ROOT.resolve().glob("docs/pictures/*")) <= set(shown)


def test_the_citation_names_this_version():
    assert f"\nversion: {simkm.__version__}\n" in (ROOT / "CITATION.cff").read_text(
        encoding="utf-8"
    )


def run_script(name, monkeypatch):
    monkeypatch.setattr(sys, "argv", [name, "100"])
    return runpy.run_path(str(ROOT / "experiments" / name))["result"]


def test_the_custom_estimator_lies_above_km(monkeypatch):
    mean = run_script("custom_estimator.py", monkeypatch)["mean"]
    gap = mean.sel(estimator="shrunk") - mean.sel(estimator="km")
    assert ((gap > 0) & (gap < 2 / mean["n"])).all()


def test_the_sweep_draws_its_plot_and_the_slurm_script_repeats_it(monkeypatch):
    local = run_script("critical_value_sweep.py", monkeypatch)
    assert Path("results/runs/critical_value_sweep/mse_ratio.png").exists()
    # The script's own words, less those that need Slurm; `make slurm` runs it whole.
    script = (ROOT / "experiments/slurm_sweep.sh").read_text().replace("\\\n", " ")
    words = shlex.split(
        script.partition("exec simkm")[2].replace('$(dirname "$0")', str(ROOT / "experiments"))
    )
    succeeds(*(word for word in words if not word.startswith(("hydra", "$@"))), "replicates=100")
    assert (
        simkm.load("results/runs/slurm_sweep")["mse"]
        .transpose(*local["mse"].dims)
        .equals(local["mse"])
    )
