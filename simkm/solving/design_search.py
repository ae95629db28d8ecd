"""The search at one design, whose solutions all read the same runs."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from simkm.solving.axis import Axis
from simkm.solving.evidence import Evidence, Request
from simkm.solving.frame import RunNumbers
from simkm.solving.question import Question
from simkm.solving.runs import Run
from simkm.solving.search import standing_of
from simkm.solving.standing import Standing, Status

# A solution's position on the dimensions other than the factors, such as `estimator`.
Position = tuple[int, ...]


class DesignSearch:
    """The least precise solution chooses each point, so the order is the same for any precision."""

    def __init__(
        self,
        question: Question,
        axis: Axis,
        design: tuple[int, ...],
        survey: Sequence[tuple[Run, RunNumbers]],
    ) -> None:
        self._question, self._axis, self._design = question, axis, design
        self.requests: list[Request] = []
        self.seeds: list[int] = []
        self.readings: list[RunNumbers] = []
        # The latest run tells the settings, notes and failures that hold near the solutions.
        self.latest: xr.Dataset | None = None
        for run, reading in survey:
            self.add(run, reading)
        self.positions: list[Position] = list(np.ndindex(self.readings[0].mean.shape))
        # By solution: the points that it asked for, and how many points its standing has seen.
        self._asked = {position: list(range(len(survey))) for position in self.positions}
        self._seen = dict.fromkeys(self.positions, 0)
        self._standings = dict.fromkeys(self.positions, Standing(Status.BUDGET, self.requests[0]))

    def add(self, run: Run, reading: RunNumbers) -> None:
        self.requests.append(run.request)
        self.seeds.append(run.seed)
        self.readings.append(RunNumbers(*(np.array(values[self._design]) for values in reading)))
        if run.result is not None:
            self.latest = run.result

    def wanted(self) -> Iterator[Request]:
        """The points to run, each of which must be added before the next is asked for."""
        while waiting := [x for x in self.positions if self._is_waiting(x)]:
            position = max(waiting, key=lambda x: self._standings[x].precision)
            # Only a solution whose turn it is looks at the points of the others.
            if self._seen[position] < len(self.requests):
                evidence = self.evidence(position)
                self._standings[position] = standing_of(evidence, self._axis, self._question.target)
                self._seen[position] = len(self.requests)
            elif request := self._standings[position].request:
                self._asked[position].append(len(self.requests))
                yield request

    def replicates_to_come(self) -> int:
        """Roughly, for the progress bar."""
        total = 0.0
        for position in filter(self._is_waiting, self.positions):
            spent, reached = self._spent(position), self._standings[position].precision
            factor = (reached / self._question.precision) ** 2 if math.isfinite(reached) else 2
            total += min(spent * factor, self._question.max_replicates) - spent
        return round(total)

    def evidence(self, position: Position) -> Evidence:
        values, replicates = np.array(self.requests, np.float64).T
        read = np.array([[x[position] for x in reading] for reading in self.readings])
        return Evidence(values, replicates, *read.T)

    def outcome(self, position: Position) -> Standing:
        standing = self._standings[position]
        if standing.request is not None and standing.precision > self._question.precision:
            return replace(standing, status=Status.BUDGET)
        return standing

    def replicate_count(self, position: Position) -> int:
        """Those of the points that it asked for, and of the others' points in its core."""
        curve, seen = self._standings[position].curve, self.requests[: self._seen[position]]
        core = () if curve is None else curve.points.value[curve.core]
        asked = set(self._asked[position])
        return sum(x.replicates for i, x in enumerate(seen) if i in asked or x.value in core)

    def _spent(self, position: Position) -> int:
        return sum(
            self.requests[i].replicates for i in self._asked[position] if i < len(self.requests)
        )

    def _is_waiting(self, position: Position) -> bool:
        standing = self._standings[position]
        if standing.request is None or standing.precision <= self._question.precision:
            return False
        # One that has not yet seen its own last point must do so, whatever its budget.
        if self._seen[position] <= self._asked[position][-1]:
            return True
        return self._spent(position) + standing.request.replicates <= self._question.max_replicates
