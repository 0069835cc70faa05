"""Which array of a file is the field, and which others may describe it."""

from dataclasses import replace
from functools import partial
from itertools import takewhile

import numpy as np

from wavelaw.errors import InputError
from wavelaw.readers.contents import Contents, Slab, Variable, listed, within
from wavelaw.readers.file_keys import FileSettings
from wavelaw.readers.names import axis_of, counts_components
from wavelaw.readers.vectors.sensors import suggestion


def choose_field(
    contents: Contents, settings: FileSettings, name: str = "u"
) -> tuple[Contents, Variable]:
    """The array to read. If the axes include `u`, they name its columns, which become arrays."""
    if contents.shots:
        raise InputError(
            f"{contents.title} holds {len(contents.shots):,} shots, which are not one array. If it "
            "is a map, name its axes, as in 'dataset.axes=[x,z]'."
        )
    axes, columns = (
        settings.axes or [],
        {v.name: v for v in contents.variables if v.dims == ("row",)},
    )
    if "u" in axes and "u" in columns:
        return contents, columns["u"]
    table = _choose_variable(contents, settings, name)
    if "u" not in axes:
        return contents, table
    if len(table.shape) != 2 or table.shape[1] != len(axes):
        raise InputError(
            f"dataset.axes names {len(axes)} columns, since it includes u, but the array is "
            f"{listed([str(table)])}. Name each column, or leave u out to name the dimensions."
        )

    def column(i: int, slab: Slab) -> np.ndarray:
        return table.read((*slab, slice(i, i + 1)))[:, 0]

    columns = {
        a: Variable(a, table.shape[:1], partial(column, i), ("row",)) for i, a in enumerate(axes)
    }
    return replace(contents, variables=list(columns.values())), columns["u"]


def _choose_variable(contents: Contents, settings: FileSettings, name: str) -> Variable:
    """The array that the user names, else the one called `name`, else the only one possible."""
    if (wanted := within(contents.section, settings.wanted)) is not None:
        return contents.named(wanted, "dataset.variable")
    stated = {str(coordinate).lower() for coordinate in settings.coordinate.given().values()}
    arrays = [
        v
        for v in contents.variables
        if v.name not in (settings.ignore or ())
        if v.leaf == name or not (v.is_coordinate or axis_held(v) or v.name.lower() in stated)
    ]
    in_time = [v for v in arrays if "t" in map(axis_of, v.dims or ())]
    large = [v for v in arrays if v.size > 1]
    for candidates in (
        [v for v in arrays if v.leaf == name],
        [v for v in large if v.leaf.lower() == name.lower()],
        in_time if name == "u" else [v for v in large if v not in in_time],
        [v for v in large if len(long_dimensions(v)) > 1],
        large,
        arrays,
    ):
        if len(candidates) == 1:
            return candidates[0]
        if candidates:
            # Among equals, an example would be a guess.
            best, rival, *_ = sorted(candidates, key=lambda v: (-v.size, not v.unit))
            tied = (rival.size, bool(rival.unit)) == (best.size, bool(best.unit))
            example = "NAME" if tied and len(best.shape) == 1 else best.name
            raise InputError(
                f"{contents.listing()} Say which to read, as in "
                f"dataset.variable={listed([example])}."
                + suggestion(v.name for v in candidates)
                * (name == "u")
            )
    raise InputError(f"{contents.listing()} None of that can be {name}. Check dataset.path.")


def in_scope(contents: Contents, field: Variable) -> list[Variable]:
    """The arrays that may describe the field, without those that belong to another group's.

    Of arrays with one name, only the nearest counts: in the field's group, or else above it.
    """
    own = field.group.split(".")

    def nearness(variable: Variable) -> tuple[int, bool]:
        shared = len(list(takewhile(bool, map(str.__eq__, own, variable.group.split(".")))))
        return shared, f"{field.group}.".startswith(f"{variable.group}.") or not variable.group

    rivals = tuple(
        f"{v.group}." for v in contents.variables if v.leaf == field.leaf and not nearness(v)[1]
    )
    mine = f"{field.group}."
    visible = [
        v
        for v in contents.variables
        if not _is_foreign(v, field, contents)
        if v.group == field.group
        or not any(v.name.startswith(r) and not mine.startswith(r) for r in rivals)
    ]
    # Wherever the field's own dimension lies, it counts before a nearer array of its name.
    homes = set(field.homes.values())
    attached = [v for v in visible if homes & {v.name, v.homes.get(v.leaf)}]
    taken = {v.leaf for v in attached}
    visible = [v for v in visible if v.leaf not in taken or v in attached]
    best: dict[str, tuple[int, bool]] = {}
    for v in visible:
        best[v.leaf] = max(best.get(v.leaf, (0, False)), nearness(v))
    return [v for v in visible if nearness(v) == best[v.leaf]]


def _is_foreign(variable: Variable, field: Variable, contents: Contents) -> bool:
    """Whether it runs along another array's dimension, which only shares its name with ours."""
    others = {home for dim, home in variable.homes.items() if field.homes.get(dim, home) != home}
    return bool(others) and any(
        len(v.homes) > 1 and others.intersection(v.homes.values()) for v in contents.variables
    )


def axis_held(variable: Variable) -> str | None:
    """The axis whose coordinates an array holds, by its attributes or its name."""
    return variable.axis or axis_of(variable.leaf)


def components_in(variable: Variable) -> dict[int, tuple[str, ...]]:
    """The labels along each dimension that may count components: the file's, or else the axes."""
    dims, found = variable.dims or (), {}
    space = tuple(axis for axis in "xyz" if axis in map(axis_of, dims))
    for i, dim in enumerate(dims):
        usual = {len(space): space, 3: tuple("xyz")}.get(variable.shape[i], ())
        if labels := variable.labels.get(dim) or usual * counts_components(dim):
            found[i] = labels
    return found


def long_dimensions(variable: Variable) -> list[int]:
    """The dimensions longer than 1: MATLAB pads every vector and scalar to a matrix."""
    return [i for i, n in enumerate(variable.shape) if n != 1]
