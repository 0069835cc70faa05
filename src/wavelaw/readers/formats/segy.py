"""SEG-Y revisions 0 to 2 with traces of one length, in either byte order."""

import struct
from contextlib import ExitStack
from pathlib import Path

from wavelaw.errors import InputError
from wavelaw.readers.contents import Contents
from wavelaw.readers.file_keys import FileSettings
from wavelaw.readers.formats.traces import HEADER_BYTES, TraceFile, read_traces

_TEXT, _HEADERS = 3200, 3600
_NUMBERS = {1: "ibm", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8"}
_NUMBERS |= {10: "u4", 11: "u2", 12: "u8", 16: "u1"}
_UNITS = {1: "m", 2: "ft"}


def _word(head: bytes, order: str, byte: int, kind: str = "H") -> int:
    """The word that starts at `byte`, counted from 1 as in the standard."""
    return struct.unpack_from(order + kind, head, byte - 1)[0]


def byte_order(head: bytes) -> str | None:
    """The order in which the sample format code is valid; None if this is no SEG-Y file."""
    orders = "><" if len(head) >= _HEADERS else ""
    return next((order for order in orders if 1 <= _word(head, order, 3225) <= 16), None)


def read(path: Path, settings: FileSettings, resources: ExitStack) -> Contents:
    with path.open("rb") as file:
        head = file.read(_HEADERS)
        order = byte_order(head)
        if order is None:
            raise ValueError("it has no valid binary header")
        code = _word(head, order, 3225)
        if code not in _NUMBERS:
            raise InputError(
                f"{path.name} has SEG-Y sample format {code}, which is not supported. "
                "Export it with IEEE floats (format 5)."
            )
        # Revision 0 leaves the count of extended text headers undefined.
        size, start = path.stat().st_size, _HEADERS + _TEXT * max(0, _word(head, order, 3505, "h"))
        if start + HEADER_BYTES > size:
            start = _HEADERS
        file.seek(start)
        first = file.read(HEADER_BYTES)
    layouts = [
        TraceFile(
            path,
            start,
            order,
            samples,
            _NUMBERS[code],
            _word(head, order, 3217) / 1e6,
            _UNITS.get(_word(head, order, 3255)),
            extended=True,
        )
        for samples in (_word(head, order, 3221), _word(first, order, 115))
        if samples
    ]
    if not layouts:
        raise ValueError("no header gives the number of samples")
    whole = (layout for layout in layouts if (size - start) % layout.dtype.itemsize == 0)
    return read_traces(next(whole, layouts[0]), settings)
