"""How many of the errors seen are still there, by replaying each one's last fix until it fits the history.

A fix works or not; if not, the error's next failure is drawn, and the try is thrown away if that failure
would have been seen. Nothing here uses the β of (27).
"""

from dataclasses import dataclass

import numpy as np

from srsim.base import NoAnswerError, limit, past_limit
from srsim.base.arrays import Floats
from srsim.laws import Poisson
from srsim.models import Debugging

_CELLS = 1 << 16


def start_sampler(model: Debugging) -> "_LastFixes | _PoissonErrors | None":
    """A start has the errors seen that are still there; and then, if their number is random, those not yet seen."""
    fixes = _LastFixes(model) if model._seen() else None
    return _PoissonErrors(unseen.mean, fixes) if isinstance(unseen := model._unseen(), Poisson) else fixes


@dataclass
class _PoissonErrors:
    mean: float
    fixes: "_LastFixes | None"
    note: str = ""
    engines: tuple[str, ...] = ("compiled", "simpy")

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Floats, int]:
        unseen = rng.spawn(1)[0].poisson(self.mean, (count, 1))
        present, events = self.fixes.draw(rng, count) if self.fixes else (np.zeros((count, 1)), 0)
        return np.hstack([present, unseen]), events


class _LastFixes:
    note = ""
    engines: tuple[str, ...] = ("compiled", "simpy")

    def __init__(self, model: Debugging) -> None:
        self.exposures, self.fix_probability = np.array(model._quiet_exposures()), model.fix_probability
        self.max_events = limit("events")

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Floats, int]:
        seen = len(self.exposures)
        if self.fix_probability == 0:
            return np.full((count, 1), float(seen)), 0
        batch, present, events = max(_CELLS // seen, 1), [], 0
        for _ in range(0, count, batch):
            unfixed, pending, tries = np.zeros(batch * seen, dtype=bool), np.arange(batch * seen), 0
            while len(pending):
                if (tries := tries + len(pending) + 100) > 10 * self.max_events:
                    raise NoAnswerError(
                        "the given history is too unlikely to simulate: fixes hardly ever work, yet errors stayed "
                        f"quiet for long. It takes over ten times {past_limit('events', self.max_events)}"
                    )
                unfixed[pending] = rng.random(len(pending)) >= self.fix_probability
                fails_again = rng.standard_exponential(len(pending)) < self.exposures[pending % seen]
                pending = pending[unfixed[pending] & fails_again]
            present.append(unfixed.reshape(batch, seen).sum(axis=1))
            events += tries
        return np.concatenate(present)[:count, None].astype(float), events * count // (batch * len(present))
