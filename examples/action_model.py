"""Appendix B of Laprie et al. (1991): the hyperexponential intensity fitted to a knowledge model.

Usage: python action_model.py PICTURE
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import least_squares

import analytic
from srsim.laws import Exponential
from srsim.laws.hazards import Hyperexponential
from srsim.models.stages import Stage, Stages

ALPHA, BETA_1, BETA_2, STAGES = 8.0, 16.0, 4.0, 8  # the paper does not give its values


def intensities(seed=1):
    """The times, the knowledge model's intensity, and the fitted hazard."""
    rates = np.random.default_rng(seed).gamma(ALPHA, 1 / (BETA_1 + BETA_2 * np.arange(1, STAGES + 1)))  # (A7)
    model = Stages(stages=[Stage(lifetime=Exponential(rate=rate)) for rate in rates])
    times = np.linspace(0, 2 * (1 / rates).sum(), 200)
    known = analytic.solve(model, "rate(failures)", times).to_frame()["value"].to_numpy()

    def hazard(parameters):
        return Hyperexponential(**dict(zip(("omega", "zeta_sup", "zeta_inf"), parameters, strict=True)))

    def residuals(parameters):
        return np.array(list(map(hazard(parameters), times))) - known

    starts = [[omega, known[0] / omega, known[-1]] for omega in (0.3, 0.6, 0.9)]
    fits = [least_squares(residuals, start, bounds=([0, 0, 0], [1, np.inf, np.inf])) for start in starts]
    return times, known, hazard(min(fits, key=lambda fit: fit.cost).x)


if __name__ == "__main__":
    times, known, fitted = intensities()
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes = figure.subplots()
    axes.plot(times, known, label=f"knowledge model, {STAGES} stages")
    label = f"hyperexponential: ω = {fitted.omega:.2f}, ζ = {fitted.zeta_sup:.2f} and {fitted.zeta_inf:.2f}"
    axes.plot(times, list(map(fitted, times)), "--", label=label)
    axes.set(xlabel="t", ylabel="failure intensity", ylim=(0, None))
    axes.legend()
    figure.savefig(sys.argv[1])
