"""Samples with the further columns that a regression model can have."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.inference.fitting.covariates import ModelColumns, read_design
from simkm.samples.block import Samples
from simkm.samples.columns import Columns


@dataclass(frozen=True)
class Extras:
    """Arrays of (row, subject); `simkm.cox` and `simkm.aft` say what they mean."""

    stratum: Ints | None = None
    last_alive: Floats | None = None
    cutoff: Floats | None = None


class ModelSamples(Samples):
    """A user's sample. The bootstrap resamples its subjects with all their columns."""

    extras = Extras()

    @classmethod
    def with_design(cls, columns: Columns, covariates: Any) -> tuple["ModelSamples", ModelColumns]:
        """The sample in `columns` with the model matrix of `covariates`, and its design."""
        design, matrix = read_design(covariates, columns)
        plain = columns.samples
        return cls(plain.time, plain.event, plain.entry, matrix[None]), design

    def resample(
        self, row: int, count: int, rng: np.random.Generator, reach: float = np.inf
    ) -> "ModelSamples":
        picks = rng.integers(self.n, size=(count, self.n))

        def picked(values: Any) -> Any:
            return None if values is None else values[row, picks]

        sample = ModelSamples(*map(picked, (self.time, self.event, self.entry, self.covariates)))
        sample.extras = Extras(*map(picked, vars(self.extras).values()))
        return sample


def extras_of(samples: Samples) -> Extras:
    return samples.extras if isinstance(samples, ModelSamples) else Extras()
