"""The averaged tail, against a plain statement of the method and against known laws."""

import math
from typing import NamedTuple

import numpy as np
import pytest
from estimators import plain
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, special, stats

import simkm
from simkm import averaged_tail
from simkm.core.settings import fingerprint
from simkm.estimators import AveragedTail
from simkm.samples.block import Block, Samples


class Candidate(NamedTuple):
    clock: object
    coefficients: np.ndarray
    covariance: np.ndarray
    deaths: int
    support: float

    def added(self, start, t, tilt=0.0):
        """The integral of the hazard, with the slope moved by `tilt` standard errors."""
        slope = self.covariance[1]
        a, b = self.coefficients + (tilt * slope / math.sqrt(slope[1]) if tilt else 0)
        return integrate.quad(lambda s: math.exp(a + b * self.clock(s)), start, t)[0]

    def weight(self, last):
        x = np.array([1, self.clock(last)])
        return self.support / (x @ self.covariance @ x)

    def tilts(self):
        nodes, shares = np.polynomial.hermite_e.hermegauss(3 if self.covariance[1, 1] else 1)
        return zip(nodes, shares, strict=True)


def pieces_of(time, event):
    """Each piece's deaths, its time at risk, and the mean time over that."""
    deaths, distinct = np.sort(time[event & (time > 0)]), np.unique([0, *time])
    cuts = {deaths[math.ceil(k * deaths.size / 10) - 1] for k in range(1, 10)} - {deaths[-1]}
    died = np.array([np.sum(deaths == t) for t in distinct[1:]])
    at_risk = np.array([np.sum(time >= t) for t in distinct[1:]]) - np.maximum(died - 1, 0) / 2
    piece = np.searchsorted(sorted(cuts), distinct[1:])
    exposure, middle = at_risk * np.diff(distinct), (distinct[1:] + distinct[:-1]) / 2
    totals = [np.bincount(piece, x) for x in (died, exposure, exposure * middle)]
    return totals[0], totals[1], totals[2] / totals[1]


def candidates_of(time, event, free=False):
    pieces, found = np.array(pieces_of(time, event)), []
    for clock, least in ((np.positive, None), (np.log, -1), (np.positive, 0)):
        for first in range(pieces.shape[1] - (0 if least is None else 4)):
            died, exposure, x = *pieces[:2, first:], clock(pieces[2, first:])

            def expected(b, died=died, exposure=exposure, x=x):
                return died.sum() * special.softmax(np.log(exposure) + b * x)

            def score(b, died=died, x=x):
                return (died - expected(b)) @ x

            b = 0 if least is None else least
            if least is not None and (free or score(least) > 0):
                b = optimize.brentq(score, -1e3 if free else least, 1e3, xtol=1e-13)
            mean, design = expected(b), np.array([x**0, x])
            covariance = np.diag([1 / died.sum(), 0])
            if least is not None:
                covariance = np.linalg.inv(design * mean @ design.T)
            level = np.log(mean[0] / exposure[0]) - b * x[0]
            support = math.exp(-(2 * died @ np.log(died / mean) + 2 * first) / 6)
            found.append(Candidate(clock, np.array([level, b]), covariance, died.sum(), support))
    return found


def plain_tail(time, event, t, level):
    """The estimate at a time in the tail, and the mixture's limits."""
    start = np.sort(time)[-int(2 * math.sqrt(time.size)) - 1]
    km, km_variance = plain.km(time, event, start)
    candidates, weights, parts = candidates_of(time, event), [], []
    for own in candidates:
        weights.append(own.weight(time.max()) * 1.5 ** np.sign(own.coefficients[1]))
        for node, share in own.tilts():
            added = own.added(start, t, node)
            variance = km_variance / km**2 + added**2 * (1 / own.deaths + 0.04 * min(added, 5))
            hazard = added - math.log(km)
            parts.append((own.support * share, math.log(hazard), math.sqrt(variance) / hazard))
    added = np.average([own.added(start, t) for own in candidates], weights=weights)
    return km * math.exp(-added), limit(parts, (1 + level) / 2), limit(parts, (1 - level) / 2)


def limit(parts, p):
    """S at the p-quantile of a mixture of normal laws of log H, each (share, mean, sd)."""
    shares, means, sds = np.transpose(parts)

    def excess(x):
        return np.average(special.ndtr((x - means) / sds), weights=shares) - p

    return math.exp(-math.exp(optimize.brentq(excess, -30, 30)))


