"""Tasks through joblib, with their results in order, whatever happens to a worker."""

import warnings
from collections.abc import Callable, Generator, Iterable
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeVar

import joblib
from joblib.externals.loky.process_executor import TerminatedWorkerError

from srsim.base import NoAnswerError

if TYPE_CHECKING:
    from srsim.running._cluster import Cluster

_Result = TypeVar("_Result")
_MOST_DEATHS = 3  # in a row, with no result between them


def in_order(
    function: Callable[..., _Result],
    arguments: Callable[[], Iterable[tuple[Any, ...]]],
    jobs: int,
    cluster: "Cluster | None",
    **options: Any,
) -> Generator[_Result, None, None]:
    """The function's result for each of the arguments. If a worker dies, the tasks not yet reported are run again."""
    done = deaths = 0
    while True:
        parallel = joblib.Parallel(n_jobs=jobs, backend=cluster, return_as="generator", **options)
        results = None
        try:
            results = parallel(joblib.delayed(function)(*own) for own in islice(arguments(), done, None))
            for result in results:
                done, deaths = done + 1, 0
                yield result
            return
        except TerminatedWorkerError:
            if (deaths := deaths + 1) == _MOST_DEATHS:
                raise NoAnswerError(
                    f"worker processes died {deaths} times in a row, perhaps for lack of memory; use fewer jobs"
                ) from None
        finally:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # joblib warns of the tasks that it cancels
                if results is not None:
                    results.close()
