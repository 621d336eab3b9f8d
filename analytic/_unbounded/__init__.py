"""Nets whose markings have no end: the part within some caps, and what the net does beyond them."""
