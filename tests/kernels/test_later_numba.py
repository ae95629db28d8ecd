"""A Numba that has renamed a private name costs time and one note, and changes no answer."""

import os
import pkgutil
import runpy
import sys
from contextlib import suppress
from importlib import import_module

import numba
import numpy as np
import pytest

from simkm.kernels.compiling import cache, internals, jit, pipeline
from simkm.kernels.draws import random_numbers


def tripled(x):
    return 3 * x


@pytest.fixture(autouse=True)
def nothing_noted_or_cached(tmp_path, monkeypatch):
    monkeypatch.setattr(
        os, "environ", {k: x for k, x in os.environ.items() if k != internals._NOTED}
    )
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def keep_in(folder, cache_module, patch):
    patch.setattr(cache_module, "_root", lambda: folder)
    patch.setattr(cache_module, "_source_digest", lambda module: "source")


def assert_one_note(capsys):
    (line,) = capsys.readouterr().err.splitlines()
    assert "public interface, which is slower" in line


@pytest.mark.parametrize(
    "name",
    [
        "numba.core.codegen.JITCodeLibrary",
        "numba.core.codegen.CPUCodeLibrary._optimize_functions",
        "numba.core.codegen.get_host_cpu_features",
        "numba.core.compiler.Compiler",
        "numba.core.compiler.CompileResult._rebuild",
        "numba.core.compiler.CompileResult._reduce",
        "numba.core.caching.NullCache",
        "numba.core.caching.IndexDataCacheFile._load_index",
        "numba.core.cpu.CPUTargetOptions",
        "numba.core.runtime.rtsys",
        "numba.core.serialize.dumps",
    ],
)
def test_kernels_compile_without_a_private_name(name, tmp_path, monkeypatch, capsys):
    # Numba itself would know the new name, so it is gone only while simkm looks for it.
    with pytest.MonkeyPatch.context() as patch:
        owner, _, attribute = name.rpartition(".")
        patch.delattr(pkgutil.resolve_name(owner), attribute)
        for module in (cache, pipeline):
            patch.delitem(sys.modules, module.__name__)
            patch.delattr(module.__name__)
        with suppress(ImportError, AttributeError):
            keep_in(tmp_path, import_module(cache.__name__), monkeypatch)
        decorators = runpy.run_path(jit.__file__)
        compiled = decorators["inplace_kernel"](tripled)
    assert compiled(5) == 15
    assert list(tmp_path.rglob("*.nbi")), "simkm's cache or Numba's own keeps the code"
    assert_one_note(capsys)


def test_kernels_compile_if_a_private_call_has_changed(tmp_path, monkeypatch, capsys):
    keep_in(tmp_path, cache, monkeypatch)
    monkeypatch.setattr(pipeline._OptimisedOnce, "__init__", lambda self: None)
    monkeypatch.setattr(cache, "rtsys", object())
    monkeypatch.setattr(cache, "dumps", lambda: None)
    assert jit.kernel(tripled)(5) == 15
    assert_one_note(capsys)


def test_the_installed_numba_has_every_name(tmp_path, monkeypatch, capsys):
    keep_in(tmp_path, cache, monkeypatch)
    assert runpy.run_path(jit.__file__)["inplace_kernel"](tripled)(5) == 15
    assert runpy.run_path(random_numbers.__file__, run_name="draws")["_has_ziggurat"]
    assert not capsys.readouterr().err


def test_without_the_ziggurats_tables_numpy_draws_the_same_numbers(tmp_path, monkeypatch, capsys):
    keep_in(tmp_path, cache, monkeypatch)
    monkeypatch.delattr("numba.np.random._constants.ke_double")
    exponentials = runpy.run_path(random_numbers.__file__, run_name="draws")["exponentials"]
    ours, numpys = (np.random.Generator(np.random.SFC64(7)) for _ in range(2))
    np.testing.assert_array_equal(exponentials(ours, 5000), numpys.standard_exponential(5000))
    assert_one_note(capsys)
