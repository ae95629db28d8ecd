"""The code that runs, here or in a worker, is the code that was loaded and hashed."""

import importlib
import sys

import numba
import pytest

import simkm
import simkm.engine.run  # Its kinds must be registered before a test copies the list of them.
from simkm.core import settings, user_code
from simkm.core.settings import convert
from simkm.core.user_code import folders
from simkm.lifetimes import Gamma, Lifetime

FORMS = {
    "at the top": "import helpers\ndef f(data): return helpers.K",
    "by name": "from helpers import K\ndef f(data): return K",
    "inside": "def f(data):\n import helpers\n return helpers.K",
    "in a helper": "import between\ndef f(data): return between.g()",
    "cached": "import functools, helpers\n@functools.cache\ndef g(): return helpers.K\n"
    "def f(data): return g()",
    "in a class": "import helpers\nclass F:\n def __call__(self, data): return helpers.K\nf = F()",
    "in a text": "from helpers import K\ndef f(data): return eval('K + 0')",
}


def write_forms(write, folder):
    write(f"{folder}/between.py", "def g():\n from helpers import K\n return K")
    return [f"{write(f'{folder}/mine{i}.py', x)}:f" for i, x in enumerate(FORMS.values())]


def means(functions, jobs):
    study = {"n": 2, "lifetime": "gamma", "replicates": 4, "truth": {"k": 0}, "jobs": jobs}
    result = simkm.run(study, estimators={f"f{i}": x for i, x in enumerate(functions)})
    return result["estimate_mean"].values.ravel().tolist()


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_function_runs_with_its_own_helpers_as_they_are_loaded(write, tmp_path, jobs):
    """Files are loaded again after an edit, and the session's modules after a reload."""
    files, forms = {}, len(FORMS)
    for k, folder in enumerate(["v1", "v2", "session"], 1):
        write(f"{folder}/helpers.py", f"K = {k}")
        files[folder] = write_forms(write, folder)
    sys.path.insert(0, str(tmp_path / "session"))
    # Without the forms that copy K, which a reload does not reach.
    imported = [importlib.import_module(f"mine{i}").f for i in (0, 2, 3, 4, 5)]
    functions = [*files["v1"], *files["v2"], *imported]
    assert means(functions, jobs) == [1] * forms + [2] * forms + [3] * 5
    write("v1/helpers.py", "K = 10")
    write("session/helpers.py", "K = 30")
    assert means(functions, jobs) == [10] * forms + [2] * forms + [3] * 5
    importlib.reload(sys.modules["helpers"])
    assert means(imported, jobs) == [30] * 5


def test_a_file_shares_a_module_with_the_session_only_if_it_is_the_same_file(write, monkeypatch):
    monkeypatch.syspath_prepend(write("v1/helpers.py", "K = 1").parent)
    write("v2/helpers.py", "K = 2")
    helpers = importlib.import_module("helpers")
    helpers.K = 5
    files = [write(f"v{k}/mine.py", FORMS["inside"]) for k in (2, 1)]
    assert [user_code.resolve(f"{file}:f")(None) for file in files] == [2, 5]
    assert sys.modules["helpers"] is helpers


def test_packages_of_one_name_never_mix(write):
    for k in (1, 2):
        write(f"v{k}/lab/__init__.py", "")
        write(f"v{k}/lab/weights.py", f"K = {k}")
        file = write(f"v{k}/lab/methods.py", "from lab.weights import K\ndef f(): return K")
        assert user_code.resolve(f"{file}:f")() == k


def test_a_module_that_cannot_be_pickled_is_imported_by_the_worker_and_anew_after_an_edit(write):
    file = write("mine.py", FORMS["inside"])
    for k in (1, 20):
        write("helpers.py", f"import threading\nLOCK, K = threading.Lock(), {k}")
        function = user_code.resolve(f"{file}:f")
        assert user_code.unpack(user_code.pack(function))(None) == k


def test_functions_that_share_a_variable_share_it_in_a_worker():
    def made(count=0):
        def step():
            nonlocal count
            count += 1

        return step, lambda: count

    step, read = user_code.unpack(user_code.pack(made()))
    step()
    assert read() == 1


def test_numbas_cache_is_used_again_but_not_after_an_edit(write):
    source = "import numba\nfrom helpers import K\n@numba.njit(cache=True)\ndef f(): return K"
    file, found = write("mine.py", source), []
    for k in (1, 1, 20):
        write("helpers.py", f"K = {k}")
        # As in a new process.
        folders.folder_at.cache_clear()
        sys.modules.pop("helpers", None)
        user_code.digest(function := user_code.resolve(f"{file}:f"))
        found.append((function(), function.stats.cache_hits.total()))
    assert found == [(1, 0), (1, 1), (20, 0)]
    caller = numba.njit(lambda other: other())
    assert caller(function) == 20
    function.py_func.__globals__["K"] = 300
    user_code.digest(function)
    assert caller(function) == user_code.unpack(user_code.pack(function))() == 300


def test_a_class_may_replace_an_earlier_one_of_its_kind_but_no_built_in(monkeypatch):
    monkeypatch.setattr(settings, "_KINDS", list(settings._KINDS))
    with pytest.raises(ValueError, match="kind='gamma' would replace simkm's Gamma"):

        class Mine(Lifetime, kind="gamma"):
            pass

    for _ in range(2):

        class Again(Gamma, kind="mine"):
            pass

    assert type(convert(Lifetime, {"kind": "mine", "shape": 1, "rate": 1}, "")) is Again
    assert type(convert(Lifetime, {"kind": "gamma", "shape": 1, "rate": 1}, "")) is Gamma
