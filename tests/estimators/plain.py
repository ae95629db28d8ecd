"""The methods as the papers state them, with no regard for speed and no code from simkm."""

import math
from fractions import Fraction

import numpy as np

# Unsorted and tied on purpose. In order: 1, 2, 2, 2+, 4+, 5, 7, 7+.
TIME = [5, 2, 7, 1, 4, 2, 7, 2]
EVENT = [1, 0, 0, 1, 0, 1, 1, 1]


def sample(rng, n, shape=1.0, censoring=0.5, unit=None):
    """Weibull lifetimes with exponential censoring at this rate, rounded up to any `unit`."""
    death, limit = rng.weibull(shape, n), rng.exponential(1 / censoring, n)
    time = np.minimum(death, limit)
    return (np.ceil(time / unit) * unit if unit else time), death <= limit


def km(time, event, t, entry=None):
    """KM at t, and Greenwood's variance; where KM is 0, the variance from just before."""
    survival, total, variance = 1.0, 0.0, 0.0
    entered = np.full(time.size, -np.inf) if entry is None else entry
    for s in sorted(set(time[event & (time <= t)])):
        at_risk, deaths = np.sum((entered < s) & (time >= s)), np.sum(event & (time == s))
        survival *= 1 - deaths / at_risk
        if survival > 0:
            total += deaths / (at_risk * (at_risk - deaths))
            variance = survival**2 * total
    return survival, variance


class Scan:
    """Section 4 of Grama, Tricot and Petiot. Index 0 of each array is unused."""

    def __init__(self, time, event, start=None, step=5, delta1=0.3, delta2=0.1, restart_factor=1.5):
        self.n, self.step, self.factor = time.size, step, Fraction(str(restart_factor))
        self.start = start or max(3, self.n // 10)
        self.delta1, self.delta2 = Fraction(str(delta1)), Fraction(str(delta2))
        self.time = np.append(np.inf, np.sort(time)[::-1])
        excess = np.maximum(time - self.time[:, None], 0)
        self.exposure, self.deaths = excess.sum(axis=1), ((excess > 0) & event).sum(axis=1)
        self.known = {}

    def ratios(self, k):
        """The change points of k, with their LR and LR_pen."""
        if k not in self.known:
            changes = np.arange(math.ceil(self.delta1 * k), math.floor((1 - self.delta2) * k) + 1)
            e, m = self.exposure[changes], self.deaths[changes]
            far, near = self.term(e, m, k), self.term(self.exposure[k] - e, self.deaths[k] - m, k)
            self.known[k] = changes, far + near, far
        return self.known[k]

    def term(self, exposure, deaths, k):
        with np.errstate(divide="ignore", invalid="ignore"):
            x = (exposure / deaths) / (self.exposure[k] / self.deaths[k])
            return np.where(deaths > 0, deaths * (x - 1 - np.log(x)), 0.0)

    def statistic(self):
        return max(self.ratios(k)[1].max() for k in range(self.start, self.n + 1, self.step))

    def select(self, critical_value):
        """(the last pass's start, break index, threshold index, rejected); zeros for no tail."""
        start, rejected = self.start, False
        while start <= self.n:
            for k in range(start, self.n + 1, self.step):
                changes, lr, lr_pen = self.ratios(k)
                if lr.max() > critical_value:
                    rejected = True
                    break
            if k > start or lr.max() <= critical_value:
                return start, k, changes[lr_pen >= lr_pen.max() - 1e-11][-1], rejected
            start = max(start + 1, math.floor(self.factor * start))
        return 0, 0, 0, rejected


def mamse_problem(samples, upper):
    """Plante's equation (3) as a function of the weights, and who passes his screening."""
    time, event = samples[0]
    deaths = time[event & (time <= upper)]
    points = np.unique(deaths)
    values = np.array([[km(*pair, t) for t in points] for pair in samples])
    survival, variance = values.reshape(len(samples), -1, 2).transpose(2, 0, 1)
    jumps = -np.diff(survival[0], prepend=1)

    def objective(w):
        return jumps @ ((survival[0] - w @ survival) ** 2 + w**2 @ variance)

    def passes(own):
        if deaths.size < 2 or not own.size or not own.min() <= upper <= own.max():
            return False
        return bool(np.any((deaths >= own.min()) & (deaths <= own.max())))

    return objective, np.array([True] + [passes(t[e]) for t, e in samples[1:]])


def efron_laws(time, event):
    """The KM laws of death and of censoring, each as (times, masses) with the rest at infinity."""
    laws = []
    for ends in (event, ~event):
        times, masses, left = sorted(set(time[ends])), [], 1.0
        for s in times:
            # Those who die at s are gone before anyone is censored at s.
            at_risk = np.sum(time > s) + np.sum((time == s) & (ends | ~event))
            masses.append(left * np.sum(ends & (time == s)) / at_risk)
            left -= masses[-1]
        laws.append((np.array([*times, np.inf]), np.array([*masses, max(left, 0)])))
    return laws


def efron_resamples(time, event, rng, count):
    """Draw a death and a censoring time for each subject, and keep the earlier."""
    death, limit = (rng.choice(x, (count, time.size), p=p) for x, p in efron_laws(time, event))
    return np.minimum(death, limit), death <= limit
