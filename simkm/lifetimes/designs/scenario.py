"""A scenario: all that decides how one replicate's data are drawn."""

import math
from dataclasses import field, replace
from typing import Any, NamedTuple

import numpy as np

from simkm.core.arrays import Bools, Floats
from simkm.core.caching import cached_property
from simkm.core.errors import InputError
from simkm.core.settings import Settings
from simkm.core.values import Count, Positive, Share
from simkm.lifetimes.base import Censoring, Lifetime, first_time
from simkm.lifetimes.designs.censoring import NoCensoring, TypeII
from simkm.lifetimes.designs.covariates import Covariate, Effect, Regression
from simkm.lifetimes.designs.event_driven import EventDriven, check_size, follow_trial
from simkm.lifetimes.designs.rounding import rounded_up
from simkm.lifetimes.laws.families import Exponential
from simkm.lifetimes.laws.survival_curve import SurvivalCurve
from simkm.samples.block import Samples

# Late entry draws until n subjects have lived to enter; below this share, that takes too long.
_LEAST_ENTERING = 1e-3


class Population(Settings):
    """One of several populations. What it leaves out, it takes from the study.

    Parameters
    ----------
    lifetime : Lifetime, optional
        Its law; with covariates, the baseline.
    censoring : Censoring, optional
        Its censoring scheme.
    censored : float, optional
        The expected share of censored subjects, for which the scheme is solved.
    n : int, optional
        Its sample size.
    ratio : float, optional
        In place of `n`: its size over the study's n. The size is rounded, and a half goes up.

    Examples
    --------
    >>> from simkm.lifetimes import Population
    >>> Population(n=50, censored=0.2)
    Population(censored=0.2, n=50)
    """

    lifetime: Lifetime | None = None
    censoring: Censoring | None = None
    censored: Share | None = None
    n: Count | None = None
    ratio: Positive | None = None

    def _check(self) -> None:
        if self.n is not None and self.ratio is not None:
            raise InputError("give n or ratio, not both")


class Source(NamedTuple):
    """A population with nothing left open. With covariates, `lifetime` is the marginal law."""

    lifetime: Lifetime
    censoring: Censoring
    n: int

    def observed_quantile(self, p: float) -> float:
        """A quantile of the true law of min(X, C)."""
        if isinstance(self.censoring, TypeII):
            return float(self.lifetime.quantile(min(p, self.censoring.deaths / self.n)))

        def is_reached(times: Floats) -> Bools:
            uncensored = 1 - self.censoring._ended_before(times, self.lifetime)
            return np.asarray(self.lifetime.survival(times) * uncensored <= 1 - p)

        return float(first_time(is_reached, (1,))[0])


