"""The direction that a component's name says it was measured in."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from wavelaw.readers.contents import listed
from wavelaw.readers.names import split_label

#: Each kind of sensor, and the axis that it usually lies along. x, y and z are the file's own.
AXIS_OF = {
    **dict.fromkeys(("x", "east", "inline", "radial", "first"), "x"),
    **dict.fromkeys(("y", "north", "crossline", "transverse", "second"), "y"),
    **dict.fromkeys(("z", "up", "down"), "z"),
}
#: What a vector's components are called, be it by letters that also name other things.
BY_LETTER = {"u": "x", "v": "y", "w": "z"}

_WORDS = {kind: kind for kind in AXIS_OF if kind not in ("first", "second")} | {"vertical": "z"}
#: The last letter of a seismic channel's code; X and Y are SPECFEM's.
_ORIENTATIONS = {"E": "east", "N": "north", "Z": "up", "R": "radial", "T": "transverse"}
_ORIENTATIONS |= {"1": "first", "2": "second", "X": "x", "Y": "y"}
_CHANNEL = re.compile(r"[FGDCESHBMLVU][HLNPX][ENZRT12XY]")
_LETTERED = re.compile(
    r"(?i:[a-z]|dis|disp|displ|displacement|vel|velo|velocity|acc|accel|acceleration)\d*([xyz])"
    r"|\w*[a-z\d]([XYZ])|[A-Z]([XYZ])"
)


def kind_of_channel(code: str) -> str | None:
    return _ORIENTATIONS.get(code[-1:].upper())


def kind_of(name: str) -> str | None:
    """The kind of sensor that a name such as `vx`, `disp_z`, `U:0` or `BHE` tells."""
    return _told(name)[0]


def kinds_of(names: Sequence[str]) -> list[str | None]:
    """The kinds that the components of one vector tell, by themselves or by how they differ."""
    kinds = [kind_of(name) for name in names]
    if None in kinds and len({len(name) for name in names}) == 1:
        differing = [own for own in zip(*map(str.lower, names), strict=True) if len(set(own)) > 1]
        if len(differing) == 1 and set(differing[0]) <= set("xyz"):
            return list(differing[0])
    # Beside E and N, or R and T, a Z is a seismometer's.
    if any(name in ("E", "N", "R", "T") for name in names):
        return [_ORIENTATIONS.get(name, kind) for name, kind in zip(names, kinds, strict=True)]
    return kinds


def component_of(kind: str | None) -> str | None:
    """ux, uy or uz, whichever a sensor usually gives."""
    return f"u{AXIS_OF[kind]}" if kind else None


def suggestion(names: Iterable[str]) -> str:
    """A sentence that offers the list form, if some of these are one vector's components."""
    vectors: dict[str, dict[str, str]] = defaultdict(dict)
    for name in names:
        kind, quantity = _told(name)
        if kind:
            vectors[quantity].setdefault(AXIS_OF[kind], name)
    best = max(vectors.values(), key=len, default={})
    return offer([best[axis] for axis in sorted(best)]) if len(best) > 1 else ""


def offer(components: Sequence[str]) -> str:
    names = ",".join(listed([name]) for name in components)
    return f" For a vector field, list its components: 'dataset.variable=[{names}]'."


def _told(name: str) -> tuple[str | None, str]:
    """The kind, and the rest of the name, which the components of one vector share."""
    name = re.sub(r"(?i)\b(in|cross)[-_ ]line", r"\1line", split_label(name)[0])
    if index := re.fullmatch(r"(.+):([012])", name):  # ParaView's
        return "xyz"[int(index[2])], index[1]
    for word in reversed(list(re.finditer(r"[^\W_]+", name))):
        text, rest = word[0], name[: word.start()] + name[word.end() :]
        if kind := _WORDS.get(text.lower()):
            return kind, rest
        if _CHANNEL.fullmatch(text):
            return kind_of_channel(text), rest + text[:-1]
        if _LETTERED.fullmatch(text):
            return text[-1].lower(), rest + text[:-1]
    return None, name
