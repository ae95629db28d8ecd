"""Sorting many rows at once. In a sample, deaths come before the censorings that they tie with."""

import numpy as np

from simkm.core.arrays import Bools, Floats, Words
from simkm.kernels.jit import kernel

_ONE, _SIGN, _LAST = np.uint64(1), np.uint64(1 << 63), np.uint64((1 << 64) - 1)
_INFINITY = np.float64(np.inf).view(np.uint64)
# NumPy sorts this many keys inside the vector registers. On longer rows some processors (AMD's
# Zen 4) take up to 30 times as long for each key, so those are sorted in runs and merged.
_LONGEST_RUN = 256


def sort_rows(time: Floats, event: Bools) -> tuple[Floats, Bools]:
    """Sort each row's (time, event) pairs as single integers.

    Non-negative floats order as their bits do, and their sign bit is free. Shifting it out
    makes room for the event at the low end, and loses nothing.
    """
    rows, n = time.shape
    keys = _padded_keys(rows, n)
    _pack(np.ascontiguousarray(time).view(np.uint64), np.ascontiguousarray(event), keys)
    keys, spare = _sort_keys(keys, n)
    time_bits, ordered_event = spare.ravel()[: rows * n].reshape(rows, n), np.empty((rows, n), bool)
    _unpack(keys, time_bits, ordered_event)
    return time_bits.view(np.float64), ordered_event


def sorted_values(values: Floats) -> Floats:
    """`np.sort(values)`, by the same runs and merges: along the last axis, with NaN at the end."""
    flat = np.ascontiguousarray(values).reshape(-1, values.shape[-1])
    keys = _padded_keys(*flat.shape)
    _keys_of_floats(flat.view(np.uint64), keys)
    keys, _ = _sort_keys(keys, flat.shape[1])
    _floats_of_keys(keys.ravel())
    return keys.view(np.float64)[:, : flat.shape[1]].reshape(values.shape)


def _runs(n: int) -> int:
    return 1 << ((n - 1) // _LONGEST_RUN).bit_length()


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
    while length < n:
        _merge_pairs(keys.ravel(), np.uint64(length), spare.ravel())
        keys, spare, length = spare, keys, 2 * length
    return keys, spare


@kernel
def _keys_of_floats(bits: Words, keys: Words) -> None:
    for row in range(bits.shape[0]):
        for i in range(bits.shape[1]):
            x = bits[row, i]
            keys[row, i] = _LAST if x & ~_SIGN > _INFINITY else ~x if x & _SIGN else x | _SIGN


@kernel
def _floats_of_keys(keys: Words) -> None:
    for i in range(keys.size):
        keys[i] = keys[i] & ~_SIGN if keys[i] & _SIGN else ~keys[i]


@kernel
def _pack(time_bits: Words, event: Bools, keys: Words) -> None:
    for row in range(event.shape[0]):
        for i in range(event.shape[1]):
            keys[row, i] = (time_bits[row, i] << _ONE) | np.uint64(not event[row, i])


@kernel
def _unpack(keys: Words, time_bits: Words, event: Bools) -> None:
    for row in range(event.shape[0]):
        for i in range(event.shape[1]):
            time_bits[row, i], event[row, i] = keys[row, i] >> _ONE, not keys[row, i] & _ONE


@kernel
def _merge_pairs(keys: Words, length: np.uint64, merged: Words) -> None:
    """Merge each two ordered runs from both ends at once, so that neither can run out."""
    for pair in range(keys.size // np.int64(length + length)):
        first = np.uint64(2 * pair) * length
        last = first + length + length - _ONE
        low_a, low_b, high_a, high_b = first, first + length, last - length, last
        for i in range(length):
            a, b = keys[low_a], keys[low_b]
            merged[first + i] = min(a, b)
            low_a, low_b = low_a + np.uint64(a <= b), low_b + np.uint64(a > b)
            a, b = keys[high_a], keys[high_b]
            merged[last - i] = max(a, b)
            high_a, high_b = high_a - np.uint64(a > b), high_b - np.uint64(a <= b)
