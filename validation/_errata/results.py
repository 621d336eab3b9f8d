"""The papers' doubtful formulas against simulation, as they read and as corrected."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from srsim.base.arrays import Floats
from srsim.running import Settings
from validation._checks import Check
from validation._errata.entries import entries
from validation._errata.erratum import Erratum
from validation._verdicts import ALPHA, BaseChecks, Standard

_HOLDS = {"agrees": "holds", "disagrees": "rejected", "inconclusive": "inconclusive"}


class Errata(BaseChecks):
    """One row a formula, at the time where its printed form is furthest from the simulation.

    `as_printed` is "rejected", "undefined" (it gives no number) or "not resolved" (it is inside the band).
    `sigmas` is its distance from the estimate in standard errors.

    Attributes
    ----------
    verdict : str
        Whether every corrected form holds: "agrees", "disagrees" or "inconclusive".

    Examples
    --------
    >>> import validation
    >>> "as_printed" in validation.errata(replications=2000, seed=1).to_frame()
    True
    """

    def __init__(self, tested: Sequence[tuple[Erratum, Floats, Check]], alpha: float) -> None:
        labelled = [({"paper": one.paper, "equation": one.equation}, check) for one, _, check in tested]
        super().__init__(labelled, alpha, "Errata", pd.DataFrame([_row(*one) for one in tested]))
        self._tested = tested

    def _shown(self) -> pd.DataFrame:
        columns = ["paper", "equation", "t", "printed", "corrected", "estimate", "sigmas", "as_printed", "as_corrected"]
        return self._frame[columns].round({"sigmas": 1})

    def _headline(self) -> str:
        flaws = [f"{one.paper} {one.equation}, tested on {one.measure}: {one.flaw}." for one, _, _ in self._tested]
        outcome = {"agrees": "holds", "disagrees": "does NOT hold", "inconclusive": "is not resolved"}[self.verdict]
        every = "Every" if self.verdict == "agrees" else "Some"
        return "\n".join(
            [
                *flaws,
                "Our copies of the papers are machine-read, so a misprint may belong to the copy.",
                f"{every} corrected form {outcome} (alpha = {self._alpha:g}, seed {self._tested[0][2].seed}).",
            ]
        )

    def _panels(self) -> list[tuple[str, pd.DataFrame]]:
        return [
            (f"{one.paper} {one.equation}\n{one.measure}", check.to_frame().assign(printed=printed))
            for one, printed, check in self._tested
        ]


def _row(erratum: Erratum, printed: Floats, check: Check) -> dict[str, Any]:
    (corrected,) = check._comparisons
    as_it_reads, band = replace(corrected, claim=replace(corrected.claim, value=printed)), corrected.band
    with np.errstate(divide="ignore", invalid="ignore"):
        sigmas = np.where(np.isfinite(printed), np.abs(printed - band.estimate) / band.stderr, np.nan)
    worst = int(np.nan_to_num(sigmas, nan=-1.0).argmax())
    status = "rejected" if as_it_reads.verdict == "disagrees" else "not resolved"
    return {
        "paper": erratum.paper,
        "equation": erratum.equation,
        "measure": erratum.measure,
        "t": corrected.claim.times[worst],
        "printed": printed[worst],
        "corrected": corrected.claim.value[worst],
        **{name: getattr(band, name)[worst] for name in ("estimate", "low", "high")},
        "sigmas": sigmas[worst],
        "as_printed": status if np.isfinite(printed).all() else "undefined",
        "as_corrected": _HOLDS[check.verdict],
        "flaw": erratum.flaw,
        "replications": check.replications,
        "seed": check.seed,
    }


def errata(
    *,
    alpha: float = ALPHA,
    replications: int | None = None,
    seed: int | None = None,
    engine: str = "auto",
    jobs: int | None = None,
    progress: bool = True,
) -> Errata:
    """Evaluate each doubtful formula as it reads and as corrected, and test both against one simulation.

    This is ``srsim errata``.

    Parameters
    ----------
    alpha : float, default 0.001
        The chance that a right curve disagrees, over all points together.
    replications : int, optional
        How many to run. By default the run finds its own size.
    seed : int, optional
        Fixes the result, whatever `jobs` is. By default one is drawn and recorded.
    engine : str, default "auto"
        "compiled", "simpy", or "auto" for the compiled engine wherever it covers the model.
    jobs : int, optional
        Parallel jobs. By default, every core if the run is long enough to gain.
    progress : bool, default True
        Whether a long run shows a bar, if standard error is a terminal.

    Returns
    -------
    Errata
        One row a formula.

    Examples
    --------
    >>> import validation
    >>> table = validation.errata(replications=2000, seed=1).to_frame()
    >>> "rejected" in set(table["as_printed"]), "rejected" in set(table["as_corrected"])
    (True, False)
    """
    standard, listed = Standard.of(alpha), entries()
    settings = Settings.of(replications=replications, seed=seed, engine=engine, jobs=jobs, progress=progress)
    share = standard.shared_by(len(listed))
    return Errata([(one, *one.tested(share, settings)) for one in listed], standard.alpha)
