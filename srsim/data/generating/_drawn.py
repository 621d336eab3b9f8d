"""Projects that each have their own parameters, drawn evenly from a scenario's ranges."""

from collections.abc import Callable, Generator, Mapping
from contextlib import closing
from dataclasses import replace
from typing import TypeVar

import numpy as np

from srsim.base import InputError, limits, limits_in_force
from srsim.data.generating._plan import Plan
from srsim.data.generating._projects import Projects
from srsim.data.generating._source import Source
from srsim.paths import PARAMETERS, stream
from srsim.running import Scheduler, Settings
from srsim.scenarios import Scenario, free_ranges, random_point

_Made = TypeVar("_Made")
_BATCH, _MOST_TRIES = 50, 10_000


class DrawnSource(Source):
    """Project k is the first of the scenario with its own parameters and seed, both of which the seed and k fix."""

    def __init__(self, scenario: Scenario, plan: Plan, settings: Settings) -> None:
        super().__init__(scenario.model, plan, settings)
        self.scenario, self.ranges = scenario, free_ranges(scenario)

    def options(self) -> dict[str, object]:
        return super().options() | {"draw": True}

    def each(self, make: Callable[[Projects], _Made], jobs: int | None = None) -> Generator[_Made, None, None]:
        count, scheduler = self.plan.projects, Scheduler("processes", jobs or self.settings.jobs, ahead=2)
        tasks = ((make, range(k, min(k + _BATCH, count + 1)), limits_in_force()) for k in range(1, count + 1, _BATCH))
        yield scheduler.here(self._batch, next(tasks), min(count, _BATCH))
        with closing(scheduler.shared(self._batch, tasks, max(count - _BATCH, 0))) as results:
            yield from results

    def _batch(self, make: Callable[[Projects], _Made], numbers: range, values: Mapping[str, int]) -> _Made:
        with limits(**values):
            parts, drawn = zip(*map(self._project, numbers), strict=True)
            return make(replace(Projects.in_order(parts), drawn=drawn))

    def _project(self, number: int) -> tuple[Projects, dict[str, object]]:
        rng = np.random.default_rng(stream(self.settings.seed, number, PARAMETERS))
        seed, scenario = int(rng.integers(2**53)), self._draw(rng)
        source = Source(scenario.model, replace(self.plan, projects=1), replace(self.settings, seed=seed, jobs=1))
        (project,) = source.each(lambda projects: projects)
        wholes = {name for name, (low, _) in self.ranges.items() if isinstance(low, int)}
        values = {name: int(value) if name in wholes else value for name, value in scenario.parameters.items()}
        return replace(project, number=np.array([number])), {"parameters": values, "seed": seed}

    def _draw(self, rng: np.random.Generator) -> Scenario:
        """Values that make no model together are drawn again."""
        for _ in range(_MOST_TRIES):
            try:
                return self.scenario.with_parameters(**random_point(self.ranges, rng))
            except InputError as error:
                refusal = error
        raise refusal
