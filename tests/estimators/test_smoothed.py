"""The locally Weibull-smoothed Kaplan-Meier estimator."""

from importlib.resources import files

import numpy as np
import pandas
import pytest
from estimators.plain import EVENT, TIME
from numpy.testing import assert_allclose, assert_array_equal

import simkm
from simkm.estimators import SmoothedKM
from simkm.samples.block import Block, Samples


def weibull_through(first, second, t):
    (t1, s1), (t2, s2) = first, second
    shape = np.log(np.log(s2) / np.log(s1)) / np.log(t2 / t1)
    return s1 ** ((t / t1) ** shape)


def test_printed_leukaemia_values():
    treated = simkm.datasets.load("leukemia").query("arm == '6-mp'")
    printed = pandas.read_csv(files("simkm") / "papers/printed/rossa_table1.csv")
    fit = simkm.smoothed_km(treated.time, treated.relapsed)
    times, levels = fit.nodes
    assert_array_equal(times, printed.time)
    # The first node is 13/14 = 0.9286, which the paper prints as 0.928.
    assert_allclose(levels, [13 / 14, *printed.node[1:]], rtol=0, atol=5e-4)
    assert_allclose(fit.survival([17, 20, 25]), [0.645, 0.607, 0.484], rtol=0, atol=5e-4)


def test_weibull_pieces_join_the_midpoints_of_the_jumps():
    nodes = [(1, 15 / 16), (2, 3 / 4), (5, 25 / 48), (7, 5 / 16)]
    fit = simkm.smoothed_km(TIME, EVENT)
    assert_allclose(np.transpose(fit.nodes), nodes)
    # The censoring at 7 is no later than the last death, so the last piece goes on.
    for piece, t in ((0, 0.3), (0, 1), (0, 1.5), (1, 4), (2, 6), (2, 7), (2, 12)):
        expected = weibull_through(nodes[piece], nodes[piece + 1], t)
        assert fit.survival(t) == pytest.approx(expected)
        assert fit.quantile(1 - expected) == pytest.approx(t)


def test_the_curve_ends_at_a_censored_last_time_unless_extrapolated():
    sample = [1, 2, 4], [1, 1, 0]
    fit, extended = simkm.smoothed_km(*sample), simkm.smoothed_km(*sample, extrapolate=True)
    assert_allclose(fit.survival([4, 4.001]), [1 / 3, np.nan])
    assert_allclose(fit.quantile([2 / 3, 0.7]), [4, np.inf])
    assert extended.survival(9) == pytest.approx(weibull_through((2, 1 / 2), (4, 1 / 3), 9))


def test_a_block_marks_the_rows_that_cannot_be_smoothed():
    time = np.array([[1.0, 2, 3], [1, 2, 3], [0, 2, 3], [1, 2, 3]])
    event = np.array([[0, 0, 0], [1, 1, 1], [1, 1, 1], [0, 0, 1]], bool)
    curves = SmoothedKM()._fit(Block([Samples(time, event)]))
    assert list(curves.failures()) == [0, 2, 3]
    assert_allclose(curves.survival(np.array([2.0]))[:, 0], [np.nan, 0.5, np.nan, np.nan])
