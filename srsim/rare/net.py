"""A net as its own game."""

from srsim.formulas import Expression
from srsim.models import Net
from srsim.rare._markings import Game


def game(model: Net, names: frozenset[str]) -> Game:
    structure = model._structure
    counts: dict[str, dict[int, Expression]] = {name: {} for name in structure.counts if name in names}
    for index, rule in enumerate(structure.rules):
        if rule.count in counts:
            counts[rule.count][index] = 1.0
    return Game(structure, tuple(structure.initial), counts)
