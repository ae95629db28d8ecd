"""Scoring one cell: from its summaries, and from its stored answers where a measure needs all."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from simkm.core.errors import InputError
from simkm.engine.config.design import place_in_words
from simkm.engine.plan.layout import CellLayout, ResultLayout
from simkm.engine.storage.answer_store import PAGE_ROWS, AnswerStore
from simkm.engine.storage.known_answers import OF_DATA, KnownAnswers, joined_answers, stretches
from simkm.engine.storage.merge_tree import Span
from simkm.measures.of_answers import AnswersMeasure, DesignAnswers
from simkm.measures.scoring import declared, measures_for
from simkm.parts.measure import Variables
from simkm.parts.measuring.summaries import Totals


class MeasureFailed(InputError):
    """Every answer is stored, so that mending the measure needs no fit."""


class CellScore(NamedTuple):
    family: str
    measure: str
    variables: Variables
    # The position of the design point that it is of; None if it is of all the cell's points.
    point: int | None = None


class Scorer:
    """`labels` are all the study's estimators'. `notes` gathers, for each, its first design."""

    def __init__(self, store: AnswerStore | None, seed: int, labels: Collection[str]) -> None:
        self._store, self._seed, self._labels = store, seed, labels
        self.notes: dict[str, str] = {}

    def scores(self, cell: CellLayout, totals: Totals, replicates: int) -> list[CellScore]:
        scores = of_summaries(cell, totals, replicates)
        for score in (x for x in scores if x.variables.notes):
            for labels, places in cell.points:
                for label, row in places.get(score.family, {}).items():
                    if text := score.variables.notes.get(row):
                        self.notes.setdefault(f"{label} {text}", place_in_words(labels))
        return [*scores, *self._of_answers(cell, replicates)]

    def _of_answers(self, cell: CellLayout, replicates: int) -> Iterator[CellScore]:
        scoring = cell.scoring
        if not scoring.needs_every_answer:
            return
        assert self._store is not None
        known = list(known_answers(cell, Span(0, replicates), self._store))
        if any(_lacks(cell, stretch) for stretch in known):
            place = place_in_words(cell.points[0][0])
            raise InputError(f"answers are missing at {place}: the same command computes them")
        for family, outline in scoring.outlines.items():
            answered = joined_answers(known, scoring, family)
            design = DesignAnswers(answered, self._seed, self._labels, scoring.measures)
            for name, measure in measures_for(scoring.measures, outline.has_curves).items():
                if isinstance(measure, AnswersMeasure):
                    yield from self._of_points(cell, family, name, measure, design)

    def _of_points(
        self,
        cell: CellLayout,
        family: str,
        name: str,
        measure: AnswersMeasure,
        design: DesignAnswers,
    ) -> Iterator[CellScore]:
        for point, (labels, places) in enumerate(cell.points):
            notes: list[str] = []
            try:
                report = measure._report_answers(design, places.get(family, {}), notes)
            except InputError as error:
                where = f"measures.{name}, at {place_in_words(labels)}"
                raise MeasureFailed(f"{where}: {error}") from error.__cause__
            for text in notes:
                self.notes.setdefault(text, place_in_words(labels))
            if report.variables:
                yield CellScore(
                    family, name, declared(report, measure, design.answered.outline), point
                )


def of_summaries(cell: CellLayout, totals: Totals, replicates: int) -> list[CellScore]:
    return [CellScore(*report) for report in cell.scoring.reports(totals, replicates)]


def known_answers(cell: CellLayout, span: Span, store: AnswerStore) -> Iterator[KnownAnswers]:
    """Stretch by stretch, and a page at a time."""
    parts = cell.parts
    for start in range(span.start // PAGE_ROWS * PAGE_ROWS, span.stop, PAGE_ROWS):
        page = Span(max(start, span.start), min(start + PAGE_ROWS, span.stop))
        entries = [entry for entry in store.read(cell.source, page) if entry.part in parts]
        for stretch in stretches(page, entries):
            yield KnownAnswers(cell.source_part, stretch, entries)


def answers_asked_for(layout: ResultLayout) -> dict[str, list[Any]]:
    """By source: each part, with a question that it is put and the study's settings."""
    asked: dict[str, dict[str, Any]] = {}
    for cell in layout.cells:
        entries: list[Any] = [(cell.source_part, OF_DATA, {})]
        for family, questions in cell.scoring.questions.items():
            keys = cell.scoring.outlines[family].methods
            entries += [(keys[i], x.key, x.settings) for x, own in questions.values() for i in own]
        asked.setdefault(cell.source, {}).update((repr(entry), entry) for entry in entries)
    return {source: list(own.values()) for source, own in asked.items()}


def lacks_answers(cell: CellLayout, span: Span, store: AnswerStore) -> bool:
    return any(_lacks(cell, known) for known in known_answers(cell, span, store))


def _lacks(cell: CellLayout, known: KnownAnswers) -> bool:
    return any(known.lacking(cell.scoring, family) for family in cell.scoring.outlines)
