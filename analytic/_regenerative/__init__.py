"""Processes with at most one general clock at a time, and so Markov chains too: their measures and their rewards."""

from analytic._regenerative.graph import (
    GeneralClock as GeneralClock,
    StateGraph as StateGraph,
    Steps as Steps,
    overlap as overlap,
)
from analytic._regenerative.of_chains import (
    Rewarded as Rewarded,
    graph_of as graph_of,
    rewarded as rewarded,
    with_general_laws as with_general_laws,
)
from analytic._regenerative.solver import GraphSolver as GraphSolver, Source as Source
