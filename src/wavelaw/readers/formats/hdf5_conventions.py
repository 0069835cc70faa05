"""What the programs that write HDF5 leave unsaid, since their own conventions fix it."""

from collections.abc import Sequence
from dataclasses import replace
from string import ascii_lowercase
from typing import Any

import numpy as np

from wavelaw.errors import InputError
from wavelaw.readers.contents import Slab, Variable
from wavelaw.readers.formats.attributes import names_in
from wavelaw.readers.shots import picked

_Arrays = dict[str, Any]


def by_convention(
    file: Any, arrays: _Arrays, variables: list[Variable], notes: list[str]
) -> list[Variable]:
    """The variables with the dimensions, axes and units of the convention that the file follows."""
    if "n_trajectories" in file.attrs and "dimensions" in file:
        return _the_well(file, arrays, variables)
    if {"t-coordinate", "x-coordinate"} <= set(arrays):
        return _pdebench(variables, notes)
    if {"0000.data", "0000.grid.x", "0000.grid.t"} <= set(arrays):
        axes = [axis for axis in "txyz" if f"0000.grid.{axis}" in arrays]
        return [own for variable in variables for own in _pdebench_group(variable, axes)]
    if {"Iterations", "dt"} <= set(file.attrs) and "rxs" in file:
        return _gprmax(file, variables)
    if {"Nx", "Nt", "dx", "dt"} <= set(arrays):  # k-Wave, which works in SI.
        units = {"dx": "m", "dy": "m", "dz": "m", "dt": "s"}
        return [replace(v, unit=v.unit or units.get(v.name)) for v in variables]
    return [_prodml(variable) for variable in variables]


def _the_well(file: Any, arrays: _Arrays, variables: list[Variable]) -> list[Variable]:
    """Fields are (trajectory, time, space...), less what their flags say does not vary."""
    space = names_in(file["dimensions"].attrs, "spatial_dims")
    if names_in(file.attrs, "grid_type") not in ([], ["cartesian"]):
        raise InputError("The file's grid is not Cartesian. Interpolate the field onto x, y and z.")
    described = []
    for variable in variables:
        if variable.name not in arrays or variable.group.startswith(("boundary", "scalars")):
            continue
        own, is_axis = arrays[variable.name].attrs, variable.group == "dimensions"
        dims = ["trajectory"] * bool(own.get("sample_varying", not is_axis))
        if is_axis:
            dims += [variable.leaf]
        else:
            dims += ["time"] * bool(own.get("time_varying", True)) + space
            dims += ["component", "component 2"][: max(0, len(variable.shape) - len(dims))]
        if len(dims) == len(variable.shape):
            name = variable.leaf if is_axis else variable.name
            variable = replace(variable, name=name, dims=tuple(dims), is_coordinate=is_axis)
        described += _components(variable, space)
    return described


def _components(variable: Variable, names: Sequence[str]) -> list[Variable]:
    """A field for each entry of the dimensions that count components: `velocity_x`, `stress_xy`."""
    own = [i for i, dim in enumerate(variable.dims or ()) if dim.startswith("component")]
    sizes = [variable.shape[i] for i in own]
    if not own or max(sizes) > len(names):
        return [variable]
    return [
        replace(
            picked(variable, dict(zip(own, index, strict=True))),
            name=variable.name + f"_{''.join(names[k] for k in index)}" * (max(sizes) > 1),
        )
        for index in np.ndindex(*sizes)
    ]


def _pdebench_group(variable: Variable, axes: list[str]) -> list[Variable]:
    """Each trajectory has a group, whose data is (t, space..., component)."""
    if variable.leaf != "data" or len(variable.shape) != len(axes) + 1:
        return [variable]
    return _components(replace(variable, dims=(*axes, "component")), ascii_lowercase)


def _pdebench(variables: list[Variable], notes: list[str]) -> list[Variable]:
    """Fields are (trajectory, t, space...), and the times may run one step past them."""
    named = {variable.name: variable for variable in variables}
    sizes = {a: named[f"{a}-coordinate"].size for a in "txyz" if f"{a}-coordinate" in named}
    space = tuple(sizes.values())[1:]
    fields = [v for v in variables if v.shape[2:] == space and sizes["t"] - v.shape[1] in (0, 1)]
    if not fields:
        return variables
    if fields[0].shape[1] < sizes["t"]:
        sizes["t"] -= 1
        notes.append("t-coordinate is one longer than the data, so its last time is left out.")
    axes = [
        Variable.holding(
            a, named[f"{a}-coordinate"].numbers()[:n], (a,), named[f"{a}-coordinate"].unit, True
        )
        for a, n in sizes.items()
    ]
    return [*(replace(field, dims=("trajectory", *sizes)) for field in fields), *axes]


def _gprmax(file: Any, variables: list[Variable]) -> list[Variable]:
    """gprMax works in SI, and gives times by their step alone."""
    times = float(file.attrs["dt"]) * np.arange(int(file.attrs["Iterations"]))
    traces = [
        replace(v, place={axis: (at, "m") for axis, (at, _) in v.place.items()})
        for v in variables
        if v.name.startswith("rxs.")
    ]
    return [*traces, Variable.holding("t", times, None, "s", True)]


def _prodml(variable: Variable) -> Variable:
    """PRODML's times count microseconds since 1970."""
    if variable.leaf != "RawDataTime" or len(variable.shape) != 1:
        return variable

    def read(slab: Slab) -> np.ndarray:
        return variable.read(slab) - variable.read((slice(0, 1),))

    return replace(variable, read=read, dims=("time",), unit=variable.unit or "us", axis="t")
