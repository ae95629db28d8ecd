"""An edit that a function can reach changes its digest, and nothing else does."""

import importlib
import os
import subprocess
import sys
import sysconfig
from functools import partial
from importlib import metadata
from pathlib import Path

import pytest

import simkm
from simkm.core import user_code
from simkm.core.environment import are_mixed, with_libraries
from simkm.core.user_code import origins

HEAD = "import collections, dataclasses, enum, functools, pathlib, types\n"
HEAD += "import numpy as np, pandas as pd\n"


@pytest.fixture
def load(write):
    """The function `f` of a file in a new folder, beside any other files."""
    folders = iter("abcdefgh")

    def loaded(source, others=None):
        folder = next(folders)
        for name, text in (others or {}).items():
            write(f"{folder}/{name}", text)
        return user_code.resolve(f"{write(f'{folder}/mine.py', HEAD + source)}:f")

    return loaded


def holding(value):
    return f"X = {value}\ndef f(data): return X"


@pytest.mark.parametrize(
    "source",
    [
        "def f(data): return §",
        "def f(data, k=§): return k",
        "def f(data, *, k=§): return k",
        "def g(): return §\ndef f(data): return [g() for _ in data]",
        "@functools.cache\ndef g(): return §\ndef f(data): return g()",
        "@functools.singledispatch\ndef g(x): return §\ndef f(data): return g(data)",
        "f = functools.partial(lambda data, k: k, k=§)",
        "f = (lambda k: lambda data: k)(§)",
        "def f(data): return f.k\nf.k = §",
        "class F:\n def __call__(self, data): pass\nf = F()\nf._cache = §",
        "class F:\n def __call__(self, data): pass\nf = F()\nf._shared = {'k': §}",
        "class F:\n __slots__ = ['k']\n def __call__(self, data): pass\nf = F()\nf.k = §",
        "class F:\n def set(self, k): self.k = k\n def __call__(self): pass\nf = F()\nf.set(§)",
        "class F:\n @property\n def k(self): return §\n def fit(self): pass\nf = F().fit",
        "CUT = §\ndef f(data): return data.frame.query('a > @CUT')",
        "DF = §\nMODEL = 'y ~ a:b + bs(x, df=DF)'\ndef f(data): return MODEL",
        "K = §\ndef f(data): return eval('K')",
        "def g(): return §\ndef f(data, name): return globals()[name]()",
        "S = {'k': §, 'calls': 0}\ndef f(data):\n S['calls'] += 1\n return S['k']",
        "W = [§]\ndef f(data, w=W):\n w = list(w)\n w.append(0)\n return w",
        "K = §\ndef f(data):\n data[K] = K\n data[K] += K",
        holding("pd.DataFrame({'s': ['m'], 'a': [§], 'r': [0.1]}).set_index(['s', 'a'])"),
        holding("pd.Series(pd.Categorical([0], categories=[0, §]))"),
        holding("pd.Series(pd.to_datetime(['2020-01-0§'], utc=True))"),
        holding("pd.Series([§, None], dtype='Int64')"),
        holding("pd.Series(['§', None])"),
        holding("pd.cut([0.5], [0, §])"),
        holding("pd.Series([§]).to_xarray()"),
        holding("np.ma.masked_equal([1, 2], §)"),
        holding("np.array([(§, 1.0)], 'i1,f8')"),
        holding("np.array([§], 'timedelta64[D]')"),
        holding("types.SimpleNamespace(_k=§)"),
        holding("collections.namedtuple('P', 'k')(§)"),
        holding("collections.defaultdict(lambda: §)"),
        holding("dataclasses.make_dataclass('P', ['k'])(§)"),
        holding("enum.Enum('E', {'A': §}).A"),
        holding("pathlib.Path(__file__).with_name('§.csv')"),
        holding("§ * 10**5000"),
    ],
)
def test_an_edit_within_reach_is_noticed_and_the_files_place_is_not(load, source):
    first, again, edited = (user_code.digest(load(source.replace("§", x))) for x in "112")
    assert first == again != edited


