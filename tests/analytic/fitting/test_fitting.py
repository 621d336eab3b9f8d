"""Estimates against published values, the papers' own likelihoods, and a general-purpose optimiser."""

import json
import math
from itertools import count, islice

import mpmath
import numpy as np
import pytest
from likelihoods import LOGLIK, hyperexponential, imperfect_debugging
from places import SHARED_DATA
from scipy import optimize, special, stats

import analytic
import srsim
from analytic.fitting._births import Births
from analytic.fitting._sample import Sample
from srsim.data import Failures, read

SHARED = SHARED_DATA / "failures"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the third-party data in ../shared/data are absent")
GAPS = [7, 11, 8, 10, 15, 22, 20, 25, 28, 35]
DROP = stats.chi2.ppf(0.95, 1) / 2
RATES = {"b", "phi", "D", "mu1", "mu2", "zeta_sup", "zeta_inf"}

SYS1 = (141.9331, 3.48084e-5, -975.363738), (141.0071, 3.55775e-5, -973.751872)
PUBLISHED = {
    "ntds26": ((33.9935, 0.00579016, -82.690150), (31.2159, 0.00684937, -81.895792)),
    "musa_sys1": SYS1,
    "pysrat_sys1": SYS1,
    "sfrat_times": ((142.8809, 3.42038e-5, -974.806533), (141.9029, 3.49665e-5, -973.267066)),
    "musa_sys3": ((38.3117, 6.20545e-5, -304.086552), (38, 6.46041e-5, -301.626646)),
    "musa_ss1b": ((2734.91, 2.93178e-9, -4802.147014), (2485.75, 3.25027e-9, -4802.069269)),
    "tohma_grouped": ((497.2947, 0.0307959, -359.877725),),
    "csfrat_ds1": ((129.3406, 0.0317900, -41.468183),),
    "musa_ss2": (None, None),
    "musa_sys1_grouped": (None,),
    "pysrat_sys1g": (None,),
}


def grouped(data, periods):
    edges = data.end * np.linspace(0, 1, periods + 1) ** 1.5
    return Failures(edges[1:], counts=np.histogram(data.times, edges)[0])


def two_types(n=60):
    i = np.arange(n)
    return Failures.from_intervals(np.random.default_rng(1).exponential(size=n) / (20 * 0.7**i + 0.97**i))


def decaying():
    return Failures(imperfect_debugging(np.random.default_rng(1), 400, 1, 3, 0.3, 10)[0], end=10)


def constant_hazard():
    return Failures(np.sort(np.random.default_rng(1).exponential(size=100))[:80])


def stepping():
    law = srsim.laws.hazards.Hyperexponential(omega=0.999, zeta_sup=5, zeta_inf=0.3)
    levels = np.random.default_rng(1).exponential(size=99).cumsum()
    return Failures([t for t in map(law._exposure().inverse, levels) if t < 60], end=60)


CASES = [
    *((model, kind) for model in ("goel-okumoto", "jelinski-moranda") for kind in ("times", "counts")),
    *((model, kind) for model in ("shanthikumar", "moranda", "hyperexponential") for kind in ("times", "counts")),
    ("lee", "times"),
]


def record(model, kind):
    makers = {
        "lee": two_types,
        "moranda": lambda: two_types(25),
        "hyperexponential": stepping,
        "shanthikumar": decaying,
    }
    data = makers.get(model, constant_hazard)()
    return data if kind == "times" else grouped(data, 6 if model == "moranda" else 20)


def conditional(data, model, N, **rates):
    """The likelihood with the binomial chance of n divided by its greatest value for that N."""
    n = len(data)
    most = special.xlogy(n, n / N) + special.xlogy(N - n, 1 - n / N) - special.betaln(n + 1, N - n + 1) - np.log(N + 1)
    return LOGLIK[model](data, N, **rates) - most


