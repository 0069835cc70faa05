"""The library for one run: what the settings ask for, less what the data cannot support."""

from dataclasses import dataclass, replace

from wavelaw.data.geometry import Geometry
from wavelaw.data.medium import Medium, quantities_of
from wavelaw.equations.dimensions import SPEED, Quantities
from wavelaw.equations.effects import effects
from wavelaw.equations.library import extended_terms, paper_terms, shapes
from wavelaw.equations.terms import TILTED, Term
from wavelaw.errors import InputError
from wavelaw.regression.closure import Closure
from wavelaw.settings import LibrarySettings

_MOST_TERMS = 1500


@dataclass(frozen=True)
class Catalogue:
    """Terms for each order of the left side.

    Attributes:
        library: The terms that an equation may hold.
        probes: Linear terms and effects that the library lacks. They never enter the winner; they
            show whether the library is missing something.
        dimensionless: The axes have no units.
        notes: What the choice of library assumes.
    """

    name: str
    quantities: Quantities
    library: dict[int, list[Term]]
    probes: dict[int, list[Term]]
    dimensionless: bool
    notes: tuple[str, ...]

    @property
    def terms(self) -> dict[int, list[Term]]:
        return {order: own + self.probes[order] for order, own in self.library.items() if own}


def catalogue(
    geometry: Geometry,
    medium: Medium,
    closure: Closure | None,
    settings: LibrarySettings,
    balanced: bool,
) -> Catalogue:
    record, name, notes = geometry.record, settings.name, []
    space = record.space if closure else geometry.axes[:-1]
    quantities = quantities_of(record.dimension, space, medium)
    if not medium and name != "free":
        name = "free"
        notes.append("No medium is declared, so library=free is used and constants are fitted.")
    if name == "free":
        unused = " The declared parameters are not used." if medium else ""
        notes.append(f"The medium is uniform: each fitted constant holds everywhere.{unused}")
    if name == "paper" and quantities.parameters.get("v") != SPEED:
        raise InputError(
            f"library=paper needs a speed v, but the medium declares {', '.join(medium)}. "
            "Add medium.v=..., or use library=extended."
        )
    if name == "paper" and len(medium) > 1:
        notes.append("library=paper uses only v. library=extended uses the whole medium.")
    limits = (
        settings.max_order or (3 if name == "paper" else 4),
        settings.max_degree,
        settings.max_power,
    )
    vanishing = [key for key, p in medium.items() if p.values.min() <= 0 <= p.values.max()]

    def usable(terms: list[Term]) -> list[Term]:
        return [term for term in terms if closure is None or _is_closed(term, closure, space)]

    library, probes = {}, {}
    for order in (1, 2):
        if name == "paper":
            only_v = replace(quantities, parameters={"v": SPEED})
            terms = paper_terms(only_v, order, limits, balanced)
        elif name == "extended":
            terms = extended_terms(quantities, order, limits, vanishing, balanced)
        else:
            terms = []
        present = {term.products for term in terms}
        if name == "free" or (name == "extended" and record.dimensionless):
            terms += [t for t in shapes(space, order, *limits[:2]) if t.products not in present]
            present = {term.products for term in terms}
        library[order] = usable(terms)
        others = dict.fromkeys([*shapes(space, order, 4, 1), *effects(tuple(space), order)])
        probes[order] = usable(
            [t for t in others if t.products not in present and t.degree <= settings.max_degree]
        )
    size = max(map(len, library.values()))
    if not size:
        raise InputError(
            f"No term balances with the medium's {', '.join(medium)}. Check the units, declare "
            "a speed or a rate as well, or use library=free."
        )
    if size > _MOST_TERMS:
        raise InputError(
            f"The library has {size:,} terms, and the limit is {_MOST_TERMS:,}. Lower "
            "library.max_power, library.max_order or library.max_degree, or declare fewer maps."
        )
    return Catalogue(name, quantities, library, probes, record.dimensionless, tuple(notes))


def _is_closed(term: Term, closure: Closure, space: tuple[str, ...]) -> bool:
    """Whether the closure gives the term, and the term treats all axes alike, as it assumes."""
    axes = set("".join(term.letters)) - {"t"}
    across = term.variants & {TILTED[axis] for axis in closure.offsets}
    return axes in (set(), set(space)) and all(map(closure.covers, term.letters)) and not across
