"""Checkpoints: the sums of a run on disk, from which it can go on."""

from srsim.running._checkpoint.checkpoint import Checkpoint as Checkpoint, Entry as Entry