def plain_pooled_curves(time, event, t, level):
    start, last = np.sort(time)[-int(2 * math.sqrt(time.size)) - 1], time.max()
    km, km_variance = plain.km(time, event, start)
    z, drift = special.ndtri((1 + level) / 2), math.sqrt(0.2 * math.log(max(t / last, 1)))
    candidates, curves, parts = candidates_of(time, event, free=True), [], {z: [], -z: []}
    for own in candidates:
        added, (a, b) = own.added(start, t), own.coefficients
        if b > 0 and t > last:
            added = own.added(start, last) + math.exp(a + b * own.clock(last)) * (t - last)
        curves.append(km * math.exp(-added))
        for node, share in own.tilts():
            seen = own.added(start, min(t, last), node)
            unseen = own.added(last, max(t, last), node)
            hazard = seen + unseen - math.log(km)
            noise = math.sqrt(km_variance / km**2 + (seen + unseen) ** 2 / own.deaths) / hazard
            for side, laws in parts.items():
                moved = seen + unseen * math.exp(side * drift) - math.log(km)
                sd = math.hypot(noise, math.log(moved / hazard) / z)
                laws.append((own.weight(last) * share, math.log(hazard), sd))
    estimate = np.average(curves, weights=[own.weight(last) for own in candidates])
    return estimate, limit(parts[z], (1 + level) / 2), limit(parts[-z], (1 - level) / 2)


@pytest.mark.parametrize("pooling", ["hazard", "survival"])
@pytest.mark.parametrize("unit", [None, 0.125])
@pytest.mark.parametrize(("n", "shape"), [(9, 1), (30, 3), (80, 0.5), (400, 1.5)])
def test_the_kernel_follows_the_plain_method(n, shape, unit, pooling):
    time, event = plain.sample(np.random.default_rng(n), n, shape, 0.7, unit)
    curve = averaged_tail(time, event, pooling=pooling)
    method = plain_tail if pooling == "hazard" else plain_pooled_curves
    for t, level in ((curve.tail_start + 0.05, 0.95), (1.4 * time.max(), 0.8)):
        found = curve.survival(t), *curve.confidence_interval(t, level)
        assert_allclose(found, method(time, event, t, level), rtol=1e-6, atol=1e-12)


def test_three_subjects_by_hand():
    # The pieces (0, 1] and (1, 4] hold a death each, and 3 and 4 units of time at risk.
    curve = averaged_tail([4, 1, 2], [0, 1, 1])
    deviance = 2 * (math.log(7 / 6) + math.log(7 / 8))
    weights = np.array([2 * math.exp(-deviance / 6), math.exp(-2 / 6)])
    weights /= weights.sum()
    assert curve.survival(5) == pytest.approx(math.exp(-5 * weights @ [2 / 7, 1 / 4]))
    assert_allclose(curve.candidates.iloc[:, 1:].T, [[0, 1], [2, 1], [2 / 7, 1 / 4], weights])


def test_the_body_is_kaplan_meier_and_the_tail_joins_it():
    time, event = plain.sample(np.random.default_rng(1), 100)
    curve, km = averaged_tail(time, event), simkm.kaplan_meier(time, event)
    assert np.sum(time > curve.tail_start) == 20
    body = np.linspace(0, curve.tail_start, 50)
    assert_array_equal(curve.survival(body), km.survival(body))
    assert_array_equal(curve.confidence_interval(body), km.confidence_interval(body))
    after = curve.tail_start + 1e-9
    assert_allclose(curve.confidence_interval(after), km.confidence_interval(after), atol=1e-7)


@pytest.mark.parametrize(
    ("law", "unit"),
    [
        (stats.expon(), None),
        (stats.expon(), 0.25),
        (stats.weibull_min(0.7), None),
        (stats.weibull_min(2), None),
        (stats.gompertz(0.1), None),
    ],
)
def test_a_large_sample_recovers_each_family_beyond_the_data(law, unit):
    death = law.ppf((np.arange(200_000) + 0.5) / 200_000)
    death, end = np.ceil(death / unit) * unit if unit else death, 1.5 if unit else law.ppf(0.7)
    curve = averaged_tail(np.minimum(death, end), death <= end)
    assert curve.survival(law.ppf(0.95)) == pytest.approx(0.05, rel=0.1)


def test_pooled_curves_level_off_where_a_fraction_is_cured():
    # The hazard 3 exp(-2 t) leaves exp(-3/2) alive for ever.
    hazard = -np.log((np.arange(50_000) + 0.5) / 50_000)
    death = -np.log(np.maximum(1 - hazard / 1.5, 1e-9)) / 2
    curve = averaged_tail(np.minimum(death, 1), death <= 1, pooling="survival")
    assert curve.survival(5) == pytest.approx(math.exp(-1.5), rel=0.1)
    assert curve.quantile(0.9) == np.inf
    assert curve.survival(curve.quantile(0.75)) == pytest.approx(0.25)


