"""Grama, Tricot and Petiot (2013): Kaplan-Meier with an adaptive exponential tail."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

import simkm
from simkm.estimators import AdaptiveTailCurve, KaplanMeierCurve
from simkm.papers import grama_figures as figures
from simkm.papers.exhibits import Exhibits, Plate, Run, ScoredTable, law
from simkm.papers.scoreboard import Ours, Score, score_table, score_text, simulated

TITLE = "Grama, Tricot and Petiot (2013): Kaplan-Meier with an adaptive exponential tail"

_REPLICATES = 2000
_PBC_CRITICAL_VALUE = 5.8
_TABLE_1_NOTE = (
    "The printed SAKM rows do not follow from the stated D = 6. D = 9 fits them, and so does "
    "D = 6 with d1 = 0.4. Both were found afterwards, and the table cannot tell the cause."
)
# Settings of the scan that fit Table 1, by the name of their table.
_REFITS: dict[str, tuple[str, dict[str, float]]] = {
    "larger_d": ("D = 9", {"critical_value": 9}),
    "narrower_window": ("D = 6 and d1 = 0.4", {"critical_value": 6, "delta1": 0.4}),
}
_TIE_NOTE = (
    "Inferred afterwards: the paper lets the censoring at day 3445 precede the death tied with it."
)


class Arm(NamedTuple):
    km: KaplanMeierCurve
    sakm: AdaptiveTailCurve
    km_with_slip: KaplanMeierCurve

    def km_at(self, day: float) -> Ours:
        slip = self.km_with_slip.survival(day)
        return Ours(self.km.survival(day), with_slip=slip, if_missed=_TIE_NOTE)


def exhibits(run: Run) -> Exhibits:
    pbc = simkm.datasets.load("pbc")
    arms = {str(name): _fit_arm(arm) for name, arm in pbc.groupby("arm")}
    gamma, cauchy = run("gamma_tail"), run("cauchy_tail")
    yield Plate(
        "figure1",
        "The two arms of the PBC trial by KM and by SAKM with D = 5.8. Dots mark the last observed "
        "times, and triangles the thresholds.",
        figures.pbc_curves(arms),
    )
    yield Plate(
        "figure2",
        "Root MSE for gamma lifetimes under gamma censoring, and its ratio to KM's. The vertical "
        "line is the lifetime's 0.99 quantile.",
        figures.gamma_errors(gamma, law(simkm.Study("gamma_tail").config["lifetime"])),
    )
    yield Plate(
        "figure3",
        "Root MSE under the exponential law at n = 200, for small D (above) and large D (below).",
        figures.errors_by_critical_value(run("critical_value")),
    )
    yield Plate(
        "figure4",
        "Root MSE for rescaled Cauchy lifetimes at n = 200, and its ratio to KM's. The paper does "
        "not give SFKM's threshold; ours is the 0.9 quantile of the observed times' true law.",
        figures.cauchy_errors(cauchy),
    )
    yield Plate(
        "figure5",
        "The same two cases: mean curves inside bands that hold 90% of the replicates, and below "
        "them the squared bias and the variance.",
        figures.cauchy_bands(cauchy),
    )
    yield Plate(
        "figure6",
        "The scan of the placebo arm: where it breaks off, and where it puts the threshold.",
        figures.scan(arms["placebo"].sakm),
    )
    yield ScoredTable(
        "table1",
        "Gamma lifetimes, D = 6. The paper labels the table n = 500, but its KM rows are those of "
        "n = 200, which is what we replay.",
        _table1(gamma.sel(n=200)),
    )
    yield from refitted_table1(run)
    yield ScoredTable("table2", "Survival in the PBC trial, D = 5.8.", _table2(arms))
    prose = _censoring_rates(gamma, cauchy) | _pbc_facts(pbc) | _pbc_fits(arms)
    yield ScoredTable("text", "Numbers in the prose.", score_text("grama_text", prose))


def refitted_table1(run: Run) -> Iterator[ScoredTable]:
    """Table 1's SAKM rows under each setting that was found to fit them."""
    refits = {name: {"kind": "adaptive_tail", **own} for name, (_, own) in _REFITS.items()}
    result = run("gamma_tail", n=200, estimators=refits, measures={"bands": False})
    for name, (words, _) in _REFITS.items():
        yield ScoredTable(
            f"table1_{name}",
            f"The SAKM rows again with {words}, which was found afterwards. It is no replay of the "
            "paper, and the scoreboard does not count it.",
            [score for score in _table1(result, name) if score.column.startswith("sakm")],
            counted=False,
        )


