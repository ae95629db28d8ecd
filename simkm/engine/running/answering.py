"""Answering some replicates: from the store where it can serve, and else by drawing and fitting."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from simkm.engine.plan.cell import Cell
from simkm.engine.storage.known_answers import (
    CHECKSUM,
    OF_DATA,
    AnswerEntry,
    KnownAnswers,
    stretches,
)
from simkm.engine.storage.merge_tree import Span
from simkm.estimators.unfitted import Unfitted
from simkm.kernels.compiling.activity import compilations
from simkm.parts.answers import Answers
from simkm.parts.measuring.questions import FitQuestion
from simkm.parts.measuring.readings import Readings
from simkm.parts.method import Batch, CurveEstimator, Estimator
from simkm.samples.drawn import DrawnBlock

# A method that does not call itself slow is kept if it takes this long for each replicate, and
# this long in all.
_SLOW_SECONDS_EACH, _SLOW_SECONDS = 1e-3, 0.05


class Keeping(NamedTuple):
    """Which answers a run stores. Those that a measure needs whole are stored in any case."""

    scalars: bool = False
    curves: bool = False
    # The curves of a method that is slow only in fact. No estimate of the store's size has them.
    measured_curves: bool = False


class Answering:
    """One task's work for cells of one source. A method that they share is fitted once."""

    def __init__(
        self, cells: Sequence[Cell], stored: Sequence[AnswerEntry], keeping: Keeping
    ) -> None:
        self._cells, self._source = cells, cells[0].source
        self._stored, self._keeping = stored, keeping
        # The new answers that are to be kept.
        self.entries: list[AnswerEntry] = []
        self.first_block: DrawnBlock | None = None
        self.drawing_seconds = 0.0
        # By method, the seconds of its fits and the number of their replicates.
        self.spent: dict[str, tuple[float, int]] = {}

    def readings(self, span: Span) -> list[Readings]:
        """Each cell's, of some replicates of one block."""
        entries = [x for x in self._stored if x.start < span.stop and span.start < x.span.stop]
        pieces = [(x, self._readings(x, entries)) for x in stretches(span, entries)]
        places = [range(x.start - span.start, x.stop - span.start) for x, _ in pieces]
        by_cell = zip(*(readings for _, readings in pieces), strict=True)
        return [Readings.joined(list(zip(places, own, strict=True))) for own in by_cell]

    def _readings(self, span: Span, entries: Sequence[AnswerEntry]) -> list[Readings]:
        known = KnownAnswers(self._source.part, span, entries)
        comparisons = [(cell, family) for cell in self._cells for family in cell.methods]
        if known.of_data is None or any(
            known.lacking(x.scoring, family) for x, family in comparisons
        ):
            self._complete(known, span, comparisons)
        return [
            cell.scoring.read({x: known.answered(cell.scoring, x) for x in cell.methods})
            for cell in self._cells
        ]

    def _complete(
        self, known: KnownAnswers, span: Span, comparisons: list[tuple[Cell, str]]
    ) -> None:
        begun = time.perf_counter()
        blocks = self._source.draw(*span)
        self.drawing_seconds += time.perf_counter() - begun
        self.first_block = self.first_block or blocks[0]
        # The data as they are now decide which stored answers hold.
        wants_checksums = any(self._keeping) or self._cells[0].scoring.needs_every_answer
        of_data = _in_order(blocks, [_about(block, wants_checksums) for block in blocks])
        known.add(
            about := AnswerEntry(self._source.part, OF_DATA, self._source.part, span.start, of_data)
        )
        kept = [
            x for cell, family in comparisons for x in self._ask(cell, family, blocks, known, about)
        ]
        if kept or (self._stored and any(self._keeping)):
            self.entries += [about, *kept]

    def _ask(
        self,
        cell: Cell,
        family: str,
        blocks: list[DrawnBlock],
        known: KnownAnswers,
        about: AnswerEntry,
    ) -> Iterator[AnswerEntry]:
        """Put a comparison's open questions, and give those of the answers that are to be kept."""
        keys = cell.scoring.outlines[family].methods
        # A method may stand in a comparison more than once, with other references or truths.
        lacking = [
            (question, list({keys[i]: i for i in places}.values()))
            for question, places in known.lacking(cell.scoring, family)
        ]
        clock = _Clock()
        by_block = [_answers(cell.methods[family], lacking, block, clock) for block in blocks]
        rows, checksums = about.answers.rows, about.answers.arrays.get(CHECKSUM)
        for question, places in lacking:
            for i in places:
                answers = _in_order(blocks, [found[question.key, i] for found in by_block])
                if checksums is not None:
                    answers.arrays[CHECKSUM] = checksums
                known.add(
                    entry := AnswerEntry(keys[i], question.key, about.part, about.start, answers)
                )
                if self._keeps(cell, family, i, question, clock.seconds(i) / rows, rows):
                    yield entry
        for i in {i for _, places in lacking for i in places if clock.seconds(i)}:
            seconds, count = self.spent.get(keys[i], (0.0, 0))
            self.spent[keys[i]] = seconds + clock.seconds(i), count + rows

    def _keeps(
        self, cell: Cell, family: str, place: int, question: FitQuestion, each: float, rows: int
    ) -> bool:
        if cell.scoring.needs_every_answer:
            return True
        keeping, is_curve = self._keeping, family == "curves"
        if cell.is_slow(family, place, question):
            return keeping.curves if is_curve else keeping.scalars
        is_slow = each > _SLOW_SECONDS_EACH and each * rows > _SLOW_SECONDS
        return is_slow and (keeping.measured_curves if is_curve else keeping.scalars)


