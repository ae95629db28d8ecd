"""Estimators as the subjects of a study, and the curves that their single fits return."""

from simkm.estimators.curve import Curve
from simkm.estimators.curves.actuarial import Actuarial, ActuarialCurve
from simkm.estimators.curves.exponential import ExponentialCurve, ExponentialModel
from simkm.estimators.curves.kaplan_meier import KaplanMeier, KaplanMeierCurve
from simkm.estimators.curves.nelson_aalen import FlemingHarrington, NelsonAalenCurve
from simkm.estimators.curves.smoothed import SmoothedCurve, SmoothedKM
from simkm.estimators.curves.weighted import WeightedCurve, WeightedKM
from simkm.estimators.hazard import HazardCurve, SmoothedHazard
from simkm.estimators.summaries import Quantile, RestrictedMean
from simkm.estimators.tails.adaptive_tail import AdaptiveTail, AdaptiveTailCurve
from simkm.estimators.tails.averaged_tail import AveragedTail, AveragedTailCurve
from simkm.estimators.tails.fixed_tail import FixedTail, FixedTailCurve
from simkm.estimators.tails.tail_scan import TailTest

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
