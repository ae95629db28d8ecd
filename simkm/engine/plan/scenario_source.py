"""Built-in lifetimes and censoring as the source of a study's data."""

import os
from collections.abc import Sequence
from typing import Any

from simkm.core.arrays import Floats
from simkm.core.caching import cached_property, keep_latest
from simkm.lifetimes.designs.notes import notes_on
from simkm.lifetimes.designs.scenario import Scenario
from simkm.parts.source import DataShape, DataSource
from simkm.samples.block import Samples, generator
from simkm.samples.drawn import BuiltInBlock, DrawnBlock

_MOST_REMEMBERED = 4
# The latest blocks of which a task wanted only some rows, since the next will want the others.
_CUT_BLOCKS: dict[tuple[bytes, int], list[Samples]] = {}


class ScenarioSource(DataSource):
    def __init__(self, scenario: Scenario, seed: int) -> None:
        super().__init__(scenario, seed)
        self._scenario = scenario
        # It stays the same in every worker, and is never that of another run.
        self._token = os.urandom(12)

    @property
    def subjects(self) -> int:
        return self._scenario.subjects

    @cached_property
    def shape(self) -> DataShape:
        return DataShape.of(self._scenario)

    @property
    def scenario(self) -> Scenario:
        return self._scenario

    def notes(self, methods: Sequence[Any], times: Floats) -> list[str]:
        return notes_on(self._scenario, methods, times)

    def draw(self, start: int, stop: int) -> list[DrawnBlock]:
        """A block is drawn whole and then cut, so a replicate's data never depend on the total."""
        scenario, (index, first_row) = self._scenario, divmod(start, self.rows)
        seed, rows = (*self.stream, index), range(first_row, first_row + stop - start)
        if len(rows) == self.rows:
            populations = scenario.draw(generator(*seed), self.rows)
        else:
            whole = self._remembered(index)
            populations = [samples.take(slice(rows.start, rows.stop)) for samples in whole]
        names = list(scenario.populations), list(scenario.covariates)
        return [BuiltInBlock(populations, seed, rows, *names)]

    def _remembered(self, index: int) -> list[Samples]:
        if (whole := _CUT_BLOCKS.get((self._token, index))) is None:
            whole = self._scenario.draw(generator(*self.stream, index), self.rows)
            _CUT_BLOCKS[self._token, index] = whole
            keep_latest(_CUT_BLOCKS, _MOST_REMEMBERED)
        return whole
