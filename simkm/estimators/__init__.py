"""Estimators as the subjects of a study, and the curves that their single fits return."""

from simkm.estimators.actuarial import Actuarial, ActuarialCurve
from simkm.estimators.adaptive_tail import AdaptiveTail, AdaptiveTailCurve
from simkm.estimators.averaged_tail import AveragedTail, AveragedTailCurve
from simkm.estimators.curve import Curve
from simkm.estimators.exponential import ExponentialCurve, ExponentialModel
from simkm.estimators.fixed_tail import FixedTail, FixedTailCurve
from simkm.estimators.hazard import HazardCurve, SmoothedHazard
from simkm.estimators.kaplan_meier import KaplanMeier, KaplanMeierCurve
from simkm.estimators.nelson_aalen import FlemingHarrington, NelsonAalenCurve
from simkm.estimators.smoothed import SmoothedCurve, SmoothedKM
from simkm.estimators.summaries import Quantile, RestrictedMean
from simkm.estimators.tail_scan import TailTest
from simkm.estimators.weighted import WeightedCurve, WeightedKM

__all__ = [
    "Actuarial",
    "ActuarialCurve",
    "AdaptiveTail",
    "AdaptiveTailCurve",
    "AveragedTail",
    "AveragedTailCurve",
    "Curve",
    "ExponentialCurve",
    "ExponentialModel",
    "FixedTail",
    "FixedTailCurve",
    "FlemingHarrington",
    "HazardCurve",
    "KaplanMeier",
    "KaplanMeierCurve",
    "NelsonAalenCurve",
    "Quantile",
    "RestrictedMean",
    "SmoothedCurve",
    "SmoothedHazard",
    "SmoothedKM",
    "TailTest",
    "WeightedCurve",
    "WeightedKM",
]
