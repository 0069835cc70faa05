"""WAV with one channel for each receiver, through SciPy."""

import warnings
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from wavelaw.errors import InputError
from wavelaw.readers.columns.arrangement import arrange
from wavelaw.readers.columns.table import Heading, Table
from wavelaw.readers.contents import MAX_SAMPLES_IN_MEMORY, Contents, check_size
from wavelaw.readers.file_keys import FileSettings


def read(path: Path, settings: FileSettings, resources: ExitStack) -> Contents:
    from scipy.io import wavfile

    check_size(path.name, (path.stat().st_size // 8,), MAX_SAMPLES_IN_MEMORY)
    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always")
        try:
            rate, stored = wavfile.read(path)
        except ValueError as error:
            if "wave file format" not in str(error):
                raise
            raise InputError(
                f"{path.name} is a compressed WAV file. Save it as PCM or as floats."
            ) from None
    with path.open("rb") as file:
        # A program that writes to a pipe cannot go back to fill in the size.
        streamed = file.read(8)[4:] == b"\xff" * 4
    if not streamed and any("EOF" in str(remark.message) for remark in remarks):
        raise EOFError("it is shorter than its header says")
    check_size(path.name, stored.shape, MAX_SAMPLES_IN_MEMORY)
    channels = stored.reshape(len(stored), -1).astype(float)
    notes = []
    if stored.dtype.kind in "iu":
        full_scale = 2.0 ** (8 * stored.dtype.itemsize - 1)
        channels = channels / full_scale - (stored.dtype.kind == "u")
        notes.append("The values are shares of full scale.")
    headings = [Heading(f"ch{i + 1}") for i in range(channels.shape[1])] + [Heading("t", "s")]
    values = np.column_stack([channels, np.arange(len(channels)) / rate])
    return arrange(Table(path.name, headings, values, notes=tuple(notes)), settings)
