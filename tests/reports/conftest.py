"""Small results that the reports' tests share."""

import warnings

import pytest

import simkm


def quiet_run(*base, **keys):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return simkm.run(*base, **keys, jobs=1, progress=False)


@pytest.fixture(scope="session")
def run():
    return quiet_run


@pytest.fixture(scope="session")
def trial():
    """Two models on different scales, which fail on many of the small samples."""
    return quiet_run(
        n=[20, 60],
        lifetime={"kind": "weibull", "shape": 1.5, "scale": 1},
        censored=0.6,
        covariates={"treated": {"kind": "binary", "coefficient": [0, -2.5]}},
        estimators={"cox": "cox", "aft": {"kind": "aft", "family": "weibull"}},
        measures=["keep"],
        replicates=60,
    )


@pytest.fixture(scope="session")
def mixed():
    """A curve, a median that is often not reached, and a test."""
    return quiet_run(
        n=[30, 40],
        lifetime={"kind": "exponential", "rate": 1},
        censoring={"kind": "type_1", "time": 0.7},
        times=[0.25, 0.5],
        estimators={"km": "kaplan_meier", "median": "km_quantile", "test": "one_sample_logrank"},
        measures={"keep": True, "intervals": {"methods": ["log", "linear"], "level": 0.9}},
        replicates=50,
    )


@pytest.fixture(scope="session")
def odd():
    """Labels that mean something in Markdown, LaTeX, HTML, matplotlib or a spreadsheet."""
    names = (r"[a]|<b>$\x$ & 5%", "=\N{GREEK SMALL LETTER THETA}_1")
    return quiet_run(
        n=20,
        lifetime="gamma",
        times=[8, 10],
        description="<script>",
        scenarios={name: {"censored": 0.1 * i} for i, name in enumerate(names, 1)},
        estimators={r"_$\frac{$ <b>": "kaplan_meier"},
        replicates=10,
    )


def _draw(rng, n, theta):
    return {"x": rng.normal(theta, 1, n)}


def _mean(data):
    x = data["x"]
    if x[0] > 1:
        raise ArithmeticError("too large")
    return {"estimate": x.mean(), "se": x.std(ddof=1) / x.size**0.5}


@pytest.fixture(scope="session")
def own():
    """A study of a user's own functions: an estimator that may fail, and a bare test."""
    return quiet_run(
        n=5,
        generator={"function": _draw, "arguments": {"theta": [0, 0.5]}},
        truth=lambda theta: {"centre": theta},
        estimators={"mean": _mean, "sign": lambda data: {"pvalue": (data["x"].min() < 0) / 2}},
        measures=["keep"],
        replicates=40,
    )
