"""A net needs no other form: only its firing counts are looked up."""

from srsim.formulas import Expression
from srsim.models import Net
from srsim.rare._markings import NetForm


def net_form(model: Net, names: frozenset[str]) -> NetForm:
    structure = model._structure
    counts: dict[str, dict[int, Expression]] = {name: {} for name in structure.counts if name in names}
    for index, rule in enumerate(structure.rules):
        if rule.count in counts:
            counts[rule.count][index] = 1.0
    return NetForm(structure, tuple(structure.initial), counts)
