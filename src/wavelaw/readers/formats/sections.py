"""Choosing one of the tables in a file, such as a sheet or a group of channels."""

from dataclasses import replace

from wavelaw.errors import InputError
from wavelaw.readers.contents import listed, within
from wavelaw.readers.file_keys import FileSettings


def chosen_section(
    title: str, kind: str, names: list[str], settings: FileSettings
) -> tuple[str, FileSettings]:
    """The section that `dataset.variable` starts with, and the settings for what is within it.

    Args:
        kind: What messages call the sections, in the plural.
    """
    for name in sorted(names, key=len, reverse=True):
        if (rest := within(name, settings.variable)) != settings.variable:
            return name, replace(settings, variable=rest)
    if len(names) == 1:
        return names[0], settings
    if not names:
        raise InputError(f"{title} has no {kind} with series of numbers. Check dataset.path.")
    raise InputError(
        f"{title} has several {kind}: {listed(names)}. Say which to read, as in "
        f"'dataset.variable={listed(names[:1])}'."
    )
