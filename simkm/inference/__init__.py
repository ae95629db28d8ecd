"""Tests and regression models as the subjects of a study, and the results of their single fits."""

from simkm.inference.chi_square import ChiSquareTest
from simkm.inference.logrank import LogRank, LogRankTest
from simkm.inference.one_sample import OneSampleLogRank, OneSampleTest

__all__ = ["ChiSquareTest", "LogRank", "LogRankTest", "OneSampleLogRank", "OneSampleTest"]
