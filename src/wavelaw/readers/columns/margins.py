"""A bare matrix that carries its coordinates in its first row or column, as loggers save it."""

from dataclasses import replace

from wavelaw.readers.columns import patterns
from wavelaw.readers.columns.arrangement import arrange
from wavelaw.readers.columns.table import Heading, Table
from wavelaw.readers.contents import Contents, Variable
from wavelaw.readers.field_choice import axis_held, choose_field
from wavelaw.readers.file_keys import FileSettings

#: Enough of an edge to show that it runs evenly.
_PROBED = 2000


def with_margins(contents: Contents, settings: FileSettings) -> tuple[Contents, FileSettings]:
    """The matrix as a table if an edge of it runs as coordinates do; otherwise no change."""
    axes = settings.axes or []
    if contents.shots or len(axes) != 2 or not set(axes) <= set("xyzt"):
        return contents, settings
    field = choose_field(contents, settings)[1]
    bare = field.dims is None and len(field.shape) == 2 and min(field.shape) > 2
    placed = settings.coordinate.given() or any(
        axis_held(v) and v.size > 1 for v in contents.variables
    )
    if not bare or placed:
        return contents, settings
    if not (_has_margin(field, _PROBED) and _has_margin(field, None)):
        return contents, settings
    headings = [Heading()] * field.shape[1]
    table = Table(contents.title, headings, field.numbers(), notes=contents.notes)
    own = replace(settings, variable=None)
    matrix, *margins = (arranged := arrange(table, own)).variables
    rest = [v for v in contents.variables if v.size == 1]
    variables = [replace(matrix, unit=field.unit, upward=field.upward), *margins, *rest]
    return replace(arranged, variables=variables), replace(settings, variable=matrix.name)


def _has_margin(field: Variable, length: int | None) -> bool:
    """Whether the first row or an outer column is a ramp, from the corner up to this length."""
    left = field.numbers((slice(1, length), slice(0, 3))).T
    right = field.numbers((slice(1, length), slice(field.shape[1] - 3, None))).T[::-1]
    top = field.numbers((slice(0, 3), slice(1, length)))
    # A counter may stand before the times, which are then a ramp as well.
    return any(
        patterns.is_ramp(first, second)
        or (patterns.counts(first) and patterns.is_ramp(second, third))
        for first, second, third in (left, top, right)
    )
