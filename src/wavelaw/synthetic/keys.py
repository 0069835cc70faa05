"""The `dataset.*` keys of the synthetic datasets."""

from dataclasses import dataclass, field
from typing import Annotated, Any

from wavelaw.errors import InputError
from wavelaw.validation import Checked, among

#: Each synthetic dataset, and the share of its samples that a run keeps unless told otherwise.
DEFAULT_FRACTION = {
    "homogeneous": 0.2,
    "layered": 0.2,
    "marmousi": 0.2,
    "surface": 1.0,
    "damped": 0.2,
    "viscous": 0.2,
    "klein_gordon": 0.2,
    "anisotropic": 0.2,
    "variable_density": 0.2,
    "beam": 1.0,
    "acoustic_3d": 0.2,
    "elastic": 0.2,
    "equation": 1.0,
}


@dataclass(frozen=True)
class SyntheticSettings(Checked):
    """Which wavefield to simulate.

    Attributes:
        name: One of `DEFAULT_FRACTION`.
        path: For `marmousi`, the model file or its folder.
        source: Where the source is, with units: `{"x": "500 m"}`. Discovery is told this.
        equation: For `equation`, the equation as text.
        size, duration: For `equation`, the side of the domain and the length of the record, with
            units. By default 1 km, or what the maps cover, and the time a wave takes to leave.
        wavelet: The force that drives the field from rest; `None` releases a pulse instead.
        frequency: The Ricker's peak or the sweep's centre, with a unit. By default one that the
            grid resolves well.
    """

    prefix = "dataset."

    name: Annotated[str, among(*DEFAULT_FRACTION)] = "homogeneous"
    path: str | None = None
    source: dict[str, Any] = field(default_factory=dict)
    equation: str | None = None
    size: str | None = None
    duration: str | None = None
    wavelet: Annotated[str | None, among("ricker", "sweep")] = None
    frequency: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for key in ("path", "equation", "size", "duration"):
            owner = "marmousi" if key == "path" else "equation"
            if getattr(self, key) is not None and self.name != owner:
                remedy = "dataset=file or dataset=marmousi" if key == "path" else "dataset=equation"
                raise InputError(f"dataset={self.name} has no use for dataset.{key}. Add {remedy}.")
        if self.frequency is not None and self.wavelet is None:
            raise InputError(
                "A pulse released at rest has no use for dataset.frequency. "
                "Add dataset.wavelet=ricker or dataset.wavelet=sweep."
            )
        if self.name == "marmousi" and not self.path:
            raise InputError(
                "dataset=marmousi needs the model: add dataset.path=marmousi_dz10.mat (from "
                "github.com/mlamoureux/Marmousi). dataset=layered needs no file."
            )
        if self.name == "equation" and not self.equation:
            raise InputError(
                "dataset=equation needs the equation, as in "
                "'dataset.equation=\"u_tt = v**2*u_xx\"' medium.v=2km/s"
            )
