"""Answers with what they are known by, and finding those that still hold."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from simkm.engine.storage.merge_tree import Span
from simkm.measures.scoring import Scoring
from simkm.parts.answers import Answers
from simkm.parts.measuring.answered import Answered
from simkm.parts.measuring.questions import FitQuestion

# The question that a source answers of its own replicates, and the array of their checksums.
OF_DATA, CHECKSUM = "data", "checksum"


class AnswerEntry(NamedTuple):
    """One part's answers to one question, for the replicates from `start` on."""

    part: str
    question: str
    # The source that drew their data. Another serves too, where its checksums are the same.
    source: str
    start: int
    answers: Answers
    # The mark of what the part's probe found when they were given.
    behaviour: str = ""

    @property
    def span(self) -> Span:
        return Span(self.start, self.start + self.answers.rows)

    def within(self, span: Span) -> "AnswerEntry | None":
        start, stop = max(span.start, self.start), min(span.stop, self.span.stop)
        if start >= stop:
            return None
        answers = self.answers.cut(start - self.start, stop - self.start)
        return self._replace(start=start, answers=answers)


def stretches(span: Span, entries: Iterable[AnswerEntry]) -> list[Span]:
    """A span, cut so that each entry holds all of a stretch or none of it."""
    ends = {end for entry in entries for end in entry.span if span.start < end < span.stop}
    return [Span(*pair) for pair in pairwise(sorted({*span, *ends}))]


class KnownAnswers:
    """Those to one stretch of the replicates of the source whose key is `source`."""

    def __init__(self, source: str, span: Span, entries: Iterable[AnswerEntry]) -> None:
        self._source, self.rows = source, span.size
        self._known: dict[tuple[str, str], list[Answers]] = {}
        for entry in entries:
            if (held := entry.within(span)) is not None:
                self.add(held)

    def add(self, entry: AnswerEntry) -> None:
        self._known.setdefault((entry.part, entry.question), []).insert(0, entry.answers)

    @property
    def of_data(self) -> Answers | None:
        return next(iter(self._known.get((self._source, OF_DATA), ())), None)

    def find(self, method: str, question: FitQuestion) -> Answers | None:
        """They must have been given to these very data, and under the settings that they read."""
        if (of_data := self.of_data) is None:
            return None
        checksums = of_data.arrays.get(CHECKSUM)
        for answers in self._known.get((method, question.key), ()):
            if answers.settings and not answers.holds_under(question.settings):
                continue
            if checksums is None or np.array_equal(checksums, answers.arrays[CHECKSUM]):
                return answers
        return None

    def lacking(self, scoring: Scoring, family: str) -> list[tuple[FitQuestion, list[int]]]:
        """A family's open questions, each with the estimators that must answer."""
        methods, lacking = scoring.outlines[family].methods, []
        for question, places in scoring.questions[family].values():
            if silent := [i for i in places if self.find(methods[i], question) is None]:
                lacking.append((question, silent))
        return lacking

    def answered(self, scoring: Scoring, family: str) -> Answered:
        return joined_answers([self], scoring, family)


def joined_answers(known: Sequence[KnownAnswers], scoring: Scoring, family: str) -> Answered:
    """A comparison's answers to consecutive stretches, none of which lacks any."""
    outline, found = scoring.outlines[family], {}
    for key, (question, places) in scoring.questions[family].items():
        answers: list[Answers | None] = [None] * outline.size
        for i in places:
            answers[i] = end_to_end([x.find(outline.methods[i], question) for x in known])
        found[key] = answers
    return Answered(outline, end_to_end([x.of_data for x in known]), found)


def end_to_end(pieces: Sequence[Answers | None]) -> Answers:
    placed, at = [], 0
    for piece in pieces:
        assert piece is not None
        placed.append((range(at, at + piece.rows), piece))
        at += piece.rows
    return Answers.joined(placed)
