"""From receivers at irregular positions to a grid by kriging, one frequency at a time.

The waves of a frequency are a Gaussian process whose power is level inside a ball of wavenumbers.
With K its correlation and r its power over the noise's, the values y at the receivers give

    u(x) = K(x, X) (K(X, X) + I / r)⁻¹ y

The radius and r maximise the marginal likelihood (Rasmussen and Williams 2006). No equation enters.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft, ndimage, spatial

from wavelaw.signal.cosines import from_cosines, to_cosines
from wavelaw.signal.kernel import correlate_shell

# Definitions, and what follows from mathematics or round-off.
#: The volume of a unit ball, by number of axes.
_BALL = {1: 2.0, 2: np.pi, 3: 4 * np.pi / 3}

# Limits on time and memory.
#: Receivers that one patch of the grid is interpolated from, by number of axes.
_NEIGHBOURS = {1: 160, 2: 400, 3: 600}

# Set by trial on the tuning problems, and not calibrated.
#: Band limits to try, as shares of the highest that receivers of this density could resolve.
_LIMITS = np.geomspace(0.06, 1.1, 22)
#: Ratios of the waves' power to the noise's to try.
_RATIOS = np.concatenate([[0], np.geomspace(0.03, 1e9, 30)])
#: The likelihood is pooled over this many frequencies.
_POOLED = 7
#: Less damping than the noise asks for: noise is corrected later, but damped waves are not.
_DAMPING = 0.1


@dataclass(frozen=True, eq=False)
class Prior:
    """For each frequency of a segment: the index of its band limit, and the two powers.

    Attributes:
        ratio: The waves' power over the noise's.
        noise: The noise's power, scaled so that white noise shows its variance.
    """

    limit: np.ndarray
    ratio: np.ndarray
    noise: np.ndarray


class Kriging:
    """Interpolates (receivers, times) values at (nodes, axes) positions."""

    def __init__(self, receivers: np.ndarray, nodes: np.ndarray) -> None:
        count, self._axes = receivers.shape
        self.receivers, self._nodes = receivers, nodes
        density = count / np.prod(np.ptp(receivers, axis=0))
        self._limits = _LIMITS * 2 * np.pi * (density / _BALL[self._axes]) ** (1 / self._axes)
        most, tree = _NEIGHBOURS[self._axes], spatial.KDTree(receivers)
        # By trial, a patch spans this share of its receivers, so that they surround it.
        share = 1 if count <= most else 0.4 * most / count
        self._patches = [
            (own, np.sort(tree.query(nodes[own].mean(axis=0), min(count, most))[1]))
            for own in _split(nodes, np.arange(len(nodes)), share * len(nodes))
        ]
        self._basis = cache(self._eigenbasis)

    def find_receivers(self, positions: np.ndarray) -> np.ndarray:
        """(n,) the receiver nearest to each of (n, axes) positions."""
        return spatial.KDTree(self.receivers).query(positions)[1]

    def fit_prior(self, values: np.ndarray) -> Prior:
        """The likeliest band limit and powers at each frequency, judged on the loudest patch."""
        patch = int(np.argmax([values[near].var() for _, near in self._patches]))
        taper = np.hanning(values.shape[1] + 2)[1:-1]
        spectra = fft.rfft(values[self._patches[patch][1]] * taper) / np.linalg.norm(taper)
        scores, noises = [], []
        for limit in range(len(self._limits)):
            sizes, vectors, _ = self._basis(patch, limit)
            power = (vectors.T @ spectra.real) ** 2 + (vectors.T @ spectra.imag) ** 2
            power = ndimage.correlate1d(power, np.ones(_POOLED) / _POOLED, mode="mirror")
            variances = 1 + np.outer(_RATIOS, sizes)
            noises.append(variances**-1 @ power / len(sizes) + 1e-300)
            scores.append(np.log(noises[-1]) + np.log(variances).mean(axis=1, keepdims=True))
        best = np.concatenate(scores).argmin(axis=0)
        limit, ratio = np.divmod(best, len(_RATIOS))
        noise = np.concatenate(noises)[best, np.arange(len(best))]
        # Waves lie at the very limit, where interpolation is poorest, so it is widened a step.
        limit = np.minimum(limit + 1, len(self._limits) - 1)
        return Prior(limit, _RATIOS[ratio], noise)

    def __call__(self, values: np.ndarray, prior: Prior) -> np.ndarray:
        """(nodes, times) values."""
        # Mirrored in time, so that filtering by frequency does not wrap one end onto the other.
        cosines, times = to_cosines(values), values.shape[1]
        frequency = np.minimum((np.arange(times) + 1) // 2, len(prior.limit) - 1)
        limits, ratios = prior.limit[frequency], prior.ratio[frequency] / _DAMPING
        gridded = np.zeros((len(self._nodes), times))
        for patch, (own, near) in enumerate(self._patches):
            for limit in np.unique(limits[ratios > 0]).tolist():
                sizes, vectors, at_nodes = self._basis(patch, limit)
                bins = np.flatnonzero(limits == limit)
                gains = ratios[bins] / (1 + np.outer(sizes, ratios[bins]))
                gridded[np.ix_(own, bins)] = at_nodes @ (
                    gains * (vectors.T @ cosines[np.ix_(near, bins)])
                )
        return from_cosines(gridded)

    def _eigenbasis(self, patch: int, limit: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The covariance's eigenvalues and eigenvectors, and the nodes' covariance with those."""
        own, near = self._patches[patch]
        receivers = self.receivers[near]
        sizes, vectors = np.linalg.eigh(self._covariance(receivers, receivers, limit))
        return (
            sizes.clip(0),
            vectors,
            self._covariance(self._nodes[own], receivers, limit) @ vectors,
        )

    def _covariance(self, first: np.ndarray, second: np.ndarray, limit: int) -> np.ndarray:
        """Of a field whose power is level inside a ball of wavenumbers."""
        phase = (self._limits[limit] * spatial.distance.cdist(first, second)).clip(1e-4)
        return correlate_shell(phase, self._axes + 2)


def _split(nodes: np.ndarray, rows: np.ndarray, most: float) -> Sequence[np.ndarray]:
    """The rows in compact groups of at most `most`."""
    if len(rows) <= max(most, 1):
        return [rows]
    widest = np.ptp(nodes[rows], axis=0).argmax()
    halves = np.array_split(rows[np.argsort(nodes[rows, widest], kind="stable")], 2)
    return [group for half in halves for group in _split(nodes, half, most)]
