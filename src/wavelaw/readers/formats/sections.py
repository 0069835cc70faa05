"""Choosing one of the tables in a file, such as a sheet or a group of channels."""

from collections.abc import Mapping
from dataclasses import replace

from wavelaw.errors import InputError
from wavelaw.readers.contents import listed, within
from wavelaw.readers.file_keys import FileSettings
from wavelaw.readers.vectors.sensors import component_of, suggestion


def chosen_section(
    title: str, kind: str, names: list[str], settings: FileSettings
) -> tuple[str, FileSettings]:
    """The section that `dataset.variable` starts with, and the settings for what is within it.

    Args:
        kind: What messages call the sections, in the plural.
    """
    for name in sorted(names, key=len, reverse=True):
        if (rest := within(name, settings.wanted)) != settings.wanted:
            return name, replace(settings, variable=rest)
    if len(names) == 1:
        return names[0], settings
    if not names:
        raise InputError(f"{title} has no {kind} with series of numbers. Check dataset.path.")
    raise InputError(
        f"{title} has several {kind}: {listed(names)}. Say which to read, as in "
        f"'dataset.variable={listed(names[:1])}'.{suggestion(names)}"
    )


def chosen_sensor(
    title: str, kind: str, sensors: Mapping[str, str | None], settings: FileSettings
) -> str:
    """Like `chosen_section`, where ux, uy and uz also stand for the only sensor along their axis.

    Args:
        sensors: The kind of sensor of each section.
    """
    wanted = (settings.wanted or "").lower()
    usual = [name for name, sensor in sensors.items() if component_of(sensor) == wanted]
    if len(usual) == 1:
        return usual[0]
    if settings.components and wanted and wanted not in map(str.lower, sensors):
        raise InputError(
            f"dataset.variable lists {listed([str(settings.wanted)])}, but {title} has "
            f"{f'the {kind} {listed(sensors)}' if any(sensors) else f'no codes for its {kind}'}. "
            "List some of its own; if each component has its own files, name all in dataset.path "
            "and list the words that tell their names apart, as in 'dataset.variable=[vx,vz]'."
        )
    return chosen_section(title, kind, list(sensors), settings)[0]
