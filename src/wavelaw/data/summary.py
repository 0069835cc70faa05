"""What was understood of the data, in lines for a person to check before any training."""

import numpy as np

from wavelaw.data.dataset import Dataset
from wavelaw.data.medium import Parameter
from wavelaw.data.record import Record
from wavelaw.equations.dimensions import DIMENSIONLESS, UNKNOWN, Dimension

#: Steps that differ by less than this share count as even.
_EVEN = 1e-3


def describe(dataset: Dataset) -> list[str]:
    """Lines of plain text: samples, axes, source, masks, medium, and what was dropped and why."""
    record = dataset.record
    values = record.values
    unit = " (no unit)" if record.dimension == UNKNOWN else _unit(record.dimension)
    lines = [
        f"{len(values):,} samples of u({', '.join(record.axes)}), "
        f"from {values.min():.4g} to {values.max():.4g}{unit}"
        + ("; dimensionless axes" if record.dimensionless else "")
    ]
    lines += [_axis(record, axis) for axis in record.axes]
    if record.source:
        where = (f"{a} = {p:.9g}{_axis_unit(record, a)}" for a, p in record.source.items())
        lines.append(f"source: {', '.join(where)}")
    for mask in record.masks:
        box = (f"{a} {lo:.9g} to {hi:.9g}{_axis_unit(record, a)}" for a, (lo, hi) in mask.items())
        lines.append(f"masked: {', '.join(box)}")
    lines += [_parameter(name, parameter) for name, parameter in dataset.medium.items()]
    if not dataset.medium:
        lines.append("medium: none declared")
    return [*lines, *dataset.notes]


def _unit(dimension: Dimension) -> str:
    if dimension == Dimension.of(kg=1, m=-1, s=-2):
        return " Pa"
    return "" if dimension == DIMENSIONLESS else f" {dimension.pretty()}"


def _axis_unit(record: Record, axis: str) -> str:
    return "" if record.dimensionless else " s" if axis == "t" else " m"


def _axis(record: Record, axis: str) -> str:
    nodes, unit = np.unique(record.along(axis)), _axis_unit(record, axis)
    if len(nodes) == 1:
        return f"{axis}: {nodes[0]:.9g}{unit} at every sample"
    steps = np.diff(nodes)
    even = np.ptp(steps) <= _EVEN * steps.mean()
    spacing = f"step {steps.mean():.6g}{unit}" if even else "unevenly spaced"
    # Enough digits to tell the ends apart, also in map coordinates.
    digits = 6 + int(np.log10(max(1, np.abs(nodes).max() / np.ptp(nodes))))
    ends = f"{nodes[0]:.{digits}g} to {nodes[-1]:.{digits}g}"
    return f"{axis}: {ends}{unit}, {len(nodes):,} values, {spacing}"


def _parameter(name: str, parameter: Parameter) -> str:
    values, unit = parameter.values, _unit(parameter.dimension)
    if not parameter.varying_axes:
        return f"medium: {name} = {values.flat[0]:.6g}{unit}"
    nodes = " × ".join(map(str, values.shape))
    return (
        f"medium: {name} from {values.min():.6g} to {values.max():.6g}{unit}, "
        f"a map of {nodes} nodes in {', '.join(parameter.grid)}"
    )