class Scenario(Settings):
    """Sample sizes, lifetimes and censoring. The first population is the target."""

    n: Count
    lifetime: Lifetime | None = None
    censoring: Censoring | None = None
    censored: Share | None = None
    populations: dict[str, Population] = field(default_factory=dict)
    covariates: dict[str, Covariate] = field(default_factory=dict)
    effect: Effect = "proportional_hazards"
    entry: Lifetime | None = None
    round_to: Positive | None = None

    @cached_property
    def sources(self) -> dict[str, Source]:
        """Each population by name, with its censoring solved and its design checked."""
        populations = self._sized_populations or {"target": Population()}
        sources = {name: self._source(population) for name, population in populations.items()}
        _check_one_clock(list(sources.values()))
        return sources

    @cached_property
    def _sized_populations(self) -> dict[str, Population]:
        """With each ratio written out as an n, so that either way draws the same data."""
        sized = dict(self.populations)
        for name, population in self.populations.items():
            if population.ratio is None:
                continue
            # Rounded twice, so that a half which the product misses by a bit still goes up.
            n = math.floor(round(population.ratio * self.n, 6) + 0.5)
            if n < 1:
                raise InputError(f"populations.{name}.ratio leaves no subject at n={self.n}")
            sized[name] = replace(population, n=n, ratio=None)
        return sized

    @property
    def target(self) -> Source:
        return next(iter(self.sources.values()))

    @property
    def subjects(self) -> int:
        return sum(source.n for source in self.sources.values())

    @property
    def cohort_sizes(self) -> list[float]:
        """How many of each population are expected to have been alive at time 0.

        These are its weights in a curve that pools the populations. With late entry they exceed
        n, and most where most die unseen.
        """
        sources = self.sources.values()
        if self.entry is None:
            return [source.n for source in sources]
        return [source.n / self.entry.censored_fraction(source.lifetime) for source in sources]

    def draw(self, rng: np.random.Generator, rows: int) -> list[Samples]:
        """`rows` replicates of every population."""
        drawn = self.draw_unrounded(rng, rows)
        if self.round_to is None:
            return drawn
        unit = self.round_to
        return [Samples(rounded_up(s.time, unit), s.event, s.entry, s.covariates) for s in drawn]

    def draw_unrounded(self, rng: np.random.Generator, rows: int) -> list[Samples]:
        if isinstance(self.target.censoring, EventDriven):
            return self._draw_trial(rng, rows)
        return [self._draw_source(source, rng, rows) for source in self.sources.values()]

    def _identity(self) -> dict[str, Any]:
        # Order matters here, and a fingerprint ignores the order of a mapping.
        listed = ("populations", "covariates")
        given = self._given()
        if self.populations:
            given["populations"] = self._sized_populations
        return {k: list(v.items()) if k in listed else v for k, v in given.items()}

    def _source(self, population: Population) -> Source:
        lifetime, n = population.lifetime or self.lifetime, population.n or self.n
        if lifetime is None:
            raise InputError("lifetime is required, for the study or for each of its populations")
        if self.covariates:
            covariates = tuple(self.covariates.values())
            lifetime = Regression(baseline=lifetime, covariates=covariates, effect=self.effect)
        censoring = population.censoring or self.censoring
        fraction = self.censored if population.censored is None else population.censored
        if isinstance(censoring, EventDriven):
            if fraction is not None:
                raise InputError("event_driven censoring takes no censored: its events decide that")
            if self.entry is not None:
                raise InputError("event_driven censoring takes no late entry: give its accrual")
            return Source(lifetime, censoring, n)
        if fraction is not None and self.entry is not None:
            raise InputError("censored cannot be solved for with late entry: give the censoring")
        if fraction:
            censoring = (censoring or Exponential(rate=1))._censoring(fraction, lifetime, n)
        elif fraction == 0 or censoring is None:
            censoring = NoCensoring()
        source = Source(lifetime, censoring, n)
        self._check_source(source)
        return source

    def _check_source(self, source: Source) -> None:
        lifetime, censoring, n = source
        endless = isinstance(censoring, NoCensoring | TypeII)
        if isinstance(censoring, TypeII):
            censoring.censored_fraction(lifetime, n)
        if lifetime.survival(np.inf) > 0 and (
            endless or censoring._ended_before(np.array([np.inf]), lifetime)[0] < 1
        ):
            fitted = any(isinstance(law, SurvivalCurve) for law in (lifetime, censoring))
            hint = '; a Kaplan-Meier curve falls to 0 with tail="zero"' if fitted else ""
            raise InputError(
                f"some subjects never die, so the censoring must end their follow-up{hint}"
            )
        if self.entry is not None:
            if isinstance(censoring, TypeII):
                raise InputError("type II censoring cannot be combined with late entry")
            entering = self.entry.censored_fraction(lifetime)
            if entering < _LEAST_ENTERING:
                raise InputError(f"only {entering:.2g} of the subjects live to enter the study")

    def _draw_source(self, source: Source, rng: np.random.Generator, rows: int) -> Samples:
        entry = None
        if self.entry is None:
            deaths, covariates = _draw_deaths(source.lifetime, rng, (rows, source.n))
            limits = source.censoring._limits(rng, deaths, source.lifetime)
        else:
            deaths, covariates, entry = _draw_entrants(source, self.entry, rng, rows)
            # Follow-up starts at entry.
            limits = entry + source.censoring._limits(rng, deaths, source.lifetime)
        event = deaths <= limits
        time = np.minimum(deaths, limits, out=deaths)
        return Samples(time, event, entry, covariates)

    def _draw_trial(self, rng: np.random.Generator, rows: int) -> list[Samples]:
        arms = list(self.sources.values())
        drawn = [_draw_deaths(arm.lifetime, rng, (rows, arm.n)) for arm in arms]
        followed = follow_trial(_trial_schemes(arms), [deaths for deaths, _ in drawn], rng)
        return [
            Samples(time, event, None, covariates)
            for (time, event), (_, covariates) in zip(followed, drawn, strict=True)
        ]


def _trial_schemes(sources: list[Source]) -> list[EventDriven]:
    return [source.censoring for source in sources if isinstance(source.censoring, EventDriven)]


def _check_one_clock(sources: list[Source]) -> None:
    if not (schemes := _trial_schemes(sources)):
        return
    if len(schemes) < len(sources) or len({(s.events, s.accrual) for s in schemes}) > 1:
        raise InputError(
            "event_driven censoring puts all populations on one clock, so each needs it, "
            "with the same events and accrual"
        )
    check_size(schemes[0], sum(source.n for source in sources))


def _draw_deaths(
    lifetime: Lifetime, rng: np.random.Generator, size: tuple[int, int]
) -> tuple[Floats, Floats | None]:
    if isinstance(lifetime, Regression):
        return lifetime.draw_with_covariates(rng, size)
    return lifetime.draw(rng, size), None


def _draw_entrants(
    source: Source, entry_law: Lifetime, rng: np.random.Generator, rows: int
) -> tuple[Floats, Floats | None, Floats]:
    """Left truncation: whoever dies before entering is never seen, and is replaced."""
    deaths, covariates = _draw_deaths(source.lifetime, rng, (rows, source.n))
    entry = entry_law.draw(rng, deaths.shape)
    unseen = np.nonzero(deaths <= entry)
    while count := unseen[0].size:
        (new_deaths,), new_covariates = _draw_deaths(source.lifetime, rng, (1, count))
        new_entry = entry_law.draw(rng, count)
        deaths[unseen], entry[unseen] = new_deaths, new_entry
        if covariates is not None and new_covariates is not None:
            covariates[unseen] = new_covariates[0]
        again = np.flatnonzero(new_deaths <= new_entry)
        unseen = unseen[0][again], unseen[1][again]
    return deaths, covariates, entry
