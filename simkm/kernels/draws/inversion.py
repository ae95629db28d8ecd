"""Times at cumulative hazards, read from a table of polynomials."""

import numpy as np
from numpy.typing import NDArray

from simkm.core.arrays import Floats
from simkm.kernels.compiling.jit import inplace_kernel
from simkm.kernels.numerics.elementary import bits_of

Guide = NDArray[np.uint32]

DEGREE = 9
# A float's bits down to this one number its cell in the guide: 128 cells for each doubling.
_CELL_BIT = 45
# This near to the end of a piece, rounding might decide between two atoms, so the table does not.
_ROUNDING = 1e-11


def guide_to(least: float, ends: Floats) -> Guide:
    """For each cell from the hazard `least` on, the first piece that reaches into it."""
    first, last = np.array([least, ends[-1]]).view(np.int64) >> _CELL_BIT
    bottoms = (np.arange(first, last + 1) << _CELL_BIT).view(np.float64)
    return np.searchsorted(ends, bottoms).astype(np.uint32)


@inplace_kernel
def fill_times(
    least: float,
    ends: Floats,
    guide: Guide,
    knots: Floats,
    terms: Floats,
    hazard: Floats,
    times: Floats,
) -> int:
    """Fill `times`, with NaN where the table has none, and count those.

    Piece i reaches up to the hazard `ends[i]`. Its polynomial, in the hazard over that end, has
    Newton's form: `terms[i]` are the divided differences at `knots[i]`.
    """
    first_cell, most, missing = bits_of(least) >> _CELL_BIT, ends[-1], 0
    for i in range(hazard.size):
        level, time = hazard[i], np.nan
        below, above = level * (1 - _ROUNDING), level * (1 + _ROUNDING)
        if least <= below <= most:
            piece = np.uint64(guide[np.uint64((bits_of(below) >> _CELL_BIT) - first_cell)])
            while ends[piece] < below:
                piece += np.uint64(1)
            if above < ends[piece]:
                x, time = level / ends[piece], terms[piece, DEGREE]
                for k in range(DEGREE - 1, -1, -1):
                    time = time * (x - knots[piece, k]) + terms[piece, k]
        times[i] = time
        missing += time != time
    return missing
