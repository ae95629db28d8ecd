"""The columns of a study's data whose values make groups or strata."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.core.errors import InputError
from simkm.parts.source import DataShape
from simkm.samples.block import Samples
from simkm.samples.labels import ranks

# Users' functions see each subject's population as a column of this name.
_POPULATION = "group"


class LabelColumns(NamedTuple):
    # Where each stands among the covariates; None for the population itself.
    places: tuple[int | None, ...] = ()

    @classmethod
    def of_strata(cls, names: Sequence[str], shape: DataShape) -> Self:
        places: list[int | None] = []
        for name in names:
            if name not in shape.covariates and names_a_column(name, shape):
                places.append(None)
                continue
            try:
                places.append(shape.place_of(name))
            except InputError as error:
                raise InputError(f"strata: {error}") from None
            if shape.covariates[name].is_binary is False:
                raise InputError(f"strata needs a binary covariate, and {name!r} is not")
        return cls(tuple(places))

    def codes(self, populations: Sequence[Samples]) -> Ints:
        """By (row, subject), with one population after another. Several columns are crossed."""
        columns = [
            np.hstack(
                [_values(samples, number, place) for number, samples in enumerate(populations)]
            )
            for place in self.places
        ]
        return ranks(*columns)


def names_a_column(name: object, shape: DataShape) -> bool:
    return name in shape.covariates or (name == _POPULATION and len(shape.populations) > 1)


def marks_populations(name: str, shape: DataShape) -> bool:
    """Whether a column has one value in each population."""
    if name in shape.covariates and shape.scenario is not None:
        return False
    return name == _POPULATION or shape.covariates[name].marks_groups


def _values(samples: Samples, number: int, place: int | None) -> Floats:
    if place is None:
        return np.full(samples.time.shape, float(number))
    assert samples.covariates is not None
    return samples.covariates[:, :, place]
