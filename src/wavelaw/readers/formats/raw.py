"""Numbers with no header, whose shape and type the user states."""

import math
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from wavelaw.errors import InputError
from wavelaw.readers.contents import Contents, Slab, Variable, check_size
from wavelaw.readers.file_keys import FileSettings

_TYPES = {
    f"{name}{suffix}": np.dtype(order + np.dtype(name).str[1:])
    for name in ("float32", "float64", "int16", "int32")
    for suffix, order in (("", "<"), ("be", ">"))
}


def read(path: Path, settings: FileSettings, resources: ExitStack) -> Contents:
    size = path.stat().st_size
    shape = tuple(settings.shape or ())
    if settings.dtype not in _TYPES or not shape or min(shape) < 1:
        raise InputError(
            f"{path.name} is {size:,} bytes of raw numbers. State their shape, last axis fastest, "
            "as in 'dataset.shape=[941,301]', and dataset.dtype as one of "
            f"{', '.join(_TYPES)} (be is big-endian)."
        )
    dtype = _TYPES[settings.dtype]
    check_size(path.name, shape)
    if (needed := math.prod(shape) * dtype.itemsize) != size:
        raise InputError(
            f"{path.name} has {size:,} bytes, but {list(shape)} numbers of {settings.dtype} take "
            f"{needed:,}. Correct dataset.shape or dataset.dtype, unless the file is truncated."
        )
    variable = mapped(path, shape, dtype)
    if dtype.kind == "f":
        _check_byte_order(path, dtype, variable.size)
    return Contents(path.name, [variable])


def mapped(
    path: Path, shape: tuple[int, ...], dtype: np.dtype, offset: int = 0, column_major: bool = False
) -> Variable:
    """An array on disk. It is mapped anew for each slab, so that read pages leave the process."""

    def read(slab: Slab) -> np.ndarray:
        return np.array(
            np.memmap(path, dtype, "r", offset, shape, "F" if column_major else "C")[slab]
        )

    return Variable("array", shape, read, column_major=column_major)


def _check_byte_order(path: Path, dtype: np.dtype, count: int) -> None:
    """Floats in the wrong byte order are spread over all exponents, or are all but zero."""
    sample = np.array(np.memmap(path, dtype, "r")[:: max(1, count // 10_000)])

    def plausible(values: np.ndarray) -> float:
        with np.errstate(invalid="ignore"):
            return float(np.mean((np.abs(values) > 1e-15) & (np.abs(values) < 1e15)))

    if (
        plausible(sample.byteswap()) > plausible(sample) + 0.4
        and plausible(sample.byteswap()) > 0.9
    ):
        other = next(name for name, kind in _TYPES.items() if kind == dtype.newbyteorder())
        raise InputError(
            f"The numbers in {path.name} make sense only in the other byte order. "
            f"Set dataset.dtype={other}."
        )
