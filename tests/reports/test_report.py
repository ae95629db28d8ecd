"""The page of a study: its notice, its design, and the command that repeats it."""

import re
import shlex
import sys
from html import unescape
from html.parser import HTMLParser
from types import ModuleType

import numpy as np
import pytest
import xarray as xr
from running import assert_same_bits, succeeds

import simkm
from simkm.reports.choice import worth_showing
from simkm.reports.page.design import design_tables
from simkm.reports.page.notice import cautions
from simkm.reports.page.repetition import repetition
from simkm.reports.page.tables import table_of_numbers
from simkm.reports.stored import Stored
from simkm.reports.tables.layout import TextTable

SMALL = {"n": 10, "lifetime": "gamma", "times": [9], "replicates": 5}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def notice(result):
    stored = Stored(result)
    return cautions(stored, worth_showing(stored, "table"))


def design(result):
    """The first row of each setting, as its further cells."""
    rows = re.findall(r"<tr><th>([^<]+)</th>(<td>.*?)</tr>", "".join(design_tables(Stored(result))))
    return {key: unescape(re.sub("(<.*?>)+", "|", x)).strip("|") for key, x in reversed(rows)}


def printed(result, file):
    """The texts that the section on repeating sets apart: a command, if any, and the config."""
    html = "".join(repetition(Stored(result), file))
    return [unescape(text) for text in re.findall(r"<pre.*?>(.*?)</pre>", html, re.DOTALL)]


def test_the_page_needs_nothing_else_and_its_labels_stay_text(odd, tmp_path):
    path = simkm.report(odd.sel(time=8)[["bias", "bias_mcse", "replicate_count"]], tmp_path)
    page = Page(path.read_text(encoding="utf-8"))
    assert "img" in page.tags and "script" not in page.tags
    assert all(address.startswith(("#", "data:image/png")) for address in page.addresses)
    assert all(label in page.text for label in (*odd["scenario"].values, odd["estimator"].item()))
    assert "<script>" in page.text and page.text.index("Table 1") < page.text.index("The data.")


def test_the_notice_gives_the_largest_share_left_out_though_no_fit_failed(mixed):
    lost = np.isinf(mixed["estimate"].sel(estimator="median")).mean("replicate").squeeze()
    assert not mixed["failures"].any()
    worst = f"up to {lost.max():.0%} of the replicates (at n = {lost.idxmax().item():.0f})"
    assert f"median gave no value on {worst}" in notice(mixed)[0]
    assert notice(mixed.sel(estimator="km")) == []


def test_the_notice_gives_the_failures_of_the_selection_with_their_message(own):
    failed = own["estimate"].sel(theta=0, estimator="mean").isnull().mean().item()
    (said,) = notice(own.sel(theta=0, drop=True))
    assert re.match(rf"mean failed on {100 * failed:.0f}% of the replicates.*too large", said)
    assert notice(own.sel(estimator="sign")) == []


def test_a_precision_that_was_not_reached_is_told_for_its_designs(run):
    result = run(SMALL, n=[10, 1000], replicates=100, target_mcse=0.001, max_replicates=100)
    largest = result["mean_mcse"].max().item()
    (said,) = notice(result)
    assert "0.001 was not reached in 1 of 2 designs" in said and f"is {largest:.2g}." in said
    assert notice(result.sel(n=1000)) == []


def test_a_note_stays_with_its_design(run):
    scenarios = {"plain": {}, "slip": {"truth": {"mediam": 9}}}
    result = run(SMALL, scenarios=scenarios, estimators=["restricted_mean"], tau=5)
    (said,) = notice(result)
    assert "truth.mediam" in said and said.endswith("This holds for slip.")
    assert notice(result.sel(scenario="plain", drop=True)) == []


def test_the_design_has_the_settings_that_apply_to_the_selection(trial):
    assert design(trial)["n"] == "20, 60"
    told = design(trial.sel(n=60).sel(treated_coefficient=-2.5, estimator="aft", drop=True))
    assert told["n"] == "60" and told["lifetime"] == "weibull(shape=1.5, scale=1)"
    assert told["covariate treated"] == "binary(coefficient=-2.5, probability=0.5)"
    assert (told["censoring"], told["effect"]) == ("exponential", "proportional_hazards")
    assert design(trial.sel(estimator="aft"))["aft"] == "aft(family=weibull)"
    assert "cox" not in design(trial.sel(estimator="aft"))


def test_a_setting_that_does_not_apply_is_not_named(mixed, own):
    assert "effect" not in design(mixed) and design(mixed)["censoring"] == "type_1(time=0.7)"
    told = design(own)
    assert told["generator"] == "own function(theta=0)|own function(theta=0.5)"
    assert told["mean"] == "own function" and "censoring" not in told


def test_a_joined_result_does_not_lend_the_firsts_settings_to_the_second(odd, run):
    first, second = (
        odd.isel(scenario=0, drop=True),
        run(SMALL, lifetime="weibull", estimators={"fit": "parametric"}),
    )
    told = design(xr.concat([first, second], "n", join="outer", data_vars="all"))
    assert told["other settings"].startswith("not known") and told["fit"] == "not known"


def test_a_table_too_wide_for_paper_keeps_every_number_beside_its_label():
    header = ["scenario", "estimator", *(f"measure{i}" for i in range(20))]
    rows = [["long words " * 9, label, *(f"{label}.{i}" for i in range(20))] for label in "12"]
    html = table_of_numbers(TextTable("Wide", header, rows, 2, []))
    found = re.findall(r"<th>(\d)</th>((?:<td>.*?</td>)+)</tr>", html)
    cells = [(label, x) for label, own in found for x in re.findall(r"\d\.\d+", own)]
    assert sorted(cells) == sorted((row[1], x) for row in rows for x in row[2:])
    assert html.count("<table") == html.count("scenario = long words") == 3


