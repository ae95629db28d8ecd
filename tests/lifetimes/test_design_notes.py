"""A design that itself biases the estimators gets a note, and no other does."""

import numpy as np
import pytest

from simkm.estimators import ExponentialModel, KaplanMeier, RestrictedMean
from simkm.inference import Cox, RestrictedMeanDifference
from simkm.lifetimes import (
    Cure,
    EventDriven,
    Gamma,
    StaggeredEntry,
    SurvivalCurve,
    TypeI,
    TypeII,
    Uniform,
    Weibull,
)
from simkm.lifetimes.designs.notes import notes_on
from simkm.lifetimes.designs.scenario import Scenario

LAW = Weibull(shape=1.5, scale=1)
ARMS = {"control": {}, "treated": {"lifetime": Weibull(shape=1.5, scale=2)}}
STAGGERED = StaggeredEntry(accrual=1, follow_up=1)
STEPS = SurvivalCurve(times=[1, 2], levels=[0.5, 0.2])


def notes(estimator=None, times=(0.5,), **design):
    scenario = Scenario(**{"n": 200, "lifetime": LAW, **design})
    return notes_on(scenario, [estimator or KaplanMeier()], np.array(times, float))


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"round_to": 0.25, "censored": 0.4}, "round_to with censoring biases"),
        ({"round_to": 0.25, "entry": Uniform(high=0.5)}, "with late entry biases"),
        ({"round_to": 0.25, "censoring": EventDriven(events=150, accrual=1)}, "with censoring"),
        ({"round_to": 0.25, "times": [0.5, 0.6]}, "at times such as 0.6"),
        ({"round_to": 0.25, "estimator": RestrictedMean(tau=1)}, "delays deaths"),
        ({"round_to": 0.25, "censored": 0.4, "estimator": ExponentialModel()}, "delays deaths"),
        ({"entry": Uniform(low=0.3, high=1)}, "nobody enters before 0.3"),
        (
            {"entry": Uniform(low=0.3, high=1), "estimator": RestrictedMeanDifference(tau=2)},
            "nobody enters before 0.3",
        ),
        ({"populations": ARMS, "censoring": STAGGERED, "censored": 0.25}, "ends apart"),
        ({"populations": ARMS, "censoring": TypeI(time=1), "censored": 0.25}, "ends apart"),
        ({"populations": ARMS, "censoring": TypeII(deaths=50)}, "a death of its own"),
        ({"censoring": EventDriven(events=20, accrual=5)}, "never join"),
        # Both of two subjects must be among the half who can die.
        (
            {
                "n": 2,
                "lifetime": Cure(fraction=0.5, lifetime=LAW),
                "censoring": EventDriven(events=2),
            },
            "75% of the trials never reach 2 events",
        ),
        ({"lifetime": STEPS, "censoring": TypeI(time=3)}, "ends at time 2 with 0.2 alive"),
        ({"lifetime": Gamma(shape=0.001, rate=1)}, "49% of the lifetimes lie beyond"),
    ],
)
def test_a_biased_design_gets_one_note(design, message):
    (note,) = notes(**design)
    assert message in note


@pytest.mark.parametrize(
    "design",
    [
        {"censored": 0.4},
        {"entry": Uniform(high=0.5)},
        {"entry": Uniform(low=0.3, high=1), "estimator": KaplanMeier(given=0.4)},
        {"round_to": 0.25},
        {"round_to": 0.25, "censored": 0.4, "estimator": Cox()},
        {"round_to": 0.1, "times": [0, 0.3, 0.7], "censoring": TypeI(time=0.7)},
        {"round_to": 0.25, "censoring": TypeII(deaths=100)},
        {"round_to": 0.25, "censoring": SurvivalCurve(times=[0.5, 1], levels=[0.5, 0])},
        {"round_to": 1e-6, "censored": 0.4, "times": [0.1234567]},
        {"populations": ARMS, "censoring": STAGGERED},
        {"populations": ARMS, "censored": 0.25},
        {"populations": {"a": {}, "b": {}}, "censoring": STAGGERED, "censored": 0.25},
        {"populations": ARMS, "censoring": EventDriven(events=300, accrual=1)},
        {"lifetime": STEPS, "censoring": TypeI(time=2)},
    ],
)
def test_a_sound_design_gets_none(design):
    assert notes(**design) == []
