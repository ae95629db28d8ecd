"""An estimator in a study gives each replicate its single fit's answer, failure and warning."""

import warnings

import numpy as np
import pandas as pd
import pytest

import simkm
from simkm.core.errors import InputError
from simkm.core.settings import kinds_of
from simkm.inference import Cox
from simkm.parts.method import Estimator

REPLICATES, TIMES, LAW = 8, [0.3, 0.7, 1.2], {"kind": "exponential", "rate": 1}
KINDS_OF_COLUMN = {
    "integers": lambda codes: codes,
    "booleans": lambda codes: codes > 0,
    "floats": lambda codes: 2.5 - codes,
    "text": lambda codes: np.array(["b", "a", "c"])[codes],
    "series": lambda codes: pd.Series(np.array(["10", "9", "8"])[codes]),
    "reversed categories": lambda codes: pd.Categorical(codes, np.unique(codes)[::-1]),
    "wide categories": lambda codes: pd.Categorical(10 * codes),
}


def generate(rng, n, kind, late, grouped):
    """Times are rounded carelessly, so that they tie only nearly."""
    arm, site = rng.permutation(n) % 2, rng.choice(3, n, p=[0.5, 0.42, 0.08])
    start, x = rng.integers(9, size=n) / 10, rng.normal(size=n)
    death = np.ceil(10 * rng.exponential(np.exp(0.5 * arm + 0.3 * x))) / 10
    time = (start + np.minimum(death, 0.1 * rng.integers(1, 30, n))) - start
    columns = {"months": time, "died": (time > death - 1e-9) * 1, "x": x}
    columns |= {"arm": KINDS_OF_COLUMN[kind](arm), "site": KINDS_OF_COLUMN[kind](site)}
    if late:
        columns["joined"] = 0.1 * np.floor(9.9 * time * rng.random(n))
    if grouped:
        columns["group"] = columns["arm"]
    return columns


class Single:
    """The single fits of one replicate. Each returns what a study keeps of it."""

    def __init__(self, frame, late):
        self.frame, self.entry = frame, {"entry": "joined"} if late else {}
        labels = simkm.logrank([1.0] * len(frame), np.arange(len(frame)) == 0, frame.arm).groups
        self.arms = [frame[frame.arm == label] for label in labels]
        self.target = self.arms[0] if "group" in frame else frame
        is_number = frame.arm.dtype.kind in "biuf"
        self.x = {"arm": frame.arm if is_number else frame.arm == labels[1], "x": frame.x}

    def fit(self, name, *more, **settings):
        function = getattr(simkm, name)
        return function("months", "died", *more, data=self.frame, **self.entry, **settings)

    def of_target(self, name, *more, **settings):
        function = getattr(simkm, name)
        return function("months", "died", *more, data=self.target, **self.entry, **settings)

    def curve(self, name, *more, **settings):
        return {"survival": self.of_target(name, *more, **settings).survival(TIMES)}

    def weighted(self):
        parts = self.arms if "group" in self.frame else [self.frame]
        fit = simkm.weighted_km([(part.months, part.died) for part in parts], 1)
        return {"survival": fit.survival(TIMES)}


def estimated(fit):
    return {"estimate": fit.estimate, "estimate_se": fit.se}


def p_value(fit):
    return {"pvalue": fit.pvalue}


def modelled(fit):
    table = fit.summary()
    return {"estimate": table.estimate, "estimate_se": table.se, "pvalue": fit.test().pvalue}