def test_pooled_curves_hold_a_rising_hazard_but_their_interval_lets_it_rise():
    law = stats.weibull_min(2)
    death = law.ppf((np.arange(50_000) + 0.5) / 50_000)
    curve = averaged_tail(np.minimum(death, 1), death <= 1, pooling="survival")
    # H(1) = 1 and h(1) = 2.
    assert curve.survival(2) == pytest.approx(math.exp(-3), rel=0.1)
    assert curve.confidence_interval(2)[0] < law.sf(2)


def test_the_default_keeps_the_numbers_and_the_fingerprint_of_its_release():
    arm = simkm.datasets.load("pbc").query("arm == 'placebo'")
    curve = averaged_tail("days", "died", data=arm)
    released = [0.20183991597, 0.000585213671844, 0.359082592343]
    assert_allclose([curve.survival(7300), *curve.confidence_interval(7300)], released, rtol=1e-9)
    assert fingerprint(AveragedTail(pooling="hazard")) == "6bb2919a2a1a4837711369f9dce4c63e"
    assert fingerprint(AveragedTail(pooling="survival")) != fingerprint(AveragedTail())


def test_a_study_pools_as_a_single_fit_does():
    estimators = {"own": {"kind": "averaged_tail", "pooling": ["hazard", "survival"]}}
    study = {"lifetime": "exponential", "censoring": "uniform", "n": 60, "times": [4]}
    result = simkm.run(study, estimators=estimators, replicates=2, jobs=1)
    samples = [simkm.replicate(study, i) for i in range(2)]
    for pooling in ("hazard", "survival"):
        fits = [averaged_tail(x.time, x.event, pooling=pooling).survival(4) for x in samples]
        assert result["mean"].sel(pooling=pooling).item() == pytest.approx(np.mean(fits))


@pytest.mark.parametrize("pooling", ["hazard", "survival"])
def test_awkward_samples_give_proper_curves_and_rows_stand_alone(pooling):
    estimator = AveragedTail(pooling=pooling)
    rng, times = np.random.default_rng(2), np.array([-1, 0, *np.geomspace(1e-3, 1e4, 40), np.inf])
    for n in (1, 2, 5, 12, 40):
        whole, spread = rng.integers(0, 8, (40, n)), np.exp(rng.normal(0, 8, (40, n)))
        time = np.concatenate([whole, spread, 100 + 1e-6 * rng.random((40, n))])
        event = rng.random(time.shape) < rng.random((len(time), 1))
        curves = estimator._fit(Block([Samples(time, event)]))
        survival, (lower, upper) = curves.survival(times), curves.interval(times, 0.95, "mixture")
        assert np.all(np.diff(survival) <= 0)
        assert np.all((lower >= 0) & (lower <= survival) & (survival <= upper) & (upper <= 1))
        if pooling == "hazard":
            all_die = (event & (time > 0)).any(1) | (survival[:, 1] == 0)
            assert_array_equal(survival[:, -1] == 0, all_die)
        some = estimator._fit(Block([Samples(time[5::7].copy(), event[5::7].copy())]))
        assert_array_equal(some.survival(times), survival[5::7])
        assert_array_equal(some.interval(times, 0.95, "mixture"), (lower[5::7], upper[5::7]))


def test_without_a_death_the_tail_is_flat_and_may_lie_anywhere():
    with pytest.warns(UserWarning, match="no hazard to extend"):
        curve = averaged_tail([1, 2, 3], [0, 0, 0])
    assert (curve.survival(9), curve.confidence_interval(9)) == (1, (0, 1))
    assert curve.quantile(0.5) == np.inf
    assert curve.candidates.empty


def test_the_bootstrap_comes_with_a_warning_in_the_tail():
    curve = averaged_tail(*plain.sample(np.random.default_rng(3), 50))
    curve.confidence_interval(0.1, method="bootstrap", resamples=20)
    with pytest.warns(UserWarning, match="cover far less often"):
        curve.confidence_interval(9, method="bootstrap", resamples=20)


def test_named_columns_and_counts():
    table = {"t": [1, 2, 3, 5, 8, 9], "d": [1, 1, 0, 1, 1, 1], "k": [3, 1, 2, 0, 4, 1]}
    repeated = averaged_tail(*(np.repeat(table[name], table["k"]) for name in "td"))
    assert averaged_tail("t", "d", data=table, counts="k").survival(12) == repeated.survival(12)


def test_the_arena_at_a_small_size():
    result = simkm.run("tail_arena", n=200, replicates=100, estimators={"weibull": None}, seed=1)
    error = result["mse"].sel(probability=[0.9, 0.95, 0.99]).mean("probability") ** 0.5
    ratio = error.sel(estimator="averaged") / error.sel(estimator="sakm")
    assert ratio.size == 14
    assert stats.gmean(ratio, axis=None) < 0.76
    assert ratio.max() < 1.2
    coverage = result["coverage"].sel(estimator="averaged", interval="mixture", probability=0.95)
    assert coverage.min() >= 0.9
