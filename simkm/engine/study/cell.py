"""A cell: the design points that share their data, and so are simulated together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.errors import InputError
from simkm.core.settings import fingerprint
from simkm.engine.study.design import LabelledPoint
from simkm.estimators.base import Batch, CurveEstimator, Estimator, ScalarEstimator
from simkm.lifetimes.scenario import Scenario
from simkm.measures.base import Fitted, Measure, Panel, Report
from simkm.measures.bookkeeping import Bookkeeping, Diagnostics
from simkm.measures.summaries import Totals
from simkm.samples.block import Block, generator

# Part of every result's seed: changing either changes every replicate.
_BLOCK_SUBJECTS = 1 << 17
_MOST_ROWS = 1024


def block_rows(scenario: Scenario) -> int:
    """Replicates in a block: a power of two, with about 2^17 subjects in all."""
    return min(_MOST_ROWS, 1 << max(0, (_BLOCK_SUBJECTS // scenario.subjects).bit_length() - 1))


def draw_block(scenario: Scenario, key: tuple[int, int], index: int, rows: slice) -> Block:
    """A block is drawn whole and then cut, so a replicate's data never depend on the total."""
    populations = scenario.draw(generator(*key, index), block_rows(scenario))
    return Block([samples.take(rows) for samples in populations], (*key, index))


def stream_key(scenario: Scenario, seed: int) -> tuple[int, int]:
    return seed, int(fingerprint(scenario), 16)


@dataclass(frozen=True)
class Cell:
    """All that a worker needs. Curves and scalar estimators each have a panel."""

    scenario: Scenario
    key: tuple[int, int]
    panels: dict[str, Panel]
    measures: dict[str, Measure]

    @property
    def rows(self) -> int:
        return block_rows(self.scenario)

    def measures_of(self, panel: Panel) -> Iterator[tuple[str, Measure]]:
        for name, measure in self.measures.items():
            if isinstance(panel.estimators[0], measure._applies_to):
                yield name, measure

    def tally(self, index: int, rows: int) -> Totals:
        """Draw one block, fit every estimator to its first `rows`, and reduce it to summaries."""
        block, totals = draw_block(self.scenario, self.key, index, slice(rows)), {}
        for family, panel in self.panels.items():
            fitted = Fitted(panel, block, _fit(panel.estimators, block), index * self.rows)
            for name, measure in self.measures_of(panel):
                for part, summary in measure._tally(fitted).items():
                    totals[f"{family}/{name}/{part}"] = summary
        return totals

    def reports(self, totals: Totals, replicates: int) -> Iterator[tuple[str, Report]]:
        for family, panel in self.panels.items():
            for name, measure in self.measures_of(panel):
                prefix = f"{family}/{name}/"
                own = {k.removeprefix(prefix): v for k, v in totals.items() if k.startswith(prefix)}
                # 0 / 0 is how a mean of nothing, or an error of one replicate, becomes NaN.
                with np.errstate(all="ignore"):
                    report = measure._report(own, panel, replicates)
                yield family, report


def _fit(estimators: Sequence[Estimator], block: Block) -> list[Batch]:
    fits: dict[int, Batch] = {}
    for cls in dict.fromkeys(type(estimator) for estimator in estimators):
        positions = [i for i, estimator in enumerate(estimators) if type(estimator) is cls]
        together = cls._fit_together([estimators[i] for i in positions], block)
        fits.update(zip(positions, together, strict=True))
    return [fits[i] for i in range(len(estimators))]


@dataclass
class Placed:
    """A cell, and where its results go: for each point, each label's place in each panel."""

    cell: Cell
    points: list[tuple[dict[str, Any], dict[str, dict[str, int]]]] = field(default_factory=list)


def cells_of(points: Sequence[LabelledPoint], seed: int) -> list[Placed]:
    groups: dict[str, list[LabelledPoint]] = {}
    for point in points:
        design = point.design
        key = fingerprint([design.scenario, design.times, design.measures])
        groups.setdefault(key, []).append(point)
    return [_place(group, seed) for group in groups.values()]


def _place(points: list[LabelledPoint], seed: int) -> Placed:
    design = points[0].design
    scenario = design.scenario
    times = design.times._grid(scenario.target.lifetime)
    panels, places = {}, [dict[str, dict[str, int]]() for _ in points]
    for family, cls in (("curves", CurveEstimator), ("scalars", ScalarEstimator)):
        builder = _PanelBuilder(scenario)
        for point, place in zip(points, places, strict=True):
            own = {k: e for k, e in point.design.estimators.items() if isinstance(e, cls)}
            if own:
                place[family] = builder.add(own, point.design.reference)
        if builder.estimators:
            panels[family] = builder.panel(times)
    # Bookkeeping comes last, since a fit may fail only when a measure reads it.
    measures = dict(sorted(design.measures.items()))
    measures |= {"diagnostics": Diagnostics(), "bookkeeping": Bookkeeping()}
    cell = Cell(scenario, stream_key(scenario, seed), panels, measures)
    for panel in panels.values():
        for name, measure in cell.measures_of(panel):
            try:
                measure._check_panel(panel)
            except InputError as error:
                raise InputError(f"measures.{name}: {error}") from None
    return Placed(cell, [(p.labels, place) for p, place in zip(points, places, strict=True)])


class _PanelBuilder:
    """Collects estimators, so that one that several points share is fitted once."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.estimators: list[Estimator] = []
        self.references: list[int] = []
        self._places: dict[tuple[Any, Any], int] = {}
        self._alike: dict[str, list[Estimator]] = {}

    def add(self, estimators: dict[str, Any], reference: str | None) -> dict[str, int]:
        reference = next(name for name in (reference, "km", *estimators) if name in estimators)
        keys = {label: self._key(estimator) for label, estimator in estimators.items()}
        for label in (reference, *estimators):
            if (keys[label], keys[reference]) not in self._places:
                self._places[keys[label], keys[reference]] = len(self.estimators)
                self.references.append(self._places[keys[reference], keys[reference]])
                try:
                    self.estimators.append(estimators[label]._for_scenario(self.scenario))
                except InputError as error:
                    raise InputError(f"estimators.{label}: {error}") from None
        return {label: self._places[key, keys[reference]] for label, key in keys.items()}

    def _key(self, estimator: Estimator) -> tuple[str, int]:
        """A fingerprint alone would not do: it cannot see all that a user's function uses."""
        alike = self._alike.setdefault(key := fingerprint(estimator), [])
        if estimator not in alike:
            alike.append(estimator)
        return key, alike.index(estimator)

    def panel(self, times: Floats) -> Panel:
        return Panel(self.scenario, times, self.estimators, np.array(self.references, np.int64))
