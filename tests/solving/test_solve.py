"""`simkm.solve` and `simkm solve`, on whole studies."""

import shlex
import shutil
from re import search

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats
from scipy.special import ndtr

import simkm
from simkm.reports.page.solutions import search_command
from simkm.reports.stored import Stored
from tests.running import mistake, succeeds

Z = stats.norm.isf(0.025) + stats.norm.ppf(0.8)


def exponential(median):
    return {"kind": "exponential", "rate": float(np.log(2) / median)}


def trial(treated):
    return {
        "populations": {
            "control": {"lifetime": exponential(12)},
            "treated": {"lifetime": exponential(treated)},
        },
        "estimators": {"logrank": {"kind": "logrank", "alternative": "less"}},
        "measures": {"tests": {"alpha": 0.025}},
    }


SMALL = trial(24) | {"censoring": {"kind": "type_1", "time": [12, 36]}}
SIZE = {"vary": "n", "between": (10, 300), "target": 0.8, "precision": 0.05, "jobs": 1}


def assert_near(found, truth, mcse=0):
    error = np.hypot(found["solution_mcse"], mcse)
    assert (abs(found["solution"] - truth) < 3 * error).all(), found["solution"].values


def generate(rng, n, effect):
    return {"x": rng.normal(effect, 1, n)}


def z_test(data):
    return {"pvalue": ndtr(-data["x"].sum() / np.sqrt(len(data["x"])))}


def fragile(data):
    if data["x"][0] > 1:
        raise ValueError("<b>too large</b>")
    return z_test(data)


def coin(data):
    return {"pvalue": ndtr(data["x"][0] - data["x"][1])}


OWN = {
    "n": 25,
    "generator": {"function": generate, "arguments": {"effect": 0.5}},
    "estimators": {"z": z_test},
    "measures": {"tests": {"alpha": 0.025}},
}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("search")
    return simkm.solve(SMALL, **SIZE, out=folder), folder


@pytest.fixture(scope="module")
def mixed():
    estimators = {"z": z_test, "fragile": fragile, "$coin<i>": coin}
    with pytest.warns(UserWarning) as caught:
        found = simkm.solve(OWN, **SIZE, estimators=estimators)
    return found, [str(x.message) for x in caught]


def test_the_three_sample_sizes_of_npsurvss_are_found():
    question = SIZE | {"between": (300, 900)}
    assert_near(simkm.solve("npsurvss", **question), [609.7, 663.7])
    unequal = {"populations": {"treated": {"ratio": 2}}, "estimators": ["logrank"]}
    assert_near(simkm.solve("npsurvss", **question, **unequal), 446.0)


def test_the_events_of_a_trial_are_those_of_schoenfelds_formula():
    study = trial(16) | {"n": 400, "censoring": {"kind": "event_driven", "events": 1}}
    question = {"vary": "censoring.events", "between": (200, 600)}
    found = simkm.solve(study, **SIZE | question)
    assert_near(found, 4 * Z**2 / np.log(16 / 12) ** 2)
    assert found["next_whole"] == np.ceil(found["solution"])


def test_the_critical_value_is_the_one_that_calibrate_finds():
    study = {"n": 50, "lifetime": exponential(1), "censored": 1 / 3, "times": [1]}
    question = {"vary": "critical_value", "between": (1, 20), "target": 0.05, "precision": 0.02}
    found = simkm.solve(study, **question, estimators=["km", "sakm"], jobs=1)
    calibration = simkm.calibrate(n=50, replicates=8000, critical_values=[6], jobs=1)
    assert_near(found.sel(estimator="sakm"), calibration.critical_value, calibration.mcse)
    assert found["status"].values.tolist() == [["", "solved"]]
    assert "next_whole" not in found


def test_a_generators_argument_is_solved_at_each_level_that_is_not_excluded():
    question = {"vary": "effect", "between": (0, 2), "n": [16, 9], "exclude": {"n": 16}}
    found = simkm.solve(OWN, **SIZE | question).sel(estimator="z")
    assert_near(found.sel(n=9), Z / 3)
    assert np.isnan(found["solution"].sel(n=16))
    assert "| 16" not in simkm.table(found)


def test_a_curves_error_is_solved_at_each_time():
    study = {"lifetime": exponential(1), "times": [1, 2]}
    found = simkm.solve(study, **SIZE | {"variable": "rmse", "target": 0.05})
    # Without censoring KM is binomial, with the variance S (1 - S) / n.
    assert_near(found, np.array([0.25, 0.1875]) / 0.05**2)


