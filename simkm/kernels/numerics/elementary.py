"""A logarithm, an exponential and a tangent that vectorise inside a loop, on any processor.

Numba's `math.log` is a call to the C library, which keeps its loop scalar, and NumPy's is
vectorised with AVX-512 alone. These have neither branches nor tables. They err by about one unit
in the last place (the tangent by a few), and give the same bits on every processor that has a
fused multiply-add.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from simkm.core.arrays import Floats
from simkm.kernels.compiling.jit import inlined, inplace_kernel, instruction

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
# Taylor's series of sin(x) / x in powers of x^2, for x up to pi / 2, and what that float lacks.
_SINE_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(11))
_RIGHT_ANGLE, _RIGHT_ANGLE_REST = math.pi / 2, math.cos(math.pi / 2)
# log(2) in two parts. The first is short, so that its product with an exponent is exact.
_LOG_2_HEAD, _LOG_2_REST = 0.6931471805592082, 7.371002565167799e-13
_OVER_LOG_2 = 1 / math.log(2)
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_SMALLEST_NORMAL = 2.0**-1022
# Adding this rounds a number to a whole one, which then stands in the sum's lowest bits.
_ROUNDER = 1.5 * 2.0**52


@instruction(plain=lambda x: int(np.float64(x).view(np.int64)))
def bits_of(typing: Any, x: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.int64))

    return types.int64(types.float64), build


@instruction(plain=lambda bits: np.uint64(int(bits) % 2**64).view(np.float64))
def from_bits(typing: Any, bits: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.float64))

    return types.float64(types.int64), build


@instruction(plain=lambda x, coefficients: np.polynomial.polynomial.polyval(x, coefficients))
def polynomial(typing: Any, x: Any, coefficients: Any) -> Any:
    """Horner's rule with the constant term first, fused where the processor can."""
    count = len(coefficients)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x, terms = arguments[0], [builder.extract_value(arguments[1], i) for i in range(count)]
        three = ir.FunctionType(x.type, [x.type] * 3)
        multiply_add = builder.module.declare_intrinsic("llvm.fmuladd", [x.type], three)
        total = terms.pop()
        while terms:
            total = builder.call(multiply_add, [total, x, terms.pop()])
        return total

    return types.float64(types.float64, coefficients), build


@inlined
def unguarded_log(x: float, halvings: float) -> float:
    """log(x / 2^halvings), for a positive x that is neither subnormal nor infinite.

    With x = 2^k (1 + f) and s = f / (2 + f), log(x) is k log(2) + log((1 + s) / (1 - s)).
    """
    power = (bits_of(x) - _ROOT_HALF_BITS) >> 52
    f = from_bits(bits_of(x) - (power << 52)) - 1.0
    k = from_bits(bits_of(_ROUNDER) + power) - (_ROUNDER + halvings)
    s, half_square = f / (2.0 + f), 0.5 * f * f
    # 2 s = f - half_square + s half_square. The exact f comes last, so little is rounded away.
    rest = polynomial(s * s, (half_square, polynomial(s * s, _LOG_SERIES)))
    small = polynomial(s, (k * _LOG_2_REST, rest))
    return polynomial(k, (f - (half_square - small), _LOG_2_HEAD))


@inlined
def unguarded_exp(x: float, doublings: float) -> float:
    """exp(x) 2^doublings, where that is neither subnormal nor within a factor 2 of overflow.

    With x = k log(2) + r, exp(x) is 2^k exp(r).
    """
    rounded = polynomial(x, (_ROUNDER, _OVER_LOG_2))
    k = rounded - _ROUNDER
    r = polynomial(k, (polynomial(k, (x, -_LOG_2_HEAD)), -_LOG_2_REST))
    return polynomial(r, _EXP_SERIES) * from_bits(bits_of(rounded + (1023 + doublings)) << 52)


@inlined
def log(x: float) -> float:
    subnormal = x < _SMALLEST_NORMAL
    value = unguarded_log(x * (2.0**64 if subnormal else 1.0), 64.0 if subnormal else 0.0)
    special = -np.inf if x == 0 else np.nan if x < 0 else x
    return value if (x > 0) & (x < np.inf) else special


@inlined
def exp(x: float) -> float:
    x = -750.0 if x < -750.0 else x
    x = 750.0 if x > 750.0 else x
    # The last product is what overflows or underflows, and so rounds as it should.
    return unguarded_exp(x, 64.0 if x < 0 else -64.0) * (2.0**-64 if x < 0 else 2.0**64)


def logs(values: Floats) -> Floats:
    """`np.log` as a new array, without its warnings."""
    return _each(_fill_logs, values)


def exps(values: Floats) -> Floats:
    """`np.exp` as a new array, without its warnings."""
    return _each(_fill_exps, values)


def tangents(angles: Floats) -> Floats:
    """`np.tan` as a new array, for angles from 0 to pi / 2."""
    return _each(_fill_tangents, angles)


def _each(fill: Callable[[Floats, Floats], None], values: Floats) -> Floats:
    flat = np.ravel(np.asarray(values, np.float64))
    fill(flat, result := np.empty(flat.size))
    return result.reshape(np.shape(values))


@inplace_kernel
def _fill_logs(values: Floats, result: Floats) -> None:
    for i in range(values.size):
        result[i] = log(values[i])


@inplace_kernel
def _fill_exps(values: Floats, result: Floats) -> None:
    for i in range(values.size):
        result[i] = exp(values[i])


@inplace_kernel
def _fill_tangents(angles: Floats, result: Floats) -> None:
    for i in range(angles.size):
        x, rest = angles[i], (_RIGHT_ANGLE - angles[i]) + _RIGHT_ANGLE_REST
        sine, cosine = polynomial(x * x, _SINE_SERIES), polynomial(rest * rest, _SINE_SERIES)
        result[i] = (x * sine) / (rest * cosine)
