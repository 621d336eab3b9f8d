"""Modules may have names."""

from srsim.data.generating._reader import Reader
from srsim.models import Modules


class ModulesReader(Reader):
    def __init__(self, model: Modules, counter: str | None) -> None:
        super().__init__(model, counter)
        self.names = model.names