@pytest.mark.parametrize("folder", ["plain", "n=1, it's [odd]"])
def test_the_command_repeats_the_study(run, folder, tmp_path, monkeypatch):
    result = run(SMALL, out=tmp_path / folder)
    command, _ = printed(result, tmp_path / folder / "result.nc")
    monkeypatch.chdir(tmp_path)
    succeeds(*shlex.split(command)[1:], "jobs=1")
    assert_same_bits(simkm.load("again"), result)


def test_the_printed_config_repeats_the_study(odd, tmp_path, monkeypatch):
    config = odd.attrs["config"].replace("<script>", "${price}")
    command, config = printed(odd.assign_attrs(config=config), None)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.yaml").write_text(config, encoding="utf-8")
    succeeds(*shlex.split(command)[1:], "jobs=1")
    assert_same_bits(simkm.load("again"), odd)


def test_a_function_of_a_session_gets_a_line_of_python(run, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "__main__", session := ModuleType("__main__"))
    monkeypatch.chdir(tmp_path)
    exec("import simkm\ndef last(data): return data.time.max()", vars(session))
    result = run(SMALL, estimators={"last": session.last}, out="first")
    line, _ = printed(result, tmp_path / "first/result.nc")
    assert_same_bits(eval(line.replace(")", ", jobs=1)"), vars(session)), result)


def test_a_function_without_a_name_gets_no_command(own):
    assert len(printed(own, None)) == 1


def test_a_borrowed_truth_is_told_once_and_only_where_it_is_used(run):
    lender = {"kind": "restricted_mean", "tau": 0.1}
    result = run(SMALL, estimators={"rmst": lender, "mine": lambda data: data.time.mean()})
    (said,) = notice(result)
    assert said.startswith("The true value of mine is borrowed from rmst")
    assert "borrowed from rmst" in simkm.table(result.sel(estimator="mine"), "estimate_bias")
    assert notice(result.sel(estimator="rmst")) == []


def _constant(rng, n):
    return {"time": np.arange(1.0, n + 1), "event": np.ones(n)}


def test_a_join_still_tells_where_a_truth_is_borrowed(run):
    estimators = {"rmst": {"kind": "restricted_mean", "tau": 0.1}, "mine": lambda data: 0.1}
    given = run(SMALL, estimators=estimators, truth={"restricted_mean": 0.1})
    borrowed = run(SMALL, n=20, estimators=estimators)
    joined = xr.concat([given, borrowed], "n", data_vars="all")
    assert notice(joined)[0].startswith("The true value of mine (n = 20) is borrowed.")
    assert notice(joined.sel(n=10)) == notice(given)


@pytest.mark.parametrize(
    "noted",
    [{"lifetime": "gamma", "round_to": 4}, {"generator": _constant}],
    ids=["of a design", "of the run"],
)
def test_notes_follow_a_join_or_are_said_to_be_lost(run, noted):
    plain, noted = run(SMALL), run(noted, n=20, times=[9], replicates=5)
    (said,) = notice(xr.concat([plain, noted], "n", data_vars="all"))
    assert "report each result by itself" in said and said.endswith("This holds for n = 20.")
    joined = xr.concat([noted, plain], "n", data_vars="all")
    assert notice(joined) == [f"{x} This holds for n = 20." for x in notice(noted)]
    assert notice(joined.sel(n=10)) == []


def test_a_note_on_an_estimator_stays_with_it(run):
    estimators = {
        "a": lambda data: data.time[0],
        "rnd": lambda data: np.random.default_rng().random(),
    }
    measures = {"never": lambda answers: np.nan if answers.estimate.max() < 1 else 0.0}
    result = run(SMALL, estimators=estimators, measures=measures)
    said = " ".join(notice(result.sel(estimator="rnd")))
    assert said.count("rnd gave different answers") == said.count("of rnd is undefined") == 1
    assert notice(result.sel(estimator="a")) == []


def test_an_older_result_has_its_notes_from_its_attributes(run):
    result = run(generator=_constant, n=20, times=[9], replicates=5)
    older = result.drop_vars("run_notes_code").assign_attrs(texts='{"1": "km"}')
    assert notice(older) == notice(result) != []


def test_a_joined_page_says_what_is_only_of_the_first_result(run, tmp_path):
    first = run(SMALL, name="Alpha", description="Nobody is censored")
    joined = xr.concat([first, run(SMALL, n=20, censored=0.5)], "n", data_vars="all")
    assert design(joined)["censoring"] == "none|not known for n = 20"
    page = Page(simkm.report(joined, tmp_path).read_text(encoding="utf-8")).text
    before, _, after = page.partition("all that follows is of the first alone")
    assert all(x in after and x not in before for x in ("Alpha", "Nobody is censored"))


@pytest.mark.parametrize("dimension", ["estimator", "n"])
def test_an_empty_selection_is_refused(mixed, dimension, tmp_path):
    with pytest.raises(ValueError, match=f"this selection is empty: it has no {dimension}"):
        simkm.report(mixed.isel({dimension: []}), tmp_path)


def test_a_selection_without_times_reports_what_is_left(run, tmp_path):
    assert simkm.report(run(SMALL).isel(time=[]), tmp_path).is_file()
