"""The compiled engine: numba kernels for the same models. Nothing in this package is public.

A family's module offers ``prepare(model)``, which returns a Kernel or raises UnsupportedError.
"""
