"""Each family's outlook. A condition may end the paths, as for a first passage."""

from srsim import models
from srsim.formulas import Expression
from srsim.models import ByFamily, Model
from srsim.paths import Outlook
from srsim.settling import _net, _papers, _system

_OUTLOOKS: ByFamily[[Expression | None], Outlook] = ByFamily()
_OUTLOOKS.add(models.Components, _papers.of_components)
_OUTLOOKS.add(models.Debugging, _papers.of_debugging)
_OUTLOOKS.add(models.Modules, _papers.of_modules)
_OUTLOOKS.add(models.Net, _net.outlook)
_OUTLOOKS.add(models.NHPP, _papers.of_nhpp)
_OUTLOOKS.add(models.Repair, _papers.of_repair)
_OUTLOOKS.add(models.Stages, _papers.of_stages)
_OUTLOOKS.add(models.System, _system.outlook)
_OUTLOOKS.add(models.Tasks, _papers.of_tasks)


def outlook_of(model: Model, stop: Expression | None = None) -> Outlook:
    """Nothing is known of a user's own process."""
    return _OUTLOOKS.build(model, stop) if model in _OUTLOOKS else Outlook()
