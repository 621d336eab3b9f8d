"""A checkpoint on disk: a line with its format and checksum, then JSON. Every later release must read format 1."""

import base64
import hashlib
import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from srsim.base import InputError, PathLike, replacing
from srsim.estimation import Hits, Moments, Summary, Totals
from srsim.running._blocks import Block, blocks

FORMAT = 1
_MAGIC = b"srsim checkpoint"
_HEADER = re.compile(_MAGIC + rb" (\d{1,6}) sha256:([0-9a-f]{64})\s*")
_COLUMNS: dict[type[Summary], tuple[str, ...]] = {Hits: ("hits",), Moments: ("mean", "m2", "m3", "m4")}


@dataclass(eq=False)
class StoredRun:
    """One run's totals by their number of replications, and the size that its blocks grow to."""

    largest_block: int
    known: dict[int, Totals] = field(default_factory=dict)
    cuts: list[int] = field(default_factory=list)
    """The numbers of replications at which software that draws differently took the run over."""
    witness: Totals | None = None
    """The first block as the last of those draws it. It is compared on a resume, and is part of no result."""

    def layout(self) -> Iterator[Block]:
        return blocks(self.largest_block, self.cuts)

    def first_totals(self) -> Totals:
        """The stored totals that a resume draws again: those of the first block, or of as much as there is of it."""
        size = next(blocks(self.largest_block)).size
        return (
            self.witness or self.known[max((count for count in self.known if count <= size), default=min(self.known))]
        )


@dataclass(eq=False)
class Contents:
    """`questions` say what each scenario asks, and `runs` has each one's runs by name."""

    seed: int
    versions: list[dict[str, str]]
    questions: list[dict[str, Any]]
    runs: list[dict[str, StoredRun]]


def write(path: PathLike, contents: Contents) -> None:
    runs = [{name: _packed_run(run) for name, run in own.items()} for own in contents.runs]
    document = {"seed": contents.seed, "versions": contents.versions, "questions": contents.questions, "runs": runs}
    body = json.dumps(document, allow_nan=False).encode()
    with replacing(path) as scratch, open(scratch, "wb") as file:
        file.write(b"%s %d sha256:%s\n%s\n" % (_MAGIC, FORMAT, hashlib.sha256(body).hexdigest().encode(), body))
        file.flush()
        os.fsync(file.fileno())  # or a power cut could leave the new name on an empty file


def read(path: PathLike) -> Contents:
    """The contents of a file that exists. There is no limit on its size, since srsim wrote it."""
    foreign = InputError("it is not an srsim checkpoint, so it is left as it is; name another file", file=str(path))
    if not Path(path).is_file():
        raise foreign
    try:
        with open(path, "rb") as file:
            if not (line := file.readline(200)):
                raise _damaged(path, "it is empty")
            if not _MAGIC.startswith(line[: len(_MAGIC)]):
                raise foreign
            body = file.read().strip()
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror})", file=str(path)) from None
    if (later := re.match(_MAGIC + rb" (\d{1,6}) ", line)) and int(later[1]) > FORMAT:
        raise InputError(
            f"this checkpoint has format {int(later[1])}, and this srsim reads up to {FORMAT}; upgrade srsim",
            file=str(path),
        )
    if not (header := _HEADER.fullmatch(line)) or int(header[1]) != FORMAT:
        raise _damaged(path, "its first line is broken")
    if hashlib.sha256(body).hexdigest().encode() != header[2]:
        raise _damaged(path, "its checksum does not match, so it was cut short or changed")
    try:
        return _contents(json.loads(body))
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        raise _damaged(path, "it lacks a checkpoint's fields") from None


def _damaged(path: PathLike, reason: str) -> InputError:
    return InputError(
        f"this checkpoint is damaged: {reason}. Restore a copy, or delete it to start again", file=str(path)
    )


def _contents(document: Any) -> Contents:
    questions = [dict(question) for question in document["questions"]]
    runs = [{name: _run(run) for name, run in own.items()} for own, _ in zip(document["runs"], questions, strict=True)]
    return Contents(int(document["seed"]), [dict(one) for one in document["versions"]], questions, runs)


def _packed_run(run: StoredRun) -> dict[str, Any]:
    packed = {"largest_block": run.largest_block, "totals": [_packed(one) for one in run.known.values()]}
    return packed | ({"cuts": run.cuts, "witness": _packed(run.witness)} if run.witness else {})


def _run(packed: Any) -> StoredRun:
    run = StoredRun(int(packed["largest_block"]), {one.replications: one for one in map(_totals, packed["totals"])})
    if run.largest_block < 1:
        raise ValueError("its blocks are empty")
    if "witness" in packed:
        run.cuts, run.witness = [int(cut) for cut in packed["cuts"]], _totals(packed["witness"])
    return run


def _packed(totals: Totals) -> dict[str, Any]:
    """Arrays become their own bytes, which keeps every float, infinite or not."""
    summaries = [
        {"count": int(summary.count)}
        | {
            name: base64.b64encode(np.asarray(getattr(summary, name), dtype="<f8").tobytes()).decode()
            for name in _COLUMNS[type(summary)]
        }
        for summary in totals.summaries
    ]
    return {"replications": int(totals.replications), "events": int(totals.events), "summaries": summaries}


def _totals(packed: Any) -> Totals:
    summaries = []
    for summary in packed["summaries"]:
        kind = Hits if "hits" in summary else Moments
        columns = [np.frombuffer(base64.b64decode(summary[name]), "<f8").astype(float) for name in _COLUMNS[kind]]
        summaries.append(kind(int(summary["count"]), *columns))
    return Totals(int(packed["replications"]), int(packed["events"]), tuple(summaries))
