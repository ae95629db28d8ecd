"""What is asked of a study."""

from typing import Any

from simkm.core.errors import InputError
from simkm.core.settings import Settings
from simkm.core.values import Count, Finite, Probability

_LEAST_BUDGET = 2000


class Question(Settings):
    """The arguments of `solve`, checked."""

    vary: str
    between: tuple[Finite, ...]
    variable: str
    target: Finite
    precision: Probability
    max_replicates: Count
    whole: bool | None

    def _check(self) -> None:
        if len(self.between) != 2 or self.between[0] >= self.between[1]:
            given = ", ".join(f"{bound:g}" for bound in self.between)
            raise InputError(f"between must be a lower and a higher bound, not [{given}]")
        if self.whole and not self.has_whole_bounds:
            raise InputError("between must be whole numbers, since whole is true")
        if self.max_replicates < _LEAST_BUDGET:
            raise InputError(f"max_replicates must be {_LEAST_BUDGET:,} or more for a search")

    @property
    def has_whole_bounds(self) -> bool:
        return all(bound.is_integer() for bound in self.between)

    @property
    def subject(self) -> dict[str, Any]:
        """All but how far the search goes."""
        keys = {"vary": self.vary, "between": list(self.between)}
        return keys | {"variable": self.variable, "target": self.target}
