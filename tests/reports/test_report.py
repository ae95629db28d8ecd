"""The page of a study."""

import json
from html.parser import HTMLParser

import pytest

from simkm import report
from simkm.reports import description
from simkm.reports.stored import Stored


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


def words(part, result, **config):
    """A part of the description, perhaps as if the study had had another config."""
    attrs = {"config": json.dumps(config)} if config else {}
    return Page("".join(part(Stored(result.assign_attrs(attrs))))).text


def test_the_page_needs_nothing_else_and_its_labels_stay_text(odd, tmp_path):
    path = report(odd.sel(time=8)[["bias", "bias_mcse", "replicate_count"]], tmp_path)
    page = Page(path.read_text(encoding="utf-8"))
    assert "img" in page.tags and "script" not in page.tags
    assert all(address.startswith(("#", "data:image/png")) for address in page.addresses)
    assert all(label in page.text for label in (*odd["scenario"].values, odd["estimator"].item()))
    assert "<script>" in page.text and "simkm run study=study.yaml" in page.text


def test_a_study_in_words(trial):
    data = words(description.data_in_words, trial)
    assert "4 designs, each with 60 replicates" in data
    assert "weibull with shape 1.5 and scale 1." in data and "Censoring: exponential." in data
    assert "binary with coefficient 0 or -2.5 and probability 0.5." in data
    estimands = words(description.estimands_in_words, trial)
    assert "by cox (log hazard ratio; true value -2.5 or 0)" in estimands
    assert "cox with ties efron" in words(description.methods_in_words, trial)


@pytest.mark.parametrize(
    ("config", "expected"),
    [
        (
            {"lifetime": {"kind": "piecewise_exponential", "breaks": [1], "rates": [2, 3]}},
            "with breaks (1) and rates (2, 3).",
        ),
        (
            {
                "generator": {
                    "function": "/a/absent.py:draw#0123456789ab",
                    "arguments": {"a": [0, 1]},
                }
            },
            "comes from the function absent.py:draw with a 0 or 1.",
        ),
        ({"censoring": {"kind": "of_a_later_release", "k": 2}}, "of_a_later_release with k 2."),
    ],
)
def test_any_kind_has_words(mixed, config, expected):
    assert expected in words(description.data_in_words, mixed, **config)


def test_what_a_config_leaves_unsaid_is_said_for_each_scenario(odd):
    first, second = odd["scenario"].values.tolist()
    scenarios = {first: {"censored": 0.2}, second: {}}
    common, *own = words(description.data_in_words, odd, scenarios=scenarios).split("Scenario ")
    assert "Censoring" not in common
    assert "Censoring: exponential." in own[0] and "Censoring: none." in own[1]


def test_a_sweep_is_told_with_all_its_values(mixed):
    swept = json.dumps({name: {"tail": name} for name in ("flat", "zero")})
    estimators = {"km": {"kind": "kaplan_meier", "tail": "flat"}}
    told = words(
        description.methods_in_words, mixed.assign_attrs(swept=swept), estimators=estimators
    )
    assert "kaplan_meier with tail flat or zero" in told
