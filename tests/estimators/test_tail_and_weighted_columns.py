"""`data=` and `counts=` give what the subjects written out one by one would give."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import simkm
from simkm.core.errors import InputError

TIMES = np.linspace(0, 6, 13)


def table(seed):
    rng = np.random.default_rng(seed)
    columns = {"t": rng.exponential(size=40), "died": rng.random(40) < 0.7}
    return pd.DataFrame(columns | {"copies": rng.integers(4, size=40)})


def subjects(frame):
    return np.repeat(frame.t.values, frame.copies), np.repeat(frame.died.values, frame.copies)


@pytest.mark.parametrize("fit", [simkm.adaptive_tail, partial(simkm.fixed_tail, threshold=1)])
def test_tails(fit):
    named = fit("t", "died", data=table(1), counts="copies")
    assert named.survival(TIMES).tolist() == fit(*subjects(table(1))).survival(TIMES).tolist()


def test_weighted_km():
    tables = [table(1), table(2)]
    expected = simkm.weighted_km(map(subjects, tables), 1.5).weights.tolist()
    assert 0 < expected[1] < 1
    named = simkm.weighted_km([("t", "died")] * 2, 1.5, data=tables, counts="copies")
    wide = tables[0].join(tables[1].add_suffix("2"))
    side_by_side = simkm.weighted_km(
        [("t", "died"), ("t2", "died2")], 1.5, data=wide, counts=["copies", tables[1].copies]
    )
    assert named.weights.tolist() == side_by_side.weights.tolist() == expected
    with pytest.raises(InputError, match="an item for each of the samples"):
        simkm.weighted_km([("t", "died")] * 2, 1.5, data=tables, counts=tables[0].copies)


def test_times_that_differ_by_rounding_tie_across_samples_and_with_settings():
    target, other = [0.1, 0.3, 0.5, 0.6, 0.9], [0.2, 0.3, 0.3, 0.6, 0.8]
    nudged = np.multiply(other, 1 + 4e-16)
    exact, near = (
        simkm.weighted_km([(target, [1] * 5), (t, [1] * 5)], 0.6) for t in (other, nudged)
    )
    assert near.weights.tolist() == exact.weights.tolist()
    assert simkm.fixed_tail([0.1, 0.1 + 0.2, 1.3], [1, 1, 1], 0.3).tail_mean == pytest.approx(1)
