"""Rare events, by forcing and splitting. docs/rare.md gives the method.

One replication is a tree of weighted paths, and many trees grow side by side in NumPy arrays. A family takes part
through a module here with ``game(model, names)``, which describes it as a Petri net.
"""