@pytest.mark.parametrize(
    "source",
    [
        "import lab.methods\ndef f(data): return lab.methods.g()",
        "from lab import methods as m\ndef f(data): return m.g()",
        "def f(data):\n from lab.methods import g\n return g()",
        "def f(data):\n import lab.methods as m\n return (lambda: m.g())()",
        "def f(data):\n global g\n from lab.methods import g\n return g()",
    ],
)
@pytest.mark.parametrize("package", [{}, {"lab/__init__.py": ""}])
def test_of_a_users_package_only_what_is_reached_counts(load, source, package):
    def digest(used, unused):
        files = {
            "lab/methods.py": "from . import weights\ndef g(): return weights.K",
            "lab/weights.py": f"K = {used}\nOTHER = {unused}",
        }
        function = load(source, files | package)
        found = user_code.digest(function)
        assert function(None) == used
        return found

    assert digest(1, 1) == digest(1, 2) != digest(2, 1)


def test_a_module_that_is_handed_on_counts_whole(load):
    source = "import helpers\ndef f(data, name): return getattr(helpers, name)"
    first, again, edited = (load(source, {"helpers.py": f"K = {k}"}) for k in (1, 1, 2))
    assert user_code.digest(first) == user_code.digest(again) != user_code.digest(edited)


def test_words_layout_and_other_functions_do_not_count(load):
    plain = """
def mean(data): return 1
estimate = 1
def f(data):
    class Inner: pass
    try: total = np.mean(data.mean())
    except ValueError: return None
    return {"estimate": total}
"""
    edited = '''
def mean(data): return 2
estimate = 2


def f(data):
    """A docstring."""
    class Inner:
        """Another."""

    try:
        # A comment.
        renamed = np.mean(
            data.mean()
        )
    except ValueError:
        return None
    return {"estimate": renamed}
'''
    assert user_code.digest(load(plain)) == user_code.digest(load(edited))


@pytest.mark.parametrize(
    "source",
    [
        "N = 0\ndef f(x):\n global N\n N += 1",
        "def f(x):\n global TABLE\n TABLE = x\n return TABLE",
        "C = {}\ndef g(x): C[x + 1] = x\ndef f(x): return len(C), g(x)",
        "C = {}\ndef f(x): C.setdefault(x, 1)",
        "C = {'log': []}\ndef f(x): C['log'].append(x)",
        "C = np.empty(3)\ndef f(x): C[:] = x",
        "def f(x, calls=[]): calls.append(x)",
        "def f(x): f.calls += 1\nf.calls = 0",
        "def made(n):\n def f(x):\n  nonlocal n\n  n += 1\n return f\nf = made(0)",
        "class F:\n n = 0\n def g(self): self.n += 1\n def __call__(self, x): self.g()\nf = F()",
        "class T:\n def at(self, x): self.memo[x] = 1\nt = T()\nt.memo = {}\ndef f(x): t.at(x)",
        "S = types.SimpleNamespace(n=0)\ndef f(x): S.n += 1",
        "def f(x):\n from helpers import LOG\n LOG.append(x)",
        "import helpers\ndef f(x): helpers.N += 1",
        "@functools.cache\ndef g(x): return x\ndef f(x): return g(x)",
        "g = np.vectorize(abs)\ndef f(x): return g([x])",
        "R = np.random.default_rng()\ndef f(x): return R.random()",
        "import itertools\nN = itertools.count()\ndef f(x): return next(N)",
        "P = [pathlib.Path('a/b')]\ndef f(x): return hash(P[0]), str(P[0]), P[0].parts",
        "from scipy import stats\nD = stats.gamma(2)\ndef f(x): return D.rvs(), D.mean()",
        "import simkm\nL = simkm.kaplan_meier([1, 2], [1, 1])\ndef f(x): return L.survival([x])",
    ],
)
def test_a_function_that_has_run_is_the_same_function(load, source):
    function = load(source, {"helpers.py": "LOG, N = [], 0"})
    before = user_code.digest(function)
    function(7)
    assert user_code.digest(function) == before


def test_a_change_that_the_code_does_not_show_is_ignored_only_during_a_run(load):
    function = load("C = []\ndef fill(c): c.append(1)\ndef f(x): fill(C)")
    before = user_code.digest(function)
    with user_code.own_changes_ignored([function]):
        function(0)
    assert user_code.digest(function) == before
    function.__globals__["C"].append(2)
    assert user_code.digest(function) != before


