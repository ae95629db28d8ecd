"""Strata for the models that do not yet read them through `Columns`."""

from typing import Any

import numpy as np

from simkm.samples.labels import Labels, as_labels


def as_strata(values: Any, length: int) -> Labels:
    if values is None:
        return (None,), np.zeros(length, np.int64)
    return as_labels(values, "strata", length)
