"""Samples with the further columns that a regression model can have."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.core.samples import Samples
from simkm.inference.design import Design, column_of, read_design


@dataclass(frozen=True)
class Extras:
    """Arrays of (row, subject); `simkm.cox` and `simkm.aft` say what they mean."""

    stratum: Ints | None = None
    last_alive: Floats | None = None
    cutoff: Floats | None = None


class Records(Samples):
    """A user's sample. The bootstrap resamples its subjects with all their columns."""

    extras = Extras()

    @classmethod
    def read(
        cls, time: Any, event: Any, entry: Any, covariates: Any, data: Any
    ) -> tuple["Records", Design]:
        records = cls.checked(*(column_of(data, value) for value in (time, event, entry)))
        design, matrix = read_design(covariates, data, records.n)
        records.covariates = matrix[None]
        return records, design

    def resample(self, row: int, count: int, rng: np.random.Generator) -> "Records":
        picks = rng.integers(self.n, size=(count, self.n))

        def picked(values: Any) -> Any:
            return None if values is None else values[row, picks]

        records = Records(*map(picked, (self.time, self.event, self.entry, self.covariates)))
        records.extras = Extras(*map(picked, vars(self.extras).values()))
        return records


def extras_of(samples: Samples) -> Extras:
    return samples.extras if isinstance(samples, Records) else Extras()
