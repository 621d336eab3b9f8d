"""The way in for a question: it finds the model's family and tries its methods. Not public."""

from analytic.solving._describe import describe as describe
from analytic.solving._methods import Methods as Methods
from analytic.solving._solve import AccuracyError as AccuracyError, Curves as Curves, solve as solve
