"""What exact waves leave of one gather, and how that changes with each unknown.

    u(x_r, w) = G_r(w) sum_n a_n(w) wave_n(x_r + d_r; k(w)) + noise(w)

The amplitudes a are projected out (Golub and Pereyra 1973), and the noise may have any spectrum.
Each receiver has errors of its own: the shift d, and in G a delay, a gain and a phase, which may
change smoothly with frequency.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag
from scipy.ndimage import uniform_filter1d
from scipy.special import fdtri

from wavelaw.evidence.waves.basis import WaveBasis, orthonormalize
from wavelaw.evidence.waves.receivers import Calibration
from wavelaw.evidence.waves.spectra import TraceSpectra
from wavelaw.thresholds import NUDGE

# Conventions.
#: The chance that a stretch of noise is taken for waves.
_FALSE_ALARM = 1e-4

# Set by trial on the tuning problems, and not calibrated.
#: Below this share of the largest power lie harmonics and crosstalk, which obey no wave's law.
_FAINT = 1e-5


@dataclass(frozen=True, eq=False)
class Residual:
    """One gather at the frequencies that hold waves, in units of the noise.

    Attributes:
        kept: (all frequencies,) which those are.
        field, values: (f, receivers), of the waves and of what they leave.
        projector: (f, receivers, waves).
        shared: (f, receivers, 2 + parameters) derivatives of `values` by the real and the
            imaginary part of log k, and by the parameters of the waves.
        own: (f, receivers, effects) derivatives of the field by each receiver's errors.
        noise: (f,) its variance.
        spare: (f,) the receivers less the waves.
        gains: (f,) the log of the power over its cross-validated residual.
        balance: The weaker of the first two waves, as a share of the power of all.
    """

    kept: np.ndarray
    field: np.ndarray
    values: np.ndarray
    projector: np.ndarray
    shared: np.ndarray
    own: np.ndarray
    noise: np.ndarray
    spare: np.ndarray
    gains: np.ndarray
    balance: float

    def measure_misfit(
        self, members: np.ndarray, neighbours: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """How much of the residual is no noise, since it follows the field across a band.

        The score of each receiver's gain in a band has a known variance under noise. Any excess
        is systematic, the more so if neighbouring receivers share it.

        Args:
            members: (f, bands) 1 where a frequency lies in a band.
            neighbours: (receivers,) the row of each one's nearest.

        Returns:
            For each band, how many samples count as one, and the systematic residual's power as
            a share of the field's.
        """
        tiny = np.finfo(float).tiny
        scores = members.T @ (self.field.conj() * self.values)
        power = np.abs(self.field) ** 2
        expected = members.T @ (power * (1 - np.sum(np.abs(self.projector) ** 2, axis=-1)))
        squares = np.sum(np.abs(scores) ** 2, axis=1)
        ratio = squares / (expected.sum(axis=1) + tiny)
        # Half its own, and half the mean over neighbouring bands that are not empty. By trial.
        ratio = (
            ratio + uniform_filter1d(ratio, 3) / uniform_filter1d(1.0 * (ratio > 0), 3).clip(0.1)
        ) / 2
        alike = np.sum(scores * scores[:, neighbours].conj(), axis=1).real / (squares + tiny)
        alike = np.clip(1 - (1 - alike) / (1 - len(neighbours) ** -0.5), 0, 1 - 2 / len(neighbours))
        loud = members.T @ power + tiny
        excess = np.sum((np.abs(scores) ** 2 - expected) / loud, axis=1) / loud.sum(axis=1)
        return ratio * (1 + alike) / (1 - alike), excess

    def regress(self) -> tuple[float, float, float]:
        """The residual times its derivative by log k, that derivative's power, and the change of
        log k that would be as large as the rest of the residual."""
        slope, values = (
            one * np.sqrt(self.noise[:, None]) for one in (self.shared[..., 0], self.values)
        )
        pull, power = np.vdot(slope, values).real, np.vdot(slope, slope).real + 1e-300
        return (
            pull,
            power,
            np.sqrt(max(np.vdot(values, values).real - pull**2 / power, 0) / power) + 1e-9,
        )

    def measure_noise(self) -> np.ndarray:
        """(receivers,) each one's variance over the pooled one, shrunk towards 1."""
        spare = 1 - np.sum(np.abs(self.projector) ** 2, axis=-1)
        return (np.sum(np.abs(self.values) ** 2, axis=0) + 10) / (spare.sum(axis=0) + 10)

    def multiply_both(self, weights: np.ndarray) -> np.ndarray:
        """(f x shared, receivers x effects) products of the two kinds of derivative."""
        shared = _reject(self.projector, self.shared).conj().mT * weights[:, None, None]
        return (shared[..., None] * self.own[:, None]).real.reshape(-1, self.own[0].size)

    def multiply_own(self, weights: np.ndarray) -> np.ndarray:
        """The normal matrix of the receivers' errors: a block each, less what the waves absorb."""
        own = self.own * np.sqrt(weights)[:, None, None]
        blocks = block_diag(*np.einsum("frp,frq->rpq", own.conj(), own, optimize=True).real)
        # The ridge makes the projection inexact, and the residual is projected twice.
        projector = self.projector * np.sqrt(2 - np.sum(np.abs(self.projector) ** 2, 1)[:, None])
        if projector.shape[-1] > own.shape[-1]:
            whole = projector @ projector.conj().mT
            rows = [
                own[:, r].conj().T @ (whole[:, r, :, None] * own).reshape(len(own), -1)
                for r in range(own.shape[1])
            ]
            return blocks - np.vstack(rows).real
        absorbed = (projector.conj().mT[..., None] * own[:, None]).reshape(-1, len(blocks))
        stacked = np.vstack([absorbed.real, absorbed.imag])
        return blocks - stacked.T @ stacked