def test_an_argument_that_must_be_whole_is_given_whole_numbers():
    def visits(rng, n, count):
        return {"x": rng.normal(0.2, 1, (count, n)).ravel()}

    generator = {"function": visits, "arguments": {"count": 1}}
    study = OWN | {"generator": generator}
    found = simkm.solve(study, **SIZE | {"vary": "count", "between": (6, 10)})
    assert_near(found, (Z / 0.2) ** 2 / 25)
    assert "next_whole" in found


def test_each_missing_solution_says_why_and_leaves_the_others_standing(mixed):
    found, warnings = mixed
    assert found["status"].values.tolist() == ["solved", "failed fits", "flat"]
    assert_near(found.sel(estimator="z"), (Z / 0.5) ** 2)
    assert found["solution"][1:].isnull().all()
    assert search(r"^fragile: 3\d% of the replicates give no value", warnings[0])
    assert search(r"does not reach 0.8, and seems flat in n: .* n = 10 and .* n = 300", warnings[1])
    assert "too large" in found.attrs["failures"]


def test_a_budget_that_runs_out_is_told_with_the_precision_reached():
    question = SIZE | {"precision": 0.001, "max_replicates": 2500, "censoring": {"time": 36}}
    with pytest.warns(UserWarning, match="2,500 ran out at a precision of 0.0"):
        found = simkm.solve(SMALL, **question)
    assert found["status"] == "budget spent"
    assert found["replicate_count"] == found.attrs["replicates"] <= 2500


def test_every_point_is_in_the_result_and_can_be_run_again(stored):
    found, folder = stored
    assert simkm.load(folder).identical(found)
    point = found.sel(censoring_time=36).dropna("point").isel(point=-1)
    n, replicates, seed = (int(point[f"point_{x}"]) for x in ("value", "replicates", "seed"))
    again = simkm.run(SMALL, n=n, replicates=replicates, seed=seed, jobs=1)
    assert again["rejection_rate"].sel(censoring_time=36).item() == point["rejection_rate"].item()
    assert (
        len(set(found["point_seed"][0].dropna("point").values)) == found["point_value"][0].count()
    )


def test_a_search_that_is_cut_short_and_tightened_equals_a_fresh_one_on_more_workers(
    stored, tmp_path
):
    folder, tighter = shutil.copytree(stored[1], tmp_path / "copy"), SIZE | {"precision": 0.026}
    # A kill leaves no result, and may leave a run without its own.
    (folder / "result.nc").unlink()
    next(folder.glob("points/design_1/7_*/result.nc")).unlink()
    found = simkm.solve(SMALL, **tighter, out=folder)
    assert found.identical(simkm.solve(SMALL, **tighter | {"jobs": 2}))
    assert found.attrs["replicates"] > stored[0].attrs["replicates"]
    # No run was made in vain.
    assert len(list(folder.glob("points/design_*/*"))) == found["point_value"][:, 7:].count()


def test_a_search_that_is_out_of_time_has_saved_a_point(tmp_path):
    with pytest.raises(RuntimeError, match="max_time is over"):
        simkm.solve(trial(24), **SIZE, out=tmp_path, max_time=1e-6)
    assert list(tmp_path.glob("points/survey/*/checkpoint.npz"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"target": 0.9}, r"different search \(target is 0.8 there and 0.9 here\)"),
        ({"seed": 1}, "seed is 0 there and 1 here"),
        ({"measures": {"tests": {"alpha": 0.05}}}, r"search\d* holds .*alpha"),
    ],
)
def test_a_folder_refuses_another_search_and_keeps_its_own(stored, change, message):
    found, folder = stored
    with pytest.raises(ValueError, match=message):
        simkm.solve(SMALL, **SIZE | change, out=folder)
    assert simkm.load(folder).identical(found)


