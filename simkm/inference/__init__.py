"""Tests and regression models as the subjects of a study, and the results of their single fits."""

from simkm.inference.comparisons.logrank import LogRank, LogRankTest
from simkm.inference.comparisons.max_combo import MaxCombo, MaxComboTest
from simkm.inference.comparisons.mean_difference import MeanDifference, RestrictedMeanDifference
from simkm.inference.comparisons.one_sample import OneSampleLogRank, OneSampleTest
from simkm.inference.cox.curve import CoxCurve
from simkm.inference.cox.model import Cox, CoxFit
from simkm.inference.cox.proportionality import Proportionality, ProportionalityTest
from simkm.inference.cox.selection import CoxSelection, Selection
from simkm.inference.fitting.chi_square import ChiSquareTest
from simkm.inference.parametric.aft import Aft, AftFit, ParametricFit
from simkm.inference.parametric.curves import Parametric, ParametricCurve

__all__ = [
    "Aft",
    "AftFit",
    "ChiSquareTest",
    "Cox",
    "CoxCurve",
    "CoxFit",
    "CoxSelection",
    "LogRank",
    "LogRankTest",
    "MaxCombo",
    "MaxComboTest",
    "MeanDifference",
    "OneSampleLogRank",
    "OneSampleTest",
    "Parametric",
    "ParametricCurve",
    "ParametricFit",
    "Proportionality",
    "ProportionalityTest",
    "RestrictedMeanDifference",
    "Selection",
]
