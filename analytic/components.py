"""k-out-of-n systems (Laprie et al., 1991, section IV-A). `analytic.solve` gives their measures."""

import math

import numpy as np

from analytic.methods import for_kind
from analytic.solving import solve
from srsim.base.arrays import Floats
from srsim.models import Components

__all__ = ["peak_unavailability"]


@for_kind(Components)
def peak_unavailability(model: Components) -> tuple[float, float]:
    """When the unavailability is largest, and its value there. The time is inf if it never passes its limit.

    The search covers a logarithmic grid from well before the shortest typical duration to well after the
    longest, and then narrows in on the highest point.

    Parameters
    ----------
    model : Components
        The system.

    Returns
    -------
    tuple of float
        The time and the value.

    Examples
    --------
    >>> import analytic, srsim
    >>> part = srsim.models.Component(failure=srsim.laws.Exponential(rate=1), repair=srsim.laws.Exponential(rate=3))
    >>> time, value = analytic.components.peak_unavailability(srsim.models.Components(components=[part], needed=1))
    >>> time, round(value, 6)
    (inf, 0.25)
    """

    def curve(times: Floats) -> Floats:
        return solve(model, "unavailability", times, accuracy=1e-3).to_frame()["value"].to_numpy()

    laws = [law for one in model.components for law in (*one._lifetimes()[1:], one.repair) if law and law.mean]
    scales = [float(law.quantile(0.5)) or law.mean for law in laws] or [1.0]
    low, high = min(scales) / (30 * model._size()), 50 * max(scales)
    times = np.geomspace(low, high, int(20 * math.log10(high / low)))
    values, limit = curve(times), float(curve(np.full(1, np.inf))[0])
    if values.max() <= limit * (1 + 1e-9):
        return math.inf, limit
    for _ in range(5):
        best = int(values.argmax())
        times = np.linspace(times[max(best - 1, 0)], times[min(best + 1, len(times) - 1)], 21)
        values = curve(times)
    return float(times[values.argmax()]), float(values.max())
