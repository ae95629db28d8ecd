import csv
import io
import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import simkm
from simkm.cli import main
from simkm.cli.fit import analysis
from simkm.estimators.tails.averaged_tail import averaged_tail
from simkm.estimators.tails.tail_scan import Scanner
from simkm.plots.groups import Group, survival_figure

QUICK = "--resamples 20 --null-samples 20"


@pytest.fixture
def fit(capsys, tmp_path, monkeypatch):
    """Run the command in an empty folder, where `data` is written to data.csv."""
    monkeypatch.chdir(tmp_path)

    def run(arguments, data=None, status=0):
        if data is not None:
            Path("data.csv").write_text(data, encoding="utf-8")
        found = main(["fit", *shlex.split(arguments)])
        output = capsys.readouterr()
        assert found == status, output.err
        return output

    return run


def column(group, estimator, key):
    return [row[key] for row in group["estimates"] if row["estimator"] == estimator]


def test_pbc_equals_r_and_the_paper(fit):
    arguments = "pbc --group arm --at 1825,3650,4745 --critical-value 5.8 --format json"
    result = json.loads(fit(f"{arguments} {QUICK}").out)
    dpca, placebo = result["groups"]
    # From survfit(conf.type = "log-log") and survdiff.
    assert [dpca[key] for key in ("group", "n", "events", "censored")] == ["dpca", 158, 65, 93]
    assert dpca["median"] == {"estimate": 3282, "lower": 2540, "upper": 4191}
    assert column(dpca, "km", "at_risk") == [82, 16, 0]
    assert_allclose(column(dpca, "km", "survival")[:2], [0.707692578475, 0.424749878232], rtol=1e-9)
    assert_allclose(column(dpca, "km", "lower")[:2], [0.625915225585, 0.305698118796], rtol=1e-9)
    assert_allclose(column(dpca, "km", "upper")[:2], [0.774813702249, 0.538682612756], rtol=1e-9)
    assert result["logrank"] == pytest.approx(
        {"statistic": 0.101705474005, "df": 1, "pvalue": 0.749792518855}
    )
    # Table 2 of Grama, Tricot and Petiot.
    assert [group["sakm"]["threshold"] for group in (dpca, placebo)] == [2033, 3149]
    assert [group["sakm"]["rejected"] for group in (dpca, placebo)] == [False, True]
    assert column(placebo, "sakm", "survival")[2] == pytest.approx(0.2739, abs=5e-5)
    assert column(placebo, "sakm", "extrapolated") == [False, False, True]


def test_simulations_follow_their_flags(fit):
    flags = "--critical-value auto --level 0.8 --seed 3 --resamples 50 --null-samples 99"
    output = fit(f"leukemia --at 30 {flags} --interval linear --format json").out
    (group,) = json.loads(output)["groups"]
    data = simkm.datasets.load("leukemia")
    sakm = simkm.adaptive_tail(data.time, data.relapsed, "auto", null_samples=99, seed=3)
    km = simkm.kaplan_meier(data.time, data.relapsed)
    assert group["sakm"]["critical_value"] == sakm.critical_value != 6
    assert group["goodness_of_fit"]["pvalue"] == sakm.goodness_of_fit(99, 3).pvalue
    assert [(row["lower"], row["upper"]) for row in group["estimates"]] == [
        km.confidence_interval(30, 0.8, "linear"),
        sakm.confidence_interval(30, 0.8, resamples=50, seed=3),
    ]