ARM, BOTH = {"covariate": "arm"}, {"covariates": ["arm", "x"]}
CASES = [
    ("kaplan_meier", {}, lambda s: s.curve("kaplan_meier")),
    ("kaplan_meier", {"given": 1.7}, lambda s: s.curve("kaplan_meier", given=1.7)),
    ("fleming_harrington", {}, lambda s: s.curve("fleming_harrington")),
    ("exponential_model", {}, lambda s: s.curve("exponential_model")),
    ("parametric", {}, lambda s: s.curve("aft")),
    ("smoothed_km", {}, lambda s: s.curve("smoothed_km")),
    ("actuarial", {"breaks": [0, 0.7, 2]}, lambda s: s.curve("actuarial", [0, 0.7, 2])),
    ("fixed_tail", {"threshold": 0.3}, lambda s: s.curve("fixed_tail", 0.3)),
    ("adaptive_tail", {}, lambda s: s.curve("adaptive_tail")),
    ("averaged_tail", {}, lambda s: s.curve("averaged_tail")),
    ("weighted_km", {"upper": 1}, Single.weighted),
    (
        "restricted_mean",
        {"tau": 1},
        lambda s: estimated(s.of_target("kaplan_meier").restricted_mean(1)),
    ),
    ("km_quantile", {}, lambda s: {"estimate": s.of_target("kaplan_meier").median}),
    (
        "smoothed_hazard",
        {"times": [0.7], "bandwidth": 0.5},
        lambda s: {"estimate": s.of_target("smoothed_hazard", bandwidth=0.5).hazard(0.7)},
    ),
    (
        "tail_test",
        {},
        lambda s: {"estimate": s.of_target("adaptive_tail").goodness_of_fit(1).statistic},
    ),
    (
        "one_sample_logrank",
        {"reference": LAW},
        lambda s: p_value(s.of_target("one_sample_logrank", LAW)),
    ),
    (
        "logrank",
        ARM | {"alternative": "less", "strata": "site"},
        lambda s: p_value(s.fit("logrank", "arm", "site", alternative="less")),
    ),
    (
        "logrank",
        {"covariate": "site", "weights": "modest", "t_star": 0.3},
        lambda s: p_value(s.fit("logrank", "site", weights="modest", t_star=0.3)),
    ),
    (
        "logrank",
        {"covariate": "site", "scores": [0, 1, 3], "strata": ["arm"], "alternative": "less"},
        lambda s: p_value(s.fit("logrank", "site", "arm", scores=[0, 1, 3], alternative="less")),
    ),
    (
        "max_combo",
        ARM | {"alternative": "greater", "strata": "site"},
        lambda s: p_value(s.fit("max_combo", "arm", "site", alternative="greater")),
    ),
    (
        "restricted_mean_difference",
        ARM | {"tau": 2},
        lambda s: estimated(s.fit("restricted_mean_difference", "arm", 2)),
    ),
    ("cox", BOTH | {"strata": "site"}, lambda s: modelled(s.fit("cox", s.x, strata="site"))),
    (
        "cox",
        {"covariates": ["x"], "strata": ["site", "arm"], "ties": "breslow"},
        lambda s: modelled(s.fit("cox", ["x"], "breslow", ["site", "arm"])),
    ),
    (
        "proportionality",
        BOTH | {"strata": "site"},
        lambda s: p_value(s.fit("cox", s.x, strata="site").test_proportionality()),
    ),
    (
        "cox_selection",
        BOTH | {"strata": "site", "alpha": 0.3},
        lambda s: {"model_size": len(s.fit("select_cox", s.x, strata="site", alpha=0.3).terms)},
    ),
    ("aft", BOTH, lambda s: modelled(s.fit("aft", s.x))),
]
WITHOUT_ENTRY = {"smoothed_km", "actuarial", "weighted_km", "tail_test"}
WITHOUT_ENTRY |= {"fixed_tail", "adaptive_tail", "averaged_tail"}


def test_no_built_in_estimator_is_left_out():
    built_in = {k for k, cls in kinds_of(Estimator).items() if cls.__module__.startswith("simkm.")}
    assert Cox.kind in built_in
    assert {kind for kind, _, _ in CASES} == built_in - {"function"}


@pytest.mark.filterwarnings("ignore::simkm.core.notes.SimkmWarning")
@pytest.mark.parametrize(
    ("kind", "late", "grouped"),
    [(kind, i % 2 == 1, i % 3 == 2) for i, kind in enumerate(KINDS_OF_COLUMN)],
)
def test_each_replicate_gets_the_answer_of_the_single_fit(kind, late, grouped):
    columns = {"time": "months", "event": "died", "entry": "joined" if late else None}
    cases = {f"{x[0]}_{i}": x for i, x in enumerate(CASES) if not (late and x[0] in WITHOUT_ENTRY)}
    arguments = {"kind": kind, "late": late, "grouped": grouped}
    study = simkm.Study(
        n=28,
        generator={"function": generate, "arguments": arguments},
        estimators={k: {"kind": x[0], "columns": columns, **x[1]} for k, x in cases.items()},
        times=TIMES,
        measures=["keep"],
        replicates=REPLICATES,
    )
    result = simkm.run(study, jobs=1).squeeze("n")
    singles = [Single(simkm.replicate(study, i).frame, late) for i in range(REPLICATES)]
    for label, (_, _, single_fit) in cases.items():
        compare(result.sel(estimator=label), single_fit, singles)


def compare(kept, single_fit, singles):
    answers, warned = {}, 0
    for i, single in enumerate(singles):
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                answers[i] = single_fit(single)
            except InputError:
                continue
        warned += bool(caught)
    label = kept["estimator"].item()
    assert np.flatnonzero(kept["error_code"].values == 0).tolist() == list(answers), label
    assert kept["warnings"].item() == warned, label
    for name in next(iter(answers.values()), ()):
        expected = np.array([np.ravel(answer[name]) for answer in answers.values()])
        if name == "model_size":
            assert kept["model_size"] == pytest.approx(expected.mean())
            continue
        found = kept[name].isel(replicate=list(answers))
        if "parameter" in found.dims:
            found = found.dropna("parameter", how="all")
            if hasattr(first := next(iter(answers.values()))[name], "keys"):
                found = found.sel(parameter=list(first.keys()))
        np.testing.assert_allclose(
            found.values.reshape(expected.shape), expected, 1e-7, err_msg=label
        )
