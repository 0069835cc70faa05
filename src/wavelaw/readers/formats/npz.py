"""Archives of named NumPy arrays. Pickled arrays are never opened."""

import zipfile
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path

import numpy as np
from numpy.lib.format import read_array

from wavelaw.errors import InputError
from wavelaw.readers.contents import (
    MAX_SAMPLES_IN_MEMORY,
    Contents,
    Slab,
    Variable,
    check_size,
    listed,
)
from wavelaw.readers.file_keys import FileSettings
from wavelaw.readers.formats.npy import check_length, pickled, read_header


def read(path: Path, settings: FileSettings, resources: ExitStack) -> Contents:
    archive = resources.enter_context(zipfile.ZipFile(path))
    members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    if not members:
        raise InputError(
            f"{path.name} is a zip archive with no NumPy array. Unpack it; if it is a model of "
            "COMSOL's or PyTorch's, export the field from that program."
        )

    @cache
    def load(member: zipfile.ZipInfo) -> np.ndarray:
        with archive.open(member) as file:
            shape, _, dtype = read_header(file)
            check_size(member.filename, shape, MAX_SAMPLES_IN_MEMORY)
            check_length(shape, dtype, member.file_size - file.tell())
            file.seek(0)
            return read_array(file, allow_pickle=False)

    def part(member: zipfile.ZipInfo, slab: Slab) -> np.ndarray:
        return load(member)[slab]

    variables, objects = [], []
    for member in members:
        name = member.filename.removesuffix(".npy")
        with archive.open(member) as file:
            shape, column_major, dtype = read_header(file)
        if dtype.hasobject:
            objects.append(name)
        elif dtype.kind in "iufc":
            variables.append(
                Variable(name, shape, partial(part, member), column_major=column_major)
            )
    wanted = settings.wanted or "u"
    if wanted in objects or (objects and not variables):
        raise pickled(f"{listed([wanted if wanted in objects else objects[0]])} in {path.name}")
    notes = (f"Pickled arrays were not opened: {listed(objects)}.",) if objects else ()
    return Contents(path.name, variables, notes=notes)
