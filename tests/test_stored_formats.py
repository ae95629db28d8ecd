"""Files that a release stored open, whole, in every later one."""

import hashlib
import shutil
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray
from running import assert_same_bits

import simkm
from simkm.engine.plan.scenario_source import ScenarioSource
from simkm.engine.running.answering import Answering


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).parent / "formats/1", tmp_path / "1")


def test_a_result_opens_whole(stored):
    result = simkm.load(stored / "sweep/seed=1")
    with xarray.open_dataset(stored / "sweep/seed=1/result.nc") as plain:
        assert_same_bits(result, plain.load())
    assert (result.attrs["format_version"], len(result.data_vars)) == (1, 44)
    np.testing.assert_allclose(result["truth"].squeeze(), [2 / np.e, 4 / np.e**3])
    np.testing.assert_allclose(result["mean"], result["survival"].mean("replicate"))


def test_a_checkpoint_gives_its_result_without_new_work(stored, monkeypatch):
    monkeypatch.delattr(Answering, "readings")
    before = simkm.load(stored / "sweep/seed=1")
    after = simkm.run(stored / "study.yaml", out=stored / "sweep/seed=1")
    xarray.testing.assert_allclose(after[list(before.data_vars)], before, rtol=1e-12)


def test_a_checkpoint_continues_on_the_same_random_numbers(stored):
    continued = simkm.run(stored / "study.yaml", out=stored / "sweep/seed=1", replicates=1100)
    xarray.testing.assert_allclose(
        continued, simkm.run(stored / "study.yaml", replicates=1100), rtol=1e-9
    )


def test_a_sweep_is_collected(stored):
    result = simkm.collect(stored / "sweep", partial=True)
    assert result.attrs["missing"] == "seed=2"
    assert_same_bits(result.sel(seed=1, drop=True), simkm.load(stored / "sweep/seed=1"))


@pytest.fixture
def corrected(tmp_path):
    return shutil.copytree(Path(__file__).parent / "formats/1_corrected", tmp_path / "1")


@pytest.mark.filterwarnings("ignore:.*left out")
@pytest.mark.parametrize(
    ("scenario", "why"),
    [
        ("sound", None),
        ("wrong_truth", "other true values"),
        ("kept", "lacks standard errors"),
        ("separated", "left out tests"),
    ],
)
def test_work_that_would_mislead_is_computed_again_and_no_other(corrected, scenario, why, capsys):
    study = simkm.Study(corrected / "studies.yaml", scenario=scenario)
    continued = simkm.run(study, out=corrected / scenario)
    assert (why or "30 of 30 replicates are in the checkpoint") in capsys.readouterr().err
    xarray.testing.assert_allclose(continued, simkm.run(study), rtol=1e-9)


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="it knows a function by 3.11's code")
def test_a_checkpoint_of_an_own_function_continues_until_that_is_edited(corrected, monkeypatch):
    fresh, source = simkm.run(corrected / "own.yaml"), (corrected / "own.py").read_text()
    (corrected / "own.py").write_text(source.replace(">", ">="))
    with pytest.raises(ValueError, match=r"the code of .*estimators\.own has changed"):
        simkm.run(corrected / "own.yaml", out=corrected / "own")
    (corrected / "own.py").write_text(source)
    monkeypatch.delattr(Answering, "readings")
    xarray.testing.assert_allclose(simkm.run(corrected / "own.yaml", out=corrected / "own"), fresh)


@pytest.fixture
def second(tmp_path):
    return shutil.copytree(Path(__file__).parent / "formats/2", tmp_path / "2")


def test_format_2_opens_and_continues(second):
    stored, study = simkm.load(second / "whole"), simkm.Study(second / "study.yaml")
    assert (stored.attrs["format_version"], stored["mean"].dims[-1]) == (2, "probability")
    assert simkm.replicate_table(stored)["se"].notna().sum() == 40
    xarray.testing.assert_allclose(simkm.run(study)[list(stored)], stored, rtol=1e-7)
    longer = simkm.run(study, out=second / "whole", replicates=50)
    xarray.testing.assert_allclose(longer, simkm.run(study, replicates=50), rtol=1e-7)
    assert longer.attrs["notes"] == "none"


