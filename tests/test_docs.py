"""The code in the README, the docs and the example scripts runs, in an empty folder.

A `python` block runs, and so does each `simkm` line of an `sh` block. A block whose first line is
a comment that names a file is written to that file instead. `text` blocks do not run.
"""

import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest
from matplotlib import pyplot
from running import succeeds

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_code_runs_and_its_links_lead_somewhere(page):
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if named := re.match(r"# (\w+\.(py|yaml))\n", code):
            Path(named[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("simkm "):
                    succeeds(*shlex.split(line, comments=True)[1:])
    for target in re.findall(r"\]\((?!http)([\w./-]+)(?:#[\w-]+)?\)", text):
        assert (page.parent / target).exists(), target


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def run_script(name, monkeypatch):
    monkeypatch.setattr(sys, "argv", [name, "300"])
    return runpy.run_path(str(ROOT / "experiments" / name))["result"]


def test_the_custom_estimator_lies_above_km(monkeypatch):
    mean = run_script("custom_estimator.py", monkeypatch)["mean"]
    gap = mean.sel(estimator="shrunk") - mean.sel(estimator="km")
    assert ((gap > 0) & (gap < 2 / mean["n"])).all()


def test_the_sweep_draws_its_plot_and_the_slurm_script_repeats_it(monkeypatch):
    import simkm

    local = run_script("critical_value_sweep.py", monkeypatch)
    assert Path("results/runs/critical_value_sweep/mse_ratio.png").exists()
    # The script's own words, less those that need Slurm; `make slurm` runs it whole.
    script = (ROOT / "experiments/slurm_sweep.sh").read_text().replace("\\\n", " ")
    words = shlex.split(
        script.partition("exec simkm")[2].replace('$(dirname "$0")', str(ROOT / "experiments"))
    )
    succeeds(*(word for word in words if not word.startswith(("hydra", "$@"))), "replicates=300")
    assert (
        simkm.load("results/runs/slurm_sweep")["mse"]
        .transpose(*local["mse"].dims)
        .equals(local["mse"])
    )
