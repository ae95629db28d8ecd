"""Which data each replicate has."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from simkm.core.settings import fingerprint, stream_fingerprint
from simkm.lifetimes.designs.generator import GeneratedScenario
from simkm.lifetimes.designs.scenario import Scenario
from simkm.samples.block import generator
from simkm.samples.drawn import BuiltInBlock, DrawnBlock
from simkm.samples.generated import ColumnRoles, UnfitReplicate, generated_blocks
from simkm.samples.streams import RowStreams

# Part of every result's seed: changing either changes every replicate.
_BLOCK_SUBJECTS = 1 << 17
_MOST_ROWS = 1024


def block_rows(scenario: Scenario) -> int:
    """Replicates in a block: a power of two, with about 2^17 subjects in all."""
    return min(_MOST_ROWS, 1 << max(0, (_BLOCK_SUBJECTS // scenario.subjects).bit_length() - 1))


@dataclass(frozen=True)
class DataSource:
    """A scenario under a seed. With a generator, `roles` says what built-in estimators need."""

    scenario: Scenario
    key: tuple[int, int]
    # What its data check is stored under. Two of a user's generators may share a key.
    name: str
    roles: ColumnRoles | None = None

    @classmethod
    def of(cls, scenario: Scenario, seed: int) -> "DataSource":
        return cls(
            scenario, (seed, int(stream_fingerprint(scenario), 16)), fingerprint(scenario)[:12]
        )

    @property
    def rows(self) -> int:
        return block_rows(self.scenario)

    def draw(self, start: int, stop: int) -> list[DrawnBlock]:
        """Some replicates of one block, in groups of one shape."""
        scenario, (index, row) = self.scenario, divmod(start, self.rows)
        seed, rows = (*self.key, index), range(row, row + stop - start)
        if isinstance(scenario, GeneratedScenario):
            return self._generate(scenario, seed, rows, start - row)
        # A block is drawn whole and then cut, so a replicate's data never depend on the total.
        whole = scenario.draw(generator(*seed), self.rows)
        cut = [samples.take(slice(rows.start, rows.stop)) for samples in whole]
        return [BuiltInBlock(cut, seed, rows, [*scenario.populations], [*scenario.covariates])]

    def _generate(
        self, scenario: GeneratedScenario, seed: tuple[int, ...], rows: range, first: int
    ) -> list[DrawnBlock]:
        assert scenario.generator is not None
        drawn, warned = scenario.generator.draw(
            scenario.n, RowStreams(seed, rows.stop), rows, first
        )
        try:
            blocks = generated_blocks(drawn, self.roles, seed)
        except UnfitReplicate as error:
            row, problem = error.args
            why = f"for the built-in estimators, {problem}"
            raise scenario.generator.refusal(scenario.n, first + row, why) from None
        for block in blocks if warned else ():
            block.warnings = {i: warned[x] for i, x in enumerate(block.row_numbers) if x in warned}
        return list(blocks)


def data_check(columns: Mapping[str, Any]) -> list[float]:
    """A few numbers that change with one replicate's data, though not with their last digits."""
    check = []
    for column in columns.values():
        if column.dtype.kind in "biuf":
            values = np.nan_to_num(column.astype(np.float64).ravel(), nan=0, posinf=0, neginf=0)
            weighted = np.sum(np.log1p(np.abs(values)) * np.linspace(1, 2, values.size))
            check.append(float(f"{weighted:.10g}"))
        elif column.dtype.kind == "U":
            check.append(float(zlib.crc32(column.tobytes()) % 1_000_000))
    return check


def add_check(checks: dict[str, list[list[float]]], stream: str, check: list[float]) -> None:
    known = checks.get(stream, [])
    if not any(same_data(check, other) for other in known):
        checks[stream] = [*known, check]


def same_data(check: Sequence[float], other: Sequence[float]) -> bool:
    return len(check) == len(other) and bool(np.allclose(check, other, rtol=1e-7, atol=0))
