"""The engine for rare events: weighted paths, by forcing and splitting. docs/rare.md gives the method. Not public."""

from srsim.rare._families import NET_FORMS as NET_FORMS
from srsim.rare._goal import Goal as Goal
from srsim.rare._markings import NetForm as NetForm, VectorNet as VectorNet
from srsim.rare._particles import is_drawn_ahead as is_drawn_ahead
from srsim.rare._plan import Plan as Plan, plan as plan
from srsim.rare._trees import Trees as Trees, too_many_rounds as too_many_rounds
