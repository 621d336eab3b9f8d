"""For each family: when a path has settled into its long run, and where it starts afresh. Not public."""

from srsim.settling._families import outlook_of as outlook_of