def test_runs_and_searches_refuse_each_others_folders(stored, tmp_path):
    with pytest.raises(ValueError, match="holds"):
        simkm.run(SMALL, n=10, out=stored[1])
    simkm.run(SMALL, n=10, replicates=2, out=tmp_path)
    with pytest.raises(ValueError, match="other work than a search"):
        simkm.solve(SMALL, **SIZE, out=tmp_path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vary": "size"}, "unknown key size"),
        ({"vary": "seed"}, "a key of the design"),
        ({"between": (300, 10)}, "a lower and a higher bound"),
        ({"between": (0, 10)}, "at n=0: n must be"),
        ({"variable": "rejection", "between": (2, 3)}, "did you mean 'rejection_rate'"),
        ({"variable": "failures", "between": (2, 3)}, "failures has no MCSE"),
        ({"target": 1, "between": (2, 3)}, "is a rate"),
        ({"replicates": 100}, "takes no replicates"),
        ({"max_time": 5}, "needs out"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        simkm.solve(trial(24), **SIZE | change)


def test_the_table_gives_each_solution_rounded_up_or_the_reason_for_none(mixed):
    found = mixed[0]
    rows = [[x.strip() for x in line.split("|")[1:-1]] for line in simkm.table(found).splitlines()]
    assert rows[2] == ["estimator", "n", "Rounded up", "Replicates", "Status"]
    assert int(rows[4][2]) == np.ceil(found["solution"][0])
    assert rows[5][:3] == ["fragile", "-", "-"]
    assert "seems flat" in simkm.table(found.isel(estimator=2), format="latex")
    assert "flat" not in simkm.table(found.sel(estimator="z"))
    assert repr(found["solution"][0].item()) in simkm.table(found, format="csv")


def test_joined_searches_name_both_their_targets(stored):
    other = stored[0].assign(target_value=stored[0]["target_value"] + 0.1)
    assert "is 0.8 or 0.9" in simkm.table(xr.concat([stored[0], other], "search"))


def test_the_figure_has_the_points_the_curve_the_target_and_the_interval(stored):
    found, ax = stored[0].sel(censoring_time=36, estimator="logrank"), Figure().subplots()
    simkm.plot(found, ax=ax)
    lines = {line.get_label(): line for line in ax.lines}
    solution, mcse = found["solution"].item(), found["solution_mcse"].item()
    assert lines["Target"].get_ydata()[0] == 0.8
    assert np.interp(solution, *lines["logrank"].get_data()) == pytest.approx(0.8, abs=1e-3)
    (bar,) = ax.containers[0].lines[2][0].get_segments()
    assert bar[:, 0] == pytest.approx([solution - 2 * mcse, solution + 2 * mcse])
    assert set(ax.collections[1].get_offsets()[:, 0]) <= set(found["point_value"].values)


def test_the_page_tells_the_reasons_as_text(mixed, tmp_path):
    page = simkm.report(mixed[0], tmp_path).read_text()
    assert "&lt;b&gt;too large" in page and "$coin&lt;i&gt;: rejection_rate does not" in page
    assert page.count("<img") == 1


def test_the_command_that_a_page_gives_repeats_the_search(stored, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found, folder = stored
    # Without its out, the command names a folder that a tighter precision would find again.
    _, *words, _ = shlex.split(search_command(Stored(found), str(folder), in_python=False))
    printed = succeeds(*words, "jobs=1", "censoring.time=36").out
    again = simkm.load(path := printed.split("Result: ")[1].strip())
    assert "precision" not in path and f" {again['next_whole'].item():.0f} " in printed
    assert again["solution"].item() == found["solution"].sel(censoring_time=36).item()
    assert "target is required" in mistake("solve", "npsurvss", "vary=n", "between=10,300")


def test_an_updated_search_keeps_its_earlier_solution(tmp_path):
    before = simkm.solve(trial(30), out=tmp_path, **SIZE)
    after = simkm.solve(trial(36), out=tmp_path, update=True, **SIZE)
    assert "result-1.nc" in after.attrs["updated"]
    xr.testing.assert_equal(simkm.load(tmp_path / "result-1.nc")["solution"], before["solution"])


def test_a_power_that_rises_slowly_is_not_called_flat():
    with pytest.warns(UserWarning, match="does not reach 0.8 from below"):
        found = simkm.solve("npsurvss", **SIZE | {"between": (50, 100)}, estimators=["logrank"])
    assert found["status"].item() == "not reached"


def test_a_rate_given_in_percent_is_refused():
    with pytest.raises(ValueError, match="is a rate, so target must lie between 0 and 1"):
        simkm.solve(trial(30), **SIZE | {"target": 80})


def test_a_search_from_a_value_that_changes_the_designs_words_has_a_report(tmp_path):
    study = trial(30) | {"n": 50, "censoring": None}
    found = simkm.solve(study, **SIZE | {"vary": "censored", "between": (0, 0.9)})
    simkm.report(found, tmp_path / "report.html")
    assert "solved for" in (tmp_path / "report.html").read_text(encoding="utf-8")