def test_csv_with_every_estimator(fit):
    flags = "--smoothed --threshold 10 --weighted 20 --format csv"
    output = fit(f"leukemia --group arm --at 17 --at 40 {flags} {QUICK}")
    header, *rows = csv.reader(io.StringIO(output.out))
    assert header == ["group", "estimator", "time", "survival", "lower", "upper"]
    treated = {(name, time): values for group, name, time, *values in rows if group == "6-mp"}
    assert {name for name, _ in treated} == {"km", "sakm", "sfkm", "smoothed", "weighted"}
    assert len(rows) == 20
    at_10 = 18 / 21 * 16 / 17 * 14 / 15
    # Beyond 10 there are 4 relapses in 169 weeks.
    assert float(treated["sfkm", "40"][0]) == pytest.approx(at_10 * np.exp(-30 * 4 / 169))
    assert float(treated["smoothed", "17"][0]) == pytest.approx(0.645, abs=5e-4)
    assert treated["smoothed", "40"] == ["", "", ""]
    assert "'6-mp': extrapolated at 40," in output.err
    assert "chi-square = 16.79 on 1 df" in output.err


def test_each_group_is_the_target_of_its_own_weights(fit):
    output = fit(f"kidney_transplant --group group --weighted 2000 --format json {QUICK}").out
    weights = {group["group"]: group["weights"] for group in json.loads(output)["groups"]}
    plante = {"black_male": 0.151, "white_male": 0.375, "white_female": 0.44, "black_female": 0.034}
    assert weights["black_male"] == pytest.approx(plante, abs=5e-4)
    assert weights["black_female"]["black_female"] == pytest.approx(0.476, abs=5e-4)


def test_table(fit):
    output = fit("data.csv --time t --at 6,40 --resamples 0", "t\n3+\n5+\n6\n12+\n22\n37+\n")
    lines = [" ".join(line.split()) for line in output.out.splitlines()]
    assert lines[:2] == [
        "all: 6 subjects, 2 events, 4 censored; last time 37",
        "Median: 22 [6, not reached]",
    ]
    rows = [line for line in lines if line[:1].isdigit()]
    assert [row.partition(" [")[0] for row in rows] == ["6 4 0.7500", "40* 0 0.3750"]
    assert lines[-1].startswith("* Extrapolated")
    assert not output.err


@pytest.mark.parametrize(
    "rows", ["5,1,a", "0,1,a\n0,0,b", "1,0,a\n2,0,b", "4,1,a\n" * 30 + "9,0,b"]
)
@pytest.mark.parametrize("form", ["table", "json"])
def test_degenerate_samples_get_a_result_and_notes(fit, rows, form):
    flags = f"--smoothed --threshold 1 --weighted 3 --critical-value auto --format {form}"
    flags += " --averaged-tail"
    output = fit(f"data.csv --time t --event e --group g {flags} {QUICK}", f"t,e,g\n{rows}\n")
    assert "no smoothed curve for 'a'" in output.err
    assert not {"nan", "inf", "infinity"} & set(output.out.lower().replace(",", " ").split())


def test_large_files_simulate_only_on_request(fit, monkeypatch):
    monkeypatch.setattr(analysis, "MOST_SIMULATED_ROWS", 41)
    output = fit("leukemia --at 10 --format csv")
    assert output.out.endswith(",,\n")
    assert "--resamples 1000" in output.err
    asked = fit(f"leukemia --at 10 --format csv {QUICK}")
    assert ",," not in asked.out
    assert "left out" not in asked.err


@pytest.mark.parametrize(
    ("end", "times"), [(4556, [1000, 2000, 3000, 4000]), (0.7, [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7])]
)
def test_default_times(end, times):
    assert analysis.round_times(end).tolist() == times


def test_labels_stay_text(fit):
    labels = ["=1+1", r"$\frac{$", "_<b>x</b>", "\x1b[2J"]
    data = "t,g\n" + "".join(f"{t},{label}\n" for label in labels for t in ("1", "2+"))
    arguments = f"data.csv --time t --group g {QUICK}"
    output = fit(f"{arguments} --format csv --plot out/curves.svg", data)
    cells = {row["group"] for row in csv.DictReader(io.StringIO(output.out))}
    assert cells == {"'=1+1", *labels[1:3], r"\x1b[2J"}
    assert sorted(path.name for path in Path("out").iterdir()) == ["curves.svg", "curves_scan.svg"]
    assert "<b>" not in Path("out/curves.svg").read_text()
    assert "\x1b" not in output.err + fit(arguments).out
    groups = json.loads(fit(f"{arguments} --format json").out)["groups"]
    assert {group["group"] for group in groups} == set(labels)


