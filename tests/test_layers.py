"""Imports point one way."""

import ast
import re
from collections import Counter
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import simkm

ROOT = Path(simkm.__file__).parent
# Each may import from those after it.
LAYERS = [
    "__main__",
    "cli",
    "papers",
    "solving",
    "reports",
    "calibration",
    "backtesting",
    "engine.collect",
    "engine.prune",
    "engine.replay",
    "engine.run",
    "engine.results",
    "released.results",
    "engine.running.reuse",
    "released.summaries",
    "engine.running",
    "engine.plan",
    "released.fingerprints",
    "engine.config",
    "engine.storage",
    "engine",
    "own",
    "measures",
    "parts.measure",
    "parts.measuring",
    "inference",
    "estimators",
    "parts",
    "lifetimes",
    "datasets",
    "plots",
    "io",
    "samples",
    "kernels",
    "released.stored_files",
    "core",
    "released",
]
NOT_IN_KERNELS = {"xarray", "pandas", "hydra", "omegaconf", "matplotlib"}


@cache
def imports():
    return list(_imports())


def _imports():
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


def test_no_two_modules_import_each_other():
    modules = {a.removesuffix(".__init__") for a, _ in imports()}
    graph = {module: set() for module in modules}
    for a, b in imports():
        graph[a.removesuffix(".__init__")].add(b if b in modules else b.rpartition(".")[0])
    # A cycle raises an error.
    assert len(list(TopologicalSorter(graph).static_order())) > len(modules)


def test_only_the_top_of_the_package_imports_it():
    users = {
        a.split(".")[1]
        for a, b in imports()
        if b == "simkm"
        or (b.count(".") == 1 and b.startswith("simkm.") and not (ROOT / b[6:]).is_dir())
    }
    assert users <= {"papers", "reports"}


def test_hydra_sits_behind_one_adapter():
    assert {a for a, b in imports() if b.startswith("hydra")} == {"simkm.cli.hydra_adapter"}
    assert not [b for _, b in imports() if b.startswith(("unittest", "omegaconf._", "hydra._"))]


def test_the_papers_use_only_what_a_user_can():
    lines = (Path(__file__).parent / "interface.txt").read_text(encoding="utf-8").splitlines()
    public = {re.split(r"[ (]", line)[0] for line in lines}
    public |= {name.rpartition(".")[0] for name in public}
    used = {(a, b) for a, b in imports() if a.startswith("simkm.papers") and b.startswith("simkm")}
    private = {(a, b) for a, b in used if b not in public and not b.startswith("simkm.papers")}
    # The command's own part: it tells of its progress, and names the machine.
    assert {(a, b.rpartition(".")[0]) for a, b in private} == {
        ("simkm.papers.reproduce", "simkm.core.notes"),
        ("simkm.papers.reproduce", "simkm.core.environment"),
    }


def test_no_two_classes_share_a_name():
    texts = (path.read_text(encoding="utf-8") for path in ROOT.rglob("*.py"))
    names = Counter(name for text in texts for name in re.findall(r"^class (\w+)", text, re.M))
    assert len(names) > 100
    assert [name for name, count in names.items() if count > 1] == []


def test_workers_never_queue_for_a_cached_property():
    users = {a for a, b in imports() if b == "functools.cached_property"}
    assert {
        x
        for x in users
        if not x.startswith(("simkm.core", "simkm.reports", "simkm.papers", "simkm.released"))
    } == set()


def test_kernels_know_only_arrays():
    used = {b.partition(".")[0] for a, b in imports() if a.startswith("simkm.kernels")}
    assert "numba" in used
    assert not used & NOT_IN_KERNELS


def test_the_engine_knows_no_particular_estimator():
    general = {"bootstrap", "quantiles", "unfitted"}
    parts = [
        b.split(".")
        for a, b in imports()
        if a.startswith(("simkm.engine", "simkm.measures", "simkm.parts"))
    ]
    used = {
        x[2] for x in parts if x[:2] in (["simkm", "estimators"], ["simkm", "inference"]) and x[2:]
    }
    assert used == general
