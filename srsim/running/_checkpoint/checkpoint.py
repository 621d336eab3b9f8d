"""A checkpoint holds totals that a run would compute again, and never a decision."""

import os
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from srsim.base import InputError, PathLike, check_writable
from srsim.measures import Request
from srsim.models import Model
from srsim.results import software_versions
from srsim.running._checkpoint import file, identity, replay
from srsim.running._checkpoint.code import is_sealed
from srsim.running._runner import Runner, Work
from srsim.running._scheduler import Scheduler

_SECONDS_BETWEEN_SAVES = 2.0
_WORK_PER_SAVE = 50  # a large file is saved less often, so that saving takes a fiftieth of the time at most


class Checkpoint:
    """The file of one call. It has an entry for each of the `asked` requests, which come with their engines."""

    def __init__(
        self, path: PathLike, asked: Sequence[tuple[Request, str]], seed: int, is_any_seed: bool, is_talkative: bool
    ) -> None:
        check_writable(path)
        self.path, self._is_talkative = path, is_talkative
        questions = [identity.question(request, engine) for request, engine in asked]
        self._contents = file.Contents(seed, [], questions, [{} for _ in questions])
        if os.path.exists(path):
            wanted, self._contents = self._contents, file.read(path)
            self._refuse_another(wanted, is_any_seed)
            held = sum(max(run.known, default=0) for own in self._contents.runs for run in own.values())
            self._say(f"resuming from {path}, which holds {held:,} replications of seed {self.seed}")
        parts = zip(self._contents.runs, asked, self._contents.questions, questions, strict=True)
        self.entries = [Entry(self, runs, request.model, there, here) for runs, (request, _), there, here in parts]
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
        kinds |= {"engine": "another engine", "code": "another scenario"}
        for number, (there, here) in enumerate(zip(stored, asked, strict=True), start=1):
            for part in here:
                if part == "code" and part not in there:
                    continue  # release 0.1.0 did not store it, which leaves the test of the first replications
                if found := identity.difference(there.get(part), here[part], part):
                    where = f"in scenario {number}, " * (len(asked) > 1)
                    raise self.refusal(f"is for {kinds[part]}: {where}{found}. Change that back")
        if wanted.seed != self.seed and not is_any_seed:
            raise self.refusal(f"is for another seed: {self.seed}, not {wanted.seed}. Leave out the seed")

    def other_software(self) -> str:
        """The versions that have added to the file, where they are not this process's."""
        own = software_versions()
        found = (f"{name} {v}" for one in self._contents.versions for name, v in one.items() if own.get(name) != v)
        return ", ".join(dict.fromkeys(found))

    def changed(self) -> None:
        self._is_changed = True
        if time.monotonic() >= self._due:
            self.save()

    def save(self) -> None:
        if not self._is_changed:
            return
        if (own := dict(software_versions())) not in self._contents.versions:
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
    model: Model
    stored_question: dict[str, Any]
    question: dict[str, Any]

    def stored_sums(self) -> dict[str, int]:
        """For each run that has begun, how many sums it holds. Earlier releases had none for the long run."""
        return {name: len(run.first_totals().summaries) for name, run in self.runs.items() if run.known}

    def runner(self, name: str, job: Work, scheduler: Scheduler) -> Runner:
        """A runner that adds to a stored run. Its first replications are drawn again, to see whether they moved."""
        run = self.runs.setdefault(name, file.StoredRun(job.pace.largest_block))
        if run.known and not replay.reproduces(job, run.first_totals()):
            self._take_over(run, job)
        self.stored_question.update(self.question)  # an earlier release stored fewer parts
        return Runner(job, scheduler, run.known, self.checkpoint.changed, run.layout)

    def _take_over(self, run: file.StoredRun, job: Work) -> None:
        """Keep the sums and go on with unused streams, if it is sure that the software changed and not the model."""
        other, held, fresh = self.checkpoint.other_software(), max(run.known), replay.first_block(job)
        earlier = replay.as_first_release_drew(job)
        is_proved = earlier is not None and replay.reproduces(earlier, run.first_totals())
        is_upgrade = other and self._knows_the_whole_model() and replay.could_be_one_model(run.known[held], fresh)
        if not (is_proved or is_upgrade):
            remedy = "Undo any change to the model's code or to what it reads"
            raise self.checkpoint.refusal(
                "cannot go on, since its first replications come out differently now. "
                + (f"{remedy}; if there is none, resume it with {other}" if other else remedy)
            )
        run.cuts, run.witness = sorted({*run.cuts, held}), fresh

    def _knows_the_whole_model(self) -> bool:
        """Release 0.1.0 stored nothing of a law's own code, and on some routes did not run it."""
        return ("code" in self.stored_question or not self.question["code"]) and is_sealed(self.model)

    def notes(self) -> list[str]:
        other = self.checkpoint.other_software()
        notes = [f"some replications come from a checkpoint that was made with {other}"] if other else []
        if kept := max((cut for run in self.runs.values() for cut in run.cuts), default=0):
            notes.append(
                f"the checkpoint's first {kept:,} replications come from a version that draws differently. Their sums "
                "are kept, and any more use streams that they did not, so the seed alone does not replay this result"
            )
        return notes
