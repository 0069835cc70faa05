"""Each trace as its neighbours predict it, with no equation assumed.

At each frequency the waves are taken to fill a ball or a shell of wavenumbers. Its radius, and the
noise beside it, are those that predict best. What is left is the receiver's own error.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import ndimage, sparse, spatial

from wavelaw.signal.kernel import correlate_shell

#: Whether the waves fill a shell, its radius, and the ridge.
_Model = tuple[bool, float, float]

# Limits on time and memory.
#: They are compared on this many receivers, in this many bands of at most so many frequencies.
_PROBES, _BANDS, _IN_A_BAND = 100, 48, 12

# Set by trial on the tuning problems, and not calibrated.
#: The receivers that predict one, by number of axes: on a grid, whole shells of them.
_NEIGHBOURS = {1: 8, 2: 20, 3: 26}
#: Radii to try, in radians per spacing, and ratios of the noise's power to the waves'.
_RADII, _RIDGES = np.linspace(0.2, 3.2, 13), np.array([1e-6, 1e-4, 3e-3, 0.05, 0.5, 5.0])


class Neighbourhoods:
    """The nearest receivers of each, and the weights that predict it from them.

    Attributes:
        nearest: (receivers, neighbours) their rows, the closest first.
    """

    def __init__(self, receivers: np.ndarray) -> None:
        """`receivers` are (receivers, resolved axes) distinct positions."""
        count, self._axes = receivers.shape
        levels = np.array([len(np.unique(along)) for along in receivers.T])
        extents = np.ptp(receivers, axis=0)
        on_grid = levels.prod() <= 3 * count
        spacing = (
            extents / (levels - 1) if on_grid else (extents.prod() / count) ** (1 / len(levels))
        )
        # In mean spacings, so that a shell stays round on a grid with unequal ones.
        scaled = receivers / np.exp(np.mean(np.log(spacing)))
        wanted = min(_NEIGHBOURS[self._axes] + 1, count)
        self.nearest = spatial.KDTree(scaled).query(scaled, wanted)[1][:, 1:]
        offsets = np.round(scaled[self.nearest] - scaled[:, None], 4)
        order = np.lexsort(np.moveaxis(offsets, -1, 0))
        self._sorted = np.take_along_axis(self.nearest, order, axis=1)
        offsets = np.take_along_axis(offsets, order[..., None], axis=1)
        # On a grid most receivers share one pattern of neighbours.
        self._patterns, self._pattern_of = np.unique(offsets, axis=0, return_inverse=True)

    def build_weights(self, model: _Model) -> sparse.csr_array:
        """(receivers, receivers) weights, with zeros on the diagonal."""
        shell, radius, ridge = model
        among, towards = self._correlate(self._patterns, shell, radius)
        weights = np.linalg.solve(among + ridge * np.eye(among.shape[-1]), towards[..., None])
        count, width = self._sorted.shape
        entries = weights[self._pattern_of.ravel()].ravel(), self._sorted.ravel()
        return sparse.csr_array((*entries, width * np.arange(count + 1)), (count, count))

    def measure_roughness(self, values: np.ndarray) -> np.ndarray:
        """(receivers, ...) values, less what long waves through their neighbours would give."""
        # The band and the ridge of those waves are by trial.
        weights = self.build_weights((False, 1.2, 3e-3))
        # So that a level which all share, however high, leaves nothing.
        return values - sparse.diags_array(1 / weights.sum(axis=1)) @ (weights @ values)

    def choose_models(self, spectra: np.ndarray, band: np.ndarray) -> list[_Model]:
        """For each band, from (receivers, frequencies) real spectra and each frequency's band."""
        count = len(spectra)
        probes = np.sort(np.random.default_rng(0).permutation(count)[:_PROBES])
        patterns, pattern_of = np.unique(self._pattern_of.ravel()[probes], return_inverse=True)
        near, firsts = spectra[self._sorted[probes]], np.flatnonzero(np.diff(band, prepend=-1))
        models: list[_Model] = []
        scores = []
        for shell, radius in product((False, True), _RADII.tolist()):
            among, towards = self._correlate(self._patterns[patterns], shell, radius)
            sizes, vectors = np.linalg.eigh(among)
            gains = (towards[:, None] @ vectors) / (sizes[:, None].clip(0) + _RIDGES[:, None])
            weights = (gains @ vectors.transpose(0, 2, 1))[pattern_of]
            errors = spectra[probes, None] - weights @ near
            # Amplitudes are summed, not powers, so that a few bad traces decide nothing.
            scores.append(np.sqrt(np.add.reduceat(errors**2, firsts, axis=-1)).sum(axis=0))
            models += [(shell, radius, ridge) for ridge in _RIDGES.tolist()]
        return [models[best] for best in np.concatenate(scores).argmin(axis=0)]

    def _correlate(
        self, offsets: np.ndarray, shell: bool, radius: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Among the neighbours at (patterns, neighbours, axes) offsets, and with their receiver."""

        def covariance(apart: np.ndarray) -> np.ndarray:
            phase = (radius * np.linalg.norm(apart, axis=-1)).clip(1e-3)
            return correlate_shell(phase, self._axes + 2 * (not shell))

        return covariance(offsets[:, :, None] - offsets[:, None]), covariance(offsets)


@dataclass(frozen=True, eq=False)
class Predictor:
    """Acts on (receivers, frequencies) cosine spectra, as `to_cosines` gives them.

    Attributes:
        parts: The weights of each model in use, and the frequencies that it serves.
    """

    parts: list[tuple[sparse.csr_array, np.ndarray]]

    @classmethod
    def of(cls, around: Neighbourhoods, spectra: np.ndarray) -> "Predictor":
        # Bands are narrow where the power is, since the wavenumber changes across each.
        amplitudes = np.sqrt(np.mean(spectra**2, axis=0)) + 1e-300
        # The even share is by trial.
        shares = np.cumsum(amplitudes / amplitudes.sum() + 0.3 / len(amplitudes)) / 1.3
        bands = min(_BANDS, len(amplitudes) // 3)
        band = np.unique((bands * shares).astype(int).clip(0, bands - 1), return_inverse=True)[1]
        members = np.split(np.arange(len(band)), np.flatnonzero(np.diff(band)) + 1)
        some = np.concatenate([own[:: 1 + len(own) // _IN_A_BAND] for own in members])
        models = around.choose_models(spectra[:, some], band[some])
        served = {model: [i for i, own in enumerate(models) if own == model] for model in models}
        return cls(
            [(around.build_weights(m), np.flatnonzero(np.isin(band, b))) for m, b in served.items()]
        )

    def subtract(self, spectra: np.ndarray, transposed: bool = False) -> np.ndarray:
        """The spectra less their prediction; or the transpose of that map."""
        errors = spectra.copy()
        for weights, served in self.parts:
            errors[:, served] -= (weights.T if transposed else weights) @ spectra[:, served]
        return errors


def estimate_error_power(errors: np.ndarray) -> np.ndarray:
    """(frequencies,) the power of (receivers, frequencies) errors, little moved by bad traces."""
    size = ndimage.uniform_filter1d(np.abs(errors).mean(axis=0), 3, mode="nearest")
    return np.pi / 2 * size**2 + 1e-14 * size.max() ** 2 + 1e-300
