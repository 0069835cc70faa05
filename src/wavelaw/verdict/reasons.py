"""The sentences in which a verdict is explained."""

from collections.abc import Sequence

from wavelaw.equations.effects import effects_among
from wavelaw.equations.equation import pretty
from wavelaw.regression.estimates import Regression
from wavelaw.regression.matrix import Chosen, TermMatrix
from wavelaw.search.side import Side, is_one_way
from wavelaw.thresholds import MOSTLY_ONE_WAY
from wavelaw.verdict.absent import Bound
from wavelaw.verdict.rivals import Rival

NO_WAVES = (
    "No wave stands above the noise, so a fit does no better than chance: the data is noise, too "
    "sparse, or its coordinates are mixed up."
)
NO_EQUATION = "The field may obey no equation in the library, or a source may be active in it."
DIRECTED = (
    "The equation prefers a direction, but so do the waves. Two kinds of wave that travel the same "
    "way would fit it too. Waves in both directions would tell."
)
FLEXIBLE = (
    "Tension, stiffness and lateral inertia together can follow almost any smooth dispersion "
    "curve, so that they fit does not show them to be the law."
)
NO_MAP = "No equation that holds is led by v, so its map is left blank."
UNSETTLED_MAP = "The terms changed each time that the map was made anew, so neither is settled."
_RICHER = "A wider band of frequencies and directions, or less noise, would tell them apart."


def percent(share: float) -> str:
    """Two significant digits, written out: `0.000012%`."""
    return f"{float(f'{100 * share:.2g}'):.12f}".rstrip("0").rstrip(".") + "%"


def named(matrix: TermMatrix, place: int) -> str:
    """`u_t (damping)` for an effect, and the bare term for any other."""
    term, name = matrix.terms[place], effects_among(matrix.terms, matrix.order).get(place)
    if name is None:
        return pretty(term)
    return name if term.variants else f"{pretty(term)} ({name})"


def leaves(fit: Regression) -> str:
    share = percent(fit.excess)
    return f"leaves about {share} of the left side's mean square unexplained, beyond the noise"


def approximate(matrix: TermMatrix, fit: Regression) -> str:
    cause = " Interpolation between the samples may be the cause." * matrix.accuracy.interpolated
    return f"The equation holds only approximately: it {leaves(fit)}.{cause}"


def lacking(matrix: TermMatrix, place: int) -> str:
    """Advice on a term outside the library."""
    term = matrix.terms[place]
    if term.variants:
        return f"A {named(matrix, place)} would explain much of that, and no library has one."
    return (
        f"The library lacks {pretty(term)}, which would explain much of that. Declare the "
        "parameter behind it with library=extended, or use library=free."
    )


def varies(low: float, high: float, dimensionless: bool) -> str:
    ends = " to ".join(f"{float(f'{speed:.3g}'):g}" for speed in (low, high))
    return (
        f"A speed that varies in space, from about {ends}{'' if dimensionless else ' m/s'}, would "
        "explain most of what is left. Set medium.v=unknown to recover its map."
    )


def tie(side: Side, chosen: Chosen, rival: Rival) -> str:
    other, theirs = rival
    if other is not side:
        if not any(is_one_way(one.matrix, MOSTLY_ONE_WAY) for one in (side, other)):
            return f"A u_t and a u_tt equation both hold. {_RICHER}"
        return (
            "A u_t and a u_tt equation both hold, as they do for waves that all travel one way. "
            "Waves in both directions would tell them apart."
        )
    terms = side.matrix.terms
    if sorted(terms[i].products for i in chosen) == sorted(terms[i].products for i in theirs):
        return (
            "The derivatives are settled, but several products of the medium's parameters fit "
            "equally well. Only a medium that varies, or the units, can tell them apart."
        )
    first, second = (
        " and ".join(
            named(side.matrix, i) if terms[i].variants else pretty(terms[i])
            for i in own
            if i not in others
        )
        for own, others in ((chosen, theirs), (theirs, chosen))
    )
    return f"The data cannot tell {first} from {second or 'nothing'}. {_RICHER}"


def undecided(side: Side, place: int) -> str:
    admitted = place < side.size or side.matrix.terms[place].variants
    return (
        f"The data points to a further term, {named(side.matrix, place)}, but does not settle "
        "it. More samples or less noise would"
        + ("." if admitted else ", and library=free would admit it.")
    )


def unbounded(matrix: TermMatrix, bound: Bound) -> str:
    size = f"of up to {percent(bound.largest)} of" if bound.largest < 1 else "as large as"
    return (
        f"What the equation leaves is consistent with the noise, but the data cannot rule out a "
        f"further term, {named(matrix, bound.place)}, {size} the left side. A wider band, a longer "
        "record or less noise would."
    )


def weak(matrix: TermMatrix, place: int) -> str:
    return (
        f"The term {pretty(matrix.terms[place])} is small, and no known effect of a medium. Uneven "
        "or nonlinear sensors may have caused it."
    )


def identified(fit: Regression, absent: Sequence[Bound]) -> str:
    within = "is within the error of sampling" if fit.excess else "is consistent with the noise"
    largest = max((bound.largest for bound in absent), default=0) + 1e-5
    return (
        f"What the equation leaves {within}. No other equation as short fits as well, and no "
        f"plausible further term can exceed {percent(largest)} of the left side."
    )


def left_out(matrix: TermMatrix, place: int, gain: float) -> str:
    return (
        f"A further term, {named(matrix, place)}, would remove {percent(gain)} of misfit. That is "
        "too little to tell from an artefact of sampling or simulation, so it is left out."
    )


def like_a_grid(matrix: TermMatrix, place: int) -> str:
    return (
        f"The term {pretty(matrix.terms[place])} is no larger than the error of a second-order "
        "simulation on this grid. If the data was simulated so, it may be that error."
    )
