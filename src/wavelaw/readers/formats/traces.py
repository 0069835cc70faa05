"""The fixed-length traces that SEG-Y and SU share.

ObsPy decodes IBM floats. The rest is read here, because ObsPy 1.5, segyio 1.9 and segy 0.6 all
ignore revision 2's extended interval, and none finds the traces among extra headers or trailers.
"""

import io
import warnings
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from wavelaw.errors import InputError
from wavelaw.readers.contents import Contents, Slab, check_size, within
from wavelaw.readers.file_keys import FileSettings
from wavelaw.readers.formats import trace_extension
from wavelaw.readers.formats.gather import Gather, contents_of, is_map
from wavelaw.readers.formats.sections import chosen_sensor
from wavelaw.readers.formats.trace_positions import pair, positions_in, scaled
from wavelaw.readers.vectors.sensors import kind_of

HEADER_BYTES = 240
#: Each word's first byte, counted from 1 as in the SEG-Y standard, and its type.
_WORDS = {
    "record": (9, "i4"),
    "kind": (29, "i2"),
    "offset": (37, "i4"),
    "elevation": (41, "i4"),
    "source_elevation": (45, "i4"),
    "source_depth": (49, "i4"),
    "depth_scalar": (69, "i2"),
    "scalar": (71, "i2"),
    "source_x": (73, "i4"),
    "source_y": (77, "i4"),
    "x": (81, "i4"),
    "y": (85, "i4"),
    "coordinate_kind": (89, "i2"),
    "delay": (109, "i2"),
    "samples": (115, "u2"),
    "interval": (117, "u2"),
    "weighting": (169, "i2"),
    "midpoint_x": (181, "i4"),
    "midpoint_y": (185, "i4"),
    "su_step": (189, "u4"),
    "time_scalar": (215, "i2"),
}
#: The trace identification codes of the sensors of a multi-component record.
_COMPONENTS = {11: "pressure", 12: "vertical", 13: "crossline", 14: "inline"}
_COMPONENTS |= {15: "rotated_vertical", 16: "transverse", 17: "radial"}
#: Trace identification codes: dead and dummy; time break, uphole, sweep, timing and other pilots.
_DEAD, _AUXILIARY = (2, 3), (4, 5, 6, 7, 8, 9, 10, 18, 19, 20, 21)
_SCALARS = (1, 10, 100, 1000, 10000)
_MAX_TRACES = 5_000_000
_BLOCK_BYTES = 1 << 26


