"""One medium from those that the files of several records hold."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from wavelaw.data.medium import Parameter
from wavelaw.data.record import Record
from wavelaw.errors import InputError
from wavelaw.readers.contents import check_size
from wavelaw.readers.maps import MAX_NODES, fit_to_data
from wavelaw.readers.notes import abridged

#: Values or nodes that differ by less than this share differ by single precision's rounding.
_ROUNDING = 1e-6
#: Maps further apart than this many steps have a gap between them, and are not adjacent.
_GAP = 2.5

_Grid = Mapping[str, np.ndarray]


@dataclass
class CommonMedium:
    """The files' own parameters, gathered one record at a time.

    Attributes:
        pieces: For each parameter, its distinct forms by the first record that had each.
        holders: For each parameter, the records that have it.
    """

    pieces: dict[str, dict[str, Parameter]] = field(default_factory=dict)
    holders: dict[str, list[str]] = field(default_factory=dict)

    def add(self, record: str, medium: Mapping[str, Parameter]) -> None:
        """Take a record's parameters, with maps uncut. They must agree with the earlier ones."""
        for name, parameter in medium.items():
            self.holders.setdefault(name, []).append(record)
            pieces = self.pieces.setdefault(name, {})
            if any(_identical(parameter, piece) for piece in pieces.values()):
                continue
            for other, piece in pieces.items():
                if difference := _difference(piece, parameter):
                    raise InputError(
                        f"{other} and {record} give different values of {name}: {difference}. "
                        f"Records must share one medium: state it, as in {_key(name)}=VALUE, or "
                        "run them apart."
                    )
            pieces[record] = parameter

    def around(self, footprint: Record, records: int, notes: list[str]) -> dict[str, Parameter]:
        """The parameters over the receivers in `footprint`, which are those of all records."""
        medium = {}
        for name, pieces in self.pieces.items():
            holders = abridged(self.holders[name])
            try:
                medium[name] = fit_to_data(name, _joined(name, list(pieces.values())), footprint)
            except InputError as error:
                if name == "v":
                    raise InputError(
                        f"The v in {holders} cannot serve all records; replace it with medium.v. "
                        f"{error}"
                    ) from None
                reason = str(error).split(". ")[0].rstrip(".")
                notes.append(f"The {name} in {holders} is not used as medium: {reason}.")
                continue
            if len(self.holders[name]) < records:
                notes.append(f"The {name} in {holders} is taken to hold for all records.")
        return medium


def _key(name: str) -> str:
    return "medium.v" if name == "v" else f"+medium.{name}"


def _identical(a: Parameter, b: Parameter) -> bool:
    return (
        (a.dimension, list(a.grid)) == (b.dimension, list(b.grid))
        and all(np.array_equal(nodes, b.grid[axis]) for axis, nodes in a.grid.items())
        and np.array_equal(a.values, b.values, equal_nan=True)
    )


def _difference(a: Parameter, b: Parameter) -> str:
    """How two forms of a parameter contradict each other; empty if they do not."""
    if a.dimension != b.dimension:
        return f"one is in {a.dimension} and one in {b.dimension}"
    grid = _union([a, b], overlap=True)
    if not all(map(len, grid.values())):
        return ""
    (first, first_error), (second, second_error) = _on(grid, a), _on(grid, b)
    first, second = np.broadcast_arrays(first, second)
    slack = _ROUNDING * np.maximum(np.abs(first), np.abs(second)) + first_error + second_error
    differs = np.abs(first - second) > slack
    if not differs.any():
        return ""
    at = np.unravel_index(differs.argmax(), differs.shape)
    where = ", ".join(f"{axis} = {grid[axis][i]:.9g}" for axis, i in zip(grid, at, strict=True))
    return f"{first[at]:.7g} and {second[at]:.7g} {a.dimension}" + f" at {where}" * bool(where)


def _joined(name: str, pieces: list[Parameter]) -> Parameter:
    """The pieces on one grid, with NaN where none has a value."""
    constants = [piece for piece in pieces if not piece.grid]
    if constants or len(pieces) == 1:
        return (constants or pieces)[0]
    grid = _union(pieces, overlap=False)
    shape = tuple(map(len, grid.values()))
    check_size(f"medium.{name}", shape, MAX_NODES)
    values, error = np.full(shape, np.nan), np.full(shape, np.inf)
    for piece in pieces:
        own, own_error = _on(grid, piece)
        better = np.isfinite(own) & (own_error < error)
        values, error = np.where(better, own, values), np.where(better, own_error, error)
    return Parameter(values, pieces[0].dimension, grid)


def _union(pieces: list[Parameter], overlap: bool) -> dict[str, np.ndarray]:
    """The nodes of all pieces: only where all reach, or else with nodes that mark the gaps."""
    grid = {}
    for axis in "xyz":
        if not (each := [piece.grid[axis] for piece in pieces if axis in piece.grid]):
            continue
        nodes, near = np.unique(np.concatenate(each)), max(map(_nearness, each))
        nodes = nodes[np.diff(nodes, prepend=-np.inf) > near]
        if overlap:
            low, high = max(own[0] for own in each), min(own[-1] for own in each)
            nodes = nodes[(nodes >= low - near) & (nodes <= high + near)]
        elif step := max(np.diff(own).max(initial=0) for own in each):
            gaps = np.flatnonzero(np.diff(nodes) > _GAP * step)
            nodes = np.sort(np.concatenate([nodes, nodes[gaps] + step, nodes[gaps + 1] - step]))
        grid[axis] = nodes
    return grid


def _nearness(nodes: np.ndarray) -> float:
    """The distance within which two nodes are the same."""
    return float(min(_ROUNDING * np.abs(nodes).max(), np.diff(nodes).min(initial=np.inf) / 100))


def _on(grid: _Grid, piece: Parameter) -> tuple[np.ndarray, np.ndarray]:
    """A piece interpolated linearly, NaN beyond it, and a bound on that interpolation's error."""
    shape = [len(piece.grid[axis]) if axis in piece.grid else 1 for axis in grid]
    values, error = piece.values.reshape(shape), np.zeros([1] * len(grid))
    for i, (axis, wanted) in enumerate(grid.items()):
        if axis not in piece.grid:
            continue
        nodes, along = piece.grid[axis], [-1 if j == i else 1 for j in range(len(grid))]
        index = np.interp(wanted, nodes, np.arange(len(nodes)))
        nearest = np.rint(index).astype(int)
        exact = np.abs(nodes[nearest] - wanted) <= _nearness(nodes)
        index = np.where(exact, nearest, index)
        inside = exact | ((wanted > nodes[0]) & (wanted < nodes[-1]))
        bend = np.abs(np.diff(values, 2, axis=i))
        error = error + ~exact.reshape(along) * bend.max(where=np.isfinite(bend), initial=0)
        low, high = (values.take(end(index).astype(int), axis=i) for end in (np.floor, np.ceil))
        values = low + np.where(inside, index % 1, np.nan).reshape(along) * (high - low)
    return values, error
