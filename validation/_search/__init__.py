"""The search of a scenario's ranges for a point at which one of its claims is wrong."""

from validation._search.result import Search as Search
from validation._search.search import search as search
