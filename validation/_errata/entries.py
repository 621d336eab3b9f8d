"""The doubtful formulas of each paper."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

import analytic
from analytic import as_printed
from analytic.laguerre import Series
from srsim.models import Debugging, Modules, Repair, Tasks
from validation._errata.erratum import Erratum, example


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
        )
    yield entry(
        "(2.13)",
        "the modules' chances do not multiply, since they share one time to failure",
        model,
        "mean(completed)",
        [10, 50],
        partial(as_printed.lee_completed_mean_by_product_2_13, model),
    )


def entries() -> list[Erratum]:
    return [*_masuda(), *_shanthikumar(), *_ledoux(), *_lee()]
