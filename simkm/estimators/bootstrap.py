"""Percentile intervals for any curve, from Efron's bootstrap for censored data."""

import math
from collections.abc import Sequence

import numpy as np

from simkm.core.arrays import Floats
from simkm.kernels.numerics.percentiles import percentile_limits
from simkm.parts.method import CurveEstimator
from simkm.samples.block import Block

# Subjects of one population that are resampled at once: enough to hide the cost of each call.
_CHUNK_SUBJECTS = 1 << 17


def bootstrap_limits(
    estimators: Sequence[CurveEstimator],
    block: Block,
    row: int,
    times: Floats,
    level: float,
    resamples: int,
) -> Floats:
    """Limits for one row's curves, as (lower or upper, estimator, time).

    Each population is resampled from a stream of its own, and all estimators are refitted to
    the same resamples. Resamples on which a curve is undefined are left out at that time.
    """
    everyone = any(estimator._uses_all_populations for estimator in estimators)
    populations = block.populations if everyone else block.populations[:1]
    streams = [block.rng(row, f"bootstrap {i}") for i in range(len(populations))]
    subjects = resamples * max(samples.n for samples in block.populations)
    chunk = math.ceil(resamples / math.ceil(subjects / _CHUNK_SUBJECTS))
    reach = max(times.max(initial=0), *(estimator._reach() for estimator in estimators))
    curves = np.empty((len(estimators), times.size, resamples))
    for first in range(0, resamples, chunk):
        count = min(chunk, resamples - first)
        drawn = [
            samples.resample(row, count, rng, reach)
            for samples, rng in zip(populations, streams, strict=True)
        ]
        resampled = Block(drawn, (*block.seed_of(row), first))
        for values, estimator in zip(curves, estimators, strict=True):
            values[:, first : first + count] = estimator._resampled_survival(resampled, times)
    return percentile_limits(curves, level)
