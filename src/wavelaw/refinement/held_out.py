"""Scoring a simulation on samples that no fit has seen."""

import numpy as np

from wavelaw.data.record import Record
from wavelaw.errors import SimulationError
from wavelaw.result.parts import SimulationCheck
from wavelaw.solvers.resolution import Wavefield, known_in, rms

MIN_HELD_OUT = 20
FITTED_START = "without boundaries from a fitted initial field"


def compared(simulated: Wavefield, unseen: Record, noise: float, how: str) -> SimulationCheck:
    """How far a simulation misses held-out samples."""
    if len(unseen) < MIN_HELD_OUT or not unseen.values.any():
        raise SimulationError("Too few held-out samples lie where the field can be simulated.")
    size = rms(unseen.values)
    error = rms(simulated(unseen.points) - unseen.values) / size
    note = (
        f"Simulated {how}, the equation misses {len(unseen):,} held-out samples by "
        f"{error:.1%} of their RMS; the estimated noise is {noise / size:.1%}."
    )
    return SimulationCheck(note, error, noise / size)


def signal_of(record: Record, fitted: Wavefield) -> float:
    """The RMS of the fitted field at the samples where it is known."""
    rows = np.random.default_rng(0).choice(len(record), 10_000)
    values = fitted(record.points[rows])
    return rms(values[known_in(values)])
