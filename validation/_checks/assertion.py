"""A cross-check as one line of someone else's test suite."""

from typing import Any

from srsim.measures import MeasuresLike, TimesLike
from srsim.models import Model
from validation._checks.check import check
from validation._checks.results import Check


def _advice(found: Check) -> str:
    record = found.provenance
    if found.verdict == "disagrees":
        return (
            f"A right curve fails like this at most once in {1 / record['alpha']:,.0f} seeds, so look at the curve "
            "and the model before trying another seed."
        )
    if found.verdict == "agrees":
        return "Give a curve for each measure, or list only the measures that have one."
    if (found.to_frame()["source"] == "no solver").any():
        return "There is no curve to test, so pass your own with against=."
    if any(one.lacks_digits.any() for one in found._comparisons):
        return "The table's rounding hides whether the curve is right. Give its values with more digits."
    if found.summary()["replications_needed"].notna().any():
        return (
            f"Nothing contradicts the curve, but the run could not have seen an error of {record['tolerance']:.2%}. "
            "Pass more replications=, or the tolerance= that you need."
        )
    return "Simulation cannot settle this measure, for the reason above; check another."


def assert_agrees(
    model: Model, measures: MeasuresLike, times: TimesLike = None, *, seed: int | None = 0, **options: Any
) -> Check:
    """Run `check` as one line of a test suite.

    Parameters
    ----------
    model : Model
        The system.
    measures : str or list of str
        What to find, such as "availability" or "mean(failures)".
    times : float, list or dict, optional
        The times: one, a list that may hold inf, or a grid such as ``{"stop": 20, "points": 41}``.
    seed : int or None, default 0
        It is fixed by default, so that a test gives the same answer every time.
    **options : object
        Those of `check`, such as `against`.

    Returns
    -------
    Check
        The check, which agrees.

    Raises
    ------
    AssertionError
        If it disagrees or is inconclusive, or if `against` leaves out a measure.

    Examples
    --------
    >>> import srsim, validation
    >>> model = srsim.models.NHPP(intensity={"form": "constant", "rate": 2})
    >>> found = validation.assert_agrees(model, "var(failures)", [1, 5], against=lambda t: 2 * t)
    """
    __tracebackhide__ = True  # pytest then points at the caller
    found = check(model, measures, times, seed=seed, **{"progress": False, **options})
    if found.verdict == "agrees" and not any("is not in the given curves" in note for note in found.notes):
        return found
    frame = found._shown()
    rows = frame[frame["verdict"] == found.verdict]
    lines = [
        found._headline(),
        rows.to_string(index=False, max_rows=10, float_format=f"{{:.{found._digits()}g}}".format),
        *(f"note: {note}" for note in found.notes),
        _advice(found),
        f"To see it, call validation.check with the same arguments and seed={found.seed}, then .plot('check.png').",
    ]
    raise AssertionError("\n".join(lines))
