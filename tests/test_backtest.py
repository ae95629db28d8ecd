"""Backtests, against R's survfit and survreg on data that R cut, and against single fits."""

import csv
import io
import json

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal

import simkm
from simkm.cli import main
from simkm.core.errors import InputError
from simkm.estimators import AveragedTail, Quantile

LUNG = reference.table("lung")
LUNG_OBSERVED = [
    [0.3917569806, 0.2565747386, 0.1251414334],
    [0.3017455463, 0.2145281715, 0.1251414334],
]
LUNG_WEIBULL = [
    [0.3963941175, 0.2304638758, 0.1266316928],
    [0.3052584146, 0.2039346593, 0.1325806732],
]
LUNG_EXPONENTIAL = [
    [0.4738522091, 0.3481743399, 0.2558294942],
    [0.3684859876, 0.2881562973, 0.2253384239],
]


def on_lung(estimators, **options):
    options = {"data": LUNG, "resamples": 0} | options
    return simkm.backtest("time", "event", estimators=estimators, **options).to_xarray()


def of_grid(time, event, grid, factor=1):
    return np.exp(-factor * grid * event.sum() / time.sum())


def of_replicate(data):
    exposure = data.time.sum() - (0 if data.entry is None else data.entry.sum())
    return {"survival": np.exp(-data.grid * data.event.sum() / exposure)}


def test_cuts_times_curves_and_scores_are_those_of_r():
    found = on_lung(["weibull"]).squeeze("estimator")
    assert found["cut_time"].values.tolist() == [227.5, 357]
    assert_allclose(found["time"], [[1162 / 3, 3283 / 6, 707], [1421 / 3, 1771 / 3, 707]])
    assert_allclose(found["observed"], LUNG_OBSERVED)
    assert_allclose(found["observed_se"][0], [0.03593551759, 0.03452700019, 0.02916464492])
    assert_allclose(found["predicted"], LUNG_WEIBULL, rtol=1e-6)
    differences = np.subtract(LUNG_WEIBULL, LUNG_OBSERVED)
    assert found["error"] == pytest.approx(np.sqrt(np.mean(differences**2)), rel=1e-5)
    assert found["bias"] == pytest.approx(differences.mean(), rel=1e-4)


def test_a_share_of_the_deaths_is_immune_to_rounding():
    # In floating point, 0.55 * 100 is above 55.
    trial = simkm.backtest(np.arange(1, 101), np.ones(100), cuts=0.55, estimators="km")
    assert trial.to_xarray()["cut_time"].item() == 55.5


def test_predictions_and_intervals_are_those_of_single_fits_to_the_cut_data():
    found = on_lung([of_grid, "averaged_survival", "sakm"], level=0.8, resamples=400).sel(cut=0.5)
    cut = np.minimum(LUNG.time, 227.5), LUNG.event * (LUNG.time < 227.5)
    averaged = simkm.averaged_tail(*cut, pooling="survival")
    curves = simkm.exponential_model(*cut), averaged, simkm.adaptive_tail(*cut)
    times = found["time"].values
    assert_allclose(found["predicted"], [curve.survival(times) for curve in curves])
    limits = found[["lower", "upper"]].to_array().transpose("estimator", ...)
    assert_allclose(limits[1], averaged.confidence_interval(times, 0.8))
    # Two bootstraps, with resamples of their own.
    assert_allclose(limits[0], curves[0].confidence_interval(times, 0.8, "bootstrap"), atol=0.01)


def test_a_functions_own_limits_are_scored_as_they_are():
    def fixed(data):
        level = np.ones(data.grid.size)
        return {"survival": 0.25 * level, "lower": 0.2 * level, "upper": 0.3 * level}

    found = on_lung([fixed], cuts=[0.5], resamples=50)
    misses = LUNG_OBSERVED[0][0] - 0.3 + 0.2 - LUNG_OBSERVED[0][2]
    assert found["coverage"].item() == pytest.approx(1 / 3)
    assert found["interval_score"].item() == pytest.approx(0.1 + 40 * misses / 3)


def test_a_functions_own_limits_claim_a_level_only_if_it_took_the_backtests():
    def fixed(data, width=0.1):
        curve = of_replicate(data)["survival"]
        return {"survival": curve, "lower": curve - width, "upper": curve + width}

    estimators = {"fixed": fixed, "led": lambda data: fixed(data, data.level / 9)}
    estimators |= {"km": "kaplan_meier", "resampled": of_replicate}
    trial = simkm.backtest(LUNG.time, LUNG.event, estimators=estimators, level=0.8, resamples=5)
    assert_array_equal(trial.to_xarray()["nominal"], [np.nan, 0.8, 0.8, 0.8])
    assert "fixed gives its own limits, whose level is not known" in str(trial)


def test_a_list_in_a_list_is_one_argument_as_in_a_study():
    def weibull(time, event, grid, beta):
        return np.exp(-((grid / beta[0]) ** beta[1]))

    spec = {"function": weibull, "arguments": {"beta": [[400, 2]]}}
    for estimators in ([spec], {"m": spec}):
        found = on_lung(estimators)
        assert_allclose(found["predicted"][0], np.exp(-((found["time"] / 400) ** 2)))


