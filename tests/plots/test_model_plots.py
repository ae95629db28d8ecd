"""The model checks draw the numbers that they claim to."""

import numpy as np
import pytest
from reference import table
from scipy import stats

import simkm
from simkm.core.errors import InputError

TIME, EVENT = np.array([1.0, 2, 4, 8, 9]), [1, 1, 0, 1, 0]
DEATHS, KM = [1, 2, 8], np.array([0.8, 0.6, 0.3])


@pytest.mark.parametrize(
    ("family", "scale", "straighten"),
    [
        ("exponential", "linear", np.log),
        ("weibull", "log", lambda s: np.log(-np.log(s))),
        ("log_logistic", "log", lambda s: np.log(1 / s - 1)),
        ("log_normal", "log", stats.norm.isf),
    ],
)
def test_family_check(ax, family, scale, straighten):
    fit = simkm.aft(TIME, EVENT, family=family)
    points, line = fit.plot_check(ax).lines
    np.testing.assert_allclose(points.get_data(), [DEATHS, straighten(KM)])
    np.testing.assert_allclose(line.get_ydata(), straighten(fit.survival(DEATHS)))
    assert ax.get_xscale() == scale


@pytest.mark.parametrize("family", ["weibull", "generalized_gamma"])
def test_a_true_family_is_straight_despite_covariates_and_late_entry(ax, family):
    rng = np.random.default_rng(1)
    x = rng.normal(5, 1, 5000)
    time = np.exp(x) * rng.weibull(2, x.size)
    seen = time > (entry := 0.6 * np.exp(x))
    fit = simkm.aft(time[seen], np.ones(seen.sum()), x[seen], family, entry=entry[seen])
    points, line = fit.plot_check(ax).lines
    assert np.quantile(np.abs(points.get_ydata() - line.get_ydata()), 0.9) < 0.05


def test_interval_censoring_has_no_family_check():
    with pytest.raises(InputError, match="needs Kaplan-Meier"):
        simkm.aft(TIME, EVENT, last_alive=TIME / 2).plot_check()


def test_a_parametric_curve_is_labelled_by_its_family(ax):
    fit = simkm.aft(TIME, EVENT, family="log_normal")
    (line,) = fit.plot(ax, until=20, level=0.9).lines
    assert (line.get_label(), fit.to_xarray().estimator) == ("Log-normal model", "log_normal")
    assert line.get_xydata()[-1] == pytest.approx([20, fit.survival(20)])


def test_residuals_are_drawn_about_the_estimate_under_a_literal_name(ax):
    data = table("veteran")
    fit = simkm.cox(data.time, data.event, {"$karno^$": data.karno})
    points, smooth, level = fit.test_proportionality().plot(ax=ax).lines
    assert len(points.get_xdata()) == data.event.sum()
    assert level.get_ydata()[0] == pytest.approx(fit.coef[0])
    # The score protects at first, and hardly at all later on.
    assert smooth.get_ydata()[0] < fit.coef[0] < smooth.get_ydata()[-1]
    ax.figure.draw_without_rendering()


@pytest.mark.parametrize("view", ["log", "difference", "against_first"])
def test_group_hazards(ax, view):
    time, group = [1, 2, 3, 4, 5], ["$a^$", "_b", "$a^$", "$a^$", "_b"]
    simkm.plot_group_hazards(time, [1, 1, 1, 0, 1], group, view=view, ax=ax)
    # The groups' curves end just after 4 and just after 5.
    time = [1, 2, 3, 4, 4, 5, 5]
    first = np.array([1 / 3, 1 / 3, 5 / 6, 5 / 6, np.nan, np.nan, np.nan])
    second = np.array([np.nan, 1 / 2, 1 / 2, 1 / 2, 1 / 2, 3 / 2, np.nan])
    expected = {
        "log": [time, np.log(second)],
        "difference": [time, np.log(second / first)],
        "against_first": [first, second],
    }
    np.testing.assert_allclose(ax.lines[-1].get_data(), expected[view])
    assert ax.get_legend().get_texts()[-1].get_text().strip() == "_b"
    ax.figure.draw_without_rendering()
