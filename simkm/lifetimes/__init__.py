"""Lifetimes, censoring schemes and covariates, from which a study draws its data."""

from simkm.lifetimes.base import Censoring, Lifetime
from simkm.lifetimes.designs.censoring import LargestOf, NoCensoring, StaggeredEntry, TypeI, TypeII
from simkm.lifetimes.designs.covariates import BinaryCovariate, NormalCovariate
from simkm.lifetimes.designs.event_driven import EventDriven
from simkm.lifetimes.designs.scenario import Population
from simkm.lifetimes.laws import from_fit  # noqa: F401 (it lets a fitted curve stand for a law)
from simkm.lifetimes.laws.composite import Cure, Mixture, PiecewiseExponential
from simkm.lifetimes.laws.families import (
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
from simkm.lifetimes.laws.from_function import FromCumulativeHazard, FromHazard, FromSurvival
from simkm.lifetimes.laws.from_scipy import Scipy
from simkm.lifetimes.laws.life_table import LifeTable
from simkm.lifetimes.laws.survival_curve import SurvivalCurve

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
