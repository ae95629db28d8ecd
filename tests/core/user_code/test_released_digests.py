"""Folders and configs of format 2 know a user's code by that format's digest."""

import shutil
import sys
from pathlib import Path

import pytest
import xarray

import simkm
from simkm.core import user_code
from simkm.engine.running.answering import Answering
from simkm.released.digest_2 import digests_of_format_2

pytestmark = pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="it hashed 3.11's code")

# As the release of format 2 printed them.
DIGESTS = {
    "generate": "3079ec6cfd7804a4",
    "hazard": "40b702c5fd32ef04",
    "shifted": "8d45c078a3ba3951",
}


@pytest.fixture
def stored(tmp_path, monkeypatch):
    folder = shutil.copytree(Path(__file__).parents[2] / "formats/2_own", tmp_path / "2")
    monkeypatch.syspath_prepend(folder)
    yield folder
    for name in ("own", "rates_of_2"):
        sys.modules.pop(name, None)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", DIGESTS)
def test_a_stored_reference_is_followed_without_a_warning(stored, name):
    function = user_code.resolve(f"{stored}/own.py:{name}#{DIGESTS[name]}")
    with digests_of_format_2():
        assert user_code.digest(function) == DIGESTS[name]


def test_a_stored_reference_warns_of_an_edit(stored):
    (stored / "rates_of_2.py").write_text("RATE = 0.25\n")
    with pytest.warns(UserWarning, match="has changed since"):
        user_code.resolve(f"{stored}/own.py:generate#{DIGESTS['generate']}")


def test_a_folder_continues_without_new_work_until_its_code_is_edited(stored, monkeypatch):
    import own

    fresh = simkm.run(own.STUDY)
    own.mean.factor = 3.0
    with pytest.raises(ValueError, match=r"the code of estimators\.mean has changed"):
        simkm.run(own.STUDY, out=stored / "objects")
    own.mean.factor = 1.0
    monkeypatch.delattr(Answering, "readings")
    xarray.testing.assert_allclose(simkm.run(own.STUDY, out=stored / "objects"), fresh)
