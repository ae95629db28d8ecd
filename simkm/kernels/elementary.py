"""A logarithm and an exponential that vectorise inside a kernel's loop, on any processor.

Numba's `math.log` is a call to the C library, which keeps its loop scalar, and NumPy's is
vectorised with AVX-512 alone. These have neither branches nor tables. They err by about one unit
in the last place, and give the same bits on every processor that has a fused multiply-add.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from simkm.core.arrays import Floats
from simkm.kernels.jit import inlined, instruction, kernel

# Taylor series, shortened by Chebyshev's economisation until their error is near 2^-56:
# (log((1 + s) / (1 - s)) - 2 s) / s^3 in powers of s^2, for s^2 up to 0.0295,
_LOG_SERIES = (
    *(0.666666666666667, 0.39999999999897684, 0.2857142862677037, 0.2222221100883431),
    *(0.18182898079840504, 0.15331430055741965, 0.1461998992140998),
)
# and exp(r), for |r| up to log(2) / 2.
_EXP_SERIES = (
    *(1.0, 1.0, 0.5000000000000001, 0.1666666666666667, 0.04166666666662413),
    *(0.008333333333326136, 0.001388888891721154, 0.00019841269874817515),
    *(2.4801521299750923e-05, 2.75572554044176e-06, 2.7620086491464514e-07, 2.5105215165649368e-08),
)
# log(2) in two parts. The first is short, so that its product with an exponent is exact.
_LOG_2_HEAD, _LOG_2_REST = 0.6931471805592082, 7.371002565167799e-13
_OVER_LOG_2 = 1 / math.log(2)
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_SMALLEST_NORMAL, _TWO_TO_54 = 2.0**-1022, 2.0**54
# Adding this rounds a number to a whole one, which then stands in the sum's lowest bits.
_ROUNDER = 1.5 * 2.0**52


@instruction
def _bits(typing: Any, x: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.int64))

    return types.int64(types.float64), build


@instruction
def _from_bits(typing: Any, bits: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.float64))

    return types.float64(types.int64), build


@instruction
def _polynomial(typing: Any, x: Any, coefficients: Any) -> Any:
    """Horner's rule with the constant term first, fused where the processor can."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x, terms = arguments[0], cgutils.unpack_tuple(builder, arguments[1])
        three = ir.FunctionType(x.type, [x.type] * 3)
        multiply_add = builder.module.declare_intrinsic("llvm.fmuladd", [x.type], three)
        total = terms.pop()
        while terms:
            total = builder.call(multiply_add, [total, x, terms.pop()])
        return total

    return types.float64(types.float64, coefficients), build


@inlined
def log(x: float) -> float:
    """With x = 2^k (1 + f) and s = f / (2 + f), it is k log(2) + log((1 + s) / (1 - s))."""
    subnormal = x < _SMALLEST_NORMAL
    bits = _bits(x * (_TWO_TO_54 if subnormal else 1.0))
    power = (bits - _ROOT_HALF_BITS) >> 52
    f = _from_bits(bits - (power << 52)) - 1.0
    k = _from_bits(_bits(_ROUNDER) + power) - (_ROUNDER + 54 if subnormal else _ROUNDER)
    s, half_square = f / (2.0 + f), 0.5 * f * f
    # 2 s = f - half_square + s half_square. The exact f comes last, so little is rounded away.
    small = s * (half_square + s * s * _polynomial(s * s, _LOG_SERIES)) + k * _LOG_2_REST
    value = k * _LOG_2_HEAD + (f - (half_square - small))
    special = -np.inf if x == 0 else np.nan if x < 0 else x
    return value if (x > 0) & (x < np.inf) else special


@inlined
def log1p(x: float) -> float:
    """log(1 + x), corrected for what the sum rounds away."""
    total = 1.0 + x
    correction = (x - (total - 1.0)) / total
    return log(total) + (correction if abs(correction) < 1 else 0.0)


@inlined
def exp(x: float) -> float:
    """With x = k log(2) + r, it is 2^k exp(r)."""
    x = -746.0 if x < -746.0 else x
    x = 710.0 if x > 710.0 else x
    rounded = x * _OVER_LOG_2 + _ROUNDER
    k, power = rounded - _ROUNDER, _bits(rounded) - _bits(_ROUNDER)
    value = _polynomial((x - k * _LOG_2_HEAD) - k * _LOG_2_REST, _EXP_SERIES)
    # 2^k comes in two factors, since it may itself be out of range.
    half = (power + 2046) >> 1
    return value * _from_bits(half << 52) * _from_bits((power + 2046 - half) << 52)


def logs(values: Floats) -> Floats:
    """`np.log` as a new array, without its warnings."""
    flat = np.ravel(np.asarray(values, np.float64))
    _fill_logs(flat, result := np.empty(flat.size))
    return result.reshape(np.shape(values))


def exps(values: Floats) -> Floats:
    """`np.exp` as a new array, without its warnings."""
    flat = np.ravel(np.asarray(values, np.float64))
    _fill_exps(flat, result := np.empty(flat.size))
    return result.reshape(np.shape(values))


@kernel
def _fill_logs(values: Floats, result: Floats) -> None:
    for i in range(values.size):
        result[i] = log(values[i])


@kernel
def _fill_exps(values: Floats, result: Floats) -> None:
    for i in range(values.size):
        result[i] = exp(values[i])
