"""The public names, signatures, config keys and flags, against the lists in interface.txt.

A line of that list is a promise. New lines may join it: `python tests/test_interface.py` prints
today's. A released line stays, and where a function gains keywords a second line joins it.
"""

import contextlib
import dataclasses
import inspect
import io
import re
from importlib import import_module
from pathlib import Path

import simkm
from simkm.cli import main
from simkm.core.settings import Settings, kinds_of
from simkm.engine.config.design import DesignPoint
from simkm.engine.config.files import names_in
from simkm.engine.config.options import Options
from simkm.engine.config.times import Times
from simkm.own.generator import Generator

# Classes that users receive but never need to import.
RETURNED = (
    "backtesting.result.Backtest",
    "calibration.Calibration",
    "samples.replicate.Replicate",
    "estimators.tails.adaptive_tail.Trajectories",
    "estimators.curves.kaplan_meier.MeanEstimate",
    "estimators.tails.tail_scan.TailTestResult",
)


def signature(function):
    whole = inspect.signature(function)
    bare = [x.replace(annotation=x.empty) for x in whole.parameters.values() if x.name != "self"]
    return str(inspect.Signature(bare))


def keys(name, cls):
    for field in dataclasses.fields(cls):
        default = "" if field.default is dataclasses.MISSING else f"={field.default!r}"
        yield f"{name} {field.name}{default}"


def described(name, value):
    if inspect.ismodule(value):
        for member in value.__all__:
            yield from described(f"{name}.{member}", getattr(value, member))
    elif not inspect.isclass(value):
        yield f"{name}{signature(value)}"
    else:
        yield f"{name}{signature(value) if value is simkm.Study else ''}"
        fields = getattr(value, "__dataclass_fields__", {})
        if issubclass(value, Settings) and value.kind:
            yield f"{name} is kind {value.kind}"
            members = set(dir(value)) - set(fields) - {"kind"}
        else:
            members = set(dir(value)) - set(dir(tuple)) | set(fields)
        for member in sorted(x for x in members if not x.startswith("_")):
            method = getattr(value, member, None)
            yield f"{name}.{member}{signature(method) if inspect.isfunction(method) else ''}"


def flags(command):
    with contextlib.redirect_stdout(text := io.StringIO()), contextlib.suppress(SystemExit):
        main([command, "--help"])
    found = re.findall(r"^  (?:-\w+(?: \S+)?, )?(--[\w-]+)", text.getvalue(), re.MULTILINE)
    return (f"command {command} {flag}" for flag in found)


def interface():
    yield from described("simkm", simkm)
    for path in RETURNED:
        module, _, name = path.rpartition(".")
        yield from described(name, getattr(import_module(f"simkm.{module}"), name))
    for kind, cls in sorted(kinds_of(Settings).items()):
        if cls.__module__.startswith("simkm."):
            yield f"kind {kind}"
            yield from keys(f"kind {kind}", cls)
    for name, cls in (
        ("study", DesignPoint),
        ("study", Options),
        ("times", Times),
        ("generator", Generator),
    ):
        yield from keys(f"key {name}", cls)
    for group in ("study", "lifetime", "censoring", "estimator", "backend", "hydra/launcher"):
        yield from (f"config {group}={name}" for name in names_in(group))
    for command in (
        "reproduce",
        "run",
        "solve",
        "calibrate",
        "fit",
        "collect",
        "prune",
        "table",
        "report",
        "plot",
        "list",
    ):
        yield from flags(command)


def is_kept(line, today):
    """As it is, or with more keyword-only arguments, which must have defaults."""
    name, _, listed = line.partition("(")
    now = next((x for x in today if x.startswith(f"{name}(")), None)
    if line in today or now is None:
        return line in today
    (before, old), (after, new) = (
        [x.strip(" ,") for x in text.removesuffix(")").partition("*,")[::2]]
        for text in (listed, now.partition("(")[2])
    )
    old, new = set(filter(None, old.split(", "))), set(new.split(", "))
    return before == after and old <= new and all("=" in x for x in new - old)


def test_a_signature_may_only_gain_keywords():
    assert is_kept("f(a, b=1)", {"f(a, b=1, *, c=2)"}) and is_kept("f(*, a=1)", {"f(*, b=2, a=1)"})
    changed = ["f(a, b=2)", "f(a, c=0, b=1)", "f(a, *, b=1)", "f(a, b=1, *, c)", "g(a, b=1)"]
    assert not any(is_kept("f(a, b=1)", {line}) for line in changed)


def test_the_interface_is_the_pinned_one():
    pinned = set(Path(__file__).with_name("interface.txt").read_text().splitlines())
    today = set(interface())
    assert sorted(x for x in pinned if not is_kept(x, today)) == [], "promises that are broken"
    assert sorted(today - pinned) == [], "new public names: pin them, or make them private"


if __name__ == "__main__":
    print(*interface(), sep="\n")
