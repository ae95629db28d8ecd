"""Numba kernels: arrays in, arrays out. Each row of a two-dimensional array is one sample."""
