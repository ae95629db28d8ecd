"""Plante (2009): the adaptively weighted Kaplan-Meier estimate."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import accumulate
from typing import Any

import simkm
from simkm.estimators import WeightedCurve
from simkm.lifetimes import LifeTable
from simkm.papers import plante_figures as figures
from simkm.papers.exhibits import Exhibits, Plate, Run, ScoredTable, law
from simkm.papers.scoreboard import Ours, Score, score_table, score_text, simulated

TITLE = "Plante (2009): the adaptively weighted Kaplan-Meier estimate"

_REPLICATES, _TABLE_2_REPLICATES = 20_000, 10_000
_PLATEAU_NOTE = (
    "KM often equals 0.10 exactly, and we take inf{t: F(t) > 0.10}. The printed value follows from "
    "the midpoint of that plateau, with the equality tested on a rounded sum of masses 1/n. The "
    "paper does not state this rule: it was inferred afterwards."
)
_EFFICIENCY_NOTE = (
    "The cause is unknown. The plain second implementation in experiments/manual/plante_table1.py "
    "gives our value."
)
_WEIGHT_NOTE = "The same weight agrees at U = 2000 and at U = 3000; the cause is unknown."


def exhibits(run: Run) -> Exhibits:
    gamma, mixed, us = run("gamma_weights"), run("gamma_weibull"), run("us_life_table")
    kidney = simkm.datasets.load("kidney_transplant")
    groups = {str(name): (group.days, group.died) for name, group in kidney.groupby("group")}
    yield Plate(
        "figure1",
        "Mean weights when the target is white males. The numbers are their own, in percent.",
        figures.mean_weights(us),
    )
    yield Plate(
        "figure2",
        "The first replicate at each sample size, with U = 80. A is the area between an estimate "
        "and the truth up to age 75.",
        figures.examples(us),
    )
    yield Plate(
        "figure3",
        "Mean length and coverage of 90% intervals at n = 100 and U = 80, with 1,000 resamples of "
        "each sample; the paper does not give that number.",
        figures.intervals(run("us_bootstrap")),
    )
    yield Plate(
        "figure4", "KM for the four groups of kidney patients.", figures.kidney_groups(groups)
    )
    targets = {name: _weighted(groups, name, 2000) for name in ("black_male", "black_female")}
    yield Plate(
        "figure5",
        "KM and weighted KM with U = 2000, each with 90% limits from 10,000 resamples.",
        figures.kidney_targets(groups, targets),
    )
    efficiency = "Efficiency is 100 times KM's mean area of error over weighted KM's"
    yield ScoredTable(
        "table1",
        f"Four gamma populations. {efficiency}; weights are in percent.",
        _weights_table("plante_table1", gamma, _REPLICATES),
    )
    yield ScoredTable(
        "table2",
        "Two gamma and two Weibull populations, each of mean 1.",
        _weights_table("plante_table2", mixed, _TABLE_2_REPLICATES),
    )
    yield ScoredTable(
        "table3", "US life tables: efficiency up to age 55 and up to U - 5.", _table3(us)
    )
    table4 = _table4(us, _with_inferred_rule(run, us))
    yield ScoredTable("table4", "US life tables: 100 times KM's MSE over weighted KM's.", table4)
    yield ScoredTable(
        "table4_midpoint",
        "The quantile's column again, by the rule inferred afterwards: the midpoint of a plateau "
        "at 0.10, where F is a floating-point sum of masses 1/n. That sum is exactly 0.1 at "
        "n = 10, just below it at n = 100, and just above it at n = 1,000. The scoreboard does "
        "not count this table.",
        [score.with_slip for score in table4 if "quantile" in score.column],
        counted=False,
    )
    yield ScoredTable(
        "table5",
        "US life tables with U = 80 and T = 75, where 1 / (r + 1) of the times are censored.",
        _table5(run("us_censoring")),
    )
    prose = _gamma_facts(mixed) | _us_facts(us) | _kidney_facts(groups)
    yield ScoredTable("text", "Numbers in the prose.", score_text("plante_text", prose))


def _weighted(groups: Mapping[str, Any], target: str, upper: float) -> WeightedCurve:
    return simkm.weighted_km([groups[name] for name in _target_first(groups, target)], upper)


def _target_first(groups: Mapping[str, Any], target: str) -> list[str]:
    return sorted(groups, key=lambda name: name != target)


def _efficiency(result: Any, name: str, replicates: int = _REPLICATES, **notes: Any) -> Ours:
    """We store weighted KM's error over KM's, and the paper prints 100 times the inverse."""
    own = result.sel(estimator="weighted")
    return simulated(own, name, replicates, **notes).inverted().scaled(100)


def _weight(result: Any, position: int, replicates: int = _REPLICATES) -> Ours:
    own = result.sel(estimator="weighted").isel(population=position)
    return simulated(own, "weight", replicates).scaled(100)


def _weights_table(item: str, result: Any, replicates: int) -> list[Score]:
    def row(scenario: int, n: int) -> dict[str, Ours]:
        own = result.sel(scenario=f"scenario_{scenario}", n=n)
        weights = {f"weight_{i + 1}": _weight(own, i, replicates) for i in range(4)}
        note = _EFFICIENCY_NOTE if (item, scenario, n) == ("plante_table1", 2, 1000) else ""
        return weights | {"efficiency": _efficiency(own, "area_ratio", replicates, if_missed=note)}

    return score_table(item, 2, row)


def _table3(result: Any) -> list[Score]:
    def row(n: int, upper: int) -> dict[str, Ours]:
        horizons = {"efficiency_to_55": 55, "efficiency_to_upper_minus_5": upper - 5}
        own = result.sel(n=n, upper=upper)
        return {name: _efficiency(own.sel(horizon=t), "area_ratio") for name, t in horizons.items()}

    return score_table("plante_table3", 2, row)


def rule_after_rounding(n: int) -> dict[str, Any]:
    """What the midpoint rule turns into when F is a floating-point sum of masses 1/n.

    A sum just above 0.1 has passed the level where the plateau begins, and one just below it
    passes it where the plateau ends. Unless 10 divides n there is no plateau to choose from.
    """
    # The built-in `sum` would make up for its rounding.
    *_, plateau = accumulate([1 / n] * (n // 10))
    if plateau == 0.1:
        return {"strict": False, "rule": "midpoint"}
    return {"strict": plateau < 0.1}


def _with_inferred_rule(run: Run, replayed: Any) -> dict[int, Any]:
    """The life-table study at each n, with the quantile that the paper seems to have taken."""
    results = {}
    for n in replayed["n"].values.tolist():
        rule = rule_after_rounding(n)
        changes = {"n": n, "times": [55], "measures": {"quantiles": rule, "area": False}}
        results[n] = (replayed if rule["strict"] else run("us_life_table", **changes)).sel(n=n)
    return results


def _table4(result: Any, inferred: Mapping[int, Any]) -> list[Score]:
    def row(n: int, upper: int) -> dict[str, Ours]:
        own = result.sel(n=n, upper=upper, time=55)
        quantile = _efficiency(own, "quantile_mse_ratio", if_missed=_PLATEAU_NOTE)
        slip = _efficiency(inferred[n].sel(upper=upper), "quantile_mse_ratio")
        return {
            "mse_ratio_cdf_55": _efficiency(own, "mse_ratio"),
            "mse_ratio_quantile_10": replace(quantile, with_slip=slip.value, slip_mcse=slip.mcse),
        }

    return score_table("plante_table4", 2, row)


def _table5(result: Any) -> list[Score]:
    def row(n: int, r: int) -> dict[str, Ours]:
        own = result.sel(n=n, censoring_draws=r)
        return {"weight_1": _weight(own, 0), "efficiency": _efficiency(own, "area_ratio")}

    return score_table("plante_table5", 2, row)


def _percent_censored(result: Any, replicates: int) -> Ours:
    own = result.sel(n=100).isel(population=0)
    return simulated(own, "censored_fraction", replicates).scaled(100)


def _gamma_facts(mixed: Any) -> dict[str, Ours]:
    config = simkm.Study("gamma_weights").config
    censored = law(config["censoring"]).censored_fraction
    facts = {
        f"gamma {scenario}: {name} censored": Ours(censored(law(population["lifetime"])))
        for scenario, design in config["scenarios"].items()
        for name, population in design["populations"].items()
    }
    first = mixed.sel(scenario="scenario_1")
    own = [_weight(first.sel(n=n), 0, _TABLE_2_REPLICATES) for n in first["n"].values]
    least = min(own, key=lambda weight: weight.value)
    others = replace(least, value=100 - least.value, rough=True)
    return facts | {
        "gamma and Weibull: censored (%)": _percent_censored(first, _TABLE_2_REPLICATES),
        "gamma and Weibull scenario_1: largest weight of the others (%)": others,
    }


def _us_facts(us: Any) -> dict[str, Ours]:
    males, females = LifeTable(column="white_male"), LifeTable(column="white_female")
    at_90, at_100 = 100 * females.survival([90, 100])
    return {
        "US: censored (%)": _percent_censored(us.sel(upper=80), _REPLICATES),
        "US white males: F(55)": Ours(1 - males.survival(55)),
        "US white males: 10% quantile": Ours(males.quantile(0.1)),
        "US white females: alive at 90 (%)": Ours(at_90, rough=True),
        "US white females: alive at 100 (%), an upper bound": Ours(at_100, bound=True),
    }


def _kidney_facts(groups: Mapping[str, Any]) -> dict[str, Ours]:
    facts = {
        "kidney: patients": Ours(sum(len(days) for days, _ in groups.values())),
        "kidney: longest time": Ours(float(max(days.max() for days, _ in groups.values()))),
    }
    for target, (days, died) in groups.items():
        facts[f"{target}: patients"] = Ours(len(days))
        facts[f"{target}: deaths"] = Ours(float(died.sum()))
        for upper in (2000, 2500, 3000):
            weights = _weighted(groups, target, upper).weights
            note = _WEIGHT_NOTE if upper == 2500 else ""
            for name, weight in zip(_target_first(groups, target), weights, strict=True):
                facts[f"{target}, U={upper}: weight of {name}"] = Ours(weight, if_missed=note)
    return facts
