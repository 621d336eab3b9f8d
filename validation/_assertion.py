"""A cross-check as one line of someone else's test suite."""

from typing import Any

from srsim.measures._request import MeasuresLike, TimesLike
from srsim.models import Model
from validation._check import check
from validation._results import Check

_ADVICE = {
    "disagrees": "A right curve fails like this at most once in {odds:,.0f} seeds, so look at the curve and the model "
    "before trying another seed.",
    "inconclusive": "Nothing contradicts the curve, but the run could not have seen an error of {tolerance:.2%}. Pass "
    "more replications=, or the tolerance= that you need.",
}


def assert_agrees(
    model: Model, measures: MeasuresLike, times: TimesLike = None, *, seed: int | None = 0, **options: Any
) -> Check:
    """Run `check` with these arguments, and raise AssertionError unless it agrees; inconclusive fails too.

    The seed is fixed by default, so that a test gives the same answer every time.
    """
    __tracebackhide__ = True  # pytest then points at the caller
    found = check(model, measures, times, seed=seed, **{"progress": False, **options})
    if found.verdict == "agrees":
        return found
    record, frame = found.provenance, found._shown()
    rows = frame[frame["verdict"] == found.verdict]
    advice = _ADVICE[found.verdict].format(odds=1 / record["alpha"], tolerance=record["tolerance"])
    lines = [
        found._headline(),
        rows.to_string(index=False, max_rows=10, float_format="{:.6g}".format),
        *(f"note: {note}" for note in found.notes),
        advice,
        f"To see it, call validation.check with the same arguments and seed={found.seed}, then .plot('check.png').",
    ]
    raise AssertionError("\n".join(lines))
