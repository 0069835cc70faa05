"""Each loss against a network of springs and dashpots, a creep test, or a field solution."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import gamma, jve

from wavelaw.laws.catalogue import list_laws
from wavelaw.laws.formula import evaluate

F_0 = 0.8
LAWS = list_laws(F_0, ["wave"])
W = np.array([0.3, 2, 9])


def find(loss, names):
    """The variant of a loss that has these parameters."""
    named = (law for law in LAWS if law.name == f"wave+{loss}")
    return next(law for law in named if {one.name for one in law.constants} == {"c", *names})


def solve(loss, w, **values):
    law = find(loss, values)
    return law.solve(w, {**law.fixed, **values}, None)


def modulus(loss, w, **values):
    return (w / solve(loss, w, c=1.0, **values)) ** 2


def ringing(system):
    """The complex frequency at which the state y' = system y oscillates."""
    rates = np.linalg.eigvals(system)
    return rates[rates.imag.argmax()] / 1j


# In a standing wave of a unit density, the strain e and the velocity v obey e' = k v, and
# v' = -k stress.
@pytest.mark.parametrize("k", [0.5, 2.0])
def test_a_dashpot_to_the_ground(k):
    w = ringing([[0, k], [-k * 9, -0.7]])
    assert solve("damped", w, c=3, b=0.7) == pytest.approx(k)


@pytest.mark.parametrize("k", [0.5, 2.0])
def test_a_dashpot_beside_the_spring(k):
    spring, dashpot = 9, 0.8
    w = ringing([[0, k], [-k * spring, -k * dashpot * k]])
    assert solve("kelvin_voigt", w, c=3, tau=dashpot / spring) == pytest.approx(k)


@pytest.mark.parametrize("k", [0.5, 2.0])
def test_a_spring_and_a_dashpot_in_series_beside_the_spring(k):
    spring, arm, dashpot = 9, 4, 1.5
    # The third state is the stress in the arm.
    w = ringing([[0, k, 0], [-k * spring, 0, -k], [0, arm * k, -arm / dashpot]])
    values = {"tau": dashpot / arm + dashpot / spring, "strength": arm / spring}
    assert solve("zener", w, c=3, **values) == pytest.approx(k)
    assert derive("zener", values)["tau_sigma"] == pytest.approx(dashpot / arm)


def derive(loss, values):
    return {one.name: evaluate(text, values) for one, text in find(loss, values).derived}


def test_zeners_least_q_and_its_frequency():
    values, f = {"tau": 0.3, "strength": 0.8}, np.geomspace(0.1, 10, 20001)
    m = modulus("zener", 2 * np.pi * f, **values)
    q, derived = m.real / m.imag, derive("zener", values)
    assert (derived["Q"], derived["f_peak"]) == pytest.approx((q.min(), f[q.argmin()]), rel=1e-3)


def carson(history, s):
    """s times the Laplace transform of the response to a step: the response to exp(st)."""
    return s * quad(lambda t: history(t) * np.exp(-s * t), 0, 30 / s.real, complex_func=True)[0]


@pytest.mark.parametrize("w", W * (1 - 0.6j))
@pytest.mark.parametrize("beta", [0.3, 0.7])
def test_the_power_laws_of_creep_and_relaxation(w, beta):
    def creep(t):
        return 1 + (t / 0.6) ** beta / gamma(1 + beta) + 0.2 * t

    def relaxation(t):
        return 1 + (t / 0.6) ** -beta / gamma(1 - beta)

    andrade = modulus("andrade", w, tau=0.6, beta=beta, b=0.2)
    assert 1 / andrade == pytest.approx(carson(creep, 1j * w), rel=1e-6)
    transient = modulus("andrade", w, tau=0.6, beta=beta)
    assert 1 / transient == pytest.approx(carson(lambda t: creep(t) - 0.2 * t, 1j * w), rel=1e-6)
    fractional = modulus("fractional_kelvin_voigt", w, tau=0.6, beta=beta)
    assert fractional == pytest.approx(carson(relaxation, 1j * w), rel=1e-6)


@pytest.mark.parametrize("q", [0.7, 20, 500])
def test_constant_q_is_constant_and_has_its_speed_at_the_reference(q):
    m = modulus("constant_q", np.geomspace(1e-3, 1e4, 8), Q=q)
    assert m.real / m.imag == pytest.approx(q)
    w = 2 * np.pi * F_0
    assert w / solve("constant_q", w, c=250, Q=q).real == pytest.approx(250)


def test_constant_q_is_a_creep_that_grows_as_a_power_of_time():
    w = W * (1 - 0.6j)
    compliance = np.array([carson(lambda t: t**0.2, 1j * one) for one in w])
    product = compliance * modulus("constant_q", w, Q=1 / np.tan(0.1 * np.pi))
    assert product == pytest.approx(abs(product[0]), rel=1e-6)


def test_the_boundary_layer_is_the_skin_effect_of_a_round_wire():
    mu, sigma, radius, inductance, capacitance = 4e-7 * np.pi, 5.8e7, 5e-4, 2.5e-7, 1e-10
    w = 2 * np.pi * np.array([1e8, 1e9, 1e10])
    inner = np.sqrt(-1j * w * mu * sigma)
    wire = inner / (2 * np.pi * radius * sigma) * jve(0, inner * radius) / jve(1, inner * radius)
    exact = -1j * np.sqrt((wire + 1j * w * inductance) * 1j * w * capacitance)
    c, b = (inductance * capacitance) ** -0.5, mu / sigma / (2 * np.pi * radius * inductance) ** 2
    assert solve("boundary_layer", w, c=c, b=b) - w / c == pytest.approx(exact - w / c, rel=0.02)


@pytest.mark.parametrize(("f", "limit"), [(10, 1e-3), (100, 0.005), (1e8, 0.02), (1e10, 0.002)])
def test_with_a_steady_resistance_it_is_a_round_wire_at_both_ends_of_the_spectrum(f, limit):
    mu, sigma, radius, inductance, capacitance = 4e-7 * np.pi, 5.8e7, 5e-4, 2.5e-7, 1e-10
    w, steady = 2 * np.pi * f, 1 / (np.pi * radius**2 * sigma)
    inner = np.sqrt(-1j * w * mu * sigma) * radius
    wire = steady * inner / 2 * jve(0, inner) / jve(1, inner)
    c, b = (inductance * capacitance) ** -0.5, mu / sigma / (2 * np.pi * radius * inductance) ** 2
    k = solve("boundary_layer", w, c=c, b=b, b_0=steady / inductance)
    impedance = -(k**2) / (1j * w * capacitance) - 1j * w * inductance
    assert impedance == pytest.approx(wire, rel=limit) and k.imag < 0 < k.real
