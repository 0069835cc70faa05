"""One array with a dimension of components, of which `dataset.variable` picks one by its label."""

from dataclasses import replace

from wavelaw.errors import InputError
from wavelaw.readers.contents import Contents, Variable, listed, within
from wavelaw.readers.field_choice import axis_held, components_in
from wavelaw.readers.file_keys import FileSettings
from wavelaw.readers.shots import picked
from wavelaw.readers.vectors.sensors import component_of, kinds_of


def with_label_picked(contents: Contents, settings: FileSettings) -> tuple[Contents, FileSettings]:
    """The array at the label that is wanted, in place of the whole; otherwise no change."""
    wanted = within(contents.section, settings.wanted)
    if wanted is None:
        return contents, settings
    path = wanted.lower().strip("/").replace("/", ".")
    arrays = [v for v in contents.variables if not (v.is_coordinate or axis_held(v))]
    if any(path in (v.name.lower(), v.leaf.lower()) for v in arrays):
        return contents, settings
    found = [(v, at) for v in arrays if (at := _place_of(path, v)) is not None]
    # Beside the field, a smaller array such as the source's force may have components too.
    found = [(v, at) for v, at in found if v.size == max(other.size for other, _ in found)]
    if not found:
        return contents, settings
    (array, (dimension, index)), *rivals = found
    if rivals:
        raise InputError(
            f"In {contents.title}, {listed(v.name for v, _ in found)} each have a component "
            f"{listed([wanted])}. Name the array too in dataset.variable, as in "
            f"{listed([f'{array.name}/{wanted}'])}."
        )
    labels = components_in(array)[dimension]
    one = replace(picked(array, {dimension: index}), name=f"{array.name}_{labels[index]}")
    variables = [one if v is array else v for v in contents.variables]
    axes = settings.axes
    if axes and len(axes) > len(one.shape):
        raise InputError(
            f"dataset.axes names {len(axes)} dimensions, but one component is {listed([str(one)])}."
            " Leave the dimension of components out."
        )
    contents = replace(contents, variables=variables, sensor=kinds_of(labels)[index])
    return contents, replace(settings, variable=one.name)


def _place_of(path: str, array: Variable) -> tuple[int, int] | None:
    """The dimension and index of `x`, `ux` or `velocity.x` in an array."""
    for own in (array.name.lower(), array.leaf.lower()):
        for joint in "._":
            path = path.removeprefix(own + joint)
    for dimension, labels in components_in(array).items():
        for names in ([label.lower() for label in labels], [*map(component_of, kinds_of(labels))]):
            if names.count(path) == 1:
                return dimension, names.index(path)
    return None