def _fit_arm(arm: Any) -> Arm:
    sakm = simkm.adaptive_tail(arm.days, arm.died, _PBC_CRITICAL_VALUE)
    censorings_first = arm.days - 0.5 * (1 - arm.died)
    return Arm(
        simkm.kaplan_meier(arm.days, arm.died), sakm, simkm.kaplan_meier(censorings_first, arm.died)
    )


def _table1(result: Any, sakm: str = "sakm") -> list[Score]:
    def row(time: int) -> dict[str, Ours]:
        cells = {"truth": Ours(result["truth"].sel(time=time).item())}
        for estimator, label, note in (("km", "km", ""), ("sakm", sakm, _TABLE_1_NOTE)):
            own = result.sel(time=time, estimator=label)
            for name in ("mean", "rmse"):
                cells[f"{estimator}_{name}"] = simulated(own, name, _REPLICATES, if_missed=note)
        return cells

    return score_table("grama_table1", 1, row)


def _table2(arms: Mapping[str, Arm]) -> list[Score]:
    def row(day: int) -> dict[str, Ours]:
        sakm = {f"{name}_sakm": Ours(arm.sakm.survival(day)) for name, arm in arms.items()}
        return sakm | {f"{name}_km": arm.km_at(day) for name, arm in arms.items()}

    return score_table("grama_table2", 1, row)


def _censoring_rates(gamma: Any, cauchy: Any) -> dict[str, Ours]:
    def percent(result: Any) -> Ours:
        return simulated(result, "censored_fraction", _REPLICATES, rough=True).scaled(100)

    rates = {"gamma: censored (%)": percent(gamma.sel(n=500))}
    for case, (name, design) in enumerate(
        simkm.Study("cauchy_tail").config["scenarios"].items(), 1
    ):
        # Far out both hazards are constant, and censoring takes its share of their sum.
        laws = law(design["censoring"]), law(design["lifetime"])
        censoring, death = (np.diff(own.cumulative_hazard([500, 501])).item() for own in laws)
        high = Ours(100 * censoring / (censoring + death), rough=True)
        rates[f"Cauchy case {case}: censored (%)"] = percent(cauchy.sel(scenario=name))
        rates[f"Cauchy case {case}: censored among high times (%)"] = high
    return rates


def _pbc_facts(pbc: Any) -> dict[str, Ours]:
    times, deaths = np.unique(pbc.days[pbc.died == 1], return_counts=True)
    censored = int((pbc.died == 0).sum())
    facts = {
        "patients": len(pbc),
        "deaths": deaths.sum(),
        "censored times": censored,
        "censored (%)": 100 * censored / len(pbc),
        "last time": pbc.days.max(),
        "distinct death times": times.size,
        **{f"tied death time {i}": time for i, time in enumerate(times[deaths > 1], 1)},
    }
    rough = {"PBC: censored, roughly (%)": Ours(facts["censored (%)"], rough=True)}
    return {f"PBC: {name}": Ours(float(value)) for name, value in facts.items()} | rough


def _pbc_fits(arms: Mapping[str, Arm]) -> dict[str, Ours]:
    ratio = arms["dpca"].sakm.survival(7300) / arms["placebo"].sakm.survival(7300)
    fits = {"SAKM at 20 years, dpca over placebo": Ours(ratio)}
    for name, arm in arms.items():
        fits[f"{name}: patients"] = Ours(arm.km.n)
        fits[f"{name}: KM at day 4745"] = arm.km_at(4745)
        fits[f"{name}: SAKM at day 4745"] = Ours(arm.sakm.survival(4745))
        for fact in ("break_index", "break_time", "threshold_index", "threshold"):
            fits[f"{name}: {fact.replace('_', ' ')}"] = Ours(getattr(arm.sakm, fact))
    return fits
