"""Observed failure histories, and the reader of the files that hold them."""

from srsim.data._failures import Failures

__all__ = ["Failures"]
