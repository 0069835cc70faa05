"""What every estimator of the derivatives gives the later stages."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from wavelaw.data.record import Record
from wavelaw.equations.equation import Equation
from wavelaw.errors import InputError
from wavelaw.regression.matrix import Chosen, TermMatrix
from wavelaw.regression.view import View
from wavelaw.result.discovery import Wavefield
from wavelaw.result.parts import Profile


class NoSupportError(InputError):
    """No region of the samples is wide enough for a derivative."""


@dataclass(frozen=True, eq=False)
class Denoised:
    """A record, or a part of one, and its field without the noise.

    Attributes:
        held_out: The rows of the record that the field has not seen.
        noise: The noise's RMS in the field's unit.
        place: The record's, in the dataset.
        wavenumbers: The field's RMS ones along each resolved axis, in rad/m and rad/s.
        lead_in: For this many periods from its start the field may rise only because the fit does.
        others: The further components of a vector field.
    """

    record: Record
    field: Wavefield
    held_out: np.ndarray
    noise: float
    place: int
    wavenumbers: Mapping[str, float]
    lead_in: float = 0.0
    others: tuple["Denoised", ...] = ()

    @property
    def parts(self) -> dict[str, "Denoised"]:
        """By their component, this one first."""
        return {one.record.component: one for one in (self, *self.others)}


def robust_noise(field: Wavefield, unseen: Record) -> float:
    """The noise's RMS, from the median error. A field's own errors gather in a few places."""
    return 1.4826 * float(np.median(np.abs(field(unseen.points) - unseen.values)))


class Estimator(Protocol):
    """The term matrices of a dataset, and what is known of how they were made."""

    @property
    def name(self) -> str:
        """`network` or `spectral`."""

    @property
    def matrices(self) -> Mapping[int, TermMatrix]:
        """By the order of the left side."""

    @property
    def near_nyquist(self) -> Mapping[str, float]:
        """For each resolved axis, the share of the waves' power in the top fifth of the band."""

    @property
    def choices(self) -> Mapping[str, float | str]:
        """What was chosen from the data, under the key that overrides it where there is one."""

    @property
    def diagnostics(self) -> Mapping[str, float]: ...

    @property
    def notes(self) -> tuple[str, ...]:
        """What was left out, and why."""

    def tested(self, matrix: TermMatrix, shortlist: Chosen, pilot: Chosen) -> TermMatrix:
        """A matrix with measured noise that holds at least these terms of one of `matrices`.

        `pilot` is the likeliest equation among them.
        """

    def focused(self, matrix: TermMatrix, chosen: Chosen) -> tuple[TermMatrix, Chosen]:
        """The best matrix for estimating these terms of a tested one, and their places."""

    def residual(self, equation: Equation) -> tuple[Profile, ...]:
        """Where the equation fails, in the clearest part of the clearest record."""

    def views(self) -> Iterator[View]:
        """Of every part of every record of a scalar field, the clearest first."""

    def denoised(self) -> Iterator[Denoised]:
        """One for each record, the clearest first."""