def test_the_pieces_of_a_block_in_format_2_are_joined_with_new_ones(second):
    simkm.run(second / "study.yaml", out=second / "split", parts=2, part=1)
    joined = simkm.collect(second / "split")
    whole = simkm.load(second / "whole")
    xarray.testing.assert_allclose(joined[list(whole)], whole, rtol=1e-7)


def test_a_generators_data_stay_what_they_were():
    design = {"n": 2, "generator": lambda rng, n: {"x": rng.random(n)}, "seed": 1}
    # A plain statement of the stream: SFC64, seeded by three words of the block's sequence.
    key = hashlib.sha256(b'{"generator": {"arguments": {}}, "n": 2}').hexdigest()[:32]
    block = np.random.SeedSequence(1, spawn_key=(int(key, 16), 1, int.from_bytes(b"generator")))

    class Words(np.random.bit_generator.ISeedSequence):
        def generate_state(self, count, dtype):
            return block.generate_state(18, np.uint64)[15:]

    expected = np.random.Generator(np.random.SFC64(Words())).random(2)
    np.testing.assert_array_equal(simkm.replicate(design, 1024 + 5)["x"], expected)


def test_a_test_that_ignored_its_strata_is_computed_again(tmp_path, capsys):
    stored = shutil.copytree(Path(__file__).parent / "formats/2_corrected", tmp_path / "2")
    continued = simkm.run(stored / "study.yaml", out=stored / "ignored_strata")
    assert "ignored the columns that strata names" in capsys.readouterr().err
    xarray.testing.assert_allclose(continued, simkm.run(stored / "study.yaml"))


@pytest.mark.filterwarnings("ignore:.*left out")
@pytest.mark.parametrize(("version", "out"), [(1, "sweep/seed=1"), (2, "whole")])
def test_an_old_folder_takes_a_new_design_and_keeps_its_own(tmp_path, monkeypatch, version, out):
    stored = shutil.copytree(Path(__file__).parent / f"formats/{version}", tmp_path / "old")
    before, drawn, draw = simkm.load(stored / out), set(), ScenarioSource.draw
    study = simkm.Study(stored / "study.yaml", n=[before["n"].item(), 40])
    with monkeypatch.context() as patch:
        patch.setattr(ScenarioSource, "draw", lambda x, *y: drawn.add(x.subjects) or draw(x, *y))
        updated = simkm.run(study, out=stored / out, update=True)
    assert drawn == {40}
    xarray.testing.assert_allclose(updated, simkm.run(study), rtol=1e-7)
    assert_same_bits(simkm.load(stored / out / "result-1.nc"), before)


@pytest.fixture
def third(tmp_path, monkeypatch):
    folder = shutil.copytree(Path(__file__).parent / "formats/3", tmp_path / "3")
    monkeypatch.syspath_prepend(folder / "code")
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        yield folder
    sys.modules.pop("functions_of_3", None)


def test_format_3_opens_with_its_earlier_result(third):
    result, earlier = simkm.load(third / "updated"), simkm.load(third / "updated/result-1.nc")
    assert result.attrs["format_version"] == 3 and "crude is new" in result.attrs["updated"]
    assert earlier["estimator"].values.tolist() == ["km", "cox", "rates"]
    assert result["failures"].sel(estimator="rates").item() == 2
    assert "Median bias of the estimates" in simkm.table(result)
    xarray.testing.assert_allclose(simkm.run(third / "study.yaml")[list(result)], result, rtol=1e-7)


def test_the_summaries_of_format_3_need_no_new_work(third, monkeypatch):
    monkeypatch.delattr(Answering, "readings")
    before = simkm.load(third / "built_in")
    after = simkm.run(Path(__file__).parent / "formats/2/study.yaml", out=third / "built_in")
    xarray.testing.assert_allclose(after[list(before)], before, rtol=1e-12)


def test_the_answers_of_format_3_serve_another_truth(third, monkeypatch):
    study = simkm.Study(third / "study.yaml", truth={"arm": -1})
    fresh = simkm.run(study)
    monkeypatch.delattr(Answering, "_complete")
    updated = simkm.run(study, out=third / "updated", update=True)
    xarray.testing.assert_allclose(updated, fresh, rtol=1e-7)


def test_a_part_of_format_3_is_joined_with_a_new_one(third):
    simkm.run(third / "study.yaml", out=third / "split", parts=2, part=1)
    whole = simkm.load(third / "updated")
    xarray.testing.assert_allclose(simkm.collect(third / "split")[list(whole)], whole, rtol=1e-7)