@dataclass(frozen=True)
class TraceFile:
    """Where the traces lie in a file, and what its file header says of them.

    Attributes:
        order: `<` or `>`.
        number: NumPy's code for a sample's type, or `ibm`.
        interval: The sample interval in s for traces that state none; 0 if unknown.
        extended: The words after byte 180 have their SEG-Y meaning; SU uses them otherwise.
        scales_times: The scalar of times applies; revision 0 leaves its bytes unassigned.
        extra_headers: How many more headers of 240 bytes each trace has.
        exact_interval: `interval` is revision 2's, of which the traces hold a rounded copy.
        trailer: The bytes after the last trace.
    """

    path: Path
    start: int
    order: str
    samples: int
    number: str = "f4"
    interval: float = 0.0
    unit: str | None = None
    extended: bool = False
    scales_times: bool = False
    extra_headers: int = 0
    exact_interval: bool = False
    trailer: int = 0

    @property
    def bytes(self) -> int:
        return self.path.stat().st_size - self.start - self.trailer

    @property
    def dtype(self) -> np.dtype:
        data = np.dtype((self.order + self.number.replace("ibm", "u4"), (self.samples,)))
        fields: Any = {name: (self.order + kind, byte - 1) for name, (byte, kind) in _WORDS.items()}
        if self.extra_headers:
            fields |= trace_extension.fields(self.order, HEADER_BYTES)
        return np.dtype(fields | {"data": (data, HEADER_BYTES * (1 + self.extra_headers))})

    def mapped(self) -> np.ndarray:
        """Mapped anew for each use, so that read pages leave the process."""
        return np.memmap(self.path, self.dtype, "r", self.start, self.bytes // self.dtype.itemsize)


def read_traces(file: TraceFile, settings: FileSettings) -> Contents:
    headers = _headers(file)
    every = [np.arange(len(headers["kind"]))]
    shots = every if is_map(settings) else _shots(file.path.name, headers, settings)
    codes = {_COMPONENTS[k]: k for k in np.unique(headers["kind"]).tolist() if k in _COMPONENTS}
    section, sensor = "", None
    if len(codes) > 1 or (settings.components and settings.wanted):
        sensors = {name: kind_of(name) for name in codes}
        section = chosen_sensor(file.path.name, "components", sensors, settings)
        sensor = sensors[section]
        if settings.components and not sensor:
            raise InputError(
                f"dataset.variable lists {section}, which is no component of the motion. Leave it "
                "out, or read it by itself."
            )
        dead = np.isin(headers["kind"], _DEAD)
        if dead.any() and (counted := set(settings.step.given()) - {"t"}):
            raise InputError(
                f"The dead traces of {file.path.name} do not say which component they belong to, "
                f"so dataset.step.{min(counted)} would misplace the others. Leave it out to use "
                "the headers' positions, or export one component."
            )
        others = dead | np.isin(headers["kind"], [k for n, k in codes.items() if n != section])
        shots = [own for rows in shots if (own := rows[~others[rows]]).size]
        if within(section, settings.wanted) == settings.wanted:
            section = settings.wanted or ""  # As ux, for the in-line traces.
    elif len(codes) == 1:
        sensor = kind_of(*codes)

    def shot(rows: np.ndarray) -> Contents:
        return replace(_gather(file, headers, rows, settings), section=section, sensor=sensor)

    readers = [partial(shot, rows) for rows in shots]
    return readers[0]() if len(shots) == 1 else Contents(file.path.name, [], shots=readers)


def _gather(
    file: TraceFile, headers: dict[str, np.ndarray], rows: np.ndarray, settings: FileSettings
) -> Contents:
    headers = {name: words[rows] for name, words in headers.items()}
    notes = []
    auxiliary, dead = np.isin(headers["kind"], _AUXILIARY), np.isin(headers["kind"], _DEAD)
    if (auxiliary | dead).all():
        raise InputError(f"Every trace of {file.path.name} is flagged as dead or auxiliary.")
    # A dead trace keeps its place where positions come from a step, and is then read as missing.
    stepped = any(axis != "t" for axis in settings.step.given())
    kept = ~auxiliary & (stepped | ~dead)
    if not kept.all():
        notes.append(
            f"Dropped {(~kept).sum() * file.samples:,} values in {(~kept).sum():,} of the "
            f"{len(kept):,} traces, which the headers flag as dead or auxiliary."
        )
    rows, dead, headers = rows[kept], dead[kept], {n: words[kept] for n, words in headers.items()}
    gains = np.where(dead, np.nan, 1.0)
    if file.number[0] in "iu" and file.number != "ibm":
        gains *= 2.0 ** -np.clip(headers["weighting"], -64, 64)

    def read(slab: Slab) -> np.ndarray:
        stored = file.mapped()["data"][rows[slab[0]], slab[1]]
        with np.errstate(invalid="ignore"):
            return (_from_ibm(stored) if file.number == "ibm" else stored) * gains[slab[0], None]

    time_scalar = headers["time_scalar"] * np.isin(np.abs(headers["time_scalar"]), _SCALARS)
    unscaled = file.extended and not file.scales_times
    if unscaled and headers["delay"][np.abs(time_scalar) > 1].any():
        notes.append(
            "Revision 0 has no scalar of times, so bytes 215-216 are not applied to the delay; "
            "dataset.origin.t sets another."
        )
    precise = headers.get("precise_interval", np.zeros(len(rows))) > 0
    own_interval = precise | ((headers["interval"] > 0) & (not file.exact_interval))
    rounded = np.abs(headers["interval"] - 1e6 * file.interval) < 1
    if (
        file.interval
        and (differing := headers["interval"][(headers["interval"] > 0) & ~rounded]).size
    ):
        notes.append(
            f"The file's header gives a sample interval of {1e6 * file.interval:g} us and a "
            f"trace's gives {differing[0]} us. The {'latter' if own_interval.any() else 'former'} "
            "is used; dataset.step.t sets another."
        )
    gather = Gather(
        (len(rows), file.samples),
        read,
        scaled(headers["delay"], time_scalar * file.scales_times) / 1e3,
        np.where(own_interval, headers["interval"] / 1e6, file.interval),
        *positions_in(file.extended, headers, notes),
        file.unit,
        tuple(notes),
    )
    return contents_of(file.path.name, gather, settings)


def _from_ibm(stored: np.ndarray) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # ObsPy's own, on import.
        from obspy.io.segy.unpack import unpack_4byte_ibm

    words = io.BytesIO(stored.astype(">u4").tobytes())
    return unpack_4byte_ibm(words, stored.size, endian=">").reshape(stored.shape)


def _headers(file: TraceFile) -> dict[str, np.ndarray]:
    length = file.dtype.itemsize
    count, rest = divmod(file.bytes, length)
    if rest and _varies_in_length(file):
        raise InputError(
            f"The traces of {file.path.name} vary in length. Export it with traces of one length."
        )
    if count < 1 or rest or not file.samples:
        raise EOFError(f"it does not hold whole traces of one length, {file.samples:,} samples")
    check_size(file.path.name, (count, file.samples))
    if count > _MAX_TRACES:
        raise InputError(
            f"{file.path.name} has {count:,} traces, more than the limit of {_MAX_TRACES:,}. "
            "Save one shot of it."
        )
    headers: dict[str, np.ndarray] = {name: np.empty(count, dtype=np.int64) for name in _WORDS}
    if file.extra_headers and trace_extension.is_standard(file.mapped()[0]):
        headers |= {name: np.empty(count) for name in trace_extension.DOUBLES}
    step = max(1, _BLOCK_BYTES // length)
    for first in range(0, count, step):
        block = file.mapped()[first : first + step]
        for name, words in headers.items():
            words[first : first + step] = block[name]
    if len(lengths := np.unique(headers["samples"][headers["samples"] > 0])) > 1:
        raise InputError(
            f"The trace headers of {file.path.name} give different numbers of samples, from "
            f"{lengths[0]:,} to {lengths[-1]:,}: the headers are damaged or the traces vary in "
            "length. Export it with traces of one length."
        )
    return trace_extension.applied(headers)


def _varies_in_length(file: TraceFile) -> bool:
    """Whether traces of the lengths that their own headers give fill the file exactly."""
    header = HEADER_BYTES * (1 + file.extra_headers)
    width, position = (file.dtype.itemsize - header) // file.samples, 0
    with file.path.open("rb") as stream:
        while position + header <= file.bytes:
            stream.seek(file.start + position + _WORDS["samples"][0] - 1)
            if not (samples := int(np.frombuffer(stream.read(2), f"{file.order}u2")[0])):
                return False
            position += header + width * samples
    return position == file.bytes


def _shots(title: str, headers: dict[str, np.ndarray], settings: FileSettings) -> list[np.ndarray]:
    """The rows of each shot. Shots differ in their source's position or their record."""
    live = ~np.isin(headers["kind"], _DEAD + _AUXILIARY)
    keys = np.column_stack([*pair(headers, "source_"), headers["record"]])
    # Some writers count traces in the record number, and leave a dead trace's header blank.
    if len(np.unique(keys[live, 2])) == live.sum():
        keys[:, 2] = 0
    keys = keys[np.maximum.accumulate(np.where(live, np.arange(len(live)), live.argmax()))]
    _, firsts, shots = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    count = len(firsts)
    if count == len(keys) > 1 and settings.shot is None and settings.step.x is not None:
        return [np.arange(len(keys))]  # The headers are being overridden.
    if count == len(keys) > 1:
        raise InputError(
            f"Each of the {count:,} traces in {title} has a source of its own, as in a stacked "
            "section, so they are not one wavefield. Give one shot gather; if the headers are "
            "wrong, give the spacing, as in dataset.step.x=2m."
        )
    rows = np.split(np.argsort(shots.ravel(), kind="stable"), np.bincount(shots.ravel()).cumsum())
    return [rows[shot] for shot in np.argsort(firsts)]
