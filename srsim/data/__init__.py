"""Observed failure histories, and the reader of the files that hold them."""

from srsim.data._failures import Failures
from srsim.data._reading import read

__all__ = ["Failures", "read"]
