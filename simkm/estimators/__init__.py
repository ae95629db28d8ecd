"""Estimators as the subjects of a study, and the curves that their single fits return."""

from simkm.estimators.curve import Curve
from simkm.estimators.kaplan_meier import KaplanMeier, KaplanMeierCurve
from simkm.estimators.nelson_aalen import FlemingHarrington, NelsonAalenCurve

__all__ = [
    "Curve",
    "FlemingHarrington",
    "KaplanMeier",
    "KaplanMeierCurve",
    "NelsonAalenCurve",
]
