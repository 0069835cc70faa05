"""Choosing one of the tables in a file, such as a sheet or a group of channels."""

from dataclasses import replace

from wavelaw.errors import InputError
from wavelaw.readers.contents import listed
from wavelaw.readers.file_keys import FileSettings


def chosen_section(
    title: str, kind: str, names: list[str], settings: FileSettings
) -> tuple[str, FileSettings]:
    """The section that `dataset.variable` starts with, and the settings for what is within it.

    Args:
        kind: What messages call the sections, in the plural.
    """
    wanted = str(settings.variable or "")
    for name in sorted(names, key=len, reverse=True):
        if f"{wanted}/".lower().startswith(f"{name}/".lower()):
            return name, replace(settings, variable=wanted[len(name) + 1 :] or None)
    if len(names) == 1:
        return names[0], settings
    if not names:
        raise InputError(f"{title} has no {kind} with series of numbers. Check dataset.path.")
    example = listed(names[:1])
    raise InputError(
        f"{title} has several {kind}: {listed(names)}. Say which to read, as in "
        f"'dataset.variable={example}', or a column of it, as in 'dataset.variable={example}/u'."
    )