def test_figure_marks_censorings_and_counts_those_at_risk():
    time, event = np.array([3.0, 5, 6, 12, 22, 37]), np.array([0, 0, 1, 0, 1, 0], bool)
    curves = {"km": simkm.kaplan_meier(time, event), "sakm": simkm.adaptive_tail(time, event)}
    group = Group("all", time, event, curves)
    ax, table = survival_figure([group], 40, [0, 12, 40], "weeks", 0.95, "log").axes
    (marks,) = (line for line in ax.lines if line.get_marker() == "|")
    assert marks.get_xydata().tolist() == [[3, 1], [5, 1], [12, 0.75], [37, 0.375]]
    assert [text.get_text() for text in table.texts] == ["6", "3", "0"]


DATA = """t,big,status,censored,in,out,gap
5,"1,234",1,0,01/02/2020,03/04/2020,
6,7,2,1,1/2/2020,5/6/2020,3
"""


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "FILE"),
        ("absent.csv --time t", "cannot read absent.csv"),
        ("leukaemia", "did you mean 'leukemia'"),
        ("us_life_1989_91", "life table"),
        (". --time t", "cannot read ."),
        ("data.csv", "'t', 'big'|with --time"),
        ("data.csv --time t", "--event or --uncensored"),
        ("data.csv --time t --event t", "both time and event"),
        ("data.csv --time t --event status", "'status'|--event-value"),
        ("data.csv --time t --event censored", "'censored'|--event-value"),
        ("data.csv --time t --event-value 1", "with --event"),
        ("data.csv --time big --uncensored", "'big'|--decimal point or --decimal comma"),
        ("data.csv --time gap --uncensored", "'gap'|row 2|with --drop-missing\n"),
        ("data.csv --start in --end out --uncensored", "'in'|--date-order dmy"),
        ("data.csv --start in", "with --end"),
        ("data.csv --time t --sheet one", "not a workbook"),
        ("data.csv --time t --encoding latin-99", "unknown encoding"),
        ("pbc --start days --end died", "either"),
        ("kidney_transplant --group age --plot", "limit of 12 for --plot"),
        ("pbc --at 1,000", "--at|'1,000'"),
        ("pbc --at 5,x", "--at|'x'"),
        ("pbc --at=-1", "--at|0 or more"),
        ("pbc --level 95", "--level|between 0 and 1"),
        ("pbc --critical-value high", "--critical-value|'auto'"),
        ("pbc --critical-value auto --null-samples 5", "--null-samples"),
        ("pbc --weighted 100", "--group"),
        ("pbc --plot data.csv", "--plot writes"),
        (f"leukemia {QUICK} --plot data.csv/fit.png", "cannot write"),
        ("pbc --given 100", "--entry"),
        ("pbc --where arm=dcpa", "'dcpa'|'dpca', 'placebo'"),
        ("pbc --where days>100", "COL=VALUE"),
        ("pbc --count arm", "'arm'|number"),
        ("pbc --entry days", "both time and entry"),
        ("pbc --form csv", "--form"),
    ],
)
def test_a_mistake_is_one_line_that_names_it(fit, arguments, words):
    output = fit(arguments, DATA, status=2)
    assert (output.out, output.err.count("\n")) == ("", 1)
    for word in words.split("|"):
        assert word in output.err


def test_a_column_of_identifiers_is_no_grouping(fit):
    data = "t,id\n" + "".join(f"1+,{i}\n" for i in range(201))
    assert "201 groups" in fit("data.csv --time t --group id", data, status=2).err


MONTHS, ADAM = "--time months --event status", "--time AVAL --event CNSR --event-value 0"
BLANKS = "blank_is_alive.csv --time months --event died --event-value x"


