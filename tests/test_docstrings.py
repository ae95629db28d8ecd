"""Every public function and settings class is documented as SciPy's are.

The examples themselves run as doctests, with the rest of the suite.
"""

import inspect

import pytest
from numpydoc.docscrape import NumpyDocString

import simkm
from simkm.core.settings import Settings

# These implement no published method, or one that is too common to have a source.
UNSOURCED_MODULES = ("simkm.datasets", "simkm.lifetimes")
UNSOURCED = {
    *("Study", "collect", "load", "replicate", "replicate_table", "report"),
    *("averaged_tail", "AveragedTail", "select_cox", "CoxSelection"),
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
    assert described == set(inspect.signature(value).parameters)
    assert inspect.isclass(value) or doc["Returns"]
    assert any(line.startswith(">>> ") for line in doc["Examples"])
    if not value.__module__.startswith(UNSOURCED_MODULES):
        assert doc["References"] or value.__name__ in UNSOURCED
