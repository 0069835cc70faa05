"""Running an equation forward, in the medium it was found in or in another."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from wavelaw.data.medium import Medium, Parameter
from wavelaw.errors import InputError
from wavelaw.laws.dimensions import LENGTH, TIME, UNKNOWN, Dimension
from wavelaw.laws.equation import Equation
from wavelaw.laws.terms import FIELD
from wavelaw.signal.grid import Grid, count_nodes, make_mesh, make_pulse, measure_spacing
from wavelaw.solvers import dispersion
from wavelaw.solvers.modes import ObservedBranch, solve_modes
from wavelaw.solvers.solver import solve
from wavelaw.solvers.stated import read_parameters, read_source, require_dimension
from wavelaw.thresholds import FLAT

#: A field on the grid: an array, a DataArray, or a function of the coordinates in m.
Initial = np.ndarray | xr.DataArray | Callable[..., np.ndarray]

#: The default nodes along the longest axis, by the number of axes, and the default snapshots.
#: They limit time and memory.
_NODES, _SNAPSHOTS = {1: 201, 2: 101, 3: 41}, 101
#: The default pulse's width in cells. Its spectrum falls below 1e-13 at the shortest wavelength.
_PULSE_CELLS = 2.5
#: What the spline of degree 7 in `refine_field` needs.
_MIN_NODES = 8
#: A limit on memory.
_MAX_VALUES = 200_000_000


def predict(
    equation: Equation,
    medium: Medium,
    extents: Mapping[str, tuple[float, float]],
    *,
    changes: Mapping[str, Any] | None = None,
    initial: Initial | Mapping[Any, Initial] | None = None,
    rate: Initial | Mapping[Any, Initial] | None = None,
    source: Mapping[str, Any] | None = None,
    grid: Mapping[str, Any] | None = None,
    times: Any = None,
    dimension: Dimension = UNKNOWN,
    dimensionless: bool = False,
    components: tuple[str, ...] = (),
    branch: ObservedBranch | None = None,
) -> xr.DataArray | xr.Dataset:
    """The field, (*space, t), in an unbounded medium. `Discovery.simulate` explains the options.

    With the `branch` of a law, the default grid and times follow from its band.
    """
    names = components or (FIELD,)
    starts, rates = (
        _split_components(initial, names, "initial"),
        _split_components(rate, names, "rate"),
    )
    new = _change_medium(medium, changes or {}, dimensionless)
    given = {}
    for field in (*rates.values(), *starts.values()):
        if isinstance(field, xr.DataArray):
            given.update({str(a): np.sort(_read_axis(field, a, LENGTH)) for a in field.dims})
    extents = _widen(extents, branch.highest) if branch else extents
    nodes = _choose_grid(equation, new, set(changes or {}), extents, {**given, **(grid or {})})
    width = _PULSE_CELLS * max(measure_spacing(nodes).values())
    if branch:
        # The time in which the crests of the default pulse reach the edge.
        half = max(np.ptp(along) for along in nodes.values()) / 2
        [w] = branch.estimate_frequencies(np.array([1 / width]), new)
        extents = {"t": (0.0, float(half / width / w))}
    moments = _read_nodes(
        np.linspace(*extents["t"], _SNAPSHOTS) if times is None else times, "times"
    )
    if np.prod(count_nodes(nodes), dtype=float) * len(moments) > _MAX_VALUES:
        raise InputError(f"That is over {_MAX_VALUES:,} values. Use fewer nodes or times.")
    if source is not None and initial is not None:
        raise InputError("Give either source, for a pulse, or initial, but not both.")
    if initial is None and (source is not None or rate is None):
        specs = {axis: _add_metres(spec) for axis, spec in (source or {}).items()}
        starts[names[-1]] = make_pulse(nodes, read_source(specs, nodes, "source"), width)
    start = np.array([_sample(starts.get(name), nodes, "initial", dimension) for name in names])
    speed = np.array([_sample(rates.get(name), nodes, "rate", dimension / TIME) for name in names])
    modal = branch and (dispersion.needs_modes(equation) or not branch.has_equation)
    if np.any(speed) and dispersion.find_time_order(equation) == 1 and not modal:
        raise InputError(f"{equation} is of first order in time, so it sets u_t. Leave out rate.")
    if branch and modal:
        values = solve_modes(equation, new, branch, nodes, moments, start[0], speed[0])
    else:
        values = solve(equation, new, nodes, moments, start, speed, None, components)
    coordinates = {
        axis: (axis, along, {"units": "1" if dimensionless else "s" if axis == "t" else "m"})
        for axis, along in {**nodes, "t": moments}.items()
    }
    arrays = {}
    for name, field in zip(names, values if components else [values], strict=True):
        own = equation.part(name) if components else equation
        attributes = {"equation": f"{own.lhs} = {own.rhs}"}
        if not dimension["U"]:
            attributes["units"] = str(dimension)
        arrays[name] = xr.DataArray(field, coordinates, tuple(coordinates), name, attributes)
    return xr.Dataset(arrays) if components else arrays[FIELD]


def _add_metres(spec: Any) -> Any:
    return spec if isinstance(spec, str) or hasattr(spec, "units") else f"{spec} m"


def _widen(
    extents: Mapping[str, tuple[float, float]], wavenumber: float
) -> dict[str, tuple[float, float]]:
    """The sampled space axes, long enough for the default pulse to stay below `wavenumber`."""
    spans = {a: span for a, span in extents.items() if a in "xyz" and span[1] > span[0]}
    spans = spans or {"x": extents.get("x", (0.0, 0.0))}
    length = (_NODES[len(spans)] - 1) / _PULSE_CELLS * 2 / wavenumber
    halves = {a: max(length, high - low) / 2 for a, (low, high) in spans.items()}
    return {a: (sum(spans[a]) / 2 - half, sum(spans[a]) / 2 + half) for a, half in halves.items()}


def _split_components(given: Any, names: tuple[str, ...], key: str) -> dict[str, Initial]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) and names == (FIELD,):
        return {FIELD: given}
    if not isinstance(given, Mapping) or not set(given) <= set(names):
        raise InputError(
            f"The field has the components {', '.join(names)}, so {key} must name some of them, "
            f'as in {key}={{"{names[-1]}": ...}}.'
        )
    return dict(given)


def _change_medium(medium: Medium, changes: Mapping[str, Any], dimensionless: bool) -> Medium:
    specs = dict(changes)
    for name in specs.keys() & medium.keys():
        if dimensionless and isinstance(specs[name], int | float):
            specs[name] = Parameter.constant(specs[name], medium[name].dimension)
    new = read_parameters(specs, None)
    if unknown := [name for name, parameter in new.items() if parameter.is_unknown]:
        raise InputError(f"A simulation cannot leave {unknown[0]} unknown. Give a value or a map.")
    if new and not new.keys() & medium.keys():
        raise InputError(
            f"The medium has no {', '.join(new)}, so nothing would change. "
            f"It declares {', '.join(medium) or 'nothing'}."
        )
    for name in new.keys() & medium.keys():
        require_dimension(f"medium.{name}", new[name].dimension, medium[name].dimension)
    return {**medium, **new}


def _choose_grid(
    equation: Equation,
    medium: Medium,
    changed: set[str],
    extents: Mapping[str, tuple[float, float]],
    given: Mapping[str, Any],
) -> Grid:
    """The given nodes; along other axes what a new map covers, or else what was observed."""
    if unknown := set(given) - set("xyz"):
        raise InputError(f"The grid's axes must be among x, y and z, not {', '.join(unknown)}.")
    spans = {a: span for a, span in extents.items() if a != "t" and span[1] > span[0]}
    longest = max((high - low for low, high in spans.values()), default=1.0)
    for axis in set(dispersion.list_space_axes(equation)) - set(spans):
        middle = extents.get(axis, (0.0,))[0]
        spans[axis] = (middle - longest / 2, middle + longest / 2)
    for name in sorted(equation.parameters & set(medium)):
        for axis in medium[name].varying_axes:
            if name in changed or axis not in spans:
                spans[axis] = tuple(medium[name].grid[axis][[0, -1]])
    axes = sorted({*spans, *given})
    step = max((high - low for low, high in spans.values()), default=1.0) / (_NODES[len(axes)] - 1)
    grid = {}
    for axis in axes:
        if axis not in given:
            low, high = spans[axis]
            grid[axis] = np.linspace(low, high, max(round((high - low) / step) + 1, 21))
            continue
        grid[axis] = _read_nodes(given[axis], f"The grid's {axis}")
        gaps = np.diff(grid[axis])
        if len(grid[axis]) < _MIN_NODES or np.ptp(gaps) > FLAT * gaps.mean():
            raise InputError(f"The grid's {axis} needs at least {_MIN_NODES} evenly spaced nodes.")
    return grid


def _read_nodes(values: Any, name: str) -> np.ndarray:
    if hasattr(values, "to_base_units"):
        values = values.to_base_units().magnitude
    elif isinstance(values, xr.DataArray) and values.name in values.coords:
        values = _read_axis(values, values.name, TIME if name == "times" else LENGTH)
    with suppress(TypeError, ValueError):
        array = np.asarray(values, dtype=float)
        is_list = array.ndim == 1 and len(array) > 1 and np.isfinite(array).all()
        if is_list and (np.diff(array) > 0).all():
            return array
    raise InputError(f"{name} must be two or more ascending plain numbers, in m or s.")


def _read_axis(field: xr.DataArray, axis: Any, dimension: Dimension) -> np.ndarray:
    if axis not in field.coords or (axis == "t" and dimension == LENGTH):
        raise InputError(
            f"The initial field must be one snapshot with coordinates, but has the axis {axis}. "
            "Pick a snapshot with .isel(t=0), or assign coordinates."
        )
    return field[axis].values * _find_scale(field[axis], f"The axis {axis}", dimension)


def _find_scale(array: xr.DataArray, key: str, dimension: Dimension) -> float:
    """What takes the array to SI. Without a unit it is in SI already."""
    from wavelaw.data.units import to_si

    unit = array.attrs.get("units", "1")
    if unit in ("1", "") or dimension["U"]:
        return 1.0
    factor, found = to_si(f"1 {unit}", key)
    require_dimension(key, found, dimension)
    return factor


def _sample(field: Initial | None, grid: Grid, name: str, dimension: Dimension) -> np.ndarray:
    shape = count_nodes(grid)
    if field is None:
        return np.zeros(shape)
    if isinstance(field, xr.DataArray):
        if set(field.dims) != set(grid):
            raise InputError(f"{name} must have the axes {', '.join(grid)}, not {field.dims}.")
        scaled = field.assign_coords({axis: _read_axis(field, axis, LENGTH) for axis in grid})
        scaled = scaled.sortby(list(grid)).transpose(*grid)
        values = scaled.interp(grid, kwargs={"fill_value": 0}).values
        values = values * _find_scale(field, name, dimension)
    elif callable(field):
        values = field(*np.broadcast_arrays(*make_mesh(grid).values()))
    else:
        values = field
    values = np.asarray(values)
    if values.shape != shape:
        raise InputError(
            f"{name} has the shape {values.shape}, but the grid over {', '.join(grid)} has "
            f"{shape}. Give the grid too, or a DataArray with coordinates."
        )
    if values.dtype.kind not in "fiub" or not np.isfinite(values).all():
        raise InputError(f"{name} must hold real, finite numbers only. Fill its gaps.")
    return values.astype(float)
