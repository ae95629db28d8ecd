"""Any scipy.stats distribution as a lifetime."""

from dataclasses import field
from functools import cached_property
from typing import Any

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.errors import InputError
from simkm.core.settings import to_config
from simkm.lifetimes.base import Lifetime, Shape


class Scipy(Lifetime, kind="scipy"):
    """A distribution of scipy.stats: its name and parameters, or the frozen object itself."""

    distribution: Any
    parameters: dict[str, float] = field(default_factory=dict)

    _has_slow_quantiles = True

    def _check(self) -> None:
        if not isinstance(self.distribution, str):
            self._name_the_object()
        lowest = self._frozen.support()[0]
        if np.isnan(lowest):
            raise InputError(f"scipy.stats.{self.distribution} rejects {self.parameters}")
        if lowest < 0:
            raise InputError(f"a lifetime cannot be negative, but this one starts at {lowest:g}")

    def _name_the_object(self) -> None:
        """Reduce one of SciPy's own distributions to its name, so that a config can hold it."""
        from scipy import stats

        frozen = self.distribution
        if not hasattr(frozen, "dist"):
            if not callable(frozen) or getattr(frozen, "numargs", None) != 0:
                raise InputError("give a frozen distribution, such as scipy.stats.gamma(2)")
            frozen = frozen()
        object.__setattr__(self, "distribution", frozen)
        name = str(frozen.dist.name)
        if type(getattr(stats, name, None)) is type(frozen.dist):
            shapes = getattr(stats, name).shapes or ""
            names = [*shapes.replace(",", " ").split(), "loc", "scale"]
            given = dict(zip(names, frozen.args, strict=False)) | frozen.kwds
            object.__setattr__(self, "distribution", name)
            object.__setattr__(self, "parameters", {k: float(v) for k, v in given.items()})

    @cached_property
    def _frozen(self) -> Any:
        from scipy import stats

        if not isinstance(self.distribution, str):
            return self.distribution
        family = getattr(stats, self.distribution, None)
        if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
            raise InputError(f"scipy.stats has no distribution {self.distribution!r}")
        # SciPy's samplers of counts refuse a whole number that is typed as a float.
        given = {k: int(v) if v.is_integer() else v for k, v in self.parameters.items()}
        try:
            return family(**(given if isinstance(family, stats.rv_discrete) else self.parameters))
        except TypeError:
            needed = family.shapes or "no shape parameter"
            raise InputError(
                f"scipy.stats.{self.distribution} takes {needed}, not {list(self.parameters)}"
            ) from None

    def _identity(self) -> dict[str, Any]:
        if isinstance(self.distribution, str):
            return self._given()
        # A distribution of the user's own making has no name to go by.
        return {"quantiles": to_config([f"{q:.9g}" for q in self.quantile(np.arange(1, 64) / 64)])}

    def draw(self, rng: np.random.Generator, size: Shape) -> Floats:
        return np.asarray(self._frozen.rvs(size=size, random_state=rng), dtype=np.float64)

    def _cumulative_hazard(self, times: Floats) -> Floats:
        return np.asarray(-self._frozen.logsf(times))

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return np.maximum(self._frozen.isf(np.exp(-hazard)), 0.0)

    def _ended_before(self, times: Floats, lifetime: Lifetime) -> Floats:
        return np.asarray(self._frozen.cdf(np.nextafter(times, -np.inf)))
