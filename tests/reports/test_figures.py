"""Which figure a variable gets, and what stands in it."""

import io

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

from simkm import plot
from simkm.reports.figures.choice import chart_of
from simkm.reports.stored import Stored


def drawn(result, *arguments, **options):
    ax = Figure().subplots()
    plot(result, *arguments, ax=ax, **options)
    return ax, {line.get_label(): line for line in ax.lines}


def rates(**factors):
    """A result by hand, whose rates number the designs."""
    coords = factors | {"estimator": factors.get("estimator", ["a", "b"])}
    shape = [len(labels) for labels in coords.values()]
    rate = xr.DataArray(np.arange(np.prod(shape)).reshape(shape) / np.prod(shape), coords)
    variables = {"rejection_rate": rate, "rejection_rate_mcse": rate * 0 + 0.01}
    variables["rejection_rate_nominal"] = rate * 0 + rate.coords.get("tests_alpha", 0.025)
    return xr.Dataset(variables, attrs={"replicates": 100})


def test_power_is_a_curve_over_a_numeric_factor_with_the_studys_level():
    ax, lines = drawn(rates(effect=[0.5, 0, 1.0, 1.5]))
    assert ax.get_xlabel() == "effect" and set(lines["Nominal level"].get_ydata()) == {0.025}
    assert lines["b"].get_xydata().tolist() == [[0, 3 / 8], [0.5, 1 / 8], [1, 5 / 8], [1.5, 7 / 8]]


def test_a_level_that_is_a_factor_is_followed():
    _, lines = drawn(rates(tests_alpha=[0.01, 0.05, 0.1]))
    assert list(lines["Nominal level"].get_ydata()) == [0.01, 0.05, 0.1]


def test_few_designs_get_lollipops():
    ax, lines = drawn(rates(scenario=["early", "late"], n=[10, 20]))
    assert [x.get_text() for x in ax.get_yticklabels()][:2] == ["early, n = 10", "early, n = 20"]
    assert list(lines["a"].get_xdata()) == [0, 2 / 8, 4 / 8, 6 / 8]


def test_a_hundred_designs_stand_on_one_page_in_the_order_of_nested_loops():
    result = rates(censored=[0, 0.1, 0.2, 0.3], n=[1, 2, 3, 4, 5], shape=[5, 4, 3, 2, 1])
    assert len(list(chart_of(Stored(result), None).pages())) == 1
    _, lines = drawn(result)
    np.testing.assert_array_equal(lines["a"].get_ydata()[::2], np.arange(100) / 100)
    assert len(list(chart_of(Stored(result), None, "curve").pages())) == 2


def test_coverage_has_shared_axes_and_its_nominal_line(mixed):
    axes = Figure().subplots(1, 2)
    plot(mixed, "coverage", ax=axes)
    assert axes[0].get_ylim() == axes[1].get_ylim()
    assert [set(x.get_ydata()) for x in axes[1].lines if x.get_label() == "Nominal level"] == [
        {0.9}
    ]


def test_the_share_left_out_is_written_in_each_kind(mixed):
    lost = (
        1 - np.isfinite(mixed["estimate"].sel(estimator="median")).mean("replicate").values.ravel()
    )
    for kind, form in (("lollipop", "{:.0%}"), ("curve", "[{:.0%}]")):
        ax, _ = drawn(mixed, "estimate_bias", kind=kind)
        assert {form.format(x) for x in lost} <= {x.get_text() for x in ax.texts}
    ax, _ = drawn(mixed, "estimate_bias", kind="nested_loop")
    np.testing.assert_allclose(ax.figure.axes[1].lines[0].get_ydata()[::2], lost)


def test_a_scatter_pairs_the_replicates_and_draws_no_diagonal_across_scales(trial):
    own = trial.sel(n=60, treated_coefficient=0, parameter="treated")
    ax, lines = drawn(own, "scatter")
    pairs = own["estimate"].dropna("replicate").transpose("replicate", "estimator")
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), pairs)
    assert ax.get_xlabel() == "cox (log hazard ratio)" and "Equality" not in lines


@pytest.mark.parametrize("kind", ["curve", "lollipop", "nested_loop"])
def test_labels_stay_text(odd, kind):
    figure = chart_of(Stored(odd), "rmse", kind).figure()
    figure.savefig(io.BytesIO(), dpi=30)
    assert figure.legends[0].texts[0].get_text() == r" _\$\frac{\$ <b>"


def test_mistakes(trial, mixed):
    with pytest.raises(ValueError, match=r"has 3 panels.*or give 3 axes"):
        drawn(trial, "estimate_bias")
    with pytest.raises(ValueError, match="which estimator is not; choose from n, time"):
        drawn(mixed, "rmse", x="estimator")
    with pytest.raises(ValueError, match="did you mean 'lollipop'"):
        drawn(mixed, kind="lolipop")
    with pytest.raises(ValueError, match=r"measures=\[keep\]"):
        drawn(mixed.drop_dims("replicate"), kind="zip")


def test_a_zip_plot_puts_the_intervals_that_miss_on_top(own):
    kept = own.sel(theta=0.5, estimator="mean").squeeze()
    ax, _ = drawn(kept, kind="zip")
    covering, missing = (np.array(lines.get_segments()) for lines in ax.collections)
    z = (abs(kept["estimate"] - 0.5) / kept["estimate_se"]).dropna("replicate")
    assert (len(covering), len(missing)) == ((z <= 1.96).sum(), (z > 1.96).sum())
    assert covering[:, 0, 1].max() < missing[:, 0, 1].min()
    assert covering[0, :, 0].mean() == pytest.approx(kept["estimate"][z.idxmin().astype(int)])
    assert f"{1 - z.size / 40:.0%} left out" in ax.texts[0].get_text()


def test_labels_stay_as_typed_and_no_two_methods_look_alike():
    labels = [
        "km",
        "KM",
        "weighted",
        "smoothed",
        "averaged",
        "truth",
        "Nominal level",
        *"abcdefghi",
    ]
    ax, lines = drawn(rates(effect=[0, 1, 2], estimator=labels))
    assert [x.get_text().strip() for x in ax.get_legend().texts] == [*labels, "Nominal level"]
    methods = [
        line for label, line in lines.items() if label != "Nominal level" and label[0] != "_"
    ]
    assert len({(line.get_color(), line.get_linestyle()) for line in methods}) == len(labels)


def test_a_single_design_has_a_labelled_row_for_each_method():
    ax, lines = drawn(rates(n=[10], estimator=list("abcdefghijkl")))
    assert [label.get_text() for label in ax.get_yticklabels()] == list("abcdefghijkl")
    assert [lines[label].get_ydata()[0] for label in "abl"] == [0, 1, 11]


def test_scenarios_with_sample_sizes_of_their_own_make_no_curves():
    result = rates(scenario=list("xyz"), n=[10, 20, 30])
    ax, _ = drawn(result.where(xr.DataArray(np.eye(3), dims=["scenario", "n"])))
    assert ax.get_yticklabels()[1].get_text() == "y, n = 20"


def test_a_mean_without_a_truth_has_no_stem(trial):
    result = trial.sel(n=60, parameter="treated", estimator="cox")
    result["estimate_truth"] = result["estimate_truth"].where(result["treated_coefficient"] < 0)
    ax, _ = drawn(result, "estimate_mean")
    without, known = (stem[:, 0] for stem in ax.collections[0].get_segments())
    assert without[0] == without[1] != 0 and known[0] == -2.5
