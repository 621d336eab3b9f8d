"""Monte Carlo simulation of software reliability models, as a cross-check of analytic results."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from srsim._errors import InputError, NoAnswerError
from srsim._limits import limits
from srsim._version import __version__

if TYPE_CHECKING:
    from srsim import data, laws, models
    from srsim._generate import Dataset, generate
    from srsim._scenario import Scenario, examples, load
    from srsim._simulate import Estimates, simulate
    from srsim._trace import trace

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
    "Dataset": "_generate",
    "Estimates": "_simulate",
    "Scenario": "_scenario",
    "examples": "_scenario",
    "generate": "_generate",
    "load": "_scenario",
    "simulate": "_simulate",
    "trace": "_trace",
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
