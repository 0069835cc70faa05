"""What was understood of the data, in lines for a person to check before any training."""

from collections.abc import Sequence

import numpy as np

from wavelaw.data.dataset import Dataset
from wavelaw.data.medium import Parameter
from wavelaw.data.record import Record
from wavelaw.equations.dimensions import DIMENSIONLESS, UNKNOWN, Dimension

#: Steps that differ by less than this share count as even.
_EVEN = 1e-3
#: More records than this are abridged to the first ones and the last.
_LISTED = 8
#: Coordinates of two records that differ by this share of their range are the same.
_ROUNDING = 1e-9
_DERIVED = {Dimension.of(kg=1, m=-1, s=-2): "Pa", Dimension.of(kg=1, m=2, s=-3, A=-1): "V"}


def describe(dataset: Dataset) -> list[str]:
    """Lines of plain text: samples, axes, records, masks, medium, and what was dropped and why."""
    records, first = dataset.records, dataset.records[0]
    parts = [part for record in records for part in record.parts()]
    fields = ", ".join(f"{name}({', '.join(first.axes)})" for name in first.components or ["u"])
    lines = [
        f"{dataset.count():,} samples of {fields}, {_range(parts)}"
        + ("; dimensionless axes" if first.dimensionless else "")
    ]
    lines += [_axis(records, axis) for axis in first.axes]
    for name in first.components:
        own = [part for part in parts if part.component == name]
        lines.append(f"component {name}: {sum(p.count() for p in own):,} samples, {_range(own)}")
    if len(records) > 1:
        lines += _records(records)
    elif first.source:
        lines.append(f"source: {_source(first)}")
    for boxes in zip(*(record.masks for record in records), strict=False):
        # Open ends were closed at each record's own limits.
        ends = {axis: [box[axis] for box in boxes] for axis in boxes[0]}
        box = (
            f"{a} {np.min(e):.9g} to {np.max(e):.9g}{_axis_unit(first, a)}" for a, e in ends.items()
        )
        lines.append(f"masked: {', '.join(box)}")
    if any(part.whole for part in parts):
        lines.append(
            "Complete traces are held whole; networks draw their samples from a random "
            f"{sum(map(len, parts)):,} of them."
        )
    lines += [_parameter(name, parameter) for name, parameter in dataset.medium.items()]
    if not dataset.medium:
        lines.append("medium: none declared")
    return [*lines, *dataset.notes]


def _range(records: Sequence[Record]) -> str:
    arrays = [record.whole.values if record.whole else record.values for record in records]
    low = min(np.fmin.reduce(a, None) for a in arrays)
    high = max(np.fmax.reduce(a, None) for a in arrays)
    dimension = records[0].dimension
    unit = " (no unit)" if dimension == UNKNOWN else _unit(dimension)
    return f"from {low:.4g} to {high:.4g}{unit}"


def _records(records: Sequence[Record]) -> list[str]:
    shown = records if len(records) <= _LISTED else [*records[: _LISTED - 2], records[-1]]
    lines = [f"{len(records):,} records:"]
    for record in shown:
        parts = [f"{record.count():,} samples"]
        for axis in record.axes:
            parts.append(f"{axis} {_ends(_nodes(record, axis))}{_axis_unit(record, axis)}")
        parts += [f"source at {_source(record)}"] if record.source else []
        lines.append(f"  {record.name}: {', '.join(parts)}")
    if hidden := len(records) - len(shown):
        lines.insert(-1, f"  and {hidden:,} more, up to")
    return lines


def _source(record: Record) -> str:
    return ", ".join(f"{a} = {p:.9g}{_axis_unit(record, a)}" for a, p in record.source.items())


def _unit(dimension: Dimension) -> str:
    if dimension in _DERIVED:
        return f" {_DERIVED[dimension]}"
    return "" if dimension == DIMENSIONLESS else f" {dimension.pretty()}"


def _axis_unit(record: Record, axis: str) -> str:
    return "" if record.dimensionless else " s" if axis == "t" else " m"


def _nodes(record: Record, axis: str) -> np.ndarray:
    """The distinct coordinates at which there are samples."""
    if record.others:
        return np.unique(np.concatenate([_nodes(part, axis) for part in record.parts()]))
    if axis != "t":
        return np.unique(record.receivers()[:, record.axes.index(axis)])
    if record.whole:
        return record.whole.times[np.isfinite(record.whole.values).any(axis=0)]
    return np.unique(record.along(axis))


def _ends(nodes: np.ndarray) -> str:
    if len(nodes) == 1:
        return f"{nodes[0]:.9g}"
    # Enough digits to tell the ends apart, also in map coordinates.
    digits = 6 + int(np.log10(max(1, np.abs(nodes).max() / np.ptp(nodes))))
    return f"{nodes[0]:.{digits}g} to {nodes[-1]:.{digits}g}"


def _axis(records: Sequence[Record], axis: str) -> str:
    nodes = np.unique(np.concatenate([_nodes(record, axis) for record in records]))
    unit = _axis_unit(records[0], axis)
    if len(records) > 1:
        nodes = nodes[np.diff(nodes, prepend=-np.inf) > _ROUNDING * np.ptp(nodes)]
    if len(nodes) == 1:
        return f"{axis}: {nodes[0]:.9g}{unit} at every sample"
    steps = np.diff(nodes)
    even = np.ptp(steps) <= _EVEN * steps.mean()
    spacing = f"step {steps.mean():.6g}{unit}" if even else "unevenly spaced"
    return f"{axis}: {_ends(nodes)}{unit}, {len(nodes):,} values, {spacing}"


def _parameter(name: str, parameter: Parameter) -> str:
    if parameter.is_unknown:
        return f"medium: {name} is unknown, and will be recovered as a map"
    values, unit = parameter.values, _unit(parameter.dimension)
    if not parameter.varying_axes:
        return f"medium: {name} = {values.flat[0]:.6g}{unit}"
    nodes = " × ".join(map(str, values.shape))
    return (
        f"medium: {name} from {values.min():.6g} to {values.max():.6g}{unit}, "
        f"a map of {nodes} nodes in {', '.join(parameter.grid)}"
    )
