"""A measure that is defined in this file alone appears wherever a built-in one does."""

import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import simkm
import simkm.engine.run  # Its kinds must be registered before a test copies the list of them.
from simkm.cli.summary import print_summary
from simkm.core import settings
from simkm.measures.scalars import ScalarMeasure
from simkm.parts.measure import Variables
from simkm.parts.measuring.summaries import Moments
from simkm.parts.measuring.variables import Variable, count


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(settings, "_KINDS", settings._KINDS.copy())

        class TooHigh(ScalarMeasure, kind="too_high"):
            def _variables(self, outline):
                dimensions = ("estimator", "parameter")
                yield Variable(
                    "too_high",
                    "Overshoot rate",
                    "share of the estimates above the truth",
                    dimensions,
                    subject="the estimates",
                    truth="estimate_truth",
                    nominal=0.5,
                    is_share=True,
                    left_out=("unjudged",),
                    figure="nested_loop",
                )
                yield count("unjudged", "replicates without an estimate", dimensions, "overshoot")

            def _tally(self, readings, outline, first):
                errors = readings.arrays["estimate"] - outline.truth[:, None]
                return {"above": Moments.of(np.where(np.isfinite(errors), errors > 0, np.nan))}

            def _report(self, totals, outline, replicates):
                above = totals["above"]
                values = {"too_high": above.mean(), "unjudged": replicates - above.count}
                return Variables(outline.coords).add("estimator", "parameter", **values)

        out = tmp_path_factory.mktemp("measure")
        with pytest.warns(UserWarning, match="left out of the overshoot"):
            simkm.run(
                n=30,
                lifetime={"kind": "exponential", "rate": 1},
                censoring={"kind": "type_1", "time": 0.9},
                estimators={"median": "km_quantile"},
                measures={"too_high": True, "keep": True, "estimates": False},
                replicates=100,
                jobs=1,
                out=out,
            )
    # The file alone knows the measure now.
    return simkm.load(out).sel(n=30, estimator="median")


@pytest.fixture(scope="module")
def expected(result):
    """The rate and the share left out, from the replicates."""
    estimates = result["estimate"].values.ravel()
    finite = estimates[np.isfinite(estimates)]
    assert 5 < 100 - finite.size < 50
    return (finite > np.log(2)).mean(), f"{100 - finite.size}(.0)?%"


def test_it_is_in_the_result_with_its_error(result, expected):
    assert result["too_high"].item() == pytest.approx(expected[0])
    assert result["too_high_mcse"].attrs["long_name"].endswith("the estimates above the truth")


def test_it_is_in_the_table_and_the_summary_with_its_share_left_out(result, expected, capsys):
    print_summary(result)
    for text in (simkm.table(result), capsys.readouterr().out):
        assert "Overshoot rate of the estimates (n = 30, " in text
        assert re.search(rf"{expected[1]}[ |]+{expected[0]:.3f} \(0.0\d\d\)", text)


def test_its_figure_is_the_one_declared_with_its_nominal_line(result, expected):
    ax = Figure().subplots()
    simkm.plot(result, ax=ax)
    assert ax.get_ylabel() == "Overshoot rate"
    assert [line.get_ydata()[0] for line in ax.lines] == pytest.approx([expected[0], 0.5])


def test_it_is_in_the_reports_notice_table_and_figure(result, expected, tmp_path):
    page = simkm.report(result, tmp_path).read_text(encoding="utf-8")
    assert re.search(f"no value on {expected[1]} of the replicates.*overshoot rate", page)
    assert "<th>Overshoot rate</th>" in page and 'alt="Overshoot rate of the estimates' in page


def test_every_built_in_variable_has_the_dimensions_that_it_declares():
    measures = dict.fromkeys(("keep", "pitman", "intervals", "quantiles"), True)
    measures |= {"area": {"horizons": [1]}, "distribution": {"cutoffs": [1]}}
    estimators = ["kaplan_meier", "exponential_model", "one_sample_logrank", "km_quantile"]
    study = {"n": 20, "lifetime": "gamma", "times": [9], "replicates": 5, "jobs": 1}
    result = simkm.run(study, estimators=estimators, measures=measures)
    for name, array in result.items():
        declared = Variable.from_attributes(name, array.attrs)
        assert set(array.dims) - {"n"} <= set(declared.dimensions), name
        links = (declared.truth, declared.bias, *declared.left_out, *declared.band)
        assert set(links) - {""} <= set(result), name
