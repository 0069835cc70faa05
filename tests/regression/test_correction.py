import numpy as np
import pytest
import torch

from wavelaw.data.geometry import geometry_of
from wavelaw.data.record import Record
from wavelaw.equations.parsing import parse_equation
from wavelaw.field.field import Field
from wavelaw.field.fitting import Fit, split_samples
from wavelaw.field.network import SineNetwork
from wavelaw.field.tile import tile_of
from wavelaw.regression.network.correction import corrected
from wavelaw.regression.network.lattice import Lattice, Sampled
from wavelaw.regression.network.windows import Window

WAVES = parse_equation("u_tt = 9*u_xx", [])
WAVENUMBERS = np.array([2.0, -3.0])


def twins_of_speed(speed, noise, seed):
    """Samples of two plane waves of speed 3, and twins that are exact waves of another."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(-1, 1, (20_000, 2)) * [3, 1]
    phases = points @ [WAVENUMBERS, 3 * np.abs(WAVENUMBERS)]
    values = np.sin(phases).sum(axis=1) + noise * rng.standard_normal(len(points))
    tile = tile_of(geometry_of(Record(("x", "t"), points, values)))
    first = [3 * WAVENUMBERS, speed * np.abs(WAVENUMBERS), [0, 0]]
    layers = [np.array([layer] * 2, dtype=np.float32) for layer in (first, [[1], [1], [0]])]
    field = Field(SineNetwork(list(map(torch.from_numpy, layers))), tile, 0.0, 1.0)
    fit = Fit(field, None, split_samples(tile, True, seed), None)
    return fit, Lattice(tile, {}, None, 1.0).sample(field)


def test_unseen_samples_undo_the_error_of_the_twins():
    # Regression on these twins would give 2.9² = 8.41.
    [value], [width] = corrected(WAVES, *twins_of_speed(2.9, 0, 0), Window((0.7, 0.7)), 0)
    assert value == pytest.approx(9, abs=0.06)
    assert width < 0.2


def test_the_interval_is_as_wide_as_the_noise_makes_the_estimate_scatter():
    runs = [
        corrected(WAVES, *twins_of_speed(2.97, 1, seed), Window((0.7, 0.7)), seed)
        for seed in range(16)
    ]
    values, widths = np.transpose(runs, (1, 0, 2))
    error = np.sqrt(np.mean((values - 9) ** 2))
    assert error < 0.1
    assert 1.3 * error < np.median(widths) < 4 * error


def test_the_change_of_a_product_is_its_derivative():
    _, (twin, _) = twins_of_speed(3, 0, 0)
    lattice, wave = twin.lattice, twin.derivative("")
    bump = np.cos(np.add.outer(2 * lattice.nodes[0], lattice.nodes[1]))
    [term] = parse_equation("u_t = u**2*u_xx", []).terms
    more, less = (Sampled(lattice, wave + step * bump, 0.0).term(term) for step in (1e-3, -1e-3))
    change = twin.change(term, Sampled(lattice, bump, 0.0))
    np.testing.assert_allclose(change, (more - less) / 2e-3, atol=1e-4 * np.abs(change).max())
