"""Every repair removes a fault, and tasks go on arriving after the last failure."""

import numpy as np

from srsim.base.arrays import Floats, Ints
from srsim.data.generating._reader import Failures, Reader
from srsim.models import Tasks
from srsim.paths import Paths


class TasksReader(Reader):
    def __init__(self, model: Tasks, counter: str | None) -> None:
        super().__init__(model, counter)
        self.faults = model.faults
        self.removable = int(np.append(model._rates()[0].sum(axis=1) == 0, True).argmax())

    def errors_left(self, found: Failures, last: Ints, end: Floats) -> Floats:
        return self.faults - found.paths.values["removed"][last]

    def known_until(self, paths: Paths) -> Floats:
        return np.where(paths.values["removed"][paths.first[1:] - 1] == self.removable, np.inf, paths.until)