def test_an_edit_on_disk_counts_only_once_it_is_loaded(write, monkeypatch):
    monkeypatch.syspath_prepend(write("helpers.py", "K = 1").parent)
    write("methods.py", "def f(data):\n import helpers\n return helpers.K")
    function = importlib.import_module("methods").f
    before = user_code.digest(function)
    write("helpers.py", "K = 100")
    assert (user_code.digest(function), function(None)) == (before, 1)
    importlib.reload(sys.modules["helpers"])
    assert user_code.digest(function) != before


def test_a_digest_is_the_same_in_every_process(write):
    script = """
        import enum, logging, threading, formulaic, numpy as np
        from os import environ
        from simkm.core.user_code import digest

        WORDS = {"age", "sex", "site", "arm", "stage", "grade"}
        COLUMNS, Colour = list(WORDS), enum.Enum("Colour", sorted(WORDS))
        held = [
            WORDS, dict.fromkeys(WORDS), {frozenset(WORDS), (1, frozenset(WORDS))}, set(Colour),
            formulaic.Formula("y ~ a * b + C(c)"), environ, np.random.default_rng(),
            logging.getLogger("x"), threading.Lock(), threading.current_thread(), object(),
        ]
        print(digest(lambda x: (held, COLUMNS, x in {"a", "b", "c", "d"})))
    """
    command = [sys.executable, write("script.py", script)]
    printed = [
        subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": x}) for x in "12"
    ]
    assert printed[0] == printed[1]


def test_what_resists_being_read_is_passed_over():
    class Hostile:
        def __getattribute__(self, name):
            raise RuntimeError(name)

    def digest(level):
        chain = [level]
        for _ in range(5000):
            chain = [chain]
        held = [Hostile(), chain, "\ud800"]
        held.append(held)
        return user_code.digest(lambda: held)

    assert digest(1) == digest(1) != digest(2)


def test_the_standard_library_behind_a_link_is_not_the_users(tmp_path, monkeypatch):
    try:
        (tmp_path / "opt").symlink_to(sysconfig.get_path("stdlib"))
    except OSError:
        pytest.skip("this machine makes no links")
    monkeypatch.setattr(sysconfig, "get_path", lambda name: str(tmp_path / "opt"))
    monkeypatch.setattr(origins, "_is_own_place", origins._is_own_place.__wrapped__)
    assert not {"functools", "dataclasses", "warnings"} & origins.own_modules().keys()
    assert user_code.unpack(user_code.pack(partial(lambda x: Path(x).name, "a/b")))() == "b"


def test_a_result_names_the_libraries_that_its_functions_use(load):
    function = load("def f(data):\n if data is None: import yaml, absent\n return pd.isna(1) + 0.5")
    expected = {name: metadata.version(name) for name in ("PyYAML", "pandas")}
    assert user_code.libraries_of(function) == expected
    result = simkm.run(n=3, lifetime="gamma", estimators={"f": function}, replicates=2, jobs=1)
    assert f"PyYAML {expected['PyYAML']}, pandas {expected['pandas']}" in result.attrs["versions"]


def test_only_two_versions_of_one_library_make_a_result_mixed():
    old, new, other = (with_libraries("cpu", x) for x in ({"a": "1"}, {"a": "2"}, {"b": "2"}))
    assert not are_mixed(["cpu", old, other])
    assert are_mixed([old, new])
    assert are_mixed([old, "another cpu"])


def test_a_count_that_another_function_keeps_in_the_same_dict_is_no_edit():
    shared = {"level": 1}

    def counting(data):
        shared["mine"] = shared.get("mine", 0) + 1
        return shared["level"]

    before = user_code.digest(counting)
    shared["theirs"] = 5
    assert user_code.digest(counting) == before
    shared["level"] = 2
    assert user_code.digest(counting) != before


def test_of_a_scripts_arguments_only_those_that_it_reads_count(load):
    source = "import argparse\nargs = argparse.Namespace(k={}, runs={})\ndef f(x): return args.k"
    first, longer, edited = (load(source.format(*x)) for x in ((1, 10), (1, 20), (2, 10)))
    assert user_code.digest(first) == user_code.digest(longer) != user_code.digest(edited)