def brute_force(data, model, start, loglik=None, **held):
    """The best log-likelihood that Nelder and Mead's search finds, from `start`."""
    free = [name for name in start if name not in held]

    def depth(logs):
        values = dict(zip(free, np.exp(logs), strict=True)) | held
        if values.get("N", np.inf) < len(data) or max(values.get(k, 0) for k in ("k", "k1", "k2", "omega")) > 1:
            return 1e9
        with np.errstate(all="ignore"):
            height = loglik(data, model, **values) if loglik else LOGLIK[model](data, **values)
            return np.nan_to_num(-height, nan=1e9, posinf=1e9)

    options = {"xatol": 1e-5, "fatol": 1e-7, "maxfev": 2000}
    return -optimize.minimize(depth, np.log([start[name] for name in free]), method="Nelder-Mead", options=options).fun


@needs_shared
@pytest.mark.parametrize("name", PUBLISHED)
def test_published_estimates(cli, name):
    for model, expected in zip(("goel-okumoto", "jelinski-moranda"), PUBLISHED[name], strict=False):
        outcome = cli("fit", SHARED / f"{name}.csv", "--model", model, "--format", "json", "-n", 0)
        found = json.loads(outcome.out)
        if expected is None:
            assert (outcome.status, found["status"], found["loglik"]) == (3, "no finite estimate", None)
            assert set(found["parameters"].values()) == {None}
            continue
        assert (outcome.status, found["status"]) == (0, "boundary" if expected[0] == 38 else "converged")
        assert list(found["parameters"].values()) == pytest.approx(expected[:2], rel=3e-6, abs=0)
        assert found["loglik"] == pytest.approx(expected[2], abs=1e-6)
        assert found["aic"] == pytest.approx(4 - 2 * expected[2], abs=2e-6)
        assert ("cannot identify" in outcome.err) == any(high == "inf" for _, high in found["intervals"].values())
        assert "cannot identify" in outcome.err or name != "musa_ss1b"


@needs_shared
def test_the_workbook_agrees_with_its_own_results():
    """Its sheet of results has Moranda's k and D for SYS2."""
    fit = analytic.fit(read(SHARED / "sfrat_workbook.xlsx", sheet="SYS2"), "moranda")
    assert fit.parameters == pytest.approx({"D": 0.00217717010034645, "k": 0.980482093366516}, rel=1e-5)


def test_the_textbook_gaps():
    assert analytic.fit(Failures.from_intervals(GAPS), "jelinski-moranda").parameters["N"] == pytest.approx(
        11.596, abs=5e-4
    )


@pytest.mark.parametrize(("model", "kind"), CASES)
def test_maxima_and_interval_ends_against_brute_force(model, kind):
    data = record(model, kind)
    fit = analytic.fit(data, model)
    best = fit.parameters
    assert fit.status == ("boundary" if best.get("k2") == 1 else "converged")
    assert LOGLIK[model](data, **best) == pytest.approx(fit.loglik, abs=1e-7)
    assert fit.aic == pytest.approx(2 * len(best) - 2 * fit.loglik, abs=1e-9)
    off = {name: value * (1.3 if name == "N" else 0.9) for name, value in best.items()}
    assert -1e-3 < brute_force(data, model, off) - fit.loglik < 1e-7
    lift = fit.loglik - brute_force(data, model, best, conditional) if "N" in best else None
    for name, ends in fit.intervals.items():
        assert ends[0] < best[name] <= ends[1]
        for end in set(ends) - {0, 1, len(data), math.inf}:
            height = brute_force(data, model, best, **{name: end})
            if lift is not None:
                height = max(height, brute_force(data, model, best, conditional, **{name: end}) + lift)
            assert height < fit.loglik - DROP + 1e-4, (name, end)  # or else the interval is too short
            if model != "hyperexponential":  # whose ends may lie on another peak than this search climbs
                assert height > fit.loglik - DROP - 1e-2, (name, end)


@pytest.mark.parametrize(("model", "kind"), CASES)
def test_only_the_units_depend_on_the_unit_of_time(model, kind):
    data = record(model, kind)
    one, other = (analytic.fit(Failures(data.times * s, counts=data.counts, end=data.end * s), model) for s in (1, 1e6))
    rescaled = {name: value * 1e6 ** (name in RATES) for name, value in other.parameters.items()}
    assert rescaled == pytest.approx(one.parameters, rel=1e-7, abs=0)
    assert other.loglik + (kind == "times") * len(data) * math.log(1e6) == pytest.approx(one.loglik, abs=1e-8)


