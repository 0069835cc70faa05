"""Each family against the eigenvalues of the physical system that it describes."""

import numpy as np
import pytest
from scipy.linalg import eigvals, eigvalsh

from wavelaw.laws.catalogue import list_laws
from wavelaw.laws.formula import evaluate

LAWS = {(law.name, law.variant): law for law in list_laws(1.0)}


def solve(name, w, variant="", **values):
    return LAWS[name, variant].solve(w, values, None)


def chebyshev(n, length):
    """The derivative on n + 1 points, which run from the top of an interval to its bottom."""
    x = np.cos(np.pi * np.arange(n + 1) / n) * length / 2
    weights = np.r_[2, np.ones(n - 1), 2] * (-1) ** np.arange(n + 1)
    matrix = np.outer(weights, 1 / weights) / (x[:, None] - x + np.eye(n + 1))
    return matrix - np.diag(matrix.sum(axis=1))


# A ring of length 2π, whose modes have the wavenumbers 1, 2, 3... twice each.
POINTS = 31
MODES = np.arange(1, 9)
ONE = np.eye(POINTS)
_GAPS = np.arange(POINTS)[:, None] - np.arange(POINTS)
D = (1 - ONE) * 0.5 * (-1.0) ** _GAPS / np.sin(np.pi * _GAPS / POINTS + ONE)
STRETCH, BEND = D.T @ D, (D @ D).T @ (D @ D)


def ring_eigenvalues(stiffness, mass=None):
    return eigvalsh(stiffness, mass)[2 * MODES]


@pytest.mark.parametrize(
    ("name", "values", "stiffness", "mass"),
    [
        ("wave", {"c": 3}, 18 * STRETCH, 2 * ONE),
        ("cutoff", {"c": 3, "f_c": 2 / np.pi}, 18 * STRETCH + 32 * ONE, 2 * ONE),
        ("stiff_string", {"c": 3, "a": 0.5}, 18 * STRETCH + 0.5 * BEND, 2 * ONE),
        ("love_rod", {"c": 3, "r": 0.2}, 18 * STRETCH, 2 * ONE + 0.08 * STRETCH),
        ("beam", {"a": 0.5}, 0.5 * BEND, 2 * ONE),
    ],
)
def test_a_ring_rings_at_whole_wavenumbers(name, values, stiffness, mass):
    w = np.sqrt(ring_eigenvalues(stiffness, mass))
    assert solve(name, w, **values) == pytest.approx(MODES, rel=1e-8)


@pytest.mark.parametrize(("name", "values"), [("diffusion", {}), ("cable", {"leak": 3})])
def test_heat_on_a_ring_decays_at_whole_wavenumbers(name, values):
    rates = ring_eigenvalues(0.7 * STRETCH + values.get("leak", 0) * ONE)
    assert solve(name, 1j * rates, D=0.7, **values) ** 2 == pytest.approx(MODES**2, rel=1e-8)


@pytest.mark.parametrize(
    ("name", "values", "stiffness"),
    [("cable", {"D": 1, "leak": 2}, 2 + 3j), ("cutoff", {"c": 1, "f_c": 2 / np.pi}, 16 - 9)],
)
def test_a_driven_end_makes_a_wave_that_dies_away(name, values, stiffness):
    d = chebyshev(60, 12)
    system = stiffness * np.eye(61) - d @ d
    system[[0, -1]] = np.eye(61)[[0, -1]]
    u = np.linalg.solve(system, np.eye(61)[-1])
    assert solve(name, 3, **values) == pytest.approx(1j * (d @ u)[-1], rel=1e-7)


def test_timoshenko_is_the_lower_branch_of_deflection_and_rotation():
    young, shear, rho, area, inertia = 9.0, 2.5, 2.0, 0.3, 0.004
    slip, curvature = np.hstack([D, -ONE]), np.hstack([0 * ONE, D])
    stiffness = shear * area * slip.T @ slip + young * inertia * curvature.T @ curvature
    w = np.sqrt(ring_eigenvalues(stiffness, rho * np.diag(np.repeat([area, inertia], POINTS))))
    a, c_s, ratio = np.sqrt([young * inertia / rho / area, shear / rho, young / shear])
    assert solve("timoshenko", w, a=a, c_s=c_s, ratio=ratio) == pytest.approx(MODES, rel=1e-8)


def test_the_truncated_timoshenko_beam_is_rayleighs_with_one_length():
    w = np.sqrt(ring_eigenvalues(0.7**2 * D.T @ D.T @ D @ D, ONE + 0.2**2 * D.T @ D))
    assert solve("timoshenko", w, "truncated", a=0.7, r=0.2) == pytest.approx(MODES, rel=1e-8)


def test_the_truncation_of_timoshenkos_beam_is_of_second_order():
    w, a, c_s, ratio = np.array([0.01, 0.02]), 0.7, 1.5, 1.8
    whole = solve("timoshenko", w, a=a, c_s=c_s, ratio=ratio)
    short = solve("timoshenko", w, "truncated", a=a, r=a / c_s * np.hypot(1, 1 / ratio))
    low, high = np.abs(short / whole - 1)
    assert high / low == pytest.approx(4, rel=0.02)


