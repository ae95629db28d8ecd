"""The log-rank tests where R has no counterpart, and their refusals."""

import numpy as np
import pandas as pd
import pytest
from reference import table
from scipy import integrate, stats

import simkm
from simkm.core.errors import InputError
from simkm.lifetimes import Exponential, Uniform, Weibull

WEIGHTS = [
    {"weights": "logrank"},
    {"weights": "gehan"},
    {"weights": "tarone_ware"},
    {"weights": "peto_peto"},
    {"weights": "fleming_harrington", "p": 0.5, "q": 2},
]


def plain_sums(data, groups, weights, p=0, q=0):
    """U and its covariance in one stratum, from one table of counts for each time of death."""
    excess, covariance, km, peto = 0, 0, 1.0, 1.0
    for t in np.unique(data.time[data.event == 1]):
        at_risk = data.group[(data.entry < t) & (data.time >= t)].to_numpy()
        dying = data.group[(data.time == t) & (data.event == 1)].to_numpy()
        r, d = len(at_risk), len(dying)
        share = np.bincount(at_risk, minlength=groups) / r
        peto *= 1 - d / (r + 1)
        by_name = {"logrank": 1, "gehan": r, "tarone_ware": r**0.5, "peto_peto": peto}
        w = by_name.get(weights, km**p * (1 - km) ** q)
        excess += w * (np.bincount(dying, minlength=groups) - d * share)
        covariance += w**2 * d * (r - d) / max(r - 1, 1) * (np.diag(share) - np.outer(share, share))
        km *= 1 - d / r
    return excess, covariance


@pytest.mark.parametrize("options", WEIGHTS, ids=lambda options: options["weights"])
def test_weights_with_ties_strata_and_entry(options):
    rng = np.random.default_rng(3)
    data = pd.DataFrame(rng.integers([4, 8, 2, 3, 2], size=(120, 5)))
    data.columns = ["entry", "time", "event", "group", "stratum"]
    data["time"] += data.entry + 1
    parts = [plain_sums(part, 3, **options) for _, part in data.groupby("stratum")]
    excess, covariance = map(sum, zip(*parts, strict=True))
    test = simkm.logrank(
        data.time, data.event, data.group, data.stratum, entry=data.entry, **options
    )
    np.testing.assert_allclose(test.excess, excess, rtol=1e-10)
    np.testing.assert_allclose(test.covariance, covariance, rtol=1e-10)
    assert test.statistic == pytest.approx(excess @ np.linalg.pinv(covariance, 1e-10) @ excess)


@pytest.mark.parametrize(
    ("weights", "printed"),
    [("logrank", 16.79), ("gehan", 13.46), ("tarone_ware", 15.12), ("peto_peto", 14.08)],
)
def test_textbook_values_for_leukaemia(weights, printed):
    data = table("gehan")
    test = simkm.logrank(data.time, data.event, data.control, weights=weights)
    assert test.statistic == pytest.approx(printed, abs=0.005)


@pytest.mark.parametrize("options", WEIGHTS[:4], ids=lambda options: options["weights"])
def test_matched_pairs_count_who_dies_first(options):
    # The control relapses first in 18 of the 21 pairs, and last in 3.
    data = table("gehan")
    test = simkm.logrank(data.time, data.event, data.control, data.pair, **options)
    assert test.z == pytest.approx((18 - 3) / 21**0.5)


def test_a_categorical_orders_the_groups_and_so_the_sign():
    data = table("gehan")
    arm = pd.Categorical(np.where(data.control, "placebo", "6-MP"), ["placebo", "6-MP"])
    test = simkm.logrank(data.time, data.event, arm, alternative="less")
    assert test.groups == ("placebo", "6-MP")
    assert test.observed.tolist() == [21, 9]
    assert test.pvalue == pytest.approx(stats.chi2.sf(16.792941, 1) / 2)
    by_label = simkm.logrank(data.time, data.event, arm, scores={"6-MP": 0, "placebo": 5})
    assert by_label.z == pytest.approx(-test.z)