def test_intervals_from_the_boundary_hold_the_truth():
    """A quarter of these records put N on its boundary, where the full likelihood alone covers about half the time."""
    rng = np.random.default_rng(1)
    records = (Failures(imperfect_debugging(rng, 200, 1, 4, 2, 1)[0], end=1) for _ in count())
    fits = (fit for data in records if (fit := analytic.fit(data, "shanthikumar")).status == "boundary")
    misses = sum(fit.intervals["N"][1] < 200 for fit in islice(fits, 10))
    assert stats.binom.sf(misses - 1, 10, 0.05) > 0.01


def test_shanthikumars_estimates_solve_19_to_21():
    s = decaying().times
    n, (N, alpha, b) = len(s), analytic.fit(Failures(s), "shanthikumar").parameters.values()
    left, now, before = N - np.arange(n), np.exp(-b * s), np.exp(-b * np.r_[0, s[:-1]])
    assert (1 / left).sum() == pytest.approx(alpha * (1 - now[-1]), rel=1e-7)
    assert n / alpha == pytest.approx(left @ (before - now), rel=1e-7)
    assert n / b - s.sum() == pytest.approx(alpha * left @ (s * now - np.r_[0, s[:-1]] * before), rel=1e-7)


def test_the_fix_probability_is_consistent_where_22_is_not():
    times, errors = imperfect_debugging(np.random.default_rng(1), 5000, 0.7, 2, 0.3, 10)
    fit = analytic.fit(Failures(times, errors=errors, end=10), "shanthikumar", level=0.999)
    low, high = fit.intervals["p"]
    assert low < 0.7 < high
    assert low < fit.parameters["p"] < high < np.mean(1 / np.unique(errors, return_counts=True)[1])


def test_the_hyperexponential_search_finds_the_highest_of_many_peaks():
    data = Failures(np.sort(np.random.default_rng(1).exponential(size=80)))
    fit, heights = analytic.fit(data, "hyperexponential"), []
    for step in data.times[4:-4:4]:
        top, bottom = (data.times <= step).sum() / step, (data.times > step).sum() / (data.end - step)
        start = np.log([(top - bottom) * step, top, bottom])
        found = optimize.minimize(lambda z: -hyperexponential(data, *np.exp(z)), start, method="Nelder-Mead")
        heights.append(-found.fun)
    assert len(np.unique(np.round(heights, 2))) > 3
    assert fit.loglik == pytest.approx(max(heights), abs=1e-4)


def test_least_squares_against_scipy():
    data = grouped(stepping(), 20)
    edges, fit = np.append(0, data.times), analytic.fit(data, "hyperexponential", method="least-squares")

    def misses(values):
        omega, top, bottom = values
        expected = -np.log(omega * np.exp(-top * edges) + (1 - omega) * np.exp(-bottom * edges))
        return (np.diff(expected) - data.counts) / np.diff(edges)

    found = optimize.least_squares(misses, [0.99, 5, 0.3], bounds=(0, [1, 99, 99]), xtol=1e-14, ftol=1e-14, gtol=1e-14)
    assert list(fit.parameters.values()) == pytest.approx(found.x, rel=1e-5)
    assert fit.loglik == pytest.approx(LOGLIK["hyperexponential"](data, **fit.parameters), abs=1e-7)
    assert math.isnan(fit.aic)


@pytest.mark.parametrize(("count", "first", "k"), [(1, 3.0, 0.5), (120, 150.0, 0.999), (60, 1e9, 0.7), (40, 2.0, 0.9)])
def test_a_period_of_falling_rates_against_exact_partial_fractions(count, first, k):
    with mpmath.workdps(300):
        rates = [first * mpmath.mpf(k) ** i for i in range(count + 1)]
        terms = (mpmath.exp(-rate) / mpmath.fprod(other - rate for other in rates if other != rate) for rate in rates)
        exact = float(mpmath.log(mpmath.fprod(rates[:-1]) * mpmath.fsum(terms)))
    found, _ = Births(Sample(np.ones(1), np.array([count]), 1.0))(np.log(np.array(rates, dtype=float)))
    assert found == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize("nudge", [-1e-6, 0, 1e-6])
