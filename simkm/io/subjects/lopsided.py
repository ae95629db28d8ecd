"""Warnings where dropping rows takes more from one kind of subject than from another."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from simkm.core.arrays import Bools, Floats
from simkm.io.errors import Note, OptionNeeded
from simkm.io.text import quoted
from simkm.io.values.labels import Labels

_SELDOM = 0.005
_MOST_GROUPS = 200


class Loss(NamedTuple):
    """Of one kind of subject, how many are dropped and how many are kept."""

    dropped: float
    kept: float

    def __str__(self) -> str:
        return f"{self.dropped:,.0f} of {sum(self):,.0f}"

    def has_twice_the_odds_of(self, other: "Loss") -> bool:
        own, others = self.dropped * other.kept, other.dropped * self.kept
        return own > 0 and own >= 2 * others

    def clearly_exceeds(self, other: "Loss") -> bool:
        """Whether so many of the dropped would seldom be of this kind by chance."""
        from scipy.special import betainc

        if not self.dropped:
            return False
        share = sum(self) / (sum(self) + sum(other))
        # The binomial law's upper tail.
        return bool(betainc(self.dropped, other.dropped + 1, share) < _SELDOM)


class Dropping(NamedTuple):
    """By row. `subjects` is how many it stands for."""

    dropped: Bools
    kept: Bools
    subjects: Floats

    def warnings(self, time: Floats, event: Floats, factors: Sequence[Labels]) -> list[Note]:
        by_status = list(self._by_status(event == 1, event == 0))
        found = [*self._of_unknown_status(event), *by_status, *self._by_time(time)]
        for labels in factors:
            if not 1 < len(labels.names) <= _MOST_GROUPS:
                continue
            for code, name in enumerate(map(quoted, labels.names)):
                members = labels.codes == code
                found += self._of_group(name, members, ~members & (labels.codes >= 0))
                # Opposite losses in two groups cancel in the whole.
                if not by_status:
                    kinds = f"events in {name}", "censorings there"
                    found += self._between(members & (event == 1), members & (event == 0), *kinds)
        return found

    def _loss(self, rows: Bools) -> Loss:
        return Loss(self.subjects[rows & self.dropped].sum(), self.subjects[rows & self.kept].sum())

    def _of_unknown_status(self, event: Floats) -> Iterator[Note]:
        """A blank may stand for one of the statuses, if that one is otherwise rarer."""
        unknown = self._loss(np.isnan(event)).dropped
        events, censorings = self._loss(event == 1).kept, self._loss(event == 0).kept
        if unknown > censorings and events >= censorings:
            advice = (
                "more rows lack a status than are censored, and dropping them may bias the curve "
                "downwards: if a missing status means censored, say so"
            )
            yield OptionNeeded(advice, "censor_missing", True)
        elif unknown > events:
            yield "more rows lack a status than have the event, which may bias the curve upwards"

    def _by_status(self, is_event: Bools, is_censored: Bools) -> Iterator[str]:
        """The status bears on the curve directly, so here even a few rows get a warning."""
        events, censorings = self._loss(is_event), self._loss(is_censored)
        if censorings.has_twice_the_odds_of(events) or censorings.clearly_exceeds(events):
            effect = (
                "the curve downwards: a censored subject needs the last time at which it was seen"
            )
            yield _lopsided(f"{censorings} censorings", f"{events} events", effect)
        elif events.has_twice_the_odds_of(censorings) or events.clearly_exceeds(censorings):
            yield _lopsided(f"{events} events", f"{censorings} censorings", "the curve upwards")

    def _by_time(self, time: Floats) -> Iterator[str]:
        if (timed := (self.dropped | self.kept) & (time >= 0)).any():
            middle = np.median(time[timed])
            kinds = f"times up to {middle:g}", "later ones"
            yield from self._between(timed & (time <= middle), time > middle, *kinds)

    def _of_group(self, name: str, members: Bools, rest: Bools) -> Iterator[str]:
        own, others = self._loss(members), self._loss(rest)
        if own.clearly_exceeds(others) or (own.dropped and not own.kept):
            yield _lopsided(f"{own} subjects in {name}", f"{others} others", "the comparison")

    def _between(self, first: Bools, second: Bools, *kinds: str) -> Iterator[str]:
        losses = self._loss(first), self._loss(second)
        if losses[0].clearly_exceeds(losses[1]) or losses[1].clearly_exceeds(losses[0]):
            yield _lopsided(f"{losses[0]} {kinds[0]}", f"{losses[1]} {kinds[1]}", "the curve")


def _lopsided(one: str, other: str, effect: str) -> str:
    return f"the dropping is lopsided: it takes {one} but {other}, which may bias {effect}"