@pytest.fixture
def fit_file(fit):
    folder = Path(__file__).parents[1] / "io" / "files"

    def run(arguments, status=0):
        flags = "--resamples 0 --null-samples 0 --format json"
        return fit(f"{shlex.quote(str(folder))}/{arguments} {flags}", status=status)

    return run


@pytest.mark.parametrize(
    ("arguments", "survival", "note"),
    [
        *(
            (f"trial.{x} {MONTHS} --at 10", [0.4063], "")
            for x in ("sav", "dta", "parquet", "csv.gz")
        ),
        (f"trial.xpt {ADAM} --at 10", [0.4063], ""),
        (f"two_endpoints.csv {ADAM} --where PARAMCD=OS --at 10", [0.4063], ""),
        (
            f"two_endpoints.csv {ADAM} --group PARAMCD --group TRTP --at 10",
            [0.25, 0.6, 0, 0.375],
            "",
        ),
        (f"two_endpoints.csv {ADAM} --at 0", [1], "'PARAMCD' tells several endpoints apart"),
        (
            "no_end_date.csv --start entry --end death --event status --drop-missing --at 365",
            [0],
            "0 events, 3 censorings|downwards",
        ),
        (f"{BLANKS} --drop-missing --at 4", [0], "3 without a status|with --censor-missing"),
        (f"{BLANKS} --censor-missing --at 4", [0.5333], "counts as censored"),
        (f"stata_missing.csv {MONTHS} --event-value 1 --drop-missing --at 3", [1 / 3], "dropped 1"),
        (
            "not_available.txt --time OS_MONTHS --event OS_STATUS --event-value 1:DECEASED "
            "--drop-missing --at 10",
            [0.4063],
            "dropped 1",
        ),
        (f"total_row.csv {MONTHS} --at 3", [0.75], "left out row 6"),
        ("placeholder_dates.csv --start start --end end --event dead --at 0", [1], "placeholder"),
        (f"numeric_groups.csv {MONTHS} --group dose --at 3", [0.5, 1, 0.5], "'1', '1.0'"),
        (f"no_deaths.csv {MONTHS} --event-value Dead --at 3", [1], "no event"),
        (f"counts.csv {MONTHS} --count count --at 3", [0.5923], ""),
        ("late_entry.csv --entry _t0 --time _t --event _d --at 7", [0.25], "left out: SAKM"),
        ("late_entry.csv --entry _t0 --time _t --event _d --at 7 --given 5", [0.5], "past 5"),
    ],
)
def test_awkward_files(fit_file, arguments, survival, note):
    output = fit_file(arguments)
    found = [column(group, "km", "survival")[0] for group in json.loads(output.out)["groups"]]
    assert found == pytest.approx(survival, abs=6e-5)
    assert all(words in output.err for words in note.split("|"))
    assert bool(output.err) == bool(note)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("suspended.csv --time hours --event suspended", "--event-value"),
        ("two_digit_years.csv --start born --end last --event dead", "year of two digits"),
        (f"merged_cells.xlsx {MONTHS} --group arm", "merged cells"),
        ("unsaved_formulas.xlsx --time days --event status", "formula in C2"),
    ],
)
def test_awkward_files_are_refused_with_the_real_cause(fit_file, arguments, cause):
    assert cause in fit_file(arguments, status=2).err


def test_counts_equal_repeated_rows(fit):
    rng = np.random.default_rng(0)
    rows = [(f"{rng.exponential():.2f},{i % 3 > 0},{i % 2}", rng.integers(4)) for i in range(30)]
    arguments = f"data.csv --time t --event e --group g --smoothed --weighted 1 {QUICK}"
    counted = fit(f"{arguments} --count n", "t,e,g,n\n" + "".join(f"{x},{n}\n" for x, n in rows))
    assert counted == fit(arguments, "t,e,g\n" + "".join(f"{x}\n" * n for x, n in rows))


LATE = "in,t,e,g\n0,5,1,a\n2,6,0,a\n6,7,1,a\n6,9,1,a\n0,2,1,b\n3,8,1,b\n4,10,0,b\n"