def test_estimates_exist_exactly_where_theory_says(nudge):
    """The mean time must be below T/2 for Goel-Okumoto, and below T·(n + 1)/2n for Jelinski-Moranda."""
    for model, times in (("goel-okumoto", np.arange(0.5, 10)), ("jelinski-moranda", np.arange(1.0, 11))):
        fit = analytic.fit(
            Failures(0.7 * times, end=7 * (1 + max(nudge, 0)))
            if nudge >= 0
            else Failures(times * np.linspace(1 - nudge, 1, 10), end=10),
            model,
        )
        assert fit.status == ("converged" if nudge > 0 else "no finite estimate")


EVEN = Failures(np.arange(1, 9) / 10, counts=[3] * 8)


@pytest.mark.parametrize(
    ("data", "model", "status", "words"),
    [
        (EVEN, "goel-okumoto", "no finite estimate", "too little reliability growth"),
        (EVEN, "shanthikumar", "no finite estimate", "fit jelinski-moranda|too little"),
        (EVEN, "hyperexponential", "unidentifiable", "constant rate 30"),
        (Failures.from_intervals(GAPS[::-1]), "moranda", "boundary", "k lies on its boundary 1"),
        (Failures.from_intervals(GAPS), "shanthikumar", "no finite estimate", "fit jelinski-moranda"),
        (Failures.from_intervals(1.3 ** np.arange(12)), "lee", "unidentifiable", "fit moranda"),
        (Failures.from_intervals(GAPS, end=2000), "jelinski-moranda", "boundary", "none is left"),
        (Failures.from_intervals([0, *GAPS]), "hyperexponential", "no finite estimate", "time 0"),
        (Failures.from_intervals([0, *GAPS]), "lee", "no finite estimate", "time 0"),
        (Failures([0, 0, 0, 5]), "moranda", "no finite estimate", "very start"),
        (Failures([0, 0], end=1), "goel-okumoto", "no finite estimate", "time 0"),
        (Failures([1, 2, 3], counts=[9, 0, 0]), "jelinski-moranda", "no finite estimate", "first period"),
        (Failures([1, 2, 3, 4], counts=[30, 2, 2, 2]), "hyperexponential", "no finite estimate", "first period"),
        (Failures([1], counts=[9]), "goel-okumoto", "unidentifiable", "periods"),
        (Failures([1, 2, 9]), "lee", "unidentifiable", "4 parameters"),
    ],
)
def test_statuses(data, model, status, words):
    fit = analytic.fit(data, model)
    assert fit.status == status
    assert any(one in note for note in fit.notes for one in words.split("|")), fit.notes
    assert np.isnan(list(fit.parameters.values())).all() == (status != "boundary")


def test_a_first_type_that_vanishes_at_once_has_intervals():
    fit = analytic.fit(Failures.from_intervals([1e-4, 90, *GAPS, *GAPS], end=700), "lee")
    assert (fit.status, fit.parameters["k1"], fit.intervals["k1"][0]) == ("boundary", 0, 0)
    assert 1 / (fit.parameters["mu1"] + fit.parameters["mu2"]) == pytest.approx(1e-4, rel=1e-6)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: analytic.fit(Failures([3]), "moranda"), "a single failure"),
        (lambda: analytic.fit(Failures([], end=5), "moranda"), "no failure"),
        (lambda: analytic.fit(Failures([0, 0]), "moranda"), "no operating time"),
        (lambda: analytic.fit(GAPS, "moranda"), "srsim.data"),
        (lambda: analytic.fit(EVEN, "goel"), "goel-okumoto"),
        (lambda: analytic.fit(EVEN, "lee"), "needs failure times"),
        (lambda: analytic.fit(EVEN, "moranda", method="least-squares"), "hyperexponential"),
        (lambda: analytic.fit(EVEN, "moranda", level=95), "level"),
        (lambda: Failures(GAPS), r"times\[2\].*from_intervals"),
        (lambda: Failures.from_intervals([1, -2]), r"intervals\[1\]"),
        (lambda: Failures([1, 2], end=1), "end"),
        (lambda: Failures([1, 2], counts=[1, 0.5]), "whole number"),
        (lambda: Failures([1, 2], counts=[1, 1e12]), "limit events"),
        (lambda: Failures([1, 2], errors=["a", None]), r"errors\[1\]"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(srsim.InputError, match=words):
        call()