def linearize(
    gather: TraceSpectra,
    waves: WaveBasis,
    k: np.ndarray,
    parameters: np.ndarray,
    calibration: Calibration,
) -> Residual:
    """The residual for (frequencies,) wavenumbers and the parameters of the waves."""
    errors, shapes, levels = calibration
    gather = replace(gather, values=gather.values / levels)
    gains = np.exp(np.sum(shapes * errors[:, 1:], axis=-1)) / levels
    k, shifts = k[:, None], errors[:, 0]
    basis = waves.basis(k, waves.add_departures(parameters), shifts)
    projector, mixing = orthonormalize(gains[..., None] * basis)
    residual = gather.taper(_reject(projector, gather.values[..., None])[..., 0])
    residual = _reject(projector, residual[..., None])[..., 0]
    amplitudes = mixing @ (projector.conj().mT @ gather.taper(gather.values)[..., None])
    field = gains * (basis @ amplitudes)[..., 0]

    count = np.sum(np.abs(projector) ** 2, axis=(1, 2))
    spare = np.maximum(len(errors) - count, 1e-3)
    loud, left = (np.sum(np.abs(part) ** 2, axis=1) for part in (field, residual))
    # Enough neighbours for two dozen degrees of freedom give the noise.
    span = int(max(np.ceil(24 * gather.overlap**0.5 / np.median(spare + 0.5)), len(k) / 50, 3)) | 1

    def smooth(values: np.ndarray) -> np.ndarray:
        # A running sum would carry the round-off of a loud tone into the quiet.
        return np.convolve(np.pad(values, span // 2, "symmetric"), np.ones(span), "valid")

    noise = smooth(left + 1e-10 * loud + 1e-14 * loud.max() + 1e-300) / smooth(spare)
    ratio = smooth(loud) / smooth(count + 1e-30) / noise
    draws = 2 * min(span, len(k)) / gather.overlap
    least = fdtri(draws * count, draws * spare, 1 - _FALSE_ALARM)
    # The window mixes the lowest frequencies with the mean, which obeys no wave's law. Its main
    # lobe is two steps wide.
    resolved = gather.reassign().real > 2.5 * gather.step * gather.tapered
    kept = (ratio > least) & (spare > 0.5) & (loud > 0) & resolved
    kept &= smooth(loud) > _FAINT * smooth(loud).max()

    def differentiate(k: np.ndarray, parameters: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        changed = waves.basis(k[kept], waves.add_departures(parameters), shifts) - basis[kept]
        return gains[kept] * (changed @ amplitudes[kept])[..., 0] / NUDGE

    by_k = differentiate(k * (1 + NUDGE), parameters, shifts)
    others = [differentiate(k, parameters + NUDGE * e, shifts) for e in np.eye(len(parameters))]
    length = 1 / np.abs(k).mean()
    by_shift = differentiate(k, parameters, shifts + NUDGE * length) / length
    own = np.concatenate([by_shift[..., None], shapes[kept] * field[kept, :, None]], axis=-1)
    shared = _reject(projector[kept], np.stack([by_k, 1j * by_k, *others], axis=-1))
    unit = 1 / np.sqrt(noise[kept, None])
    # Amplitudes that are partly noise say less about the wavenumber than they seem to.
    wiener = (unit * (1 - 1 / ratio[kept, None]))[..., None]
    powers = np.sum(np.abs(basis[kept] * amplitudes[kept].mT) ** 2, axis=(0, 1))
    return Residual(
        kept=kept,
        field=field[kept] * unit,
        values=residual[kept] * unit,
        projector=projector[kept],
        shared=shared * wiener,
        own=own * wiener,
        noise=noise[kept],
        spare=spare[kept],
        gains=(np.log1p(ratio * count / spare) + 2 * np.log(spare / len(errors)))[kept],
        balance=float(powers[:2].min() / (powers.sum() + 1e-300)),
    )


def _reject(projector: np.ndarray, values: np.ndarray) -> np.ndarray:
    """What the waves leave of (frequencies, receivers, columns) values."""
    return values - projector @ (projector.conj().mT @ values)
