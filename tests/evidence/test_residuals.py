"""The derivatives of the residual, against finite differences and dense matrices."""

from dataclasses import replace

import numpy as np
import pytest

from wavelaw.evidence.waves.basis import list_forced, list_waves
from wavelaw.evidence.waves.receivers import Calibration
from wavelaw.evidence.waves.residuals import linearize
from wavelaw.evidence.waves.spectra import TraceSpectra

X, W = np.array([1, 1.3, 1.9, 2.2, 3.1, 3.5, 4.4, 5]), np.linspace(2, 6, 30) + 0j
K, EFFECTS, STEP = W * (1 - 0.02j), 3, 1e-5
SHAPES = np.stack([W**0, 1j * W / 4], axis=-1)[:, None]
FIELDS = {
    "plane waves one way": np.exp(-1j * np.outer(K, X)),
    "plane waves both ways": np.exp(-1j * np.outer(K, X)) + 0.4j * np.exp(1j * np.outer(K, X)),
    "plane waves both ways with near fields": np.cos(np.outer(K, X)) + np.exp(np.outer(K, 1 - X)),
}


@pytest.fixture(params=FIELDS)
def fit(request):
    """Gives the residual of an exact field after changes of log k, the parameters and errors."""
    gather = TraceSpectra(X[:, None], None, W, FIELDS[request.param], step=(W[1] - W[0]).real)
    waves = next(one for one in list_waves(gather, None) if one.title == request.param)

    def fit(log_k=0.0, parameters=0.0, errors=0.0):
        sensors = Calibration(errors + np.zeros((len(X), EFFECTS)), SHAPES, np.ones(len(X)))
        own = parameters + np.zeros(len(waves.widths))
        return linearize(gather, waves, K * np.exp(log_k), own, sensors)

    return fit


def test_faint_echoes_beside_a_force_are_not_waves_that_go_both_ways():
    x = np.linspace(1, 5, 12)
    gather = TraceSpectra(x[:, None], None, W, np.zeros((len(W), 12)), step=(W[1] - W[0]).real)
    waves = list_forced(gather)[30]
    values = waves.evaluate(K) @ [0.01, 0.01, 1]
    sensors = Calibration(np.zeros((12, EFFECTS)), SHAPES, np.ones(12))
    part = linearize(replace(gather, values=values), waves, K, np.zeros(1), sensors)
    assert part.balance == pytest.approx(1e-4, rel=0.3)


def differentiate(fit, name, direction):
    """How fast the residual falls, in units of the noise of the exact fit."""
    ahead, behind = (fit(**{name: sign * STEP * direction}) for sign in (1, -1))
    ahead, behind = (one.values * np.sqrt(one.noise[:, None]) for one in (ahead, behind))
    return (behind - ahead) / (2 * STEP * np.sqrt(fit().noise[:, None]))


def assert_close(found, wanted, share):
    np.testing.assert_allclose(found, wanted, atol=share * np.abs(wanted).max(), rtol=0)


def spell_out(part):
    """(frequencies, receivers, receivers x effects): the Jacobian of the receivers' errors."""
    identity = np.eye(len(X))
    rejector = identity - part.projector @ part.projector.conj().mT
    dense = np.einsum("rs,fse->frse", identity, part.own).reshape(len(W), len(X), -1)
    return rejector @ dense


def test_the_derivatives_by_the_wavenumber_and_the_waves_parameters(fit):
    part = fit()
    assert part.kept.all()
    changes = [("log_k", 1), ("log_k", 1j)]
    changes += [("parameters", one) for one in np.eye(part.shared.shape[-1] - 2)]
    for column, change in zip(np.moveaxis(part.shared, -1, 0), changes, strict=True):
        assert_close(column, differentiate(fit, *change), 1e-3)


def test_the_derivatives_by_each_receivers_errors(fit):
    units = np.eye(len(X) * EFFECTS).reshape(-1, len(X), EFFECTS)
    wanted = np.stack([differentiate(fit, "errors", one) for one in units], axis=-1)
    assert_close(spell_out(fit()), wanted, 1e-3)


def test_the_products_are_those_of_the_dense_jacobian(fit):
    part, weights = fit(log_k=0.01), np.random.default_rng(0).uniform(0.5, 2, len(W))
    # The derivatives are of no account here, so they may as well be general.
    own = np.random.default_rng(1).normal(size=(*part.own.shape, 2)) @ [1, 1j]
    part = replace(part, own=own)
    dense = spell_out(part)
    both = np.einsum("f,frs,frp->fsp", weights, part.shared.conj(), dense).real
    assert_close(part.multiply_both(weights), both.reshape(-1, dense.shape[-1]), 1e-9)
    normal = np.einsum("f,frp,frq->pq", weights, dense.conj(), dense).real
    assert_close(part.multiply_own(weights), normal, 1e-9)
