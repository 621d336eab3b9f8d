"""A checkpoint holds totals that a run would compute again, and never a decision. So it cannot change a result."""

import os
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from srsim._blocks import Totals, blocks
from srsim._checkpoint import file, identity
from srsim._errors import InputError
from srsim._files import PathLike, check_writable
from srsim._results import _versions
from srsim._runner import Work
from srsim._settings import Settings
from srsim._tally.summaries import Hits, Summary
from srsim.measures._request import Request

_SECONDS_BETWEEN_SAVES = 2.0
_WORK_PER_SAVE = 50  # a large file is saved less often, so that saving takes a fiftieth of the time at most
_ROUNDING = 1e-9  # between processors and releases of NumPy


class Checkpoint:
    """The file of one call. It has an entry for each of the `asked` requests, which come with their engines."""

    def __init__(self, path: PathLike, asked: Sequence[tuple[Request, str]], settings: Settings) -> None:
        check_writable(path)
        self.path, self._is_talkative = path, settings.progress
        questions = [identity.question(request, engine) for request, engine in asked]
        self._contents = file.Contents(settings.seed, [], questions, [{} for _ in questions])
        if os.path.exists(path):
            wanted, self._contents = self._contents, file.read(path)
            self._refuse_another(wanted, settings.is_seed_drawn)
            held = sum(max(run.known, default=0) for own in self._contents.runs for run in own.values())
            self._say(f"resuming from {path}, which holds {held:,} replications of seed {self.seed}")
        self.entries = [Entry(self, runs) for runs in self._contents.runs]
        self._is_changed, self._has_saved, self._due = False, False, 0.0

    @property
    def seed(self) -> int:
        return self._contents.seed

    def _say(self, text: str) -> None:
        if self._is_talkative and sys.stderr:
            print(f"srsim: {text}", file=sys.stderr)

    def refusal(self, reason: str) -> InputError:
        return InputError(f"this checkpoint {reason}, or name another file", file=str(self.path))

    def _refuse_another(self, wanted: file.Contents, is_any_seed: bool) -> None:
        stored, asked = self._contents.questions, wanted.questions
        if len(stored) != len(asked):
            raise self.refusal(
                f"is for other scenarios: it has {len(stored)}, and this run {len(asked)}. Repeat the first command"
            )
        kinds = {"model": "another scenario", "measures": "other measures", "times": "other times"}
        for number, (there, here) in enumerate(zip(stored, asked, strict=True), start=1):
            for part in here:
                if found := identity.difference(there.get(part), here[part], part):
                    where = f"in scenario {number}, " * (len(asked) > 1)
                    raise self.refusal(f"is for {kinds.get(part, 'another engine')}: {where}{found}. Change that back")
        if wanted.seed != self.seed and not is_any_seed:
            raise self.refusal(f"is for another seed: {self.seed}, not {wanted.seed}. Leave out the seed")

    def other_software(self) -> str:
        """The versions that have added to the file, where they are not this process's."""
        own = _versions()
        found = (f"{name} {v}" for one in self._contents.versions for name, v in one.items() if own.get(name) != v)
        return ", ".join(dict.fromkeys(found))

    def changed(self) -> None:
        self._is_changed = True
        if time.monotonic() >= self._due:
            self.save()

    def save(self) -> None:
        if not self._is_changed:
            return
        if (own := dict(_versions())) not in self._contents.versions:
            self._contents.versions.append(own)
        started = time.monotonic()
        try:
            file.write(self.path, self._contents)
            self._is_changed, self._has_saved = False, True
        except InputError as error:
            if not self._has_saved:
                raise
            # A disk that has filled up should not cost the hours that are in memory.
            print(f"srsim: the checkpoint is not up to date: {error}", file=sys.stderr)
        ended = time.monotonic()
        self._due = ended + max(_SECONDS_BETWEEN_SAVES, _WORK_PER_SAVE * (ended - started))


@dataclass(frozen=True, eq=False)
class Entry:
    """One request's part of a checkpoint. A check may need several runs."""

    checkpoint: Checkpoint
    runs: dict[str, file.StoredRun]

    def known(self, name: str, job: Work) -> dict[int, Totals]:
        """A run's stored totals, for the runner to add to. The first are drawn again, to see that nothing has moved."""
        largest = job.pace.largest_block
        run, first = self.runs.setdefault(name, file.StoredRun(largest)), next(blocks(largest))
        if run.known:
            stored = run.known[max((count for count in run.known if count <= first.size), default=min(run.known))]
            if run.largest_block != largest or not _is_same(
                stored, job.run(first, min(stored.replications, first.size))
            ):
                other = self.checkpoint.other_software()
                raise self.checkpoint.refusal(
                    "cannot go on, since its first replications come out differently now. "
                    + (
                        f"Resume it with {other}"
                        if other
                        else "Undo any change to the model's code or to what it reads"
                    )
                )
        return run.known

    def notes(self) -> list[str]:
        other = self.checkpoint.other_software()
        return [f"some replications come from a checkpoint that was made with {other}"] if other else []


def _is_same(stored: Totals, fresh: Totals) -> bool:
    def numbers(summary: Summary) -> np.ndarray:
        return summary.hits if isinstance(summary, Hits) else np.append(summary.mean, np.sqrt(np.abs(summary.m2)))

    def is_close(old: np.ndarray, new: np.ndarray) -> bool:
        scale = np.max(np.abs(new), where=np.isfinite(new), initial=0.0)
        return old.shape == new.shape and np.allclose(old, new, rtol=0, atol=_ROUNDING * scale, equal_nan=True)

    return (stored.replications, len(stored.summaries)) == (fresh.replications, len(fresh.summaries)) and all(
        map(is_close, map(numbers, stored.summaries), map(numbers, fresh.summaries))
    )
