"""What a worker of a cluster runs."""

import hashlib
import pickle
from functools import cache
from pathlib import Path

from srsim.base import InputError, optional
from srsim.results import software_versions

PURPOSE = "the backend 'dask'"


@cache
def software() -> dict[str, str]:
    """What must be the same on every worker. Two checkouts may share a version, so the source is compared too."""
    digest, root = hashlib.sha256(), Path(__file__).parents[3]
    for package in ("srsim", "analytic", "validation"):
        for path in sorted((root / package).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    found = software_versions()
    return {**found, "python": found["python"].rpartition(".")[0], "srsim's source": digest.hexdigest()[:12]}


def dumps(value: object) -> bytes:
    return bytes(optional("cloudpickle", "dask", PURPOSE).dumps(value))


def run_batch(batch: bytes) -> bytes:
    """The batch's results, or its exception, which is thus told apart from the cluster's own."""
    try:
        work = pickle.loads(batch)
    except (ImportError, AttributeError) as error:
        return dumps(InputError(f"a worker cannot load it ({error}); install your module on every worker", "model"))
    try:
        return dumps(work())
    except Exception as error:
        return dumps(error)
