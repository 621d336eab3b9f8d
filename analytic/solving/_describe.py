"""What can be said of a model without asking for a measure."""

from typing import Any

from analytic._solvers import FACTS
from analytic.solving._methods import Methods
from srsim.base import NoAnswerError
from srsim.models import Model


def describe(model: Model) -> dict[str, Any]:
    """Its kind, observables and methods, and any facts that its family's solver adds."""
    facts = {
        "kind": model.kind,
        "observables": list(model.observables),
        "methods": list(Methods(model, "auto", 0.0).makers),
        **({"reading": ". ".join(model._notes())} if model._notes() else {}),
    }
    try:
        return {**facts, **FACTS.build(model)} if model in FACTS else facts
    except NoAnswerError as refusal:
        return facts | {"note": f"its states are not counted: {refusal}"}
