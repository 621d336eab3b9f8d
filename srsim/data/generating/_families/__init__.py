"""The readers of the families whose observables do not tell all."""

from srsim.data.generating._families.readers import reader_for as reader_for
