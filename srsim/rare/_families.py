"""The families that have a form as a net, which is all that this engine runs."""

from srsim import models
from srsim.models import ByFamily
from srsim.rare import components, net
from srsim.rare._markings import Game

GAMES: ByFamily[[frozenset[str]], Game] = ByFamily()
GAMES.add(models.Components, components.game)
GAMES.add(models.Net, net.game)
