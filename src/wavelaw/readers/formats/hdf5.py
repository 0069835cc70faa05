"""HDF5: every numeric dataset, with `units` attributes and dimension scales or labels."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import h5py

from wavelaw.readers.contents import Contents, Variable
from wavelaw.readers.file_keys import FileSettings
from wavelaw.readers.formats.attributes import axis_in, unit_in, unpacked

_COMPLEX = (("real", "imag"), ("r", "i"))


def read(path: Path, settings: FileSettings, resources: ExitStack) -> Contents:
    arrays = numeric_datasets(resources.enter_context(h5py.File(path, "r")))
    return Contents(path.name, [_variable(name, array) for name, array in arrays.items()])


def numeric_datasets(file: Any) -> dict[str, Any]:
    """Datasets by dotted path. Links to other files are not followed."""
    found = {}

    def visit(name: str, item: Any) -> None:
        is_array = isinstance(item, h5py.Dataset) and item.shape is not None
        if is_array and (item.dtype.kind in "iufc" or item.dtype.names in _COMPLEX):
            found[name.replace("/", ".")] = item

    file.visititems(visit)
    return found


def _variable(name: str, array: Any) -> Variable:
    return Variable(
        name,
        array.shape,
        lambda slab: unpacked(array[slab], array.attrs),
        _dims(array),
        unit_in(array.attrs),
        axis_in(array.attrs),
        array.is_scale,
        array.chunks,
    )


def _dims(array: Any) -> tuple[str, ...] | None:
    if array.is_scale and array.ndim == 1:
        return (array.name.rpartition("/")[2],)
    names = [dim[0].name.rpartition("/")[2] if len(dim) else dim.label for dim in array.dims]
    return tuple(names) if all(names) else None
