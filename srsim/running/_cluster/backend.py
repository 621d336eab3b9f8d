"""A dask cluster as a joblib backend.

joblib's own dask backend waits for ever on a task whose workers have died, and runs here what a cluster of one thread
should. This one reports both, and sends plain bytes, so that the scheduler needs no srsim.
"""

import logging
import pickle
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from joblib.parallel import AutoBatchingMixin, ParallelBackendBase

from srsim.base import InputError, NoAnswerError, optional
from srsim.running._cluster import worker

_CONNECT_SECONDS = 5.0
_FIRST_WORKER_SECONDS = 5.0
_DESERTED_SECONDS = 120.0
_LOOKS = 60  # at the workers, within that time


def _inspector() -> Callable[[], str]:
    """A function that says how a worker's software differs. It is nested so that it travels whole."""
    wanted = worker.software()

    def difference() -> str:
        try:
            from srsim.running._cluster.worker import software as theirs
        except ImportError as error:
            return f"lacks this release of srsim or one of its libraries ({error})"
        found = theirs()
        return next(
            (f"has {n} {found.get(n)}, and this machine {v}" for n, v in wanted.items() if found.get(n) != v), ""
        )

    return difference


def _mismatch(who: str, difference: str) -> InputError:
    return InputError(f"{who} {difference}. Install the same versions on every worker", "scheduler")


class Cluster(AutoBatchingMixin, ParallelBackendBase):  # type: ignore[misc]
    """Runs joblib's batches on every thread of a cluster."""

    supports_retrieve_callback = True

    def __init__(self, client: Any, threads: int) -> None:
        super().__init__(nesting_level=0)
        self._client, self._threads, self._trouble = client, threads, ""
        self._futures: set[Any] = set()

    def effective_n_jobs(self, n_jobs: int) -> int:
        return max(self._threads, 2)  # joblib would run a single job here

    def submit(self, func: Callable[[], Any], callback: Callable[[Any], None]) -> None:
        inspect = _inspector()

        def task(batch: bytes) -> bytes | str:
            if difference := inspect():  # a worker may have joined since the start
                return difference
            from srsim.running._cluster.worker import run_batch

            return run_batch(batch)

        try:
            batch = worker.dumps(func)
        except Exception as error:
            raise InputError(f"cannot be sent to a cluster ({error}); take that object out of it", "model") from None
        try:
            future = self._client.submit(task, batch, pure=False)
        except Exception as error:  # this may be a thread whose exceptions nobody sees
            callback(error)
            return
        self._futures.add(future)
        future.add_done_callback(callback)

    apply_async = submit  # its name before joblib 1.5

    def retrieve_result_callback(self, out: Any) -> Any:
        self._futures.discard(out)
        try:
            if isinstance(out, Exception):
                raise out
            answer = out.result()
        except (Exception, CancelledError) as error:
            raise NoAnswerError(self._trouble or f"the cluster failed: {error}") from None
        if isinstance(answer, str):
            raise _mismatch("a worker that joined the cluster", answer)
        if isinstance(results := pickle.loads(answer), Exception):
            raise results
        return results

    def terminate(self) -> None:
        self.reset_batch_stats()

    def abort_everything(self, ensure_ready: bool = True) -> None:
        futures, self._futures = self._futures.copy(), set()
        for future in futures:
            future.release()

    def watch(self, ended: threading.Event) -> None:
        """Fail the tasks of a cluster that has lost all its workers for long. Dask would keep them for ever."""
        deserted = 0
        while not ended.wait(_DESERTED_SECONDS / _LOOKS):
            with suppress(Exception):  # a lost scheduler fails the tasks itself
                self._threads = sum(self._client.nthreads().values())
                deserted = 0 if self._threads else deserted + 1
                if deserted >= _LOOKS:
                    self._trouble = f"the cluster has had no workers for {_DESERTED_SECONDS:g} seconds; start some"
                    self._client.cancel(list(self._futures.copy()))


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    """The cluster at a scheduler's address, once it is known to be fit for the work."""
    distributed = optional("distributed", "dask", worker.PURPOSE)
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise InputError(
            f"cannot reach a dask scheduler at {address!r} ({error}). Use the address that `dask scheduler` prints",
            "scheduler",
        ) from None
    ended = threading.Event()
    try:
        cluster = Cluster(client, _checked_threads(client, address))
        threading.Thread(target=cluster.watch, args=(ended,), daemon=True).start()
        yield cluster
    finally:
        ended.set()
        _close(client)


def _close(client: Any) -> None:
    """If the scheduler has gone, dask logs a traceback, which would bury the reason that is already given."""
    logger = logging.getLogger("distributed.client")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        with suppress(Exception):
            client.close(timeout=_CONNECT_SECONDS)
    finally:
        logger.disabled = was_disabled


def _checked_threads(client: Any, address: str) -> int:
    try:
        client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
    except TimeoutError:
        raise InputError(
            f"the cluster at {address} has no workers. Start some with `dask worker {address}`", "scheduler"
        ) from None
    except Exception as error:
        raise InputError(f"{address} does not answer as a dask scheduler ({error})", "scheduler") from None
    for name, difference in client.run(_inspector(), on_error="ignore").items():
        if difference:
            raise _mismatch(f"the worker {name}", difference)
    return int(sum(client.nthreads().values()))
