"""What the page says: the values that its template shows."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from srsim.base import limits
from validation._verdicts import BaseCheck, BaseChecks, Comparison, explanation, percent
from validation.reporting._figure import draw
from validation.reporting._literals import scenario_text
from validation.reporting._mathml import mathml
from validation.reporting._replay import Replay, replay_check, replay_errata, replay_suite, scenario_of

_POINTS_A_PAGE = 10_000  # each takes some 130 bytes
_POINTS_A_FIGURE = (48, 600)


def contents(run: BaseChecks, errata: BaseChecks | None) -> dict[str, Any]:
    checks, alpha = [(label["scenario"], check) for label, check in run._labelled], run._alpha
    verdicts = [one.verdict for _, check in checks for one in check._comparisons]
    most = int(np.clip(_POINTS_A_PAGE // len(verdicts), *_POINTS_A_FIGURE))
    suite = replay_suite([check for _, check in checks], alpha)
    sections = []
    for name, check in checks:
        with limits(**check._limits):  # its scenario may not load without them
            sections.append(_section(name, check, suite, most))
    return {
        "title": run._title or ("The built-in suite" if suite else _joined([one["name"] for one in sections])),
        "verdict": run.verdict,
        "is_partial": run._is_partial,
        "counts": Counter(verdicts),
        "alpha": f"{alpha:g}",
        "tolerance": _joined([f"{100 * check._settings['tolerance']:g}%" for _, check in checks]),
        "versions": checks[0][1].provenance["versions"],
        "suite": suite,
        "sections": sections,
        "errata": None if errata is None else _errata(errata),
    }


def _joined(words: Sequence[str]) -> str:
    return ", ".join(dict.fromkeys(words))


def _section(name: str, check: BaseCheck, suite: Replay | None, most: int) -> dict[str, Any]:
    scenario, comparisons = scenario_of(name, check), check._comparisons
    checked = [measure.text for measure in check._request.measures]
    # With a file of curves, a note names what is left out.
    asked = None if check._settings.get("against_file") else scenario
    unchecked = set(asked.times if asked else ()).difference(check._request.times.tolist())
    return {
        "name": name or f"A model of the kind {check.model.kind}",
        "title": scenario.title if scenario else "",
        "verdict": check.verdict,
        "engine": check.engine,
        "replications": f"{check.replications:,}",
        "seed": check.seed,
        "alpha": f"{check._settings['alpha']:.3g}",
        "sources": _joined([one.claim.source for one in comparisons]),
        "is_between_engines": any(one.claim.engine for one in comparisons),
        "is_precise": check.precision_reached,
        "resolution": _resolution(comparisons),
        "measures": [_measure(one, most) for one in comparisons],
        "left_out": [text for text in asked.measures if text not in checked] if asked else [],
        "times_left_out": len(unchecked),
        "notes": check.notes,
        "subject": (check.model.to_dict(), check._request.times.tolist()),
        "scenario": scenario_text(check.provenance),
        "replay": replay_check(name, scenario, check, suite),
    }


def _resolution(comparisons: Sequence[Comparison]) -> str:
    """The coarsest, since a summary must hold for every measure."""
    if all(np.isinf(one.claim.value).all() for one in comparisons):
        return "n/a"
    coarsest = float(np.max([one.resolution for one in comparisons]))
    return f"±{percent(coarsest)}" if coarsest < 1 else "nothing"


def _measure(comparison: Comparison, most: int) -> dict[str, Any]:
    figure, formula = draw(comparison, most), comparison.claim.formula
    return {
        "text": comparison.claim.measure.text,
        "verdict": comparison.verdict,
        "explanation": explanation(comparison),
        "formula": mathml(formula.expression, is_transform=formula.is_transform) if formula else "",
        "remarks": list(_remarks(comparison, figure.drawn)),
        "figure": figure,
    }


def _remarks(comparison: Comparison, drawn: int) -> Iterator[str]:
    """What the figure cannot show."""
    claim, band = comparison.claim, comparison.band
    if (size := len(claim.times)) == 1:
        value, estimate, low, high = _apart(claim.value[0], band.estimate[0], band.low[0], band.high[0])
        arms = f", band {low} to {high}" if np.isfinite(band.estimate[0]) else ""
        yield f"Curve {value}, estimate {estimate}{arms}."
    else:
        for words, where in (
            ("The curve has no value", np.isnan(claim.value)),
            ("The curve is infinite", np.isinf(claim.value)),
            ("There is no estimate", np.isnan(band.estimate)),
            ("The estimate is infinite", np.isinf(band.estimate)),
            ("The band is unbounded", np.isfinite(band.estimate) & ~np.isfinite(band.half_width)),
        ):
            if where.any():
                yield f"{words} at {where.sum():,} of {size:,} points."
    if drawn < size:
        yield f"The figure shows {drawn:,} of {size:,} points, with the extremes. The verdict covers them all."


def _apart(value: float, estimate: float, low: float, high: float, *others: float) -> list[str]:
    """The numbers, with enough digits to show the band's width."""
    width, digits = float(high) - float(low), 5
    if 0 < width < abs(estimate) < math.inf:
        digits = int(np.clip(math.log10(abs(estimate) / width) + 3, digits, 15))
    return [
        "none" if math.isnan(x) else f"{x:.{digits}g}".replace("inf", "∞")
        for x in (value, estimate, low, high, *others)
    ]


def _errata(errata: BaseChecks) -> dict[str, Any]:
    rows, numbers = [], ("corrected", "estimate", "low", "high", "printed")
    for row, (_, check) in zip(errata.to_frame().to_dict("records"), errata._labelled, strict=True):
        shown = dict(zip(numbers, _apart(*(row[name] for name in numbers)), strict=True))
        more = {"t": f"{row['t']:g}".replace("inf", "∞"), "resolution": _resolution(check._comparisons)}
        rows.append({**{str(key): cell for key, cell in row.items()}, **shown, **more, "verdict": check.verdict})
    return {
        "verdict": errata.verdict,
        "alpha": f"{errata._alpha:g}",
        "printed": Counter(row["as_printed"] for row in rows),
        "corrected": Counter(row["as_corrected"] for row in rows),
        "rows": rows,
        "replay": replay_errata(errata),
    }
