"""Judging a table as a whole, since cells that each agree may all lean one way."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import NamedTuple

from simkm.papers.scoreboard import VERDICTS, Score

_LEVEL = 0.01
# Rows that differ in these keys come from separate samples. All other rows share replicates.
_INDEPENDENT = ("scenario", "n")


class TableVerdict(NamedTuple):
    """`p_bound` is the joint test's, before any slip is repeated; NaN if nothing is simulated."""

    verdict: str
    cells: Counter[str]
    p_bound: float
    failing_columns: list[str]

    @property
    def reason(self) -> str:
        words = tally(self.cells.elements(), "cell")
        if math.isnan(self.p_bound):
            return words
        if not self.failing_columns:
            return f"{words}; no column is off as a whole"
        columns = ", ".join(self.failing_columns)
        return f"{words}; off as a whole (p <= {max(self.p_bound, 1e-6):.2g}): {columns}"


def tally(verdicts: Iterable[str], noun: str) -> str:
    """Such as "5 cells: 3 agree, 1 is explained, 1 differs"."""
    counts = Counter(verdicts)
    words = (("agrees", "agree"), ("is explained", "are explained"), ("differs", "differ"))
    parts = (
        f"{counts[verdict]} {forms[counts[verdict] > 1]}"
        for verdict, forms in zip(VERDICTS, words, strict=True)
        if counts[verdict]
    )
    nouns = noun if counts.total() == 1 else f"{noun}s"
    return f"{counts.total()} {nouns}: {', '.join(parts)}"


def judge(scores: Sequence[Score]) -> TableVerdict:
    """A table agrees if every cell does and no column fails the joint test.

    It is explained if that holds once the paper's slips are repeated.
    """
    if _holds(scores):
        verdict = "agrees"
    else:
        verdict = "explained" if _holds([score.with_slip for score in scores]) else "differs"
    bounds = column_bounds(scores)
    failing = [column for column, bound in bounds.items() if bound < _LEVEL]
    cells = Counter(score.verdict for score in scores)
    return TableVerdict(verdict, cells, min(bounds.values(), default=math.nan), failing)


def _holds(scores: Sequence[Score]) -> bool:
    jointly = min(column_bounds(scores).values(), default=1) >= _LEVEL
    return jointly and all(score.verdict == "agrees" for score in scores)


def column_bounds(scores: Iterable[Score]) -> dict[str, float]:
    """For each simulated column, a bound on the p-value that holds under any correlation.

    The squared distances are averaged within each of G independent designs, and the averages are
    added up. By Jensen's inequality the sum's moment generating function is at most that of a
    chi-squared variable on G degrees of freedom, so Chernoff's bound for that law applies. It is
    multiplied by the number of columns, after Bonferroni.
    """
    squares: dict[str, dict[object, list[float]]] = defaultdict(lambda: defaultdict(list))
    for score in scores:
        if score.ours.has_spread:
            design = tuple(score.row.get(key) for key in _INDEPENDENT)
            squares[score.column][design].append(score.distance**2)
    bounds = {}
    for column, designs in squares.items():
        ratio = max(fmean(map(fmean, designs.values())), 1)
        chernoff = math.exp(len(designs) / 2 * (math.log(ratio) + 1 - ratio))
        bounds[column] = min(len(squares) * chernoff, 1)
    return bounds
