"""Any scipy.stats distribution as a lifetime."""

from dataclasses import field
from typing import Any

import numpy as np

from simkm.core import user_code
from simkm.core.arrays import Floats, Shape
from simkm.core.caching import cached_property
from simkm.core.errors import InputError
from simkm.kernels.draws.random_numbers import uniforms
from simkm.lifetimes.base import ADAPTERS, Lifetime, first_time
from simkm.lifetimes.numerics.tabulation import HazardTable, table_of_hazard

_MOST_TERMS = 1_000_000
_FEW_SEARCHES = 16


class Scipy(Lifetime, kind="scipy"):
    """A distribution of scipy.stats: its name and parameters, or the frozen object itself.

    Parameters
    ----------
    distribution : str or frozen distribution
        It may be discrete, or of your own making, but it cannot have negative values.
    parameters : dict
        With a name, its keywords in SciPy.

    Examples
    --------
    >>> from simkm.lifetimes import Scipy
    >>> round(Scipy(distribution="chi2", parameters={"df": 2}).quantile(0.5), 3)
    1.386
    """

    distribution: Any
    parameters: dict[str, float] = field(default_factory=dict)

    _draws_each_for_largest = True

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
        return {"quantiles": self._telling_quantiles}

    @cached_property
    def _telling_quantiles(self) -> list[str]:
        """A distribution of the user's own making has no name to go by."""
        return [f"{q:.9g}" for q in self._own_inverse(-np.log1p(-np.arange(1, 64) / 64))]

    def _content(self) -> dict[str, Any]:
        if isinstance(self.distribution, str):
            return self._identity()
        return self._identity() | {"digest": user_code.digest(self.distribution)}

    def draw(self, rng: np.random.Generator, size: Shape) -> Floats:
        if self._defines("_rvs", "rvs"):
            return np.asarray(self._frozen.rvs(size=size, random_state=rng), dtype=np.float64)
        # Without a sampler, SciPy takes the quantiles of these same numbers, one search for each.
        p = np.asarray(uniforms(rng, size))
        times = self._many_quantiles(p)
        if (lost_in_survival := p < 1e-6).any():
            times[lost_in_survival] = self._frozen.ppf(p[lost_in_survival])
        return times

    @np.errstate(all="ignore")
    def _cumulative_hazard(self, times: Floats) -> Floats:
        if self._integrated_density is not None:
            return -np.log1p(-np.minimum(self._integrated_density.cumulative_hazard(times), 1))
        if not self._is_discrete or hasattr(self._frozen.dist, "xk"):
            return self._own_hazard(times)
        # Not every formula for counts is flat between whole numbers, and many are slow.
        offset = self._frozen.support()[0] % 1
        counts, places = np.unique(np.floor(times - offset) + offset, return_inverse=True)
        return self._own_hazard(self._within_reach(counts))[places].reshape(times.shape)

    def _own_hazard(self, times: Floats) -> Floats:
        if self._defines("_logsf"):
            hazard, small = np.array(-self._frozen.logsf(times)), 1e-4
        else:
            # SciPy's stand-in for it would search for the median once for every time.
            hazard, small = np.array(-np.log(self._frozen.sf(times))), np.log(2)
        if (early := hazard < small).any():
            hazard[early] = -np.log1p(-self._frozen.cdf(times[early]))
        # Formulas overflow at times that nobody dies at.
        if (failed := np.isnan(hazard)).any():
            first, last = self._bulk
            if (inside := failed & (times > first) & (times < last)).any():
                raise InputError(f"the distribution has no value at time {times[inside].min():g}")
            hazard[failed] = np.where(times[failed] <= first, 0.0, np.inf)
        return np.maximum(hazard, 0.0)

    @cached_property
    def _bulk(self) -> Floats:
        return np.asarray(self._frozen.ppf([1e-9, 1 - 1e-9]))

    def _within_reach(self, counts: Floats) -> Floats:
        """Counts that nobody reaches become infinite, or SciPy would add up all their terms."""
        if self._defines("_cdf", "_sf"):
            return counts
        reach, latest = 1024, counts.max(initial=0, where=np.isfinite(counts))
        while reach < latest and (left := self._frozen.sf(reach)) > 1e-12:
            if reach > _MOST_TERMS:
                if left > 1e-7:
                    raise InputError(f"the distribution has too many terms up to time {latest:g}")
                break
            reach *= 4
        return np.where(counts > reach, np.inf, counts)

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        # Covariates can ask for a survival probability that rounds to 1 or to 0.
        usual = np.where((hazard > 0) & (hazard < np.inf), np.clip(hazard, 1e-12, 25), hazard)
        times = self._inverse_as_scipys(usual)
        if (extreme := usual != hazard).any():
            times[extreme] = self._checked(times[extreme], hazard[extreme])
        return times

    def _own_inverse(self, hazard: Floats) -> Floats:
        return np.array(np.maximum(self._frozen.isf(np.exp(-hazard)), 0.0))

    def _inverse_as_scipys(self, hazard: Floats) -> Floats:
        """The same. Times that SciPy would search for one after another are sought at once."""
        # Further out SciPy's search has fewer than nine digits, on which a seed's data rest.
        together = (hazard > 0) & (hazard < (np.inf if self._is_discrete else 16))
        if self._defines("_ppf", "_isf") or np.count_nonzero(together) < _FEW_SEARCHES:
            return self._own_inverse(hazard)
        times, levels = np.empty(hazard.shape), hazard[together]
        first, last = 0.0, np.inf
        if not self._is_discrete:
            first, last = self._own_inverse(np.array([levels.min(), levels.max()])) * [0.5, 1]
        times[together] = first_time(
            lambda t: self._cumulative_hazard(t) >= levels, levels.shape, last, first
        )
        times[~together] = self._own_inverse(hazard[~together])
        return times

    def _first_time_at(self, hazard: Floats) -> Floats:
        # SciPy inverts some laws by a search with an absolute tolerance.
        return self._checked(self._time_at_hazard(hazard), hazard)

    def _checked(self, times: Floats, hazard: Floats) -> Floats:
        """The times, with those at which H does not reach `hazard` found anew."""
        level = hazard * (1 - 1e-12)
        before, after = self._cumulative_hazard(np.multiply.outer([1 - 1e-7, 1 + 1e-7], times))
        wrong = ~((before < level) & (level <= after)) & (hazard > 0) & np.isfinite(hazard)
        if wrong.any():
            levels, latest = level[wrong], np.where(level <= after, times * 1.001, np.inf)[wrong]
            times[wrong] = first_time(
                lambda t: self._cumulative_hazard(t) >= levels, levels.shape, latest
            )
        return times

    @np.errstate(all="ignore")
    def _hazard(self, times: Floats) -> Floats:
        if self._is_discrete:
            return np.full(times.shape, np.nan)
        # Just after, where a density jumps; but at 0 itself, where it may be 0 or infinite.
        after = times * (1 + 1e-14)
        hazard = np.exp(self._frozen.logpdf(after) + self._cumulative_hazard(after))
        # Without a density of its own, SciPy differentiates with a fixed step.
        unsure = ~np.isfinite(hazard) | (times == 0) | (not self._defines("_pdf", "_logpdf"))
        hazard[unsure] = super()._hazard(times[unsure])
        return np.asarray(hazard)

    def _breaks(self) -> Floats:
        low, high = self._frozen.support()
        if self._is_discrete:
            hazards = np.append(np.arange(1, 512) / 128, np.arange(4, 25, 0.1))
            return np.unique(self._time_at_hazard(hazards))
        return np.array([low, high], np.float64)

    @property
    def _is_discrete(self) -> bool:
        return hasattr(self._frozen.dist, "pmf")

    def _defines(self, *methods: str) -> bool:
        from scipy.stats import rv_continuous, rv_discrete

        own, base = type(self._frozen.dist), rv_discrete if self._is_discrete else rv_continuous
        return any(getattr(own, name) is not getattr(base, name) for name in methods)

    @cached_property
    def _integrated_density(self) -> HazardTable | None:
        """F of a law that has only a density, which SciPy's own integral would miss far out."""
        if self._is_discrete or self._defines("_cdf", "_sf"):
            return None
        table = table_of_hazard(self._frozen.pdf)
        if abs(table.final - 1) > 1e-6:
            raise InputError(f"the density integrates to {table.final:.7g}, not to 1")
        return HazardTable(table.edges, table.powers / table.final, 1.0)


def _as_config(value: Any) -> Any:
    is_distribution = hasattr(value, "sf") and hasattr(value, "rvs")
    return {"kind": "scipy", "distribution": value} if is_distribution else value


# Before the adapter of functions, since an unfrozen distribution can be called.
ADAPTERS.insert(0, _as_config)
