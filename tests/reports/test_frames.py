"""The table of replicates and the table of performance measures."""

import io

import numpy as np
import pandas as pd
import pytest

import simkm
from simkm import performance_table, replicate_table

VALUES = ["estimate", "se", "lower", "upper", "pvalue", "error"]


def test_the_replicates_give_the_stored_summaries_again(trial):
    table = pd.read_csv(io.StringIO(replicate_table(trial).to_csv(index=False)))
    keys = ["n", "treated_coefficient", "estimator", "parameter"]
    assert list(table) == [*keys[:2], "replicate", *keys[2:], *VALUES]
    # Cox has one parameter and the Weibull model three. Failed fits keep their rows.
    assert len(table) == 4 * 60 * (1 + 3)
    groups = table.groupby(keys)["estimate"]
    stored = performance_table(trial).set_index(keys).sort_index()
    np.testing.assert_allclose(groups.mean(), stored["estimate_mean"])
    np.testing.assert_allclose(groups.std(), stored["empirical_se"])
    np.testing.assert_allclose(1 - groups.count() / 60, stored["left_out"], atol=1e-12)
    assert stored["left_out"].max() > 0.2


def test_a_kept_curve_has_a_row_for_each_time(mixed):
    table = replicate_table(mixed).query("n == 30 and replicate == 7 and estimator == 'km'")
    sample = simkm.replicate(mixed, 7, n=30)
    curve = simkm.kaplan_meier(sample.time, sample.event)
    assert table["time"].tolist() == [0.25, 0.5] and table["parameter"].isna().all()
    np.testing.assert_allclose(table["estimate"], curve.survival([0.25, 0.5]))


def test_one_row_for_each_design_estimator_and_parameter_or_time(mixed):
    table = performance_table(mixed)
    assert table["estimator"].tolist() == ["km", "km", "median", "test"] * 2
    km, median, test = (table.iloc[i] for i in (1, 2, 3))
    assert km["truth"] == pytest.approx(np.exp(-0.5))
    assert median["estimate_truth"] == pytest.approx(np.log(2))
    at = mixed.sel(n=30, estimator="km", time=0.5)
    assert km["coverage_mcse[linear]"] == at["coverage_mcse"].sel(interval="linear")
    assert test["rejection_rate"] == mixed["rejection_rate"].sel(n=30, estimator="test")
    assert test[["time", "parameter", "truth", "bias"]].isna().all()


@pytest.mark.parametrize("frame", [replicate_table, performance_table])
@pytest.mark.parametrize(
    "where", [{"n": 40}, {"estimator": "median"}, {"n": 30, "estimator": "km", "time": 0.5}]
)
def test_a_selection_gives_the_rows_that_it_selects(mixed, frame, where):
    whole, part = frame(mixed), frame(mixed.sel(where))
    expected = whole[(whole[list(where)] == pd.Series(where)).all(axis=1)].reset_index(drop=True)
    pd.testing.assert_frame_equal(part, expected[part.columns], check_dtype=False)
    assert expected.drop(columns=part.columns).isna().all(axis=None)


def test_designs_keep_their_own_times(run):
    lifetime = {"kind": "exponential", "rate": [1, 2]}
    result = run(n=9, lifetime=lifetime, times={"quantiles": [0.5]}, measures="keep", replicates=3)
    medians = np.log(2) / np.array([1, 2])
    np.testing.assert_allclose(performance_table(result)["time"], medians)
    np.testing.assert_allclose(replicate_table(result)["time"], medians.repeat(3))


def test_what_is_no_result_is_refused(mixed):
    with pytest.raises(ValueError, match=r"measures=\[keep\]"):
        replicate_table(mixed.drop_dims("replicate"))
    with pytest.raises(ValueError, match="not a DataArray"):
        performance_table(mixed["bias"])


def test_errors_limits_and_p_values_are_each_replicates_own(own):
    table = replicate_table(own).query("theta == 0.5").set_index(["estimator", "replicate"])
    x = np.array([simkm.replicate(own, i, theta=0.5)["x"] for i in range(40)])
    mean, sign, failed = table.loc["mean"], table.loc["sign"], x[:, 0] > 1
    assert mean["error"].notna().tolist() == failed.tolist() and failed.any()
    assert mean["error"].dropna().str.contains("too large").all()
    upper = x.mean(axis=1) + 1.959964 * x.std(axis=1, ddof=1) / 5**0.5
    np.testing.assert_allclose(mean["upper"], np.where(failed, np.nan, upper), rtol=1e-5)
    assert sign["parameter"].isna().all() and (sign["pvalue"] == (x.min(axis=1) < 0) / 2).all()


def test_times_at_shared_probabilities_stand_beside_them(run):
    lifetime, times = {"kind": "exponential", "rate": [1, 2]}, {"probabilities": [0.5, 0.75]}
    result = run(n=9, lifetime=lifetime, times=times, measures="keep", replicates=1)
    for frame in (performance_table, replicate_table):
        np.testing.assert_allclose(frame(result)["time"], np.log([2, 4, 2, 4]) / [1, 1, 2, 2])
        (row,) = frame(result.sel(lifetime_rate=2, probability=0.5)).itertuples()
        assert (row.probability, row.time) == pytest.approx((0.5, np.log(2) / 2))


def test_failures_that_a_result_cannot_place_are_warned_of(trial):
    with pytest.warns(UserWarning, match="does not say which"):
        assert replicate_table(trial.drop_vars("error_code"))["error"].isna().all()
