"""ObsPy's streams, as objects or as miniSEED and SAC files."""

import re
import warnings
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wavelaw.errors import InputError
from wavelaw.readers.columns import places
from wavelaw.readers.contents import MAX_SAMPLES_IN_MEMORY, Contents, Variable, check_size, listed
from wavelaw.readers.file_keys import FileSettings
from wavelaw.readers.formats.gather import Gather, contents_of
from wavelaw.readers.formats.sections import chosen_sensor
from wavelaw.readers.vectors.sensors import kind_of_channel

_SAC_HEADER = 632
#: The share of a sample by which the pieces of a trace may be off its clock.
_IN_STEP = 0.05


def kind_of(head: bytes, size: int) -> str | None:
    """ObsPy's name for the format of a file that starts so; None if it is neither."""
    if re.match(rb"[\d \0]{6}[DRQM][ \0][A-Za-z\d ]{12}", head) and b"\0" in head[20:64]:
        return "MSEED"
    for order in "<>" if len(head) >= _SAC_HEADER else "":
        version, _, _, samples = np.frombuffer(head, f"{order}i4", 4, 304)
        if version in (6, 7) and 0 <= size - _SAC_HEADER - 4 * int(samples) < _SAC_HEADER:
            return "SAC"
    return None


def read(path: Path, settings: FileSettings, resources: ExitStack) -> Contents:
    with warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore")
        import obspy

        # Left to guess the format, ObsPy would also try to unpickle the file.
        kind = kind_of(file.read(_SAC_HEADER), path.stat().st_size) or "MSEED"
        file.seek(0)
        try:
            stream = obspy.read(file, kind)
        except Exception as error:  # ObsPy's errors share no other base.
            raise ValueError(error) from error
    return read_stream(path.name, stream, settings)


def is_stream(data: Any) -> bool:
    traces = data if isinstance(data, list | tuple) else getattr(data, "traces", [data])
    first = traces[0] if isinstance(traces, list | tuple) and traces else None
    return type(first).__module__.startswith("obspy") and hasattr(first, "stats")


def read_stream(title: str, stream: Any, settings: FileSettings) -> Contents:
    """One component of the traces, with times from the earliest start."""
    traces = [stream] if hasattr(stream, "stats") else list(stream)
    channels = sorted({trace.stats.channel for trace in traces})
    if (
        1 < len(channels) < len(traces)
        or len({t.stats.station for t in traces}) == 1 < len(channels) < 4
        or (settings.components and settings.wanted)
    ):
        sensors = {channel: kind_of_channel(channel) for channel in channels}
        channels = [chosen_sensor(title, "channels", sensors, settings)]
        traces = [trace for trace in traces if trace.stats.channel in channels]
    pieces: dict[Any, list[Any]] = {}
    for i, trace in enumerate(traces):
        pieces.setdefault(trace.id if trace.stats.station else i, []).append(trace)
    traces = [_whole(title, own, len(pieces)) for own in pieces.values()]
    length = max(len(trace.data) for trace in traces)
    check_size(title, (len(traces), length), MAX_SAMPLES_IN_MEMORY)
    values = np.full((len(traces), length), np.nan)
    for row, trace in zip(values, traces, strict=True):
        row[: len(trace.data)] = np.ma.filled(trace.data.astype(float), np.nan) * trace.stats.calib
    starts = np.array([trace.stats.starttime.ns for trace in traces])
    receivers = np.array([_position(trace.stats) for trace in traces])
    placed = np.isfinite(receivers).all()
    delays = [float(trace.stats.get("seg2", {}).get("DELAY") or 0) for trace in traces]
    gather = Gather(
        (len(traces), length),
        values.__getitem__,
        (starts - starts.min()) / 1e9 + delays,
        np.array([trace.stats.delta for trace in traces]),
        receivers if placed else np.zeros_like(receivers),
        None,
        "m" if all(_distance(trace.stats) is not None for trace in traces) else None,
    )
    contents = contents_of(title, gather, settings)
    field, *others = contents.variables
    place = {"x": (receivers[0, 0], gather.unit)} if placed and len(traces) == 1 else {}
    variables: list[Variable] = [
        replace(field, name=settings.wanted or field.name, place=place),
        *others,
    ]
    notes = list(contents.notes)
    # A stream's order is that of its packets, or of the alphabet, in which S10 precedes S2.
    numbers = places.numbers_in([trace.id for trace in traces])
    if not placed and field.dims and numbers is not None and places.reorders(numbers):
        notes.append("The traces are placed by their numbers, and not by their order.")
        variables.append(places.numbered(field.dims[0], field.dims[0], numbers, notes))
    sensor = kind_of_channel(channels[0]) if len(channels) == 1 else None
    return replace(
        contents, variables=variables, notes=tuple(notes), epoch=int(starts.min()), sensor=sensor
    )


def _whole(title: str, pieces: list[Any], count: int) -> Any:
    """One of `count` traces from its pieces, with the gaps between them masked."""
    whole, *rest = sorted(pieces, key=lambda piece: piece.stats.starttime)
    for piece in rest:
        own, first = piece.stats, whole.stats
        lag = (own.starttime.ns - first.starttime.ns) / 1e9 / first.delta
        alike = (own.delta, own.calib, piece.data.dtype) == (
            first.delta,
            first.calib,
            whole.data.dtype,
        )
        if not alike or lag < first.npts - 0.5 or abs(lag - round(lag)) > _IN_STEP:
            raise InputError(
                f"{title} has pieces of {listed([whole.id])} that overlap or are out of step. Save "
                "each recording to a file of its own, and name them by a pattern."
            )
        check_size(title, (count, round(lag) + own.npts), MAX_SAMPLES_IN_MEMORY)
        whole = whole + piece
    return whole


def _distance(stats: Any) -> float | None:
    """The distance in m that ObsPy's record sections use, or SAC's."""
    if "distance" in stats:
        return float(stats.distance)
    return 1e3 * float(str(stats.sac.dist)) if "dist" in stats.get("sac", {}) else None


def _position(stats: Any) -> list[float]:
    """x, y and depth; NaN if the trace has no position as a length."""
    if (distance := _distance(stats)) is not None:
        return [distance, 0.0, 0.0]
    if location := stats.get("seg2", {}).get("RECEIVER_LOCATION"):
        x, y, height = [*map(float, location.split()), 0.0, 0.0][:3]
        return [x, y, -height]
    header = (stats.get("segy") or stats.get("su") or {}).get("trace_header")
    if header is None or header.coordinate_units > 1:
        return [np.nan] * 3
    scalar = header.scalar_to_be_applied_to_all_coordinates
    scale = max(scalar, 1) / max(-scalar, 1)
    return [scale * header.group_coordinate_x, scale * header.group_coordinate_y, 0.0]
