"""A formula encodes the sample and new subjects alike. The expected values are R's."""

from pathlib import Path

import numpy as np
import pandas as pd
import polars
import pytest
from numpy.testing import assert_allclose

import simkm
from simkm.core.errors import InputError
from simkm.core.notes import SimkmWarning

COHORT = pd.read_csv(Path(__file__).with_name("cohort.csv"))
STAGED = COHORT.astype({"stage": "category"})
UNUSED = COHORT.assign(arm=pd.Categorical(COHORT.arm, ["z", "a", "b"]))


def cox(formula, data=COHORT):
    return simkm.cox("time", "event", formula, data=data)


@pytest.mark.parametrize(
    ("formula", "data", "expected"),
    [
        ("age * stage", COHORT.astype({"age": "int8", "stage": "int8"}), [-0.0457, -2.635, 0.037]),
        ("age + I(age^2)", COHORT, [0.01119, 0.000203]),
        ("age + arm", COHORT.convert_dtypes(), [0.03396, -0.3131]),
        ("age + arm", UNUSED, [0.03396, -0.3131]),
    ],
)
def test_coefficients(formula, data, expected):
    assert_allclose(cox(formula, data).coef, expected, rtol=2e-3)


@pytest.mark.parametrize(
    ("term", "values"),
    [
        ("I(age^2 + stage)", lambda age, stage: age**2 + stage),
        ("I(2^stage)", lambda age, stage: 2**stage),
        ("I(age^-1)", lambda age, stage: 1 / age),
        ("I(age**11)", lambda age, stage: age**11),
        ("I(old + late)", lambda age, stage: 1.0 * (age > 60) + (stage > 1)),
        ("I(old & late)", lambda age, stage: (age > 60) & (stage > 1)),
        ("`age^2`", lambda age, stage: age),
    ],
)
def test_arithmetic_is_that_of_real_numbers(term, values):
    data = COHORT.assign(old=COHORT.age > 60, late=COHORT.stage > 1, **{"age^2": COHORT.age})
    column = values(COHORT.age.to_numpy(float), COHORT.stage.to_numpy(float))
    fit, plain = cox(term, data), cox(column)
    assert_allclose(fit.coef, plain.coef)
    assert_allclose(fit.curve(data.iloc[3]).survival(20), plain.curve([column[3]]).survival(20))


def test_a_caret_between_columns_gets_a_warning():
    with pytest.warns(SimkmWarning, match=r"write \*\* for a power"):
        cox("I(age^stage)")


@pytest.mark.parametrize(
    "x",
    [
        {"stage": 1},
        {"stage": 1.0},
        {"stage": [np.int8(1)]},
        pd.Series({"stage": 1, "other": 0.5}),
        pd.DataFrame({"stage": pd.Categorical([1], [3, 1])}),
        polars.DataFrame({"stage": [1]}),
    ],
)
def test_a_new_subject_takes_the_types_of_the_sample(x):
    for fit in (cox("stage", STAGED), cox("C(stage)")):
        assert fit.curve(x).survival(20) == pytest.approx(0.4575, abs=5e-5)


def test_a_parametric_model_predicts_for_a_category():
    curve = simkm.aft("time", "event", "stage", data=STAGED).curve({"stage": 3})
    assert curve.survival(20) == pytest.approx(0.8573, abs=5e-5)


def test_a_transform_remembers_the_sample():
    centred, plain = (cox(x).curve({"age": 50}).survival(20) for x in ("scale(age)", "age"))
    assert centred == pytest.approx(plain)


@pytest.mark.parametrize(
    ("formula", "data", "x", "message"),
    [
        ("stage", STAGED, {"stage": 7}, r"stage is 7: its levels are \[1, 2, 3\]"),
        ("stage", STAGED, {"stage": "1"}, "stage is '1'"),
        ("C(stage)", COHORT, {"stage": 1.5}, r"unknown level 1\.5"),
        ("arm", COHORT, {"arm": 1}, "unknown level 1"),
        ("arm", UNUSED, {"arm": "z"}, "arm is 'z'"),
        ("age", COHORT, {"age": "50"}, "age must be numbers"),
        ("age + arm", COHORT, {"age": 50, "arm": None}, "no value for 'arm'"),
        ("age + arm", COHORT, {"arm": "a"}, "no value for 'age'"),
        ("age", COHORT, {"age": [50, 60]}, "one subject"),
        ("age", COHORT, COHORT, "one subject"),
        ("I(age - age.mean())", COHORT, {"age": 50}, "depends on the other rows"),
    ],
)
def test_subjects_that_cannot_be_encoded(formula, data, x, message):
    with pytest.raises(InputError, match=message):
        cox(formula, data).curve(x)


def test_a_word_that_no_subject_has_gets_a_warning():
    with pytest.warns(SimkmWarning, match="arm is 'A'"):
        cox("I(arm == 'a')").curve({"arm": "A"})


def test_only_the_columns_that_a_formula_names_are_read():
    assert cox("age", {**COHORT, "a": "a note"}).names == ("age",)
    everything = simkm.cox(COHORT.time, COHORT.event, ".", data=COHORT[["age", "arm"]])
    assert everything.names == ("age", "arm[T.b]")
    with pytest.raises(InputError, match="give strata="):
        cox("age | arm")


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("I((age > 60) + (stage == 2))", "adds conditions as an 'or'"),
        ("C((age > 60) + (stage == 2))", "adds conditions as an 'or'"),
        ("I((`the age` > 60) + stage.isin([2, 3]))", "adds conditions as an 'or'"),
        ("I(old + (stage > 1)) + I(old & (stage > 2))", "adds conditions as an 'or'"),
        ("I(-(age > 60))", "as its opposite"),
        ("I((age > 60) - (stage == 2))", "cannot subtract conditions"),
        ("I(stage == 2 | old)", "each comparison in brackets"),
        ("I(age > 60 & stage == 2)", "each comparison in brackets"),
        ("I(stage & old)", "a number's bits"),
        ("age %in% arm", "write a:g for that"),
        ("arm + age %in% (arm + C(stage))", "write a:g for that"),
    ],
)
def test_what_r_reads_otherwise_is_refused(formula, message):
    with pytest.raises(InputError, match=message):
        cox(formula, COHORT.assign(old=COHORT.age > 60, **{"the age": COHORT.age}))


@pytest.mark.parametrize(
    ("formula", "columns"),
    [
        (
            "I(1 * (age > 60) + (stage == 2))",
            lambda age, stage, b: [1.0 * (age > 60) + (stage == 2)],
        ),
        ("I((stage == 1) + (stage == 2))", lambda age, stage, b: [stage < 3]),
        ("I((stage & 2) > 0)", lambda age, stage, b: [stage > 1]),
        ("age:arm", lambda age, stage, b: [age * ~b, age * b]),
        ("arm + age %in% arm", lambda age, stage, b: [b, age * ~b, age * b]),
    ],
)
def test_what_r_reads_alike_is_fitted(formula, columns):
    design = np.column_stack(columns(COHORT.age, COHORT.stage, COHORT.arm == "b")).astype(float)
    assert_allclose(cox(formula).coef, cox(design).coef)


def test_conditions_that_overlap_only_for_a_new_subject_are_refused_there():
    fit = cox("I((age > 200) + (stage == 2))")
    with pytest.raises(InputError, match="adds conditions"):
        fit.curve({"age": 201, "stage": 2})
