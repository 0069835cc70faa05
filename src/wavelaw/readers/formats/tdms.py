"""LabVIEW's TDMS, through npTDMS: groups of channels, timed by their waveform properties."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wavelaw.data.units import axis_scale
from wavelaw.errors import InputError
from wavelaw.readers.columns.arrangement import arrange
from wavelaw.readers.columns.table import Heading, headings_in
from wavelaw.readers.contents import MAX_SAMPLES_IN_MEMORY, Contents, check_size
from wavelaw.readers.file_keys import FileSettings
from wavelaw.readers.formats.attributes import place_in
from wavelaw.readers.formats.frame import table_of
from wavelaw.readers.formats.sections import chosen_section


def read(path: Path, settings: FileSettings, resources: ExitStack) -> Contents:
    from nptdms import TdmsFile

    file = resources.enter_context(TdmsFile.open(path))
    if file.file_status.incomplete_final_segment:
        raise EOFError("its last segment is not complete")
    groups = {
        g.name: own for g in file.groups() if (own := [c for c in g.channels() if len(c) > 1])
    }
    section = ""
    if len(groups) > 1 and all(len(own) == 1 for own in groups.values()):
        labelled = {f"{name} {own[0].name}": own[0] for name, own in groups.items()}
    else:
        section, settings = chosen_section(path.name, "groups", list(groups), settings)
        labelled = {channel.name: channel for channel in groups[section]}
    check_size(path.name, (len(labelled), max(map(len, labelled.values()))), MAX_SAMPLES_IN_MEMORY)
    headings = [
        _heading(own, channel.properties)
        for own, channel in zip(headings_in(list(labelled)), labelled.values(), strict=True)
    ]
    frame = pd.DataFrame({label: pd.Series(channel[:]) for label, channel in labelled.items()})
    clocks = {
        i: _clock(channel.properties)
        for i, channel in enumerate(labelled.values())
        # LabVIEW writes a step of 1 for an array that had no timing.
        if channel.properties.get("wf_increment", 1) not in (0, 1)
    }
    if clocks and not any(h.implied == "t" or h.name.lower() == "time" for h in headings):
        first, (epoch, offset, step, unit) = next(iter(clocks.items()))
        if not (seconds := axis_scale("t", unit)):
            raise InputError(f"The channels of {path.name} run along {unit}. Log the waveforms.")
        for i, channel in enumerate(labelled.values()):
            if "wf_increment" in channel.properties and i != first:
                start, own_offset, own_step, own_unit = _clock(channel.properties)
                ratio = (axis_scale("t", own_unit) or np.nan) / seconds
                later = (start - epoch) / 1e9 / seconds if start and epoch else 0.0
                stretch = ratio * own_step / step
                timing = (later + ratio * own_offset - stretch * offset, stretch)
                headings[i] = replace(headings[i], timing=timing)
        frame.insert(len(headings), len(headings), offset + step * np.arange(len(frame)))
        headings.append(Heading("t", unit))
    return replace(arrange(table_of(path.name, frame, headings), settings), section=section)


def _heading(own: Heading, properties: dict[str, Any]) -> Heading:
    unit = properties.get("unit_string") or properties.get("NI_UnitDescription") or own.unit
    return replace(own, unit=unit and str(unit), place={**own.place, **place_in(properties)})


def _clock(properties: dict[str, Any]) -> tuple[int, float, float, str]:
    """The start in ns since 1970 (0 if unset), and the offset and the step with their unit."""
    start = np.datetime64(properties.get("wf_start_time", "1970"), "ns")
    return (
        max(0, int(start.astype(np.int64))),
        float(properties.get("wf_start_offset", 0)),
        float(properties["wf_increment"]),
        str(properties.get("wf_xunit_string") or "s"),
    )
