"""Traces beside what their neighbours predict of them."""

from dataclasses import dataclass

import numpy as np

from wavelaw.conditioning.prediction import Predictor, faded, spectra_of, usual_power
from wavelaw.conditioning.table import Table


@dataclass(frozen=True, eq=False)
class Comparison:
    """Traces beside their predictions, as (receivers, frequencies) spectra.

    Attributes:
        power: (frequencies,) the errors' usual power.
    """

    predictor: Predictor
    spectra: np.ndarray
    errors: np.ndarray
    power: np.ndarray

    @classmethod
    def of(cls, table: Table) -> "Comparison":
        values = table.loudest()
        # Abrupt ends would reach every frequency, and count once at each.
        spectra = spectra_of((values - values.mean()) * faded(values.shape[1], 0.15))
        predictor = Predictor.of(table.around, spectra)
        errors = predictor.errors(spectra)
        # Far weaker frequencies hold only what leaks from the rest, and would repeat its evidence.
        power = usual_power(errors)
        return cls(predictor, spectra, errors, power + 0.01 * power.max())

    def product(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """(receivers,) each frequency counts by its precision."""
        return np.einsum("rf,rf,f->r", first, second, 1 / self.power)
