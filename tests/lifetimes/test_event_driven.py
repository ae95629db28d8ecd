"""Trials that end at a number of events, against a plain account of each subject."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from simkm.lifetimes import BinaryCovariate, Cure, EventDriven, Exponential, TypeI
from simkm.lifetimes.designs.event_driven import draw_calendar, follow_trial
from simkm.lifetimes.designs.scenario import Scenario
from simkm.samples.block import generator

UNIT = Exponential(rate=1)
ARMS = {"control": {}, "treated": {"lifetime": Exponential(rate=0.5), "n": 30}}


def draw(rows=500, **design):
    return Scenario(**{"n": 20, "lifetime": UNIT, **design}).draw(generator(1), rows)


def test_each_subject_is_followed_as_the_calendar_says():
    scheme = EventDriven(events=6, accrual=4, dropout=Exponential(rate=0.3))
    deaths = generator(2).exponential(size=(50, 20))
    ((time, event),) = follow_trial([scheme], [deaths], generator(3))
    calendar = draw_calendar(scheme, generator(3), (50, 20))
    for row, own in enumerate(zip(deaths, *calendar, strict=True)):
        subjects = list(zip(*own, strict=True))
        end = sorted(joined + x for x, joined, left in subjects if x <= left)[5]
        expected = [max(0, min(x, left, end - joined)) for x, joined, left in subjects]
        assert_allclose(time[row], expected, atol=1e-14)
        assert_array_equal(event[row], [x <= c and a + x <= end for x, a, c in subjects])
    assert (time == 0).any() and not event[time == 0].any()


def test_the_arms_share_their_events_and_their_end():
    control, treated = draw(populations=ARMS, censoring=EventDriven(events=25))
    assert (control.n, treated.n) == (20, 30)
    assert np.all(control.event.sum(axis=1) + treated.event.sum(axis=1) == 25)
    assert control.event.sum(axis=1).std() > 1
    assert_array_equal(control.time.max(axis=1), treated.time.max(axis=1))


def test_one_population_without_accrual_ends_at_an_order_statistic():
    (samples,) = draw(censoring=EventDriven(events=5), covariates={"arm": BinaryCovariate()})
    assert samples.covariates.shape == (500, 20, 1)
    assert stats.kstest(-np.expm1(-samples.time.max(axis=1)), stats.beta(5, 16).cdf).pvalue > 1e-4


def test_the_dropout_may_differ_between_arms():
    leaving = {"censoring": EventDriven(events=40, dropout=UNIT)}
    first, second = draw(populations={"a": {}, "b": leaving}, censoring=EventDriven(events=40))
    assert first.event.all()
    assert stats.binomtest(int(second.event.sum()), second.event.size, 0.5).pvalue > 1e-4


def test_a_trial_that_falls_short_follows_everyone_to_the_end():
    lifetime, scheme = Cure(fraction=0.5, lifetime=UNIT), EventDriven(events=12, accrual=1)
    (samples,) = draw(4000, lifetime=lifetime, censoring=scheme)
    events = samples.event.sum(axis=1)
    expected = stats.binom(20, 0.5).expect(lambda k: np.minimum(k, 12))
    assert events.mean() == pytest.approx(expected, abs=4 * events.std() / 4000**0.5)
    assert scheme.censored_fraction(lifetime, 20) == pytest.approx(1 - expected / 20)
    time, event = samples.time[events < 12], samples.event[events < 12]
    assert np.isfinite(time).all() and np.all(event | (time == time.max(axis=1, keepdims=True)))


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"n": 4}, "waits for 10 events, but there are 4 subjects in all"),
        ({"censored": 0.3}, "takes no censored"),
        ({"entry": UNIT}, "takes no late entry"),
        ({"populations": {"a": {}, "b": {"censoring": TypeI(time=1)}}}, "one clock"),
        ({"populations": {"a": {"censoring": EventDriven(events=9)}, "b": {}}}, "one clock"),
    ],
)
def test_impossible_trials_are_named(design, message):
    with pytest.raises(ValueError, match=message):
        draw(censoring=EventDriven(events=10), **design)
