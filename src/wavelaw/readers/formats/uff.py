"""The Universal File Format, through pyuff: time responses (58, 58b) at nodes (15, 2411)."""

import re
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wavelaw.errors import InputError
from wavelaw.readers.columns.arrangement import arrange
from wavelaw.readers.columns.table import Heading, Table
from wavelaw.readers.contents import Contents, Place
from wavelaw.readers.file_keys import FileSettings
from wavelaw.readers.formats.sections import chosen_section

_FUNCTION, _NODES, _UNITS = 58, (15, 2411), 164
_TIME_RESPONSE, _TIME_AXIS = 1, 17
#: The quantity of each data type, and what follows the unit of length in its unit.
_QUANTITIES = {8: ("displacement", ""), 11: ("velocity", "/s"), 12: ("acceleration", "/s**2")}
_DIRECTIONS = ("", "_x", "_y", "_z", "_rx", "_ry", "_rz")

_Set = dict[str, Any]


def recognises(head: bytes) -> bool:
    return bool(
        re.match(rb"\s* {4}-1 *\r?\n +(?:15|18|55|58|82|151|164|24\d\d)(?:b| *\r?\n)", head)
    )


def read(path: Path, settings: FileSettings, resources: ExitStack) -> Contents:
    sets = _sets(path)
    groups: dict[str, list[_Set]] = defaultdict(list)
    for own in sets:
        if own["type"] == _FUNCTION and (
            own["func_type"] == _TIME_RESPONSE
            or (not own["func_type"] and own.get("abscissa_spec_data_type") == _TIME_AXIS)
        ):
            groups[_quantity(own) + _DIRECTIONS[abs(own["rsp_dir"])]].append(own)
    if not groups:
        raise InputError(
            f"{path.name} is a UFF file with no time response (dataset 58); it may hold spectra "
            "or modes. Export the measurement in the time domain."
        )
    # A reference signal is taken at one node.
    scans = [name for name, own in groups.items() if len({f["rsp_node"] for f in own}) > 1]
    name, settings = chosen_section(path.name, "quantities", scans or list(groups), settings)
    functions, notes = groups[name], []
    if others := [other for other in groups if other != name and not settings.lists(other)]:
        notes.append(f"Read {name}, and not {', '.join(others)}.")
    if any(len(own["data"]) < own["num_pts"] for own in functions):
        raise EOFError("a function has fewer values than it declares")
    times = functions[0]["x"][: functions[0]["num_pts"]]
    if any(not np.array_equal(own["x"][: own["num_pts"]], times) for own in functions):
        raise InputError(f"The responses in {path.name} differ in their times. Export one scan.")
    if any(np.iscomplexobj(own["data"]) for own in functions):
        raise InputError(f"The responses in {path.name} are complex. Export real time signals.")
    per_metre = next((own["length"] for own in sets if own["type"] == _UNITS), 1.0)
    nodes = _nodes(path.name, sets, per_metre)
    if unplaced := nodes and [f["rsp_node"] for f in functions if f["rsp_node"] not in nodes]:
        raise InputError(
            f"{path.name} gives no position for node {unplaced[0]}. Export its geometry."
        )
    if nodes and len({own["rsp_node"] for own in functions}) < len(functions):
        raise InputError(
            f"{path.name} has several responses of {name} at one node. Export each scan to a file "
            "of its own, and name them by a pattern."
        )
    headings = [Heading("t", _label(functions[0], "abscissa") or "s")]
    columns = [times]
    for own in functions:
        unit, scale = _label(own, "ordinate"), -1.0 if own["rsp_dir"] < 0 else 1.0
        if not unit and (known := _QUANTITIES.get(own["ordinate_spec_data_type"])):
            unit, scale = f"m{known[1]}", scale / per_metre
        headings.append(Heading(f"u{own['rsp_node']}", unit, nodes.get(own["rsp_node"], {})))
        columns.append(scale * own["data"][: len(times)])
    table = Table(path.name, headings, np.column_stack(columns), notes=tuple(notes))
    return replace(arrange(table, settings), section=name)


def _sets(path: Path) -> list[_Set]:
    import pyuff

    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 200))
        if not file.read().rstrip(b" \r\n\x1a\0").endswith(b"    -1"):
            raise EOFError("its last dataset is not closed")
    try:
        reader = pyuff.UFF(str(path))
        wanted = np.isin(reader.get_set_types(), (_FUNCTION, *_NODES, _UNITS))
        return [reader.read_sets(int(i)) for i in np.flatnonzero(wanted)]
    except Exception as error:  # pyuff raises nothing more specific.
        raise ValueError(error) from error


def _label(function: _Set, side: str) -> str | None:
    label = str(function.get(f"{side}_axis_units_lab") or "").strip()
    return None if label.upper() in ("", "NONE") else label


def _quantity(function: _Set) -> str:
    known = _QUANTITIES.get(function["ordinate_spec_data_type"])
    label = re.sub(r"\W+", "_", str(function.get("ordinate_axis_lab") or "").strip().lower())
    return known[0] if known else label or "response"


def _nodes(title: str, sets: list[_Set], per_metre: float) -> dict[int, Place]:
    meshes = [own for own in sets if own["type"] in _NODES]
    if len({system for own in meshes for system in own["def_cs"]}) > 1:
        raise InputError(
            f"The nodes of {title} are given in several coordinate systems. Export them in the "
            "global one."
        )
    return {
        int(node): {axis: (own[axis][i] / per_metre, "m") for axis in "xyz"}
        for own in meshes
        for i, node in enumerate(own["node_nums"])
    }
