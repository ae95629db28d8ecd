"""Design points grouped by their data. A draft becomes a cell once its trial, if any, has run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.errors import InputError
from simkm.core.settings import fingerprint, holds_user_code
from simkm.engine.config.description import describe
from simkm.engine.config.design import DesignPoint, LabelledPoint
from simkm.engine.plan.cell import Cell
from simkm.engine.plan.drawing import DataSource
from simkm.engine.plan.layout import CellLayout
from simkm.engine.plan.panels import PanelBuilder, Roster, takes_replicate
from simkm.engine.plan.trial import Findings, Trial
from simkm.engine.plan.truth import Truth
from simkm.estimators.base import ScalarEstimator
from simkm.lifetimes.designs.generator import GeneratedCovariate, GeneratedScenario
from simkm.lifetimes.designs.scenario import Population, Scenario
from simkm.lifetimes.laws.unknown import UnknownLifetime
from simkm.measures.ledger import Ledger, measures_for
from simkm.measures.panel import Outline, Panel
from simkm.released.digest_2 import digests_of_format_2
from simkm.samples.generated import ColumnRoles


class FinishedDraft(NamedTuple):
    cell: Cell
    layout: CellLayout
    scales: list[tuple[str, str]]
    notes: list[str]


@dataclass(frozen=True)
class Draft:
    points: list[LabelledPoint]
    source: DataSource
    truth: Truth
    times: Floats
    roster: Roster

    @classmethod
    def of(cls, points: list[LabelledPoint], truth: Truth, seed: int) -> "Draft":
        design, roster = points[0].design, Roster()
        for point in points:
            roster.add_point(point.design.estimators)
        source = DataSource.of(design.scenario, seed)
        return cls(points, source, truth, grid_of(design, truth), roster)

    @property
    def has_own_law(self) -> bool:
        return holds_user_code(self.source.scenario)

    @property
    def trial(self) -> Trial | None:
        functions: Any = [pair for pair in self.roster.labelled if takes_replicate(pair[1])]
        if not functions and not isinstance(self.source.scenario, GeneratedScenario):
            return None
        return Trial(self.source, self.times, functions, self._covariates())

    def finished(self, findings: Findings) -> FinishedDraft:
        design, source = self.points[0].design, self.source
        columns, notes = findings.get("columns", {}), []
        if "groups" in columns:
            source = self._with_roles(columns)
        if not columns.get("repeats", True):
            notes.append(
                "the generator gave other data from the same rng, so no replicate can be drawn "
                "again: take every random number from rng, and change no argument in place"
            )
        scenario, answers = source.scenario, findings.get("answers", ())
        builder = PanelBuilder(self.roster, scenario, self.truth, self.times, answers)
        pairs = list(zip(self.points, self.roster.points, strict=True))
        points = [(p.labels, builder.place(numbers, p.design.reference)) for p, numbers in pairs]
        panels = dict(builder.panels(getattr(design.measures.get("estimates"), "level", 0.95)))
        outlines = {family: _outline(x, design, scenario) for family, x in panels.items()}
        ledger, ready = Ledger(source.rows, outlines, design.measures), builder.ready
        is_slow = bool(findings) or any(x._is_own for x in ready.values())
        is_slow |= any(measure._may_be_slow for measure in design.measures.values())
        scales = [
            (label, scale)
            for numbers in self.roster.points
            for label, number in numbers.items()
            if isinstance(estimator := ready[number], ScalarEstimator)
            if (scale := estimator._scale())
        ]
        notes += [*scenario._caveats(list(ready.values()), self.times), *builder.notes()]
        cell = Cell(source, panels, ledger, is_slow)
        parameters = panels["scalars"].parameters if "scalars" in panels else []
        descriptions = [describe(point.design, parameters, notes) for point in self.points]
        return FinishedDraft(cell, CellLayout(ledger, points, descriptions), scales, notes)

    def _covariates(self) -> list[str] | None:
        others = [x for _, x in self.roster.labelled if not takes_replicate(x)]
        names = (name for estimator in others for name in estimator._covariates_read())
        return list(dict.fromkeys(names)) if others else None

    def _with_roles(self, columns: Mapping[str, Any]) -> DataSource:
        """The scenario as the generator's columns show it to the built-in estimators."""
        names, marking = self._covariates() or [], columns["marking"]
        scenario = self.source.scenario._replace(
            populations=dict.fromkeys(map(str, columns["groups"]), Population()),
            covariates={x: GeneratedCovariate(marks_groups=x in marking) for x in names},
            entry=UnknownLifetime() if columns["entry"] else None,
        )
        roles = ColumnRoles(columns["groups"], names, columns["entry"], columns["levels"])
        return replace(self.source, scenario=scenario, roles=roles)


def drafts_of(points: Sequence[LabelledPoint], truths: Sequence[Truth], seed: int) -> list[Draft]:
    groups: dict[tuple[str, str], tuple[list[LabelledPoint], Truth]] = {}
    for point, truth in zip(points, truths, strict=True):
        design = point.design
        shared = [design.scenario, design.times, design.measures, truth.content()]
        # Today's digest passes over more, and what format 2 kept in two cells must stay in two.
        with digests_of_format_2():
            released = fingerprint(shared)
        groups.setdefault((fingerprint(shared), released), ([], truth))[0].append(point)
    return [Draft.of(group, truth, seed) for group, truth in groups.values()]


def grid_of(design: DesignPoint, truth: Truth) -> Floats:
    return design.times._grid(truth.law or design.scenario.target.lifetime)


def _outline(panel: Panel, design: DesignPoint, scenario: Scenario) -> Outline:
    coords: dict[str, list[Any]] = {
        "time": panel.times.tolist(),
        "parameter": panel.parameters,
        "population": list(scenario.sources),
        "covariate": list(scenario.covariates),
    }
    if design.times.probabilities is not None:
        coords["probability"] = sorted(set(design.times.probabilities))
    wide = {k: x for own in panel.estimators for k, x in own._diagnostic_dimensions.items()}
    if design.populations:
        wide["censored_fraction"] = "population"
    extras = {}
    for name, measure in measures_for(design.measures, panel.has_curves).items():
        try:
            extras[measure.kind] = measure._outline(panel)
        except InputError as error:
            raise InputError(f"measures.{name}: {error}") from None
    estimated = [[name in own for name in panel.parameters] for own in panel.true_parameters]
    return Outline(
        has_curves=panel.has_curves,
        references=panel.references,
        truth=panel.truth,
        comparable=panel.comparable(),
        own=np.array([estimator._is_own for estimator in panel.estimators]),
        coords=coords,
        axis="probability" if "probability" in coords else "time",
        estimated=np.array(estimated, bool),
        wide=wide,
        extras=extras,
    )
