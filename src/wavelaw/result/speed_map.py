"""The map that `medium.v=unknown` recovers, and `medium.nc`."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wavelaw.atomic import replacing

NAME, FORMAT = "medium.nc", 1
#: The arrays of a map, with what each holds.
LAYERS = {
    "v": "wave speed",
    "v_low": "lower end of the 95% interval of v",
    "v_high": "upper end of the 95% interval of v",
    "resolution": "width of the smallest feature of v that the data would show",
}


@dataclass(frozen=True, eq=False)
class SpeedMap:
    """Arrays in SI with one axis for each entry of `grid`; NaN where the data says nothing.

    Attributes:
        grid: Ascending coordinates in m, in the order x, y, z.
        v, v_low, v_high: The speed, and its 95% interval at each node.
        resolution: The width in m of the smallest feature that the data would show there.
        v_filled: `v` continued across the blanks, as simulations use it.
    """

    grid: Mapping[str, np.ndarray]
    v: np.ndarray
    v_low: np.ndarray
    v_high: np.ndarray
    resolution: np.ndarray
    v_filled: np.ndarray
    dimensionless: bool = False

    @property
    def coverage(self) -> float:
        """The share of the nodes at which it is given."""
        return float(np.isfinite(self.v).mean())

    def described(self) -> str:
        """Its range, coverage, precision and resolution, in a sentence."""
        given = np.isfinite(self.v)
        if not given.any():
            return "The data gives v nowhere."
        speed, length = ("", "") if self.dimensionless else (" m/s", " m")
        low, high = self.v[given].min(), self.v[given].max()
        span = f"runs from {low:.4g} to {high:.4g}" if high > low else f"is uniform at {low:.4g}"
        width = np.median(((self.v_high - self.v_low) / self.v)[given]) / 2
        return (
            f"v {span}{speed} over {self.coverage:.0%} of the map. Its intervals are typically "
            f"±{100 * width:.2g}%, at a resolution of "
            f"{float(f'{np.median(self.resolution[given]):.2g}'):g}{length}."
        )

    def to_xarray(self) -> Any:
        """An `xarray.Dataset` with units, as `medium.nc` holds it."""
        import xarray as xr

        speed, length = ("1", "1") if self.dimensionless else ("m/s", "m")
        names = {**LAYERS, "v_filled": "v continued across its blanks"}
        arrays = {
            name: (
                tuple(self.grid),
                getattr(self, name),
                {"long_name": title, "units": length if name == "resolution" else speed},
            )
            for name, title in names.items()
        }
        axes = {axis: (axis, nodes, {"units": length}) for axis, nodes in self.grid.items()}
        return xr.Dataset(arrays, axes, {"wavelaw_map_format": FORMAT})

    def save(self, path: str | Path) -> None:
        """Write it as NetCDF, which `medium.v=` reads."""
        with replacing(Path(path)) as scratch:
            self.to_xarray().to_netcdf(scratch, engine="netcdf4")