def test_a_ring_of_masses_and_springs():
    mass, spring, d = 2.0, 5.0, 2 * np.pi / POINTS
    extension = np.roll(ONE, 1, axis=0) - ONE
    w = np.sqrt(ring_eigenvalues(spring * extension.T @ extension, mass * ONE))
    assert solve("chain", w, c=d * np.sqrt(spring / mass), d=d) == pytest.approx(MODES, rel=1e-8)


def test_a_chain_shaken_above_its_highest_frequency_alternates_and_decays():
    system = (2 - 2.5**2) * ONE - np.eye(POINTS, k=1) - np.eye(POINTS, k=-1)
    u = np.linalg.solve(system, ONE[0])
    assert np.exp(-1j * solve("chain", 2.5, c=1, d=1)) == pytest.approx(u[1] / u[0])


def plate_frequency(k, young, rho, nu, h, mode, n=28):
    """The lowest frequency of Navier's equations in half a plate, for the motion (u, i v)."""
    mu = young / (2 + 2 * nu)
    lam = 2 * mu * nu / (1 - 2 * nu)
    d, one = chebyshev(n, h / 2), np.eye(n + 1)
    normal = np.hstack([lam * k * one, -(lam + 2 * mu) * d])
    tangential = mu * np.hstack([d, k * one])
    along = np.hstack([(lam + 2 * mu) * k * one, -lam * d])
    system = np.vstack([k * along - d @ tangential, k * tangential + d @ normal])
    middle = [one[-1], d[-1]] if mode == "A0" else [d[-1], one[-1]]
    edges = [0, n + 1, n, 2 * n + 1]
    system[edges] = [tangential[0], normal[0], *np.kron(np.eye(2), np.ones(n + 1)) * np.r_[*middle]]
    inside = np.setdiff1d(np.arange(2 * n + 2), edges)
    bound = np.linalg.solve(system[np.ix_(edges, edges)], system[np.ix_(edges, inside)])
    squares = eigvals(system[np.ix_(inside, inside)] - system[np.ix_(inside, edges)] @ bound)
    return np.sqrt(squares[np.abs(squares).argmin()] / rho)


@pytest.mark.parametrize("mode", ["A0", "S0"])
@pytest.mark.parametrize("nu", [0.01, 0.03, 0.07, 0.2, 0.33, 0.48])
def test_lamb_waves_are_the_lowest_modes_of_a_plate(mode, nu):
    medium = {"E": 7.0, "rho": 2.7, "nu": nu, "h": 2.0}
    k = np.array([0.2, 0.7, 1.3, 1.5, 1.56, 1.6, 1.7, 2, 3, 6, 15, 45, 0.5 - 0.05j, 4 - 0.3j])
    w = [plate_frequency(one, *medium.values(), mode) for one in k]
    values = {name: evaluate(text, medium) for name, text in LAWS["lamb", mode].material.items()}
    assert solve("lamb", w, mode, **values) == pytest.approx(k, rel=1e-5)


def test_long_lamb_waves_are_those_of_a_thin_plate():
    w, plate = np.array([1e-9, 1e-6]), {"c": 2.0, "nu": 0.3, "h": 0.5}
    a = evaluate(LAWS["beam", ""].material["a"], {"E": 12, "rho": 3, **plate})
    assert solve("lamb", w, "A0", **plate) / solve("beam", w, a=a) == pytest.approx(1, rel=1e-4)
    assert w / solve("lamb", w, "S0", **plate) == pytest.approx(2 / np.sqrt(0.91), rel=1e-4)


@pytest.mark.parametrize("mode", ["A0", "S0"])
def test_lamb_waves_are_found_for_a_batch_of_every_plate(mode):
    w, nu = np.geomspace(1e-4, 1e3, 200), np.linspace(0.01, 0.5, 50)[:, None]
    k = solve("lamb", w, mode, c=1.0, h=2.0, nu=nu)
    assert k.shape == (50, 200) and (np.diff(k.real) > 0).all()


def water_frequency(k, g, h, gamma=0.0):
    """From Laplace's equation in depth, with a potential of 1 at the surface and a rigid bed."""
    d, one = chebyshev(50, h), np.eye(51)
    system = d @ d - k**2 * one
    system[0], system[-1] = one[0], d[-1]
    rise = (d @ np.linalg.solve(system, one[0]))[0]
    return np.sqrt(rise * (g + gamma * k**2))


@pytest.mark.parametrize(
    ("variant", "values"),
    [
        ("deep", {}),
        ("", {"h": 0.4}),
        ("deep, capillary", {"gamma": 0.3}),
        ("capillary", {"h": 0.4, "gamma": 0.3}),
    ],
)
def test_water_waves_follow_from_potential_flow(variant, values):
    k = np.array([0.02, 0.3, 1, 3, 10, 60, 2 - 0.5j, 8 - 2j])
    w = [water_frequency(one, 9.8, **{"h": 20 / abs(one), **values}) for one in k]
    assert solve("water", w, variant, g=9.8, **values) == pytest.approx(k, rel=1e-7)


def test_overdamped_water_keeps_to_its_own_branch():
    k = np.geomspace(0.01, 30, 40) * np.exp(-0.7j)
    w = [water_frequency(one, 9.8, 1.0) for one in k]
    away = (np.abs(k) < 1.5) | (np.abs(k) > 4)  # from where it meets an evanescent mode
    assert solve("water", w, g=9.8, h=1.0)[away] == pytest.approx(k[away], rel=1e-7)
