"""The papers' doubtful formulas, tested as they read and as corrected."""

from validation._errata.results import Errata as Errata, errata as errata
