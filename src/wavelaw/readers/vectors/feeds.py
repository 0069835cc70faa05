"""The inputs and settings from which each component is read."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from wavelaw.errors import InputError
from wavelaw.readers.file_keys import ComponentSettings, FileSettings
from wavelaw.readers.inputs import Input
from wavelaw.readers.joining import joined_inputs
from wavelaw.readers.notes import abridged

#: One input, and the settings that read one component from it.
Feed = tuple[Input, FileSettings]


def feeds_of(
    inputs: list[Input], settings: FileSettings, stated: Collection[str], notes: list[str]
) -> list[tuple[Feed, ...]]:
    """For each input, once parts are joined, a feed for each component. A scalar field has one.

    Args:
        stated: The parameters that the user gives, which need not be read.
    """
    if not isinstance(settings.variable, list):
        joined, settings = joined_inputs(inputs, settings, stated)
        return [((source, settings),) for source in joined]
    each = ComponentSettings.each_of(settings)
    apart = _files_apart(inputs, [one.entry for one in each], notes)
    if apart is None and "u" in (settings.axes or ()):
        raise InputError(
            "dataset.axes names one column u, but dataset.variable lists several. Leave "
            "dataset.axes out; columns with no names go by their numbers, as in "
            "dataset.coordinate.x=1 dataset.coordinate.t=2 'dataset.variable=[3,4]'."
        )
    feeds = []
    for i, one in enumerate(each):
        own = apart[i] if apart else inputs
        joined, read = joined_inputs(own, _in_own_file(own[0], one) if apart else one, stated)
        feeds.append([(source, read) for source in joined])
    if apart and max(map(len, feeds)) > 1:
        _require_pairs([[source for source, _ in own] for own in feeds], each)
    if len(set(map(len, feeds))) > 1:
        raise InputError(
            "The files hold parts of one record for some components, and whole records for "
            "others. List in dataset.variable only components that are stored alike."
        )
    return list(zip(*feeds, strict=True))


def _word(entry: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W_]){re.escape(entry)}(?![^\W_])", re.IGNORECASE)


def _files_apart(
    inputs: list[Input], entries: Sequence[str], notes: list[str]
) -> list[list[Input]] | None:
    """The files of each component, if their names say that each holds one, as `shot_vx.su` does."""
    # Numbers in a list are columns, and in a name they count shots.
    if any(entry.isdecimal() for entry in entries):
        return None
    files = [source for source in inputs if isinstance(source.data, str)]
    apart = [[own for own in files if _word(entry).search(own.name)] for entry in entries]
    used = [source for own in apart for source in own]
    if not all(apart) or len(set(used)) < len(used):
        return None
    if rest := [source.name for source in inputs if source not in used]:
        notes.append(f"Left out for being named after no listed component: {abridged(rest)}.")
    return apart


def _in_own_file(source: Input, settings: ComponentSettings) -> ComponentSettings:
    """The name has chosen the file, and may or may not name something within it too."""
    unnamed = replace(settings, variable=None)
    try:
        with source.opened(unnamed) as contents:
            names = {v.leaf.lower() for v in contents.variables if not v.is_coordinate}
    except InputError:
        return settings
    return settings if settings.entry.lower() in names else unnamed


def _require_pairs(files: list[list[Input]], each: Sequence[ComponentSettings]) -> None:
    rests = [
        {_word(one.entry).sub("*", source.name): source.name for source in own}
        for own, one in zip(files, each, strict=True)
    ]
    for own in rests:
        for other, one in zip(rests, each, strict=True):
            if lone := [name for rest, name in own.items() if rest not in other]:
                raise InputError(
                    f"{lone[0]} has no file of {one.entry} that is named alike. Give every record "
                    "a file for each component, with names that differ by the component alone."
                )
