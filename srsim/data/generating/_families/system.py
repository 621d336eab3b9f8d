"""A system shows the columns of the parts that it has."""

import numpy as np

from srsim.base.arrays import Floats, Ints
from srsim.data.generating._reader import Failures, Reader
from srsim.models import System
from srsim.paths import Paths


class SystemReader(Reader):
    def __init__(self, model: System, counter: str | None) -> None:
        super().__init__(model, counter)
        modules = model.modules
        parts = {
            "module": modules,
            "up": model._repair().time,
            "errors": model.errors,
            "culprit": model.errors,
            "removed": model.errors and not model.fixes,  # a late fix cannot be traced to its failure
        }
        self.known = frozenset(name for name, part in parts.items() if part)
        self.names = modules.names if modules else None
        has_failing_modules = modules and (any(modules.failure_rates) or modules._switch_failure().any())
        self.needs_errors = not (model.ageing or model.processes or has_failing_modules)

    def errors(self, found: Failures) -> Floats | None:
        if "culprit" not in self.known:
            return None
        culprits = found.paths.values["culprit"][found.rows]
        return np.where(culprits > 0, culprits, np.nan)

    def fixed(self, found: Failures, back: Ints) -> Floats | None:
        if "removed" not in self.known:
            return None
        values = found.paths.values
        is_fixed = values["removed"][back] > values["removed"][found.rows - 1]
        return np.where(values["culprit"][found.rows] > 0, is_fixed, np.nan)

    def known_until(self, paths: Paths) -> Floats:
        """Tasks and switches go on after the last error has gone, which is when its repair has ended."""
        if not self.needs_errors:
            return paths.until
        left = paths.values["errors"][paths.first[1:] - 1] if "errors" in self.known else 0.0
        return np.where(left == 0, np.inf, paths.until)
