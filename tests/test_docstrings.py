"""Every public function and settings class is documented as SciPy's are.

The examples themselves run as doctests, with the rest of the suite.
"""

import ast
import builtins
import doctest
import inspect

import pytest
from numpydoc.docscrape import NumpyDocString

import simkm
from simkm.core.settings import Settings, keys_of
from simkm.parts.method import Estimator

# These implement no published method, or one that is too common to have a source.
UNSOURCED_MODULES = ("simkm.datasets", "simkm.lifetimes")
UNSOURCED = {
    *("Study", "collect", "load", "prune", "replicate", "replicate_table", "report", "solve"),
    *("averaged_tail", "AveragedTail", "backtest", "select_cox", "CoxSelection"),
    *("plot_group_hazards", "time_varying_rows"),
    *("Bands", "Distribution", "Intervals", "Keep", "Quantiles", "Tests"),
}
# Users meet these only as the bases of other classes.
ABSTRACT = (simkm.lifetimes.Lifetime, simkm.lifetimes.Censoring)


def public(module):
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from public(value)
        elif value not in ABSTRACT and (
            inspect.isfunction(value) or issubclass(value, Settings | simkm.Study)
        ):
            yield pytest.param(value, id=f"{module.__name__}.{name}")


def sections(value):
    return NumpyDocString(inspect.cleandoc(value.__doc__))


@pytest.mark.parametrize("value", list(public(simkm)))
def test_a_docstring_is_complete(value):
    doc = sections(value)
    described = {
        name.strip(" *")
        for entry in doc["Parameters"] + doc["Other Parameters"]
        for name in entry.name.split(",")
        if entry.desc
    }
    is_estimator = inspect.isclass(value) and issubclass(value, Estimator)
    common = set(keys_of(Estimator)) if is_estimator else set()
    assert described | common == set(inspect.signature(value).parameters)
    assert inspect.isclass(value) or doc["Returns"]
    assert any(line.startswith(">>> ") for line in doc["Examples"])
    if not value.__module__.startswith(UNSOURCED_MODULES):
        assert doc["References"] or value.__name__ in UNSOURCED


def names_not_imported(value):
    examples = doctest.DocTestParser().get_examples(value.__doc__)
    used, bound = set(), set(dir(builtins))
    for node in ast.walk(ast.parse("".join(example.source for example in examples))):
        match node:
            case ast.Name(id=name, ctx=ast.Load()):
                used.add(name)
            case ast.Name(id=name) | ast.arg(arg=name) | ast.FunctionDef(name=name):
                bound.add(name)
            case ast.alias(name=name, asname=alias):
                bound.add(alias or name.partition(".")[0])
    return used - bound


@pytest.mark.parametrize("value", list(public(simkm)))
def test_an_example_can_be_pasted_into_a_new_session(value):
    """A doctest sees its module's names, which a user does not."""
    assert names_not_imported(value) == set()
