"""A map of v that wavelaw recovered and saved, read back as a medium."""

from dataclasses import replace

import numpy as np

from wavelaw.data.units import says_no_unit
from wavelaw.errors import InputError
from wavelaw.readers.contents import Contents
from wavelaw.readers.file_keys import FileSettings

#: The global attribute that marks such a map, and the newest format that is understood here.
MARK, NEWEST = "wavelaw_map_format", 1
_FILLED = "v_filled"


def for_saved_map(
    name: str, contents: Contents, settings: FileSettings, notes: list[str]
) -> FileSettings:
    """The settings that read a saved map with its blanks filled; any other's stay as they are."""
    if MARK not in contents.attributes:
        return settings
    number = np.asarray(contents.attributes[MARK])
    if number.dtype.kind not in "iuf" or number.size != 1 or not 1 <= number.item() <= NEWEST:
        raise InputError(
            f"medium.{name} is a recovered map in format {number}, but this wavelaw reads formats "
            f"up to {NEWEST}. Upgrade wavelaw."
        )
    if settings.variable not in (None, _FILLED):
        return settings
    arrays = {variable.name: variable for variable in contents.variables}
    if not {"v", _FILLED} <= set(arrays):
        return settings  # The user has picked some of its arrays.
    blank = float(np.isnan(arrays["v"].numbers()).mean())
    if blank == 1:
        raise InputError(
            f"medium.{name} is a recovered map that is blank everywhere: its data gave v nowhere. "
            "State a speed, or recover the map from more data with medium.v=unknown."
        )
    if blank:
        share = f"{blank:.0%}" if 0.01 <= blank <= 0.99 else f"{100 * blank:.4g}%"
        notes.append(
            f"medium.{name} is a recovered map, {share} of which is blank. There its values are "
            "only continued from the rest, and not measured."
        )
    bare = says_no_unit(arrays[_FILLED].unit or "")
    return replace(settings, variable=_FILLED, dimensionless=bare)
