"""Markov and semi-Markov processes with a counter: what the solvers of several families share."""
