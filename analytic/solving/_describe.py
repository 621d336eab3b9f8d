"""What can be said of a model without asking for a measure."""

from typing import Any

from analytic.solving._lookup import family_module
from srsim.base import NoAnswerError
from srsim.models import Model


def describe(model: Model) -> dict[str, Any]:
    """Its kind, observables and methods, and any facts that its family's solver adds."""
    family = family_module("analytic", model)
    facts = {
        "kind": model.kind,
        "observables": list(model.observables),
        "methods": list(getattr(family, "_METHODS", ())),
        **({"reading": ". ".join(model._notes())} if model._notes() else {}),
    }
    try:
        return {**facts, **getattr(family, "_facts", lambda model: {})(model)}
    except NoAnswerError as refusal:
        return facts | {"note": f"its states are not counted: {refusal}"}
