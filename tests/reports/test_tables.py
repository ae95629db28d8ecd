"""Tables in each format, and the summary in the terminal."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simkm
from simkm import table
from simkm.cli.summary import print_summary
from simkm.reports.left_out import share_left_out
from simkm.reports.stored import Stored
from simkm.reports.text import column_with_mcse, distinct_labels, percent, with_mcse


def rows_of(markdown):
    """The first table's rows, by heading."""
    lines = markdown.split("\n\n")[1].splitlines()
    header, _, *rows = ([x.strip() for x in re.split(r"(?<!\\)\|", line)[1:-1]] for line in lines)
    return [dict(zip(header, row, strict=True)) for row in rows]


@pytest.mark.parametrize(
    ("value", "mcse", "text"),
    [
        (0.123456, 0.00234, "0.1235 (0.0023)"),
        (0.5, 0.0996, "0.50 (0.10)"),
        (-0.00001, 0.02, "0.000 (0.020)"),
        (1234.5, 56, "1234 (56)"),
        (1.2345e-9, 2e-11, "1.23e-09 (2e-11)"),
        (1.0, 0.0, "1"),
        (np.nan, np.nan, "-"),
    ],
)
def test_the_error_sets_the_digits(value, mcse, text):
    assert with_mcse(value, mcse) == text


def test_rounding_hides_nothing():
    texts = column_with_mcse([0.5, 0.5, 0.5, 0.5], [0.02, 0.011, 0.009, 0.0002])
    assert texts == ["0.500 (0.020)", "0.500 (0.011)", "0.500 (0.009)", "0.5000 (0.0002)"]
    shares = [percent(x) for x in (0, 1e-6, 0.004, 0.4, 0.996, 1 - 1e-6, 1)]
    assert shares == ["0%", "<0.1%", "0.4%", "40%", "99.6%", ">99.9%", "100%"]
    assert list(distinct_labels([0.10001, 0.10002]).values()) == ["0.10001", "0.10002"]


def test_each_estimator_has_its_truth_scale_and_share_left_out(trial):
    where = {"n": 20, "treated_coefficient": -2.5, "parameter": "treated"}
    text = table(trial.sel(where))
    cox, aft = rows_of(text)
    assert (cox["Truth"], aft["Truth"]) == ("-2.5", "1.667")
    assert "log hazard ratio for cox; log time ratio for aft" in text
    kept = trial["estimate"].sel(where).sel(estimator="cox").dropna("replicate").values
    assert cox["Left out"] == f"{1 - kept.size / 60:.0%}"
    assert cox["Bias"] == f"{kept.mean() + 2.5:.3f} ({kept.std(ddof=1) / kept.size**0.5:.3f})"
    assert {"Empirical SE", "Model SE", "Coverage"} <= set(cox)
    # Different truths keep the estimators in rows of their own.
    assert [x["Truth"] for x in rows_of(table(trial.sel(where), "estimate_bias"))] == [
        "-2.5",
        "1.667",
    ]


def test_the_terminal_says_how_many_medians_were_not_reached(mixed, capsys):
    print_summary(mixed)
    lost = 1 - np.isfinite(mixed["estimate"].sel(n=30, estimator="median")).mean().item()
    out = capsys.readouterr().out
    assert lost > 0.2 and re.search(rf"^30 +median +0.6931 +{lost:.0%} ", out, re.MULTILINE)
    assert "The nominal level is 90%." in out and "Rejection rate" in out


def test_a_rates_share_is_recovered_where_no_count_is_stored(trial):
    counts = ["test_undefined", "estimate_interval_undefined", "failures", "estimate_undefined"]
    old = Stored(trial.drop_vars(counts).assign_attrs(texts="{}"))
    where = {"n": 20, "treated_coefficient": 0, "estimator": "cox", "parameter": "treated"}
    lost = trial["estimate"].sel(where).isnull().mean().item()
    assert lost > 0
    assert share_left_out(old, "estimate_coverage").sel(where) == pytest.approx(lost)


def test_an_estimator_that_always_fails_keeps_its_row(run, capsys):
    def broken(time, event, grid):
        raise ArithmeticError("no")

    estimators = {"km": "kaplan_meier", "broken": broken}
    result = run(n=10, lifetime="gamma", times=[9], estimators=estimators, replicates=4)
    assert [x["Left out"] for x in rows_of(table(result))] == ["0%", "100%"]
    print_summary(result)
    assert re.search(r"broken +4 +100%", capsys.readouterr().out)


def test_a_result_without_the_usual_measures_still_has_a_summary(run, capsys):
    measures = {"error": False, "bands": False}
    print_summary(run(n=10, lifetime="gamma", censored=0.3, measures=measures, replicates=20))
    assert re.search(r"Censored fraction\n0\.\d+ \(0\.0\d+\)", capsys.readouterr().out)


def test_only_the_overview_leaves_times_out(run):
    result = run(n=10, lifetime="gamma", times={"stop": 20, "step": 1}, replicates=5)
    assert [x["time"] for x in rows_of(table(result))] == ["4", "8", "12", "16", "20"]
    assert "Only 5 of" in table(result) and len(rows_of(table(result, "bias"))) == 21
    csv = pd.read_csv(io.StringIO(table(result, format="csv")))
    np.testing.assert_allclose(csv["bias_mcse"], result["bias_mcse"].squeeze(), rtol=1e-12)


def test_labels_stay_text(odd):
    markdown, latex, csv = (table(odd, "rmse", format=x) for x in ("markdown", "latex", "csv"))
    assert rows_of(markdown)[0]["scenario"] == r"\[a\]\|\<b\>\$\\x\$ & 5%".replace("&", r"\&")
    assert r"{[}a]\textbar{}\textless{}b\textgreater{}\$\textbackslash{}x\$ \& 5\%" in latex
    assert r"=$\theta$\_1" in latex
    assert (
        pd.read_csv(io.StringIO(csv))["scenario"].tolist()[-1] == "'=\N{GREEK SMALL LETTER THETA}_1"
    )


def test_a_long_latex_table_continues_on_further_pages(run):
    result = run(n=10, lifetime="gamma", times={"points": 41}, replicates=5)
    latex = table(result, "bias", format="latex")
    assert latex.count(r"\toprule") == 2 and latex.count(r" \\") == 41 + 2


def test_a_result_of_format_1_has_its_tables():
    result = simkm.load(Path(__file__).parents[1] / "formats/1/sweep/seed=1")
    assert "Root MSE" in rows_of(table(result, ["bias", "rmse"]))[0]


def test_a_single_variable_of_a_result_has_a_table(mixed):
    assert table(mixed[["mae"]], format="csv").startswith("n,estimator,time,mae\n")


def test_mistakes(mixed):
    with pytest.raises(ValueError, match="no summaries"):
        table(mixed[["estimate"]])
    with pytest.raises(ValueError, match="did you mean 'rmse'"):
        table(mixed, "rmsee")
    with pytest.raises(ValueError, match="did you mean 'latex'"):
        table(mixed, format="latx")
    with pytest.raises(ValueError, match="no values for this selection"):
        table(mixed.sel(estimator="test"), "bias")
