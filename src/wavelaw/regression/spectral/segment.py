"""A stretch of a gather that is transformed as one."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from wavelaw.conditioning.prediction import Predictor, spectra_of, traces_of
from wavelaw.regression.spectral.gaps import Filler
from wavelaw.regression.spectral.gather import Gather
from wavelaw.regression.spectral.power import Power, power_of
from wavelaw.regression.spectral.window import Hole, Window


class Segment:
    """`length` times from `start` on, as a complete field on the grid.

    Attributes:
        filled: The samples less their mean, with no gaps, still at the receivers.
        wave, mean: The field is their sum.
        holes: The gather's and any others, in the segment's own indices.
        others: The same stretch of the further components of a vector field.
    """

    def __init__(self, gather: Gather, start: int, length: int, holes: Sequence[Hole] = ()) -> None:
        self.gather, self.start = gather, start
        values = gather.values[..., start : start + length].astype(float)
        shift = np.zeros((len(gather.shape), 1))
        shift[-1] = start
        moved = (hole - shift for hole in (*gather.holes, *holes))
        self.holes = [hole for hole in moved if hole[-1, 1] > 0 and hole[-1, 0] < values.shape[-1]]
        missing = np.isnan(values)
        self.mean = 0.0 if missing.all() else float(np.mean(values, where=~missing))
        samples = np.where(missing, 0, values - self.mean)
        self._filler = None
        if missing.any() and not missing.all():
            self._filler = Filler(missing, [] if gather.kriging else self.holes, not gather.kriging)
        self.filled = self._filler(samples) if self._filler else samples
        self.prior = gather.kriging.prior(self.filled) if gather.kriging else None
        self.wave = self._on_grid(self.filled)
        self.others = [Segment(other, start, length, holes) for other in gather.others]

    @property
    def parts(self) -> dict[str, "Segment"]:
        """By their component, this one first."""
        return {one.gather.geometry.record.component: one for one in (self, *self.others)}

    @property
    def is_interpolated(self) -> bool:
        own = self.prior is not None or bool(self._filler and self._filler.bridges)
        return own or any(other.is_interpolated for other in self.others)

    def gridded(self, samples: np.ndarray) -> np.ndarray:
        """Other values at the receivers, filled and interpolated as the samples are."""
        return self._on_grid(self._filler(samples) if self._filler else samples)

    def _on_grid(self, filled: np.ndarray) -> np.ndarray:
        if self.gather.kriging and self.prior:
            return self.gather.kriging(filled, self.prior).reshape(*self.gather.shape[:-1], -1)
        return filled

    def power(self, window: Window, lengths: tuple[int, ...]) -> Power:
        each = [one._own_power(window, lengths) for one in self.parts.values()]
        return Power.mean(each) if self.others else each[0]

    def _own_power(self, window: Window, lengths: tuple[int, ...]) -> Power:
        white = None
        if self._filler or self.prior:
            white = self.gridded(np.random.default_rng(0).standard_normal(self.filled.shape))
        known = self.prior.noise if self.prior else None
        return power_of(
            self.wave, window, lengths, white, known, self.gather.band(self.wave.shape[-1])
        )

    @cached_property
    def errors(self) -> np.ndarray:
        """What each receiver's neighbours do not predict of `filled`."""
        spectra = spectra_of(self.filled.reshape(-1, self.filled.shape[-1]))
        errors = Predictor.of(self.gather.around, spectra).errors(spectra)
        return traces_of(errors).reshape(self.filled.shape)
