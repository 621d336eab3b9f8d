"""k-out-of-n systems (Laprie et al., 1991, section IV-A). `analytic.solve` gives their measures."""

from analytic.components._family import (
    _METHODS,  # noqa: F401
    peak_unavailability,
)

__all__ = ["peak_unavailability"]
