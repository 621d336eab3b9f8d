"""The five unavailability curves of Laprie et al. (1991), Fig. 23. Usage: python coverage_curves.py PICTURE"""

import sys

import numpy as np
from matplotlib.figure import Figure

import analytic
import srsim

GROWING = srsim.load("net-coverage").model
TIMES = np.geomspace(1, 1e7, 141)


def variant(covered, uncovered):
    """Each source of failures either grows, or is stable at its "zeta_inf" or its "zeta_sup"."""
    choices = {"covered": covered, "second": covered, "uncovered": uncovered}

    def chosen(transition):
        choice = choices.get(transition.name, "grows")
        if choice == "grows":
            return transition
        return transition.replace(growth=None, rate=getattr(transition.growth, choice))

    return GROWING.replace(transitions=[chosen(transition) for transition in GROWING.transitions])


def curves():
    variants = {
        "C1: both rates at their lowest": variant("zeta_inf", "zeta_inf"),
        "C2: the covered rate grows": variant("grows", "zeta_inf"),
        "C3: the uncovered rate grows": variant("zeta_inf", "grows"),
        "C4: both grow": GROWING,
        "C5: both rates at their highest": variant("zeta_sup", "zeta_sup"),
    }
    unavailability = "prob(both_down + recovery_down > 0)"
    return {name: analytic.solve(net, unavailability, TIMES).to_frame()["value"] for name, net in variants.items()}


if __name__ == "__main__":
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes = figure.subplots()
    for name, values in curves().items():
        axes.loglog(TIMES, values, label=name)
    axes.set(xlabel="hours", ylabel="unavailability")
    axes.legend()
    figure.savefig(sys.argv[1])
