"""The doubtful formulas of each paper."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

import analytic
from analytic import as_printed
from analytic.laguerre import Series
from srsim.laws import Exponential
from srsim.laws.hazards import Decaying, Hyperexponential
from srsim.models import NHPP, Component, Components, Debugging, Growth, Modules, Repair, Stage, Stages, Tasks
from validation._errata.erratum import Erratum, example
from validation._errata.estimators import FixProbabilityErratum


def _masuda() -> Iterator[Erratum]:
    entry = partial(Erratum, "Masuda et al.")
    model = example("repair", Repair).replace(initial_errors=4)
    lifetime = Series.of_law(model._cycles()[-1][0], terms=101, scale=1.0)
    yield entry(
        "(4.18)",
        "the last entry is off by 7e-6, too little for simulation, and the vector does not sum to 1",
        example("repair-prediction", Repair),
        "mean(errors)",
        [0],
        lambda _: [np.arange(5) @ as_printed.MASUDA_BETA_4_18],
        replications=60_000,
    )
    yield entry(
        "(A13)",
        "the tail integral's rule is for the dagger coefficients, not the sharp ones",
        model,
        "reliability",
        [0.25, 0.5, 1],
        as_printed.masuda_tail_on_sharp_coefficients_a13(lifetime),
        lifetime.tail(),
    )
    yield entry(
        "(A15)",
        "the sign is (-1)^n, not (-1)^i",
        model,
        "time_to(up == 0)",
        [math.inf],
        lambda _: [as_printed.masuda_moment_with_wrong_sign_a15(lifetime, 1)],
        lambda _: [lifetime.moment(1)],
    )


def _shanthikumar() -> Iterator[Erratum]:
    entry = partial(Erratum, "Shanthikumar")
    # No error has been seen, so all five are known to be left.
    five = example("debugging", Debugging).replace(errors=5, given={"time": 4})
    history = example("debugging-prediction", Debugging)
    yield FixProbabilityErratum(
        "Shanthikumar",
        "(22)",
        "the mean of 1/u does not tend to p, but for complete histories to -p ln(p)/(1 - p)",
        Debugging(errors=1, fix_probability=0.7, hazard=Decaying(alpha=15, b=0.05)),
        "mean(fixed)",
        [100],
        as_printed.shanthikumar_fix_probability_by_reciprocals_22,
        lambda data: analytic.fit(data, "shanthikumar").parameters["p"],
        replications=100_000,
    )
    yield entry(
        "(23)",
        "the exponents are swapped against (8)",
        five,
        "prob(errors == 1)",
        [2, 10, 30],
        lambda times: [
            as_printed.shanthikumar_errors_law_with_swapped_exponents_23(five, t, errors=5)[1] for t in times
        ],
    )
    yield entry(
        "(24)",
        "it has G(t_i) where G(t) - G(t_i) belongs",
        five,
        "prob(errors == 0)",
        [2, 10, 30],
        lambda times: np.full(len(times), as_printed.shanthikumar_debugged_without_t_24(five, errors=5)),
    )
    yield entry(
        "(29)",
        "k must run from 0, since unseen errors are removed too",
        history,
        "prob(errors == 15)",
        [1, 2, 4],
        lambda times: [as_printed.shanthikumar_errors_law_over_short_range_29(history, t)[15] for t in times],
    )
    yield entry(
        "(31)",
        "r must run from N - n, since a history may already leave fewer than k errors",
        history,
        "ever(errors <= 20)",
        [0, 0.5, 2],
        lambda times: [as_printed.shanthikumar_passage_over_short_sum_31(history, t, errors=20) for t in times],
    )
    uneven = history.replace(fix_probability=0.3, given={"time": 40, "last_failures": [1, 2, 3, 39, 39.5, 40]})
    yield entry(
        "(33)",
        "it only approximates (27), poorly when the errors were last seen at very different times",
        uneven,
        "prob(errors == 26)",
        [0],
        lambda _: analytic.debugging.errors_law_binomial_approximation(uneven)[26:27],
    )


def _ledoux() -> Iterator[Erratum]:
    model = example("modules", Modules).replace(start="stationary")
    yield Erratum(
        "Ledoux",
        "variance",
        "the stationary variance has D0 in its linear term, where D1 belongs",
        model,
        "var(failures)",
        [0.5, 1, 2],
        partial(as_printed.ledoux_variance_with_d0, model),
    )


def _lee() -> Iterator[Erratum]:
    entry = partial(Erratum, "Lee et al.")
    model = example("tasks", Tasks)
    idle = model.replace(arrival_rate=0)
    equal = idle.replace(fault_types=[one.replace(decay=1) for one in model.fault_types])
    yield entry(
        "(2.3)",
        "its partial fractions divide by 0 when two rates are equal, as with no decay",
        equal,
        "ever(removed == 3)",
        [10, 20],
        partial(as_printed.lee_first_passage_by_partial_fractions_2_3, equal, removed=3),
    )
    yield entry(
        "(2.6)",
        "one exponent lacks its minus sign",
        idle,
        "prob(up == 1 and removed == 2)",
        [2, 5, 10],
        partial(as_printed.lee_working_probability_with_growing_term_2_6, idle, removed=2),
    )
    for equation, tested in (("(2.11)", model.module(3)), ("(2.15)", model)):
        yield entry(
            equation,
            "the completed tasks are not Poisson, since they share one history of failures",
            tested,
            "var(completed)",
            [10, 50],
            partial(as_printed.lee_completed_variance_as_poisson_2_11, tested),
            replications=130_000,
        )
    yield entry(
        "(2.13)",
        "the modules' chances do not multiply, since they share one time to failure",
        model,
        "mean(completed)",
        [10, 50],
        partial(as_printed.lee_completed_mean_by_product_2_13, model),
        replications=10_000,
    )


def _laprie() -> Iterator[Erratum]:
    entry = partial(Erratum, "Laprie et al.")
    # Ten times the rates of a dependable system, so that simulation sees enough failures.
    growth, repair = Growth(omega=0.5, zeta_sup=0.1, zeta_inf=0.01), Exponential(rate=1)
    one = Components(components=(Component(growth=growth, repair=repair),), needed=1)
    only_approximate = "it is an approximation for mu >> zeta, and several percent off at mu = 10 zeta"
    for equation, measure, formula in (
        ("(2)", "unavailability", as_printed.laprie_unavailability_approximation_2),
        ("(3)", "mean(1 - uptime / t)", as_printed.laprie_average_unavailability_approximation_3),
    ):
        yield entry(
            equation, only_approximate, one, measure, [1, 3], partial(formula, growth, 1.0), replications=2_000_000
        )
    rates = [0.1, 0.05, 0.01]
    yield entry(
        "(A6)",
        "it is an approximation for mu >> lambda",
        Stages(stages=tuple(Stage(lifetime=Exponential(rate=rate), repair_time=repair) for rate in rates)),
        "unavailability",
        [1, 3],
        partial(as_printed.laprie_stages_unavailability_approximation_a6, rates, 1.0),
        replications=1_000_000,
    )
    yield entry(
        "footnote 7",
        "it lacks the term in exp(-2 mu t), so it is negative at t = 0 and far too low at t = 1/mu",
        one.replace(components=one.components * 2),
        "unavailability",
        [0.5, 1, 3],
        partial(as_printed.laprie_parallel_unavailability_approximation_footnote_7, growth, 1.0),
        replications=30_000_000,
    )
    steep = Growth(omega=0.9, zeta_sup=1, zeta_inf=0.2)
    hazard, inflexion = (
        Hyperexponential(**steep.to_dict()),
        as_printed.laprie_inflexion_time_upside_down_footnote_2(steep),
    )
    yield entry(
        "footnote 2",
        "the logarithm is upside down; the test compares the intensity at each form's time with that at the inflexion",
        NHPP(intensity=hazard),
        "rate(failures)",
        [-inflexion],
        lambda _: [hazard(inflexion)],
        lambda _: [(steep.zeta_sup + steep.zeta_inf) / 2],  # half-way down, by symmetry
        replications=500_000,
    )
    yield entry(
        "(1) as Fig. 9",
        "they are two models, which share only the time to the first failure",
        one.replace(components=[{"growth": steep, "repair": {"law": "fixed", "value": 0}}]),
        "mean(failures)",
        [2, 10],
        lambda times: list(map(hazard.cumulative, times)),
    )


def entries() -> list[Erratum]:
    return [*_masuda(), *_shanthikumar(), *_ledoux(), *_lee(), *_laprie()]
