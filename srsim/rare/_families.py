"""The families that have a form as a net, which is all that this engine runs."""

from srsim import models
from srsim.models import ByFamily
from srsim.rare import components, net
from srsim.rare._markings import NetForm

NET_FORMS: ByFamily[[frozenset[str]], NetForm] = ByFamily()
NET_FORMS.add(models.Components, components.net_form)
NET_FORMS.add(models.Net, net.net_form)
