"""OpenFOAM's probes: a remark that places each probe, and then a row for each time."""

import io
import re
from contextlib import ExitStack
from pathlib import Path

from wavelaw.errors import InputError
from wavelaw.readers.columns.arrangement import arrange
from wavelaw.readers.columns.table import Heading
from wavelaw.readers.contents import Contents
from wavelaw.readers.file_keys import FileSettings
from wavelaw.readers.formats.text import table_of
from wavelaw.readers.formats.text_rows import encoding_of, rows_in

_PROBE = re.compile(r"(?m)^#\s*Probe\s+\d+\s+\((\S+)\s+(\S+)\s+(\S+)\)")
#: Older versions give a line for each axis.
_AXES = re.compile(r"#\s+x\s(.*)\n#\s+y\s(.*)\n#\s+z\s(.*)\n#\s+Time\s*\n")
#: What a probe outside the mesh reads.
_NOT_FOUND = -1e300


def recognises(head: str) -> bool:
    return bool(_PROBE.match(head) or _AXES.match(head))


def read(path: Path, settings: FileSettings, resources: ExitStack) -> Contents:
    content = path.read_text(encoding_of(path, settings), errors="replace")
    points = _PROBE.findall(content)
    if lines := _AXES.match(content):
        points = list(zip(*map(str.split, lines.groups()), strict=True))
    numbers = re.sub(r"(?m)^#.*\n", "\n", content).translate({40: " ", 41: " "})
    rows = rows_in(path.name, io.StringIO(numbers), settings.decimal)
    components, rest = divmod(rows.values.shape[1] - 1, len(points) or 1)
    if rest or not points or components not in (1, 3):
        raise InputError(
            f"{path.name} places {len(points)} probes, but has {rows.values.shape[1] - 1} values "
            "for each time. Sample a scalar or a vector field."
        )
    rows.values[rows.values <= _NOT_FOUND] = float("nan")
    # OpenFOAM works in SI.
    headings = [Heading("time", "s")] + [
        Heading(name, place={axis: (float(at), "m") for axis, at in zip("xyz", point, strict=True)})
        for point in points
        for name in (["u"] if components == 1 else ["ux", "uy", "uz"])
    ]
    return arrange(table_of(path.name, rows, headings), settings)
