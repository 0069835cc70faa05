"""The errors of the receivers, as random effects whose variances are estimated (MacKay 1992).

An error that a receiver makes at all frequencies then counts once, however many samples show it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from wavelaw.evidence.waves.basis import measure_aperture
from wavelaw.evidence.waves.spectra import TraceSpectra
from wavelaw.laws.law import Scale

# Limits on time and memory.
#: The most unknowns that smooth changes of gain and phase may add.
_MOST_SMOOTH = 400

# Set by trial on the tuning problems, and not calibrated.
#: Each error, as a share of the field, where the data does not show its size.
_USUAL = 0.02
#: The share of the errors that changes from band to band. Without it, the least misfit would
#: drive the errors far along directions in which they almost mimic a change of k.
_ROUGH = 0.25
#: The largest standard deviation of the positions, as a share of the aperture.
_MISPLACED = 0.005
#: A receiver is weighted down by as much as its noise variance exceeds this many medians.
_NOISY = 1.5


class Calibration(NamedTuple):
    """The receivers of one gather.

    Attributes:
        errors: (receivers, effects). The first is the shift in m; the others multiply `shapes`.
        shapes: (frequencies, 1, effects - 1) values of the log of a receiver's response.
        levels: (receivers,) the amplitude of each one's noise over the usual.
    """

    errors: np.ndarray
    shapes: np.ndarray
    levels: np.ndarray


class Receivers:
    """Each receiver's shift, delay, gain and phase, and smooth changes of the last two.

    A receiver that several records share has the same errors in each.

    Attributes:
        errors: (receivers, effects), as in `Calibration`.
        variances: (effects,) of their prior.
        roughness: The variance of each receiver's response in one band, about its smooth errors.
        rows, neighbours: For each gather, its receivers' rows of `errors`, and each one's nearest.
    """

    def __init__(self, gathers: Sequence[TraceSpectra], scale: Scale) -> None:
        places = [np.pad(one.receivers, ((0, 0), (0, 3)))[:, :3] for one in gathers]
        distinct, index = np.unique(np.vstack(places), axis=0, return_inverse=True)
        self.rows = np.split(index.ravel(), np.cumsum([len(one) for one in places])[:-1])
        self.neighbours = [KDTree(one).query(one, 2)[1][:, 1] for one in places]
        levels = [np.log(one.frequencies.real) for one in gathers]
        weights = np.concatenate([one.weigh() for one in gathers])
        # By convention, the band leaves out 1% at each end.
        band = np.quantile(
            np.concatenate(levels), [0.01, 0.99], weights=weights, method="inverted_cdf"
        )
        orders = np.arange(min(_MOST_SMOOTH // (2 * len(distinct)), 4) + 1)
        self.shapes = []
        for one, level in zip(gathers, levels, strict=True):
            place = np.clip((level - band.mean()) / max(np.ptp(band), 1), -0.5, 0.5) + 0.5
            # Errors change as much over the top octave as over all the octaves below it.
            place = (place + np.exp(np.ptp(band) * (place - 1))) / 2
            smooth = np.cos(np.pi * place[:, None] * orders) / np.maximum(orders, 1)
            delay = 1j * one.frequencies[:, None] / scale.frequency
            self.shapes.append(np.hstack([delay, smooth, 1j * smooth])[:, None])
        # The smooth changes share one variance.
        self._groups = np.r_[0, 1, np.where(orders, 4, 2), np.where(orders, 4, 3)]
        #: What a unit of each effect does to the field.
        self._units = np.r_[scale.wavenumber, np.ones(len(self._groups) - 1)]
        self.errors = np.zeros((len(distinct), len(self._groups)))
        self._most = np.full(len(self._groups), np.inf)
        self._most[0] = (_MISPLACED * measure_aperture(distinct)) ** 2
        self.variances = np.minimum((_USUAL / self._units) ** 2, self._most)
        self.roughness = (_ROUGH * _USUAL) ** 2
        self._levels = [np.ones(len(one)) for one in places]

    def get(self, i: int) -> Calibration:
        """Of the receivers of gather i."""
        return Calibration(self.errors[self.rows[i]], self.shapes[i], self._levels[i])

    def reweigh(self, variances: Sequence[np.ndarray]) -> None:
        """Follow each gather's (receivers,) noise variances, measured with the weights so far."""
        for levels, own in zip(self._levels, variances, strict=True):
            whole = own * levels**2
            levels[:] = np.sqrt(np.maximum(whole / (_NOISY * np.median(whole)), 1))

    def update(self, step: np.ndarray, variances: np.ndarray, normal: np.ndarray) -> float:
        """Move the errors, estimate their variances, and return how many the data determines.

        Args:
            step, variances: (receivers x effects,) of the errors' posterior.
            normal: Its normal matrix, with the prior.
        """
        self.errors += step.reshape(self.errors.shape)
        shown = np.sum(1 - variances.reshape(self.errors.shape) / self.variances, axis=0).clip(0)
        known = np.bincount(self._groups, shown)
        squares = np.bincount(self._groups, np.sum((self.errors * self._units) ** 2, axis=0))
        # Large errors that cancel are a fit to something else, so none may exceed their sum.
        own = normal - np.diag(np.tile(1 / self.variances, len(self.errors)))
        gains = np.diag(own).reshape(self.errors.shape)[:, 2].sum()
        net = self.errors.ravel() @ own @ self.errors.ravel() / gains
        self.roughness = _ROUGH**2 * net
        doubt = np.exp(-2 * known)
        estimates = (np.minimum(squares, net * known) + doubt * _USUAL**2) / (known + doubt)
        self.variances = np.minimum((estimates[self._groups] + 1e-12) / self._units**2, self._most)
        return float(known.sum())

    def limit(self, step: np.ndarray) -> float:
        """The largest change of the field, as a share, that a step of the errors makes."""
        return float(np.abs(step.reshape(-1, len(self._units)) * self._units).max(initial=0))
