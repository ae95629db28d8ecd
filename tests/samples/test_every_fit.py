"""Every public fit is the same whatever form its data come in."""

import inspect

import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import simkm
from simkm.lifetimes import Exponential

pytestmark = pytest.mark.filterwarnings("error")

T = np.array([3, 10, 25, 45.5])
FORMULA = "age * stage + arm"


def cohort(seed, n=60):
    """Whole numbers that fit into one byte, with many ties."""
    rng = np.random.default_rng(seed)
    age, stage, arm = rng.integers(40, 90, n), rng.integers(1, 4, n), rng.integers(2, size=n)
    death = np.ceil(rng.exponential(30 * np.exp(arm / 2 - (age - 65) / 20)))
    end = rng.integers(20, 120, n)
    time = np.minimum(death, end).astype(int)
    columns = {"time": time, "event": (death <= end) * 1, "entry": rng.integers(time // 3 + 1)}
    labels = {"arm": np.array(["a", "b"])[arm], "site": rng.integers(2, size=n)}
    return pd.DataFrame(columns | labels | {"age": age, "stage": stage})


def curve(fit, unit):
    return [fit.n, fit.events, *fit.survival(T * unit), fit.quantile(0.3) / unit]


def with_limits(fit, unit):
    return [*curve(fit, unit), *np.ravel(fit.confidence_interval(T * unit))]


def model(fit, unit, shift=0):
    subject = fit.curve({"age": 60 + shift, "stage": 2, "arm": "b"})
    return [fit.coef[-1], fit.se[-1], fit.test().statistic, *with_limits(subject, unit)]


def hazard(fit, unit):
    return [*fit.hazard(T * unit) * unit, fit.bandwidth / unit]


def difference(fit, unit):
    return [fit.estimate / unit, fit.se / unit, fit.pvalue]


def pvalue(test, unit):
    return [test.statistic, test.pvalue]


def heights(ax, unit):
    return np.concatenate([np.unique(line.get_ydata()) for line in ax.lines])


# Each fit's further arguments in a unit of time, and how to read numbers that have no unit.
LATE, ARMS = {"entry": "entry"}, {"group": "arm", "entry": "entry"}
FITS = {
    "kaplan_meier": (lambda u: LATE | {"given": 2 * u}, with_limits),
    "nelson_aalen": (lambda u: LATE, with_limits),
    "fleming_harrington": (lambda u: LATE, with_limits),
    "exponential_model": (lambda u: LATE, with_limits),
    "actuarial": (lambda u: {"breaks": np.arange(10, 130, 10) * u}, with_limits),
    "smoothed_km": (lambda u: {}, curve),
    "fixed_tail": (lambda u: {"threshold": 10 * u}, curve),
    "adaptive_tail": (lambda u: {}, curve),
    "averaged_tail": (lambda u: {}, curve),
    "smoothed_hazard": (lambda u: LATE, hazard),
    "logrank": (
        lambda u: ARMS | {"strata": ["site", "stage"], "weights": "modest", "t_star": 10 * u},
        pvalue,
    ),
    "max_combo": (lambda u: ARMS | {"strata": "site"}, pvalue),
    "restricted_mean_difference": (lambda u: ARMS | {"tau": 40 * u}, difference),
    "one_sample_logrank": (
        lambda u: ARMS | {"reference": dict.fromkeys("ab", Exponential(rate=0.03 / u))},
        pvalue,
    ),
    "plot_group_hazards": (lambda u: ARMS | {"ax": Figure().subplots()}, heights),
    "cox": (lambda u: LATE | {"X": FORMULA}, model),
    "aft": (lambda u: LATE | {"X": FORMULA}, model),
    "select_cox": (
        lambda u: LATE | {"X": "age + site", "strata": ["arm", "stage"], "alpha": 0.5},
        lambda found, u: [*found.fit.coef, *found.fit.se, *(x.pvalue for x in found.steps)],
    ),
}


def numbers(name, data, unit=1, **options):
    arguments, read = FITS[name]
    return read(
        getattr(simkm, name)("time", "event", **arguments(unit), data=data, **options), unit
    )


@pytest.fixture(params=FITS)
def name(request):
    return request.param


@pytest.fixture
def frame(name):
    return cohort(list(FITS).index(name))


def test_no_public_fit_is_left_out():
    public = {x: getattr(simkm, x) for x in simkm.__all__ if inspect.isfunction(getattr(simkm, x))}
    fits = {x for x in public if list(inspect.signature(public[x]).parameters)[:1] == ["time"]}
    # A backtest is many fits, and has tests of its own.
    assert fits - {"backtest"} == set(FITS)


def test_types_and_libraries(name, frame):
    whole, expected = frame.columns.drop("arm"), numbers(name, frame)
    levels = frame.assign(arm=pd.Categorical(frame.arm, ["z", "a", "y", "b"]))
    for data in [
        frame.astype(dict.fromkeys(whole, "int8") | {"event": bool}),
        frame.astype(dict.fromkeys(whole, "float32")),
        frame.astype(dict.fromkeys(whole, "UInt8") | {"event": "boolean", "arm": "string"}),
        frame.astype(object),
        frame.convert_dtypes(dtype_backend="pyarrow"),
        levels,
        frame.to_dict("list"),
        frame.to_records(),
        polars.from_pandas(levels).cast({"age": polars.Int8, "event": polars.Boolean}),
        pyarrow.Table.from_pandas(levels),
    ]:
        assert_allclose(numbers(name, data), expected, rtol=1e-12)


def test_columns_given_directly(name, frame):
    arguments, read = FITS[name]
    for table in (frame, polars.from_pandas(frame), pyarrow.Table.from_pandas(frame)):
        given = {"time": "time", "event": "event"} | arguments(1)
        given |= {k: table[v] for k, v in given.items() if isinstance(v, str) and v in frame}
        fit = getattr(simkm, name)(**given, data=table)
        assert_allclose(read(fit, 1), numbers(name, frame), rtol=1e-12)


def test_row_order_and_index(name, frame):
    shuffled = frame.sample(frac=1, random_state=1)
    for data in (shuffled, shuffled.set_axis(["same"] * len(frame))):
        assert_allclose(numbers(name, data), numbers(name, frame), rtol=1e-7)


@pytest.mark.parametrize("unit", [1e-9, 1 / 365.25, 86400e3])
def test_units_of_time_and_their_rounding(name, frame, unit):
    rng = np.random.default_rng(0)
    noise = {x: 1 + rng.uniform(-1e-14, 1e-14, len(frame)) for x in ("time", "entry")}
    data = frame.assign(**{x: frame[x] * unit * noise[x] for x in noise})
    assert_allclose(numbers(name, data, unit), numbers(name, frame), rtol=1e-6)


def test_counts_are_repeated_rows(name, frame):
    counts = np.random.default_rng(1).integers(4, size=len(frame))
    # A level that only rows with a count of 0 have is no level.
    frame = frame.assign(count=counts, arm=frame.arm.where(counts > 0, "absent"))
    expected = numbers(name, frame.loc[frame.index.repeat(counts)])
    for given in ("count", counts.astype(float)):
        assert_allclose(numbers(name, frame, counts=given), expected, rtol=1e-12)


@pytest.mark.parametrize("fit", [simkm.cox, simkm.aft])
@pytest.mark.parametrize("shift", [-2000, 10**7])
def test_a_covariates_offset(fit, shift):
    frame = cohort(0)
    moved = fit("time", "event", FORMULA, data=frame.assign(age=frame.age + shift))
    expected = model(fit("time", "event", FORMULA, data=frame), 1)
    assert_allclose(model(moved, 1, shift), expected, rtol=1e-6)


@pytest.mark.parametrize("name", ["logrank", "max_combo", "select_cox"])
def test_the_origin_of_time_in_methods_of_ranks(name, frame):
    arguments, read = FITS[name]
    given = {k: v + 10**9 if k == "t_star" else v for k, v in arguments(1).items()}
    moved = frame.assign(time=frame.time + 10**9, entry=frame.entry + 10**9)
    fit = getattr(simkm, name)("time", "event", **given, data=moved)
    assert_allclose(read(fit, 1), numbers(name, frame), rtol=1e-9)


@pytest.mark.parametrize("library", [dict, polars.DataFrame, pyarrow.table])
def test_time_varying_rows_take_any_table(library):
    subjects = {"id": [7], "time": [0.3], "event": [1]}
    visits = {"id": [7, 7, 7], "at": [0.0, 0.1, 0.7 - 0.4], "dose": [1.0, 3.0, 9.0]}
    rows = simkm.time_varying_rows(library(subjects), library(visits))
    assert rows[["entry", "time", "dose"]].to_numpy().tolist() == [[0, 0.1, 1], [0.1, 0.3, 3]]
