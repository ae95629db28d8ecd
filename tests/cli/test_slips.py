"""A slip in a command or a study gets its cause and its remedy, and the remedy works."""

from pathlib import Path

import pytest
from running import mistake, succeeds

import simkm


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        ("run gamma_tail replicates=1,000", "without one, as in replicates=1000"),
        ("run gamma_tail -m n=1,500,000", "without one, as in n=1500000"),
        ("run gamma_tail times=[500,1,000]", "without one, as in 1000"),
        ("calibrate replicates=10,000", "as in replicates=10000"),
        ("run gamma_tail replicates=2,500", "one number has no comma: replicates=2500"),
        ("run gamma_tail censored=0,25", "one number has a point: censored=0.25"),
        ("run gamma_tail censored=25%", "write 0.25"),
        ("run gamma_tail censoring=0.4", "write censored=0.4"),
        ("run gamma_tail censoring=[0.2,0.4]", "write censored=0.2"),
        ("run gamma_tail censoring=10", "censoring=type_1 censoring.time=T"),
        ("run gamma_tail populations.a.censoring=0.4", "write populations.a.censored=0.4"),
        ("run gamma_tail censored=uniform", "write censoring=uniform"),
        ("calibrate censoring=0.4", "write censored=0.4"),
        ("run gamma_tail --n 50", "without dashes, as in n=50"),
        ("run --n 50 gamma_tail", "without dashes, as in n=50"),
        ("run gamma_tail --max-time=1h", "as in max_time=1h"),
        ("calibrate --n 50", "as in n=50"),
        ("table out --format latex", "as in format=latex"),
        ("fit pbc event_value=1", "takes flags, as in --event-value 1"),
        ("run gamma_tail n = 50", "no space beside the ="),
    ],
)
def test_a_slip_in_a_command(words, remedy):
    assert remedy in mistake(*words.split())


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("replicates: 1,000", "without commas or spaces"),
        ("times: [500, 1,000]", "write 1,000 as 1000 at line 2"),
        ("censoring: 0.4", "write censored=0.4"),
        ("description: costs ${price}", r"write \${ to keep it as text"),
        (r"description: the error of ${\hat S}$", r"write \${ to keep it as text"),
    ],
)
def test_a_slip_in_a_file(line, remedy):
    Path("s.yaml").write_text(f"extends: gamma_tail\n{line}\n")
    assert remedy in mistake("run", "s.yaml")


def test_an_escaped_reference_stays_text_when_its_result_is_run_again():
    Path("s.yaml").write_text("extends: gamma_tail\nn: 20\ndescription: costs \\${price}\n")
    succeeds("run", "s.yaml", "replicates=2", "estimators=[km]", "out=out")
    assert '"description": "costs ${price}"' in simkm.run("out").attrs["config"]
