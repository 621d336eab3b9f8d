"""The transform itself, and the tables of Masuda, Shanthikumar and Sumita (1984) computed as they did."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from analytic.laguerre import Series, invert
from analytic.laguerre._basis import Basis
from srsim import InputError
from srsim.laws import Exponential, Gamma, Lognormal, PhaseType, Uniform, Weibull

TABLE_4_1 = [
    [0.00356832743960682, 0.07572635917463385, 1.68068784447817074],
    [0.00210648615538208, 0.04302096760275793, 0.92238993277688258],
    [0.00153425632614903, 0.03061996083817533, 0.64343981552739176],
    [0.00091263323266573, 0.01777617904156510, 0.36542344506696303],
    [0.00044773521740952, 0.00868505502745937, 0.17791002799323507],
]
TABLE_4_2 = [
    [5.2021934394, 50.9448926126],
    [-1.4812521192, -15.4420556088],
    [-0.9621601960, -8.1396683807],
    [-0.5022338213, -3.1119079053],
    [-0.1756699416, -0.7508504584],
]


def section_3(model, terms):
    """The lifetimes' series, and the densities f_{1,m}(0+, t) of (1.20) for m = 0..41."""
    life, repair = (
        Series(np.vstack([np.zeros(terms), Series.of_law(laws, terms=terms, scale=1).sharp]))
        for laws in (model.lifetime, model.repair_time)
    )
    entries = [0 * life + model.initial_errors]
    for _ in range(41):
        entries.append((entries[-1] * life * repair) @ model.after_repair)
    return life, entries


def test_table_4_1(paper):
    tenth = section_3(paper, 101)[1][10]
    assert_allclose(np.transpose([tenth.moment(k) for k in range(3)]), TABLE_4_1, rtol=1e-9, atol=0)


def test_table_4_2(paper):
    life, entries = section_3(paper, 201)
    tail = (sum(entries) * (1 - life) - paper.initial_errors).tail()  # (3.8) and (4.11)
    assert_allclose(np.transpose([tail.moment(0), 2 * tail.moment(1)]), TABLE_4_2, rtol=0, atol=1e-7)


def test_equation_4_18_from_101_terms(paper):
    density = section_3(paper, 101)[1][10](20.0)
    beta = [0.4185245993, 0.2485688688, 0.1781236373, 0.1040558505, 0.0507270440]
    assert_allclose(density / density.sum(), beta, rtol=0, atol=1e-10)


@pytest.mark.parametrize("rate", [0.1, 2.0, 30.0])
def test_exponential_coefficients_are_those_of_4_6(rate):
    later = -rate / (rate + 0.5) ** 2 * ((rate - 0.5) / (rate + 0.5)) ** np.arange(49)
    sharp = Series.of_law(Exponential(rate=rate), terms=50, scale=1).sharp
    assert_allclose(sharp, [rate / (rate + 0.5), *later], rtol=0, atol=1e-14)


def test_quadrature_agrees_with_the_closed_form():
    closed, numeric = Series.of_law([Gamma(shape=0.7, rate=3), stats.gamma(0.7, scale=1 / 3)], terms=300, scale=2).sharp
    assert_allclose(numeric, closed, rtol=0, atol=1e-12)


@pytest.mark.parametrize("law", [Weibull(shape=0.8, scale=2), Lognormal(mu=0, sigma=0.05), Uniform(low=1, high=3)])
def test_dagger_coefficients_are_the_integrals_of_a4(law):
    dagger = Series.of_law(law, terms=12, scale=1).dagger
    for n in (0, 3, 11):
        integral = law._frozen().expect(
            lambda x, n=n: np.exp(-x / 2) * special.eval_laguerre(n, x), lb=law.quantile(0), ub=law.quantile(1 - 1e-15)
        )
        assert dagger[n] == pytest.approx(integral, rel=0, abs=1e-8)


def test_operations_in_any_time_unit():
    series, t = Series.of_law(Gamma(shape=2, rate=1e-4)), np.array([0, 5e3, 4e4])
    fourth = stats.gamma(4, scale=1e4)
    assert_allclose((series * series)(t), fourth.pdf(t), rtol=0, atol=1e-15)
    assert_allclose((series * series).tail()(t), fourth.sf(t), rtol=0, atol=1e-10)
    assert_allclose(series.times_t()(t), t * stats.gamma(2, scale=1e4).pdf(t), rtol=0, atol=1e-10)
    short = Series.of_law(Gamma(shape=2, rate=1e-4), terms=12, scale=2e-4)
    assert_allclose([short.moment(k) for k in range(4)], [1, 2e4, 6e8, 24e12], rtol=1e-9, atol=0)


def test_matrix_convolution():
    a, b = np.array([[1.0, 2.0], [0.0, 3.0]]), np.array([[0.0, 1.0], [4.0, 1.0]])
    left = Series.of_transform(lambda s: a[..., None] / (s + 1), terms=60)
    right = Series.of_transform(lambda s: b[..., None] / (s + 2), terms=60)
    assert_allclose((left @ right)(1.5), a @ b * (np.exp(-1.5) - np.exp(-3)), rtol=0, atol=1e-12)
    assert_allclose((np.array([1.0, 1.0]) @ left)(0.5), a.sum(axis=0) * np.exp(-0.5), rtol=0, atol=1e-12)
    with pytest.raises(InputError, match="scales 1 and 2 differ"):
        left + Series(left.sharp, 2.0)


def test_phase_type_with_a_loop():
    law = PhaseType(initial=[0.4, 0.6], generator=[[-3, 2], [1, -2]])
    assert_allclose(Series.of_law(law)([0.1, 2.0]), law.pdf([0.1, 2.0]), rtol=0, atol=1e-11)


@pytest.mark.parametrize(("n", "x"), [(4000, 1e-4), (4000, 3000.0), (700, 2700.0)])
def test_functions_survive_the_underflow_of_their_exponential(n, x):
    with mpmath.workdps(60):
        exact = float(mpmath.exp(-x / 2) * mpmath.laguerre(n, 0, x, maxterms=10**6, maxprec=10**5))
    assert Basis(n + 1).functions(np.array([x]))[n, 0] == pytest.approx(exact, rel=0, abs=1e-13)


@pytest.mark.parametrize(
    ("transform", "function", "largest_error"),
    [
        (lambda s: 1 / s**3, lambda t: t**2 / 2, 1e-10),
        (lambda s: 1 / np.sqrt(s), lambda t: 1 / np.sqrt(np.pi * t), 1e-9),
        (lambda s: 1 / np.sqrt(s * s + 1), special.j0, 1e-10),
        (lambda s: np.exp(-s) / s**2, lambda t: np.maximum(t - 1, 0), 1e-2),
        (lambda s: np.exp(-s) / s, lambda t: 1.0 * (t >= 1), 10),
    ],
)
def test_inversion_error_covers_the_true_one(transform, function, largest_error):
    t = np.array([0.01, 0.5, 0.999, 1.0, 1.002, 3.0, 7.0])
    value, error = invert(transform, t)
    assert (np.abs(value - function(t)) <= error).all()
    assert error.max() <= largest_error
