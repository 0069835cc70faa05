"""SEG-2, the format of engineering seismographs, through ObsPy."""

import struct
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from wavelaw.readers.contents import MAX_SAMPLES_IN_MEMORY, Contents, Slab, check_size
from wavelaw.readers.file_keys import FileSettings
from wavelaw.readers.formats.gather import Gather, contents_of

_UNITS = {"METERS": "m", "METRES": "m", "FEET": "ft", "INCHES": "inch", "CENTIMETERS": "cm"}
_LIVE = ("SEISMIC_DATA", "RADAR_DATA", "UNKNOWN", "")
_SAMPLE_BYTES = {1: 2, 2: 4, 3: 2.5, 4: 4, 5: 8}


def read(path: Path, settings: FileSettings, resources: ExitStack) -> Contents:
    _check_traces(path)
    with warnings.catch_warnings(), path.open("rb") as file:
        # ObsPy warns that it ignores the delay, which is applied below.
        warnings.simplefilter("ignore")
        from obspy.io.seg2.seg2 import SEG2, SEG2BaseError

        class Undated(SEG2):
            """ObsPy fails on most ways of writing the date, which is not needed."""

            def parse_free_form(self, text: bytes, header: Any) -> None:
                super().parse_free_form(text, header)
                header.pop("ACQUISITION_DATE", None)

        try:
            traces = list(Undated().read_file(file))
        except SEG2BaseError as error:
            raise ValueError(error) from error
    headers = [trace.stats.seg2 for trace in traces]
    length = max(len(trace.data) for trace in traces)
    dead = [header.get("TRACE_TYPE", "SEISMIC_DATA") not in _LIVE for header in headers]
    gains = [
        np.nan if flagged else trace.stats.calib / max(1.0, float(header.get("STACK") or 1))
        for trace, header, flagged in zip(traces, headers, dead, strict=True)
    ]

    def read(slab: Slab) -> np.ndarray:
        rows = range(len(traces))[slab[0]]
        values = np.full((len(rows), length), np.nan)
        for row, i in zip(values, rows, strict=True):
            row[: len(traces[i].data)] = traces[i].data.astype(float) * gains[i]
        return values[:, slab[1]]

    sources = np.unique([_position(header, "SOURCE") for header in headers], axis=0)
    gather = Gather(
        (len(traces), length),
        read,
        np.array([float(header.get("DELAY") or 0) for header in headers]),
        np.array([float(header["SAMPLE_INTERVAL"]) for header in headers]),
        np.array([_position(header, "RECEIVER") for header in headers]),
        sources[0] if len(sources) == 1 and "SOURCE_LOCATION" in headers[0] else None,
        _UNITS.get(str(headers[0].get("UNITS")).upper()),
        (f"The headers flag {sum(dead)} of the traces as dead or auxiliary.",) * any(dead),
    )
    return contents_of(path.name, gather, settings)


def _position(header: Any, of: str) -> list[float]:
    """x, y and depth, from one to three numbers of which the third is a height."""
    x, y, height = [*map(float, header.get(f"{of}_LOCATION", "").split()), 0.0, 0.0, 0.0][:3]
    return [x, y, -height]


def _check_traces(path: Path) -> None:
    """ObsPy would give a cut trace as a shorter one, and would allocate any size."""
    size = path.stat().st_size
    lengths: list[int] = []
    with path.open("rb") as file:
        head = file.read(32)
        order = "<" if head[:1] == b"\x55" else ">"
        count = struct.unpack_from(order + "H", head, 6)[0]
        for start in struct.unpack(f"{order}{count}I", file.read(4 * count)):
            file.seek(start)
            _, header, _, samples, code = struct.unpack(order + "2H2IB", file.read(13))
            if start + header + samples * _SAMPLE_BYTES.get(code, 0) > size:
                raise EOFError(f"it ends within trace {len(lengths) + 1} of {count}")
            lengths.append(samples)
    check_size(path.name, (count, max(lengths)), MAX_SAMPLES_IN_MEMORY)
