import numpy as np
import pytest
import torch

from wavelaw.data.geometry import resolve_geometry
from wavelaw.data.record import Record
from wavelaw.derivatives.matrix import Accuracy
from wavelaw.derivatives.network.held_out import Corrections, HeldOut
from wavelaw.derivatives.network.weak_form import integrate_weak_form
from wavelaw.derivatives.network.weak_matrix import build_weak_matrix
from wavelaw.derivatives.network.windows import AveragingWindow
from wavelaw.derivatives.regression import regress
from wavelaw.evidence.moments.likelihood import MomentLikelihood
from wavelaw.laws.effects import list_effects
from wavelaw.laws.parsing import parse_equation, parse_term
from wavelaw.laws.terms import Term
from wavelaw.network.batches import split_samples
from wavelaw.network.fitting import NetworkFit
from wavelaw.network.lattice import Lattice, LatticeField
from wavelaw.network.sine import NetworkField, SineNetwork
from wavelaw.network.tile import make_tile

TERMS = parse_equation("u_tt = u_xx + u_t", []).terms
WAVENUMBERS = np.array([2.0, -3.0])


def twins_of_speed(speed, noise, seed, damping=0.0):
    """Samples of two plane waves of speed 3, and twins that are exact waves of another."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(-1, 1, (20_000, 2)) * [3, 1]
    phases = points @ [WAVENUMBERS, 3 * np.abs(WAVENUMBERS)]
    values = np.sin(phases).sum(axis=1) * np.exp(-damping / 2 * points[:, 1])
    values += noise * rng.standard_normal(len(points))
    tile = make_tile(resolve_geometry(Record(("x", "t"), points, values)))
    first = [3 * WAVENUMBERS, speed * np.abs(WAVENUMBERS), [0, 0]]
    layers = [np.array([layer] * 2, dtype=np.float32) for layer in (first, [[1], [1], [0]])]
    field = NetworkField(SineNetwork(list(map(torch.from_numpy, layers))), tile, 0.0, 1.0)
    fit = NetworkFit(field, None, split_samples(tile, True, seed), None)
    return [fit], Lattice(tile, {}, None, 1.0).sample([field])


def weak_form(*twins):
    integrals = integrate_weak_form(*twins, [Term.rate(2), *TERMS], AveragingWindow((0.7, 0.7)), 2)
    return build_weak_matrix(2, TERMS, [(0, integrals)], (0,), Accuracy(measured_noise=True))


def estimate(matrix, chosen=(0,)):
    fit, to_si = regress(matrix, chosen), matrix.to_si[list(chosen)]
    return fit.coefficients * to_si, fit.half_widths * to_si


def score_damping(matrix):
    """By how many standard errors the likelihood asks for u_t."""
    found = MomentLikelihood(matrix, (0,)).solve(np.array([(0, 1)]))
    return abs(found.coefficients[0, 0, 1]) / found.covariances[0, 0, 1, 1] ** 0.5


def test_unseen_samples_undo_the_error_of_the_twins():
    # Regression on these twins would give 2.9² = 8.41.
    matrix = weak_form(*twins_of_speed(2.9, 0, 0))
    [value], [width] = estimate(matrix)
    assert value == pytest.approx(9, abs=0.08)
    assert width < 0.2
    # The waves have 1 and 1.4 Hz, and 2 and 3 rad/m; so short a record blurs them widely.
    (slowest, fastest), (longest, shortest) = matrix.band.frequency, matrix.band.wavenumber
    assert slowest < 1.1 < 1.4 < fastest < 4 and longest < 2.2 < 3 < shortest < 9


def test_unseen_samples_show_a_term_that_the_twins_lack():
    matrix = weak_form(*twins_of_speed(3, 0.2, 0, damping=0.4))
    assert score_damping(matrix) > 6
    assert estimate(matrix, (0, 1))[0] == pytest.approx([9, -0.4], rel=0.15)


def test_intervals_and_scores_scatter_as_the_noise_makes_them():
    matrices = [weak_form(*twins_of_speed(2.97, 1, seed)) for seed in range(16)]
    values, widths = np.transpose(list(map(estimate, matrices)), (1, 0, 2))
    error = np.sqrt(np.mean((values - 9) ** 2))
    assert error < 0.12
    assert 1.2 * error < np.median(widths) < 4 * error
    idle = np.sqrt(np.mean([score_damping(matrix) ** 2 for matrix in matrices]))
    assert 0.5 < idle < 1.6


def test_each_correction_is_the_change_of_its_integral():
    _, (twin, _) = twins_of_speed(3, 0, 0)
    lattice, wave = twin.lattice, twin.waves["u"]
    x, t = np.meshgrid(*lattice.nodes, indexing="ij")
    bump, test = (
        np.cos(5 * x + 7 * t + 1),
        np.exp(-12 * (x**2 + t**2)) * (1 + np.sin(3 * x + 6 * t)),
    )
    unseen = HeldOut(twin, np.c_[x.ravel(), t.ravel()], bump.ravel())
    corrections = Corrections(unseen, test[None], 0 * wave, len(x))
    for term in (*list_effects(("x",), 2), parse_term("sin(2*u)*u_x", ())):
        more, less = (
            LatticeField(lattice, {"u": wave + step * bump}, {"u": 0}).term(term)
            for step in (1e-3, -1e-3)
        )
        change = (more - less) / 2e-3
        found = corrections(term, ())[: corrections.sampled].sum()
        assert found == pytest.approx(np.sum(test * change), abs=0.04 * np.abs(test * change).sum())