class _Clock:
    """The processor time of this thread, by the place of each method."""

    def __init__(self) -> None:
        self._seconds: dict[int, float] = {}
        self._compilations = compilations()

    @contextmanager
    def running(self, places: Sequence[int]) -> Iterator[None]:
        begun = time.thread_time()
        yield
        share = (time.thread_time() - begun) / len(places)
        for i in places:
            self._seconds[i] = self._seconds.get(i, 0.0) + share

    def seconds(self, place: int) -> float:
        return self._seconds[place] if self._compilations == compilations() else 0.0


def _answers(
    methods: Sequence[Estimator],
    lacking: Sequence[tuple[FitQuestion, list[int]]],
    block: DrawnBlock,
    clock: _Clock,
) -> dict[tuple[str, int], Answers]:
    """By the key of the question and the place of the method."""
    found: dict[tuple[str, int], Answers] = {}
    for outcome in dict.fromkeys(methods[i].columns for _, places in lacking for i in places):
        asked = [(q, [i for i in places if methods[i].columns == outcome]) for q, places in lacking]
        asked = [(question, places) for question, places in asked if places]
        found |= _answers_in(methods, asked, block.seen_as(outcome), clock)
    return found


def _answers_in(
    methods: Sequence[Estimator],
    lacking: Sequence[tuple[FitQuestion, list[int]]],
    block: DrawnBlock,
    clock: _Clock,
) -> dict[tuple[str, int], Answers]:
    """The same for methods that all take the outcome which the block shows."""
    fits = _fits(methods, sorted({i for _, places in lacking for i in places}), block, clock)
    found = {}
    for question, places in lacking:
        for together in [places] if question.is_slow else [[i] for i in places]:
            for i in together:
                fits[i].forget_messages()
            with clock.running(together):
                asked = [methods[i] for i in together], [fits[i] for i in together]
                answers = question.ask(*asked, block)
            for i, arrays in zip(together, answers, strict=True):
                fit = fits[i]
                read = {name: question.settings[name] for name in sorted(fit.settings_read())}
                told = dict(fit.failures()), dict(fit.warnings())
                found[question.key, i] = Answers(block.rows, dict(arrays), *told, read)
    return found


def _fits(
    methods: Sequence[Estimator], places: Sequence[int], block: DrawnBlock, clock: _Clock
) -> dict[int, Batch]:
    fits: dict[int, Batch] = {}
    for cls in dict.fromkeys(type(methods[i]) for i in places):
        alike = [i for i in places if type(methods[i]) is cls]
        with clock.running(alike):
            if block.lacking is not None and not _does_without(cls, block):
                together: Sequence[Batch] = [Unfitted(block.rows, block.lacking)] * len(alike)
            else:
                together = cls._fit_together([methods[i] for i in alike], block)
        fits.update(zip(alike, together, strict=True))
    return fits


def _does_without(cls: type[Estimator], block: DrawnBlock) -> bool:
    """Whether a method can be fitted though a generator left a group without subjects."""
    is_of_target = issubclass(cls, CurveEstimator) and not cls._uses_all_populations
    return not cls._needs_every_group or (is_of_target and block.target.n > 0)


def _about(block: DrawnBlock, wants_checksums: bool) -> Answers:
    arrays = {"censored": block.censored_fractions()}
    if wants_checksums:
        arrays[CHECKSUM] = block.checksums()
    known = {name: values for name, values in arrays.items() if values is not None}
    return Answers(block.rows, known, warnings=block.warnings)


def _in_order(blocks: Sequence[DrawnBlock], answers: Sequence[Answers]) -> Answers:
    """Of blocks of several shapes, whose rows lie among each other."""
    if len(blocks) == 1:
        return answers[0]
    first = min(block.row_numbers[0] for block in blocks)
    places = ([row - first for row in block.row_numbers] for block in blocks)
    return Answers.joined(list(zip(places, answers, strict=True)))
