"""Tests and regression models as the subjects of a study, and the results of their single fits."""

from simkm.inference.aft import Aft, AftFit, ParametricFit
from simkm.inference.chi_square import ChiSquareTest
from simkm.inference.cox import Cox, CoxFit
from simkm.inference.cox_curve import CoxCurve
from simkm.inference.logrank import LogRank, LogRankTest
from simkm.inference.max_combo import MaxCombo, MaxComboTest
from simkm.inference.mean_difference import MeanDifference, RestrictedMeanDifference
from simkm.inference.one_sample import OneSampleLogRank, OneSampleTest
from simkm.inference.parametric import Parametric, ParametricCurve
from simkm.inference.proportionality import Proportionality, ProportionalityTest
from simkm.inference.selection import CoxSelection, Selection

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