def test_a_function_reads_each_subjects_other_columns_but_not_the_uncut_outcome():
    table = {"days": LUNG.time, "died": LUNG.event, "sex": LUNG.sex, "age": LUNG.time / 10}
    seen = []

    def spy(data):
        is_own = np.allclose(np.minimum(10 * data["age"], data.grid[0]), data.time)
        seen.append((is_own, len(set(data["sex"])), *data))
        return of_replicate(data)

    options = {"group": "sex", "counts": np.arange(len(LUNG)) % 3, "cuts": 0.3, "resamples": 3}
    simkm.backtest("days", "died", data=table, estimators=[spy], **options)
    assert set(seen) == {(True, 1, "time", "event", "sex", "age")}


def test_a_function_that_gives_no_survival_curve_is_shown_one():
    with pytest.warns(UserWarning, match='must return {"survival": values}; for example def'):
        on_lung([lambda data: np.exp(-data.grid)])


def test_an_early_death_among_few_at_risk_points_to_given(recwarn):
    def after_a_death_among(few):
        entry = np.where(LUNG.index < few, 0, 2)
        return {"data": LUNG.assign(time=[1, *LUNG.time[1:]], event=1), "entry": entry}

    on_lung(["km"], **after_a_death_among(2), given=2)
    assert not recwarn
    with pytest.warns(UserWarning, match="standard error of 0.1.*set given to a later time"):
        on_lung(["km"], **after_a_death_among(2))
    for until in (None, 600):
        with pytest.raises(InputError, match=r"at time 1 die.*set given to a later time"):
            on_lung(["km"], **after_a_death_among(1), until=until)


def test_every_form_of_an_estimator_is_taken_and_labelled():
    forms = ["exponential", {"kind": "parametric", "family": "exponential"}, of_grid, of_replicate]
    found = on_lung(forms, resamples=20)
    labels = ["exponential", "parametric", "of_grid", "of_replicate"]
    assert found["estimator"].values.tolist() == labels
    assert_allclose(found["predicted"], [LUNG_EXPONENTIAL] * 4, rtol=1e-6)
    assert_allclose(found["lower"].sel(estimator="of_grid"), found["lower"][-1])
    assert (found["lower"] < found["predicted"]).all()

    doubled = {"function": of_grid, "arguments": {"factor": 2}}
    found = on_lung([doubled, AveragedTail(), AveragedTail(pooling="survival"), "sfkm"])
    labels = ["of_grid", "averaged_tail", "averaged_tail(pooling='survival')", "sfkm"]
    assert found["estimator"].values.tolist() == labels
    assert_allclose(found["predicted"][0], np.square(LUNG_EXPONENTIAL))
    assert found["error"].notnull().all()


def test_a_function_sees_nothing_after_the_cut_and_cannot_spoil_the_data():
    seen = []

    def spy(data):
        seen.append((data.time.max(), data.event.sum()))
        data.time[:] = 1
        return {"survival": np.zeros(data.grid.size)}

    found = on_lung([spy, of_grid])
    assert seen == [(t, np.sum(LUNG.event[LUNG.time < t])) for t in (227.5, 357)]
    assert_allclose(found["predicted"][1], LUNG_EXPONENTIAL)


def test_a_failure_at_one_cut_is_told_and_leaves_no_score():
    def fragile(time, event, grid):
        return of_grid(time, event, grid) if time.max() > 300 else 1 / 0

    with pytest.warns(UserWarning, match="'fragile' at the cut 0.5 failed: ZeroDivisionError"):
        found = on_lung([fragile, "km"])
    assert found["predicted"].isnull().any("horizon").values.tolist() == [[1, 0], [0, 0]]
    assert found["error"].isnull().values.tolist() == [True, False]


def test_each_group_is_tested_as_if_alone_and_counts_repeat_rows():
    twice = LUNG.assign(copies=2)
    together = on_lung(["sakm"], group="sex", data=twice, counts="copies", resamples=20)
    for sex, rows in LUNG.groupby("sex"):
        alone = on_lung(["sakm"], data=rows.loc[rows.index.repeat(2)], resamples=20)
        assert together.sel(group=sex, drop=True).identical(alone)


def test_under_late_entry_all_curves_are_conditional_on_the_same_time():
    options = {"data": reference.table("channing"), "entry": "entry", "given": 816, "cuts": 0.5}
    with pytest.warns(UserWarning, match="'sakm', 'of_grid' cannot handle late entry"):
        found = on_lung(["exponential", of_replicate, "sakm", of_grid], **options, resamples=40)
    assert found["cut_time"].item() == 1000.5
    assert_allclose(found["observed"][0], [0.4413488648, 0.3224834024, 0.1965067705])
    assert_allclose(found["predicted"][:, 0], [[0.5047137793, 0.4559936443, 0.411976475]] * 2)
    assert ((found["lower"] < found["predicted"]) & (found["predicted"] < found["upper"])).all()
    assert_allclose(found["lower"][0], found["lower"][1])


