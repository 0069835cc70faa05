"""LabVIEW's TDMS, through npTDMS: groups of channels, timed by their waveform properties."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wavelaw.errors import InputError
from wavelaw.readers.columns.arrangement import arrange
from wavelaw.readers.columns.table import Heading, heading_of
from wavelaw.readers.contents import MAX_SAMPLES_IN_MEMORY, Contents, check_size, listed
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
    headings = [_heading(label, channel.properties) for label, channel in labelled.items()]
    frame = pd.DataFrame({label: pd.Series(channel[:]) for label, channel in labelled.items()})
    used = [c for label, c in labelled.items() if label not in (settings.ignore or ())]
    timings = {_timing(c.properties) for c in used if "wf_increment" in c.properties}
    if len(timings) > 1:
        each = (f"{c.name} ({c.properties.get('wf_increment', 'no')} s)" for c in used)
        raise InputError(
            f"The channels of {path.name} differ in their start or their step in time: "
            f"{listed(each)}. Leave the others out with dataset.ignore."
        )
    for _, offset, step, unit in timings:
        # LabVIEW writes a step of 1 for an array that had no timing.
        if step != 1 and not any(h.implied == "t" or h.name.lower() == "time" for h in headings):
            frame.insert(len(headings), len(headings), offset + step * np.arange(len(frame)))
            headings.append(Heading("t", unit))
    return replace(arrange(table_of(path.name, frame, headings), settings), section=section)


def _heading(label: str, properties: dict[str, Any]) -> Heading:
    own = heading_of(label)
    unit = properties.get("unit_string") or properties.get("NI_UnitDescription") or own.unit
    return replace(own, unit=unit and str(unit), place={**own.place, **place_in(properties)})


def _timing(properties: dict[str, Any]) -> tuple[str, float, float, str]:
    return (
        str(properties.get("wf_start_time")),
        float(properties.get("wf_start_offset", 0)),
        float(properties["wf_increment"]),
        str(properties.get("wf_xunit_string") or "s"),
    )
