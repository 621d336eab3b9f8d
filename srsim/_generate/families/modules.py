"""Modules may have names."""

from srsim._generate.reader import Reader
from srsim.models import Modules


class FamilyReader(Reader):
    def __init__(self, model: Modules, counter: str | None) -> None:
        super().__init__(model, counter)
        self.names = model.names
