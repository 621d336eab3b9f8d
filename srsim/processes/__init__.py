"""The SimPy engine: the readable reference, which takes any law. Nothing in this package is public.

A family's module offers ``prepare(model, rng)``, which returns the function that sets up one replication.
"""
