"""The arithmetic of Markov chains that descriptions and solvers share. docs/independence.md lists it. Not public."""

from srsim.base.chains._elimination import Visits as Visits, stationary_visits as stationary_visits
from srsim.base.chains._graphs import closed_classes as closed_classes, reachable as reachable, reaching as reaching
from srsim.base.chains._squaring import laws_by_squaring as laws_by_squaring
