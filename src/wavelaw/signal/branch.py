"""What the data says of the wavenumber, whatever the law."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from wavelaw.laws.law import Law, Scale

if TYPE_CHECKING:
    from wavelaw.evidence.waves.likelihood import WaveFit

# Set by trial on the tuning problems, and not calibrated.
#: About how many bands a branch has.
_BANDS = 24


@dataclass(frozen=True, eq=False)
class Branch:
    """Measured complex wavenumbers with Gaussian errors, one row for each band and direction.

    Attributes:
        frequencies: (rows,) in rad/s. They are complex under an exponential window.
        wavenumbers: (rows,) along the wave's travel, in rad/m.
        directions: (rows,) 1 for waves towards +x and -1 for those towards -x. All are 0 where
            the waves follow no line, or a table does not say.
        noise: (2 rows, 2 rows) covariance of the real and then the imaginary parts of log k.
        calibration: The same, for what the receivers' own errors add.
        has_loss: Whether the imaginary parts were measured.
        log_odds: Of exact waves of some wavenumber against a field with no law.
        misfit: The RMS that the waves leave, as a share of the field's; None for a table.
        geometry: The waves that were fitted, for people.
        exposure: (2, rows): the amplitude of the loudest band over that of each, and the error of
            log k from a stray field as loud as the loudest band. None for a table.
        doubt: What speaks most for a field with no law, as a clause.
        tolerance: The share of k by which a law that holds may miss it.
        dimensions: In how many the waves spread from a known source.
        crossing: The share of a tapered record that the waves take to cross the receivers; 0 if
            the record needed no taper.
        fit: The exact waves that measured it, unless an alias of theirs may hold instead.
    """

    frequencies: np.ndarray
    wavenumbers: np.ndarray
    directions: np.ndarray
    noise: np.ndarray
    calibration: np.ndarray
    has_loss: bool = True
    log_odds: float = np.inf
    misfit: float | None = None
    geometry: str = ""
    exposure: np.ndarray | None = None
    doubt: str = ""
    dimensions: int = 1
    crossing: float = 0.0
    tolerance: float = 0.02
    assumptions: tuple[str, ...] = ()
    fit: "WaveFit | None" = None

    @property
    def signs(self) -> np.ndarray:
        """(rows,) the directions, with 1 where there is none."""
        return np.where(self.directions < 0, -1, 1)

    def solve(self, law: Law, values: Mapping[str, Any]) -> np.ndarray:
        """The law's wavenumbers at these rows, for parameters that may have leading axes."""
        return law.solve(self.frequencies, values, self.wavenumbers, self.signs)

    @property
    def errors(self) -> np.ndarray:
        """(2, rows) standard errors of the real and the imaginary part of log k."""
        return np.sqrt(np.diag(self.noise + self.calibration)).reshape(2, -1)

    @property
    def weights(self) -> np.ndarray:
        """(2, rows) for a mean over the band, by precision. Those of each part add up to 1."""
        weights = 1 / (self.errors**2 + 4 * self.errors[0].min() ** 2)
        return weights / weights.sum(axis=1, keepdims=True)

    @property
    def scale(self) -> Scale:
        """The geometric means of the frequencies and wavenumbers, by their precision."""
        weights = 1 / (self.errors[0] + np.median(self.errors[0]))
        means = (
            np.exp(np.average(np.log(np.abs(one)), weights=weights))
            for one in (self.frequencies, self.wavenumbers)
        )
        return Scale(*map(float, means))

    def interpolate(self, w: np.ndarray) -> np.ndarray:
        """A smooth curve through the wavenumbers, from which to solve a law at other `w`."""
        level, logs = np.log(np.abs(self.frequencies)), np.log(self.wavenumbers)
        weights = 1 / (self.errors[0] + np.median(self.errors[0]))
        # By convention, a band of under 10% shows no slope.
        spread = np.ptp(level) > 0.1
        slope = np.polyfit(level, logs.real, 1, w=weights)[0] if spread else 1.0
        order, at = np.argsort(level), np.log(np.abs(w))
        return np.exp(np.interp(at, level[order], (logs - slope * level)[order]) + slope * at)


def divide_bands(w: np.ndarray, resolution: float) -> np.ndarray:
    """A band for each frequency, by a blend of rank and logarithm. A tone stays in one."""
    order = np.argsort(w)
    level = np.log(w[order])
    blend = np.linspace(0, 1, len(w)) + (level - level[0]) / (np.ptp(level) + 1e-12)
    band, first = np.zeros(len(w), int), 0
    for j in range(1, len(w)):
        # Just under one, so that round-off does not decide.
        apart = w[order[j]] - w[order[first]] > 0.9 * resolution
        new = apart and blend[j] - blend[first] > 2 / _BANDS
        first = j if new else first
        band[order[j]] = band[order[j - 1]] + new
    return band
