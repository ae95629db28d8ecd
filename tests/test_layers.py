"""Imports point one way."""

import ast
from pathlib import Path

import simkm

ROOT = Path(simkm.__file__).parent
# Each may import from those after it.
LAYERS = [
    "__main__",
    "cli",
    "papers",
    "reports",
    "calibration",
    "engine",
    "measures",
    "inference",
    "estimators",
    "lifetimes",
    "datasets",
    "plots",
    "io",
    "samples",
    "kernels",
    "core",
]
NOT_IN_KERNELS = {"xarray", "pandas", "hydra", "omegaconf", "matplotlib"}


def imports():
    for path in sorted(set(ROOT.rglob("*.py")) - {ROOT / "__init__.py"}):
        module = ".".join(path.relative_to(ROOT.parent).with_suffix("").parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((module, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{module} has a relative import"
                yield from ((module, f"{node.module}.{alias.name}") for alias in node.names)


def depth(name):
    return next(i for i, layer in enumerate(LAYERS) if f"{name}.".startswith(f"simkm.{layer}."))


def test_no_layer_imports_from_one_above_it():
    own = [(a, b) for a, b in imports() if b.startswith("simkm.")]
    assert len(own) > 500
    assert [(a, b) for a, b in own if depth(b) < depth(a)] == []


def test_kernels_know_only_arrays():
    used = {b.partition(".")[0] for a, b in imports() if a.startswith("simkm.kernels")}
    assert "numba" in used
    assert not used & NOT_IN_KERNELS


def test_the_engine_knows_no_particular_estimator():
    general = {"base", "bootstrap", "function"}
    parts = [b.split(".") for a, b in imports() if a.startswith(("simkm.engine", "simkm.measures"))]
    used = {
        x[2] for x in parts if x[:2] in (["simkm", "estimators"], ["simkm", "inference"]) and x[2:]
    }
    assert used == general
