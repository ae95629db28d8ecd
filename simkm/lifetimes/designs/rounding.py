"""Times as a coarse clock records them."""

from fractions import Fraction

import numpy as np

from simkm.core.arrays import Floats


def rounded_up(time: Floats, unit: float) -> Floats:
    """Multiples of `unit` as they are typed: in floats, 0.07 / 0.01 > 7 and 3 * 0.1 > 0.3."""
    exact = Fraction(repr(unit))
    return np.ceil(time / unit * (1 - 1e-14)) * float(exact.numerator) / float(exact.denominator)
