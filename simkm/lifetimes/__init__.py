"""Lifetimes, censoring schemes and covariates, from which a study draws its data."""

from simkm.lifetimes import from_fit  # noqa: F401 (it lets a fitted curve stand for a law)
from simkm.lifetimes.base import Censoring, Lifetime
from simkm.lifetimes.censoring import LargestOf, NoCensoring, StaggeredEntry, TypeI, TypeII
from simkm.lifetimes.composite import Cure, Mixture, PiecewiseExponential
from simkm.lifetimes.covariates import BinaryCovariate, NormalCovariate
from simkm.lifetimes.event_driven import EventDriven
from simkm.lifetimes.families import (
    Exponential,
    ExponentialPower,
    Gamma,
    GeneralizedGamma,
    Gompertz,
    LogLogistic,
    LogNormal,
    Pareto,
    RescaledCauchy,
    Uniform,
    Weibull,
)
from simkm.lifetimes.from_function import FromCumulativeHazard, FromHazard, FromSurvival
from simkm.lifetimes.from_scipy import Scipy
from simkm.lifetimes.life_table import LifeTable
from simkm.lifetimes.scenario import Population
from simkm.lifetimes.survival_curve import SurvivalCurve

__all__ = [
    "BinaryCovariate",
    "Censoring",
    "Cure",
    "EventDriven",
    "Exponential",
    "ExponentialPower",
    "FromCumulativeHazard",
    "FromHazard",
    "FromSurvival",
    "Gamma",
    "GeneralizedGamma",
    "Gompertz",
    "LargestOf",
    "LifeTable",
    "Lifetime",
    "LogLogistic",
    "LogNormal",
    "Mixture",
    "NoCensoring",
    "NormalCovariate",
    "Pareto",
    "PiecewiseExponential",
    "Population",
    "RescaledCauchy",
    "Scipy",
    "StaggeredEntry",
    "SurvivalCurve",
    "TypeI",
    "TypeII",
    "Uniform",
    "Weibull",
]
