"""The options that every simulation takes, and the cluster and checkpoint that they name."""

import os
import secrets
from dataclasses import dataclass, replace
from typing import Any

from srsim.base import InputError, PathLike, fraction, shown, unknown, whole_number
from srsim.running._checkpoint import Entry
from srsim.running._cluster import Cluster

ENGINES = ("auto", "simpy", "compiled")
BACKENDS = ("local", "dask")


@dataclass(frozen=True)
class Settings:
    """The checked options of a simulation. `session` opens the `cluster` and the `entry`."""

    replications: int | None
    seed: int
    engine: str
    jobs: int | None
    precision: float | None
    progress: bool
    first_look: int | None = None
    """The size at which a run without fixed `replications` starts, in place of the usual one."""
    other_engines_first_look: int | None = None
    starts_small: bool = False
    """Whether it starts with as few replications as a run to a precision does."""
    most_replications: int | None = None
    """The cap of a run that finds its own size."""
    rare: bool = False
    is_check: bool = False
    is_seed_drawn: bool = False
    scheduler: str | None = None
    checkpoint: PathLike | None = None
    cluster: Cluster | None = None
    entry: Entry | None = None

    @property
    def looks_once(self) -> bool:
        return self.replications is not None and self.precision is None

    def growing(self) -> "Settings":
        """For a run that finds its own size, within the replications that were asked for."""
        return replace(self, replications=None, most_replications=self.replications)

    @classmethod
    def of(
        cls,
        *,
        replications: Any = None,
        seed: Any = None,
        engine: Any = "auto",
        jobs: Any = None,
        precision: Any = None,
        progress: bool = True,
        rare: bool = False,
        backend: Any = "local",
        scheduler: Any = None,
        checkpoint: Any = None,
    ) -> "Settings":
        if engine not in ENGINES:
            raise InputError(unknown("engine", engine, ENGINES))
        if checkpoint is not None and not isinstance(checkpoint, str | os.PathLike):
            raise InputError(f"must be a file's path, got {shown(checkpoint)}", "checkpoint")
        return cls(
            None if replications is None else whole_number(replications, "replications", 2),
            secrets.randbelow(2**32) if seed is None else whole_number(seed, "seed", 0),
            engine,
            jobs if jobs in (None, -1) else whole_number(jobs, "jobs", 1),
            None if precision is None else fraction(precision, "precision"),
            progress,
            rare=bool(rare),
            is_seed_drawn=seed is None,
            scheduler=_address(backend, scheduler),
            checkpoint=checkpoint,
        )


def _address(backend: Any, scheduler: Any) -> str | None:
    if backend not in BACKENDS:
        raise InputError(unknown("backend", backend, BACKENDS))
    if backend == "local":
        if scheduler is not None:
            raise InputError("is for the backend 'dask'; choose that backend too, or leave it out", "scheduler")
        return None
    if not (isinstance(scheduler, str) and scheduler.strip()):
        got = "" if scheduler is None else f", got {shown(scheduler)}"
        raise InputError(
            f"the backend 'dask' needs a scheduler's address, as in --scheduler tcp://127.0.0.1:8786{got}", "scheduler"
        )
    return scheduler.strip()