def test_late_entry_reaches_the_log_rank_test_and_leaves_the_rest_out(fit):
    arguments = "data.csv --time t --event e --entry in --group g --smoothed --threshold 1"
    output = fit(f"{arguments} --weighted 5 --averaged-tail --format json --plot", LATE)
    result = json.loads(output.out)
    # At the deaths 2, 5, 7, 8 and 9, a's share of those at risk is 1/2, 1/2, 1/2, 1/3 and 1/2.
    assert result["logrank"]["statistic"] == pytest.approx((3 - 7 / 3) ** 2 / (1 + 2 / 9))
    assert {row["estimator"] for g in result["groups"] for row in g["estimates"]} == {"km"}
    assert "left out: SAKM, SFKM, the averaged tail, the smoothed KM, the weighted KM" in output.err
    assert "'b': everyone at risk dies at time 2" in output.err
    assert "--given 2" in output.err
    assert sorted(path.name for path in Path().glob("*.png")) == ["fit.png"]
    assert "SAKM" not in fit(arguments).out


def test_entries_at_0_are_no_late_entry(fit):
    arguments = f"data.csv --time t --event e {QUICK}"
    assert fit(f"{arguments} --entry in", "in,t,e\n0,0,1\n0,2,0\n0,3,1\n") == fit(arguments)


def test_a_repeated_flag_that_cannot_combine_gets_a_note(fit):
    output = fit(f"leukemia {QUICK} --level 0.9 --level=0.8 --seed 1 --seed 1")
    assert "80% intervals" in output.out
    assert output.err.count("\n") == 1
    assert "--level takes one value" in output.err


@pytest.mark.parametrize(("flag", "median"), [("", 2), ("--quantile-rule midpoint", 3)])
def test_the_median_on_a_plateau(fit, flag, median):
    output = fit(f"data.csv --time t --uncensored {QUICK} {flag}", "t\n1\n2\n4\n8\n")
    assert f"Median: {median} [" in output.out


def test_the_averaged_tail_has_its_own_interval_in_every_format(fit):
    arguments = "leukemia --at 50 --level 0.9 --resamples 0 --null-samples 0"
    data = simkm.datasets.load("leukemia")
    curve = averaged_tail(data.time, data.relapsed)
    numbers = [curve.survival(50), *curve.confidence_interval(50, 0.9)]
    assert "averaged" not in (fit(arguments).out + fit(f"{arguments} --format json").out).lower()
    arguments += " --averaged-tail"
    assert "{:.4f} [{:.4f}, {:.4f}]".format(*numbers) in fit(arguments).out
    row = fit(f"{arguments} --format csv").out.splitlines()[-1].split(",")
    assert (row[1], list(map(float, row[3:]))) == ("averaged", numbers)
    (group,) = json.loads(fit(f"{arguments} --format json").out)["groups"]
    assert group["averaged"] == {"tail_start": curve.tail_start}
    assert column(group, "averaged", "lower") == numbers[1:2]
    curves = {"km": simkm.kaplan_meier(data.time, data.relapsed), "averaged": curve}
    group = Group("all", data.time.to_numpy(), data.relapsed.to_numpy(bool), curves)
    tail = survival_figure([group], 50, [0], "weeks", 0.9, "log").axes[0].lines[-1].get_xydata()
    assert (tail[0, 0], tail[-1, 1]) == (curve.tail_start, numbers[0])


def test_one_set_of_null_samples_serves_both_d_and_the_p_value(fit, monkeypatch):
    counts, draw = [], Scanner.null_statistics

    def counted(scan, block, row, count):
        counts.append(count)
        return draw(scan, block, row, count)

    monkeypatch.setattr(Scanner, "null_statistics", counted)
    output = fit("leukemia --critical-value auto --resamples 20 --null-samples 39 --seed 4")
    assert "(39 null samples)" in output.out
    assert counts == [39]
