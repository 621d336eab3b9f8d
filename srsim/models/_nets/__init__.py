"""The parts of the net family's description: transitions, their resolved form, growth, and file formats."""

from srsim.models._nets.dot import dot_lines as dot_lines
from srsim.models._nets.growth import Transformation as Transformation
from srsim.models._nets.structure import (
    Arcs as Arcs,
    Resolver as Resolver,
    Rule as Rule,
    Structure as Structure,
    net_formula as net_formula,
)
from srsim.models._nets.transition import (
    TokenGrowth as TokenGrowth,
    Tokens as Tokens,
    TokensLike as TokensLike,
    Transition as Transition,
)
