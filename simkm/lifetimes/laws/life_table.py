"""A life table as a lifetime."""

from contextlib import suppress
from typing import Annotated, Any

import numpy as np

from simkm.core.arrays import Floats, Shape
from simkm.core.caching import cached_property
from simkm.core.errors import InputError
from simkm.core.notes import warn
from simkm.core.values import Rule
from simkm.kernels.draws.life_table import Guide, age_at_survival, guide_to
from simkm.kernels.draws.random_numbers import uniforms
from simkm.lifetimes.base import Lifetime

DeathProbability = Annotated[float, Rule(lambda q: 0 <= q <= 1, "a probability")]


class LifeTable(Lifetime, kind="life_table"):
    """One-year death probabilities q(x) from age 0; deaths are uniform within each year.

    Whoever reaches the last age dies within that year.

    Parameters
    ----------
    column : str, optional
        A column of `file`, or without one, of the packaged US tables for 1989-91. It is read as
        what its name says: q(x), p(x), l(x), d(x) or m(x), also per 1,000 or in per cent.
    file : path, optional
        A file with a life table.
    q : sequence of float, optional
        The probabilities themselves.

    Examples
    --------
    >>> from simkm.lifetimes import LifeTable
    >>> LifeTable(q=[0.2, 0.5, 1]).survival([1, 1.5]).round(3).tolist()
    [0.8, 0.6]
    """

    column: str | None = None
    file: Any = None
    q: tuple[DeathProbability, ...] | None = None

    _has_quick_inverse = True

    def _check(self) -> None:
        if self.q is None:
            # The numbers are kept, so that workers and stored runs need no file.
            object.__setattr__(self, "q", self._read())
        elif self.column is not None:
            # An override of the column alone would otherwise change nothing, in silence.
            with suppress(InputError, OSError):
                if self._read() != self.q:
                    warn(f"a life table's q is used, and differs from the column {self.column!r}")
        if not self.q:
            raise InputError("q is empty")
        if self.file is not None:
            object.__setattr__(self, "file", str(self.file))

    def _read(self) -> tuple[float, ...]:
        from simkm.datasets import path_of
        from simkm.io.life_table import read_life_table

        source = path_of("us_life_1989_91") if self.file is None else self.file
        return tuple(read_life_table(source, self.column).tolist())

    def _identity(self) -> dict[str, Any]:
        return {"q": self.q}

    def __repr__(self) -> str:
        return f"LifeTable(column={self.column!r}, ages={self._alive.size - 1})"

    @cached_property
    def _alive(self) -> Floats:
        """S at each whole age."""
        return np.concatenate([[1.0], np.cumprod(1 - np.array(self.q)[:-1]), [0.0]])

    @cached_property
    def _guide(self) -> Guide:
        return guide_to(self._alive)

    def draw(self, rng: np.random.Generator, size: Shape) -> Floats:
        return self._age_at(uniforms(rng, size))

    def _cumulative_hazard(self, times: Floats) -> Floats:
        return -np.log(np.interp(times, np.arange(self._alive.size), self._alive))

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return self._age_at(np.exp(-hazard))

    def _quantiles_as_drawn(self, p: Floats) -> Floats:
        return self._age_at(1 - p)

    def _breaks(self) -> Floats:
        return np.arange(1.0, self._alive.size)

    def _age_at(self, survival: Floats) -> Floats:
        return age_at_survival(self._alive, self._guide, survival)
