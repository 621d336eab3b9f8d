"""Monte Carlo simulation of software reliability models, as a cross-check of analytic results."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from srsim._version import __version__
from srsim.base import InputError, NoAnswerError, limits

if TYPE_CHECKING:
    from srsim import data, laws, models
    from srsim.data.generating import Dataset, generate
    from srsim.running import Estimates, simulate, trace
    from srsim.scenarios import Scenario, examples, load

__all__ = [
    "Dataset",
    "Estimates",
    "InputError",
    "NoAnswerError",
    "Scenario",
    "__version__",
    "data",
    "examples",
    "generate",
    "laws",
    "limits",
    "load",
    "models",
    "simulate",
    "trace",
]

# Loaded on first use, so that `srsim --help` and the solvers do not pay for numba.
_LAZY = {
    "Dataset": "data.generating",
    "Estimates": "running",
    "Scenario": "scenarios",
    "examples": "scenarios",
    "generate": "data.generating",
    "load": "scenarios",
    "simulate": "running",
    "trace": "running",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _LAZY:
            return getattr(import_module(f"srsim.{_LAZY[name]}"), name)
        if name in __all__:
            return import_module(f"srsim.{name}")
        raise AttributeError(f"module 'srsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