def test_a_group_that_is_never_at_risk_costs_a_degree_of_freedom():
    time, event, group = [2, 3, 4, 5, 6, 7], [1, 1, 1, 0, 1, 1], list("bcbccb")
    two, three = (
        simkm.logrank(time, event, group),
        simkm.logrank([1, *time], [0, *event], ["a", *group]),
    )
    assert (three.df, three.statistic) == (1, pytest.approx(two.statistic))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"event": [0, 0, 0, 0]}, "no events"),
        ({"group": "aaaa"}, "one-dimensional"),
        ({"group": [1, 1, 1, 1]}, "only one"),
        ({"group": ["a", None, "b", "a"]}, r"group\[1\] is None"),
        ({"group": [1, 2]}, "differ in length"),
        ({"strata": [0, 1, 0, 1]}, "cannot be compared"),
        ({"time": [1, 1, 1, 1]}, "cannot be compared"),
        ({"p": 1}, "only to weights='fleming_harrington'"),
        ({"weights": "wilcoxon"}, "weights must be"),
        ({"scores": [1, 2, 3]}, "2 groups, but 3 scores"),
        ({"scores": {0: 1}}, "no value for group 1"),
        ({"group": [0, 1, 2, 0], "alternative": "less"}, "needs scores"),
    ],
)
def test_refusals(changes, message):
    given = {"time": [1, 2, 3, 4], "event": [1, 1, 1, 1], "group": [0, 1, 0, 1]}
    with pytest.raises(InputError, match=message):
        simkm.logrank(**given | changes)


@pytest.mark.parametrize(("p", "q"), [(0, 0), (1, 0), (0, 1), (0.5, 1.5), (0, 0.3)])
def test_one_sample_weights_by_quadrature(p, q):
    # The last subject goes far into the tail, where 1 - S has lost the digits of S.
    time, event, entry = np.array([0.4, 1, 2.5, 9]), np.array([1, 0, 1, 1]), [0, 0.5, 1, 2]
    law = stats.weibull_min(2, scale=2)

    def weight(t):
        return law.sf(t) ** p * law.cdf(t) ** q

    def exposure(power):
        spans = zip(entry, time, strict=True)
        return sum(integrate.quad(lambda t: weight(t) ** power * t / 2, *span)[0] for span in spans)

    test = simkm.one_sample_logrank(time, event, Weibull(shape=2, scale=2), p=p, q=q, entry=entry)
    z = (weight(time) @ event - exposure(1)) / exposure(2) ** 0.5
    assert (test.z, test.pvalue) == pytest.approx((z, 2 * stats.norm.sf(abs(z))), rel=1e-7)


def test_one_sample_by_age_and_sex():
    references = {"f": lambda age: age**2 / 1000, "m": stats.expon(scale=20)}
    test = simkm.one_sample_logrank(
        [10, 5, 4], [1, 1, 0], references, age=[20, 60, 0], group=["f", "m", "f"]
    )
    expected = (900 - 400) / 1000 + 5 / 20 + 16 / 1000
    assert (test.observed, test.expected) == pytest.approx((2, expected))
    assert test.statistic == pytest.approx((2 - expected) ** 2 / expected)


@pytest.mark.parametrize(
    ("reference", "options", "message"),
    [
        (Uniform(high=2), {}, "must end within the reference"),
        (Uniform(low=5, high=6), {}, "expects no deaths"),
        (lambda t: -t, {}, "never falls"),
        (Exponential(rate=1), {"group": [0, 1]}, "must map each label"),
        ({0: Exponential(rate=1)}, {"group": [0, 1]}, "nothing for group 1"),
    ],
)
def test_one_sample_refusals(reference, options, message):
    with pytest.raises(InputError, match=message):
        simkm.one_sample_logrank([1, 3], [1, 1], reference, **options)
