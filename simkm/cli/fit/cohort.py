"""From a file's rows to the subjects that are fitted."""

from typing import NamedTuple

import numpy as np

from simkm.core.arrays import Bools, Floats, Ints
from simkm.core.errors import InputError
from simkm.io.formats import limits
from simkm.io.subjects.survival import Subjects
from simkm.io.text import counted, listed


class Cohort(NamedTuple):
    """One value for each subject."""

    time: Floats
    event: Bools
    # None unless someone enters late.
    entry: Floats | None
    group: Ints

    def take(self, members: Bools | Ints) -> "Cohort":
        entry = None if self.entry is None else self.entry[members]
        return Cohort(self.time[members], self.event[members], entry, self.group[members])


def cohort_of(subjects: Subjects, given: float | None, notes: list[str]) -> Cohort:
    """Each row as often as its count says. With `given`, nobody is at risk up to that time."""
    late = subjects.entry is not None and subjects.entry.any()
    cohort = Cohort(subjects.time, subjects.event, subjects.entry if late else None, subjects.group)
    if subjects.counts is not None:
        if subjects.counts.sum(dtype=float) > limits.MOST_ROWS:
            raise limits.too_large("the sum of --count", f"{limits.MOST_ROWS:,} subjects")
        cohort = cohort.take(np.repeat(np.arange(cohort.time.size), subjects.counts))
    if given is None:
        return cohort
    entry = np.maximum(np.zeros_like(cohort.time) if cohort.entry is None else cohort.entry, given)
    left = cohort._replace(entry=entry).take(cohort.time > given)
    labels = subjects.labels or ["all"]
    if empty := [labels[code] for code in np.setdiff1d(cohort.group, left.group)]:
        raise InputError(f"nobody in {listed(empty)} is observed after --given {given:g}")
    gone = counted(cohort.time.size - left.time.size, "subject")
    notes.append(f"all is conditional on survival past {given:g}, which leaves out {gone}")
    return left
