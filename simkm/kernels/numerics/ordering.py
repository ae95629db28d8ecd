"""Sorting many rows at once. In a sample, deaths come before the censorings that they tie with."""

from functools import cache
from typing import Any

import numpy as np
from llvmlite.binding import get_host_cpu_name

from simkm.core.arrays import Bools, Floats, Words
from simkm.kernels.compiling.jit import inlined, inplace_kernel
from simkm.kernels.numerics.elementary import bits_of, from_bits

_ONE, _LAST = np.uint64(1), np.uint64((1 << 64) - 1)
# NumPy sorts this many keys inside the vector registers.
_LONGEST_RUN = 256


def sort_rows(time: Floats, event: Bools) -> tuple[Floats, Bools]:
    """Sort each row's (time, event) pairs as single integers.

    Non-negative floats order as their bits do, and their sign bit is free. Shifting it out
    makes room for the event at the low end, and loses nothing.
    """
    rows, n = time.shape
    keys = _padded_keys(rows, n)
    _pack(np.ascontiguousarray(time), np.ascontiguousarray(event), keys)
    keys, spare = _sort_keys(keys, n)
    ordered = spare.view(np.float64).ravel()[: rows * n].reshape(rows, n), np.empty((rows, n), bool)
    _unpack(keys, *ordered)
    return ordered


def sorts_at_once(n: int) -> bool:
    """Whether NumPy's own sort is the quickest for a row of n keys."""
    return n <= _LONGEST_RUN or not _long_rows_sort_slowly()


def sorted_values(values: Floats) -> Floats:
    """`np.sort(values)`, which may overwrite them: along the last axis, with NaN at the end."""
    n = values.shape[-1]
    if sorts_at_once(n) or np.signbit(values).any():
        values.sort()
        return values
    keys = _padded_keys(values.size // n, n)
    keys[:, :n] = values.reshape(-1, n).view(np.uint64)
    return _sort_keys(keys, n)[0].view(np.float64)[:, :n].reshape(values.shape)


@cache
def _long_rows_sort_slowly() -> bool:
    """With AVX-512 on AMD's Zen 4, NumPy takes ten times as long for each key of a long row."""
    found = np.show_config("dicts").get("SIMD Extensions", {}).get("found", ())
    return get_host_cpu_name() == "znver4" and not {"X86_V4", "AVX512_SKX"}.isdisjoint(found)


def _runs(n: int) -> int:
    """In how many runs a row is sorted, to be merged afterwards."""
    return 1 << ((n - 1) // _LONGEST_RUN).bit_length() if _long_rows_sort_slowly() else 1


def _padded_keys(rows: int, n: int) -> Words:
    """Room for n keys in each row, filled up to a whole number of equal runs."""
    keys = np.empty((rows, n + -n % _runs(n)), np.uint64)
    keys[:, n:] = _LAST
    return keys


def _sort_keys(keys: Words, n: int) -> tuple[Words, Words]:
    """The ordered keys, and a spare array of their shape."""
    length = keys.shape[1] // _runs(n)
    keys.reshape(-1, length).sort()
    spare = np.empty_like(keys)
    while length < keys.shape[1]:
        _merge_pairs(keys.ravel(), np.uint64(length), spare.ravel())
        keys, spare, length = spare, keys, 2 * length
    return keys, spare


@inlined
def key_of(time: float, died: bool) -> np.uint64:
    """The integer that orders as a time does, with a death before a censoring."""
    return (np.uint64(bits_of(abs(time))) << _ONE) | np.uint64(not died)


@inlined
def pair_of(key: np.uint64) -> tuple[float, bool]:
    """The time and the event that a key stands for."""
    return from_bits(np.int64(key >> _ONE)), not key & _ONE


@inplace_kernel
def _pack(time: Floats, event: Bools, keys: Words) -> None:
    for row in range(event.shape[0]):
        for i in range(event.shape[1]):
            keys[row, i] = key_of(time[row, i], event[row, i])


@inplace_kernel
def _unpack(keys: Words, time: Floats, event: Bools) -> None:
    for row in range(event.shape[0]):
        for i in range(event.shape[1]):
            time[row, i], event[row, i] = pair_of(keys[row, i])


@inplace_kernel
def _merge_pairs(keys: Words, length: np.uint64, merged: Words) -> None:
    """Merge each two ordered runs. Each step waits for the last, so two merges go side by side."""
    pairs, span = keys.size // np.int64(length + length), length + length
    for pair in range((pairs + 1) // 2):
        a, b = np.uint64(pair) * span, np.uint64(pair + pairs // 2) * span
        ends_a = a, a + length, a + length - _ONE, a + span - _ONE
        ends_b = b, b + length, b + length - _ONE, b + span - _ONE
        for i in range(length):
            merged[a + i], merged[a + span - _ONE - i], ends_a = _take_extremes(keys, ends_a)
            merged[b + i], merged[b + span - _ONE - i], ends_b = _take_extremes(keys, ends_b)


@inlined
def _take_extremes(keys: Words, ends: tuple[Any, ...]) -> tuple[Any, Any, tuple[Any, ...]]:
    """The least and the greatest key left in two runs. Taking both, neither run can run out."""
    low, other_low, high, other_high = ends
    a, b, c, d = keys[low], keys[other_low], keys[high], keys[other_high]
    low, other_low = low + np.uint64(a <= b), other_low + np.uint64(a > b)
    high, other_high = high - np.uint64(c > d), other_high - np.uint64(c <= d)
    return a if a <= b else b, c if c > d else d, (low, other_low, high, other_high)