def test_the_noise_is_the_error_of_a_method_that_knows_the_hazard():
    def oracle(data):
        return {"survival": np.mean(~data.event) * np.exp(data.time.max() - data.grid)}

    rng, squares = np.random.default_rng(0), []
    for _ in range(120):
        time, options = rng.exponential(size=300), {"cuts": 0.5, "until": 2, "resamples": 0}
        found = simkm.backtest(time, np.ones(300), estimators=[oracle], **options).to_xarray()
        squares.append([found["error"].item() ** 2, found["noise"].item() ** 2])
    error, noise = np.sqrt(np.mean(squares, axis=0))
    assert error == pytest.approx(noise, rel=0.12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": LUNG[:6]}, "too few deaths for a backtest: the cut 0.5 keeps"),
        ({"data": LUNG.assign(event=0)}, "keeps 0 of 0 deaths"),
        ({"group": LUNG.index < 4}, "group 'True': too few deaths"),
        ({"cuts": [0.999]}, "nobody dies after the cut 0.999"),
        ({"cuts": [0.97]}, "too little follow-up beyond the cut 0.97"),
        ({"cuts": [365]}, "must be a share of the deaths"),
        ({"cuts": []}, "at least one share"),
        ({"until": 300}, r"until \(300\) must come after the cut 0.7"),
        ({"until": 5000}, "after the last time"),
        ({"given": 5}, "needs entry"),
        ({"entry": LUNG.time / 2, "estimators": ["sakm"]}, "'sakm' cannot handle late entry"),
        ({"estimators": [Quantile(p=0.5)]}, "estimates no survival curve"),
        ({"estimators": ["km", "km"]}, "two estimators would be labelled 'km'"),
        ({"estimators": []}, "estimators is empty"),
        ({"estimators": [lambda a, b: 0]}, r'for example def mine\(data\): return {"survival"'),
        ({"estimators": [{"function": of_grid, "arguments": {"factor": [1, 2]}}]}, "no factors"),
        ({"data": LUNG.assign(event=1), "until": 1022}, "0 from then on; set until to an earlier"),
    ],
)
def test_what_cannot_be_tested_is_refused_with_its_cause(options, message):
    with pytest.raises(InputError, match=message):
        on_lung(**{"estimators": ["km"]} | options)


def test_the_table_and_the_figure_show_the_numbers_and_the_labels_as_typed():
    label = r"$\bad{$"
    trial = simkm.backtest(LUNG.time, LUNG.event, estimators={label: of_grid}, resamples=0)
    rows = [line.split() for line in str(trial).splitlines()]
    assert [label, "0.474", "0.348", "0.256"] in rows
    assert "standard errors are 0.029 to 0.036" in str(trial)
    assert "cannot rank close rivals" in str(trial)
    figure = trial.plot()
    figure.draw_without_rendering()
    for ax, predicted in zip(figure.axes, LUNG_EXPONENTIAL, strict=True):
        assert_allclose(ax.lines[-1].get_ydata(), predicted)


def test_the_command_gives_the_functions_numbers(capsys, tmp_path):
    LUNG.assign(arm="=a").to_csv(file := tmp_path / "lung.csv", index=False)
    (code := tmp_path / "tail.py").write_text("def flat(time, event, grid): return 0 * grid + 0.5")
    words = ["fit", str(file), "--time", "time", "--event", "event", "--group", "arm", "--backtest"]
    words += ["--resamples", "0", "--cuts", "0.7", "--estimator", f"{code}:flat"]
    assert main([*words, "--format", "csv"]) == 0
    output = capsys.readouterr()
    rows = list(csv.DictReader(io.StringIO(output.out)))
    assert {row["group"] for row in rows} == {"'=a"}
    assert_allclose([float(row["predicted"]) for row in rows[-6:]], LUNG_WEIBULL[1] + [0.5] * 3)
    assert "cannot rank close rivals" in output.err
    assert main([*words, "--format", "json"]) == 0
    errors = [
        score["error"] for score in json.loads(capsys.readouterr().out)["groups"][0]["scores"]
    ]
    assert_array_equal(errors[:-1], on_lung(None, cuts=0.7)["error"])


@pytest.mark.parametrize("flags", [["--cuts", "0.5"], ["--backtest", "--at", "9"]])
def test_the_command_ignores_no_flag_in_silence(flags, capsys):
    assert main(["fit", "pbc", *flags]) != 0
    assert "--backtest" in capsys.readouterr().err


def test_the_command_pools_survival_curves_on_request(capsys):
    words = "fit pbc --pooling survival --at 7000 --resamples 0 --null-samples 0 --format json"
    assert main(words.split()) == 0
    curve = simkm.averaged_tail("days", "died", data=simkm.datasets.load("pbc"), pooling="survival")
    [group] = json.loads(capsys.readouterr().out)["groups"]
    assert group["estimates"][-1]["survival"] == curve.survival(7000)
