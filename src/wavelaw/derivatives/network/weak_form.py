"""The weak form of each term, measured on samples that its test functions have not seen.

For a test function ψ that vanishes at the edges, a term T and a twin û, to first order,

    ∫ ψ T(u) = ∫ ψ T(û) + ∫ ψ T'(û) (u - û).

Samples that the twin has not seen are unbiased draws of u - û, so a sum over them gives the last
integral, and the scatter of that sum gives its error. The test functions are the twin's own blurred
terms. A poor twin therefore makes the result noisy, but not wrong.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
from scipy import linalg

from wavelaw.derivatives.content import BandContent, estimate_truncation
from wavelaw.derivatives.network.held_out import PIECES, REACH, Corrections, HeldOut, choose_strides
from wavelaw.derivatives.network.windows import AveragingWindow
from wavelaw.laws.terms import Derivative, Term
from wavelaw.network.fitting import NetworkFit
from wavelaw.network.lattice import Lattice, LatticeField
from wavelaw.signal.differences import multiply_along, multiply_each
from wavelaw.signal.filters import design_low_pass
from wavelaw.signal.periodogram import multiply_spectra, transform_tapered
from wavelaw.threads import map_threads

# Definitions, and what follows from mathematics or round-off.
#: Test functions that differ by less than this share of their square count as one.
_DEPENDENT = 1e-7

# Set by trial on the tuning problems, and not calibrated.
#: Test functions are blurred by this share of the regression's window,
_BLUR = 0.7
#: and limited to this many radians a coarse node, which the stencils resolve.
_RESOLVED = 1.7


@dataclass(frozen=True, eq=False)
class Integrals:
    """Of the left side and some terms in SI, against orthonormal test functions.

    Attributes:
        values: (tests, columns).
        pieces: (pieces, tests, columns) independent pieces of a draw of their error.
        noise: The samples' size beyond the twins, by its median.
        truncation: As in `Accuracy`.
    """

    values: np.ndarray
    pieces: np.ndarray
    content: BandContent
    noise: float
    truncation: float


def integrate_weak_form(
    fits: Sequence[NetworkFit],
    twins: Sequence[LatticeField],
    columns: Sequence[Term],
    window: AveragingWindow,
    highest: int,
) -> Integrals:
    """`columns` start with the left side. `highest` is the order of the equation's leading term.

    Each component has a fit, and its equation has test functions of its own.
    """
    lattice, names = twins[0].lattice, list(twins[0].waves)
    unseen = [[HeldOut.of(fit, member, twin) for member, twin in enumerate(twins)] for fit in fits]
    errors = [
        (twins[0].factor(Derivative("", name)) - twins[1].factor(Derivative("", name))) / 2**0.5
        for name in names
    ]
    misses = np.concatenate([one.misses for pair in unseen for one in pair])
    noise = 1.4826**2 * float(np.median(misses**2)) + 1e-30
    envelope = _design_envelope(lattice, np.mean(np.square(errors), axis=0) / noise, highest)
    sums, scatters, doublings, sizes, spectra = [], [], [], [], []
    for target in names:
        fields = np.empty((len(twins), len(columns), *envelope.shape), lattice.dtype)
        map_threads(partial(_evaluate_terms, columns, window, target), twins, fields)
        tests = _design_test_functions(lattice, fields, envelope, window)
        parts = [term.part(target) or Term(()) for term in columns]
        each = (
            _correct_bias(*own, tests, parts, window) for own in zip(unseen, errors, strict=True)
        )
        missed, scatter = zip(*each, strict=True)
        sums.append(sum(map_threads(_multiply_fields, tests, fields)) + sum(missed))
        scatters.append(np.concatenate(scatter))
        doublings.append(_inflate_errors(tests))
        sizes.append(_sum_squares(lattice, fields))
        spectra.append(_estimate_cross_spectrum(lattice, fields[:, 0]))
    values, pieces = np.concatenate(sums), np.concatenate(scatters, axis=1)
    pieces = pieces[np.any(pieces, axis=(1, 2))]
    pieces = np.array([pieces[i::PIECES].sum(axis=0) for i in range(min(len(pieces), PIECES))])
    pieces = linalg.block_diag(*doublings) @ pieces
    to_si = np.array([1 / lattice.scales.coefficient(columns[0].order, t) for t in columns])
    squares, wrong = np.sum(sizes, axis=0) * to_si**2
    vectors, power = map(np.hstack, zip(*spectra, strict=True))
    spacings = [
        np.median(np.diff(np.unique(lattice.tile.record.along(a)))) for a in lattice.tile.axes
    ]
    return Integrals(
        values * to_si,
        pieces * to_si,
        BandContent.of(
            squares,
            wrong,
            vectors[-1] / (2 * np.pi),
            np.linalg.norm(vectors[:-1], axis=0),
            power,
        ),
        noise**0.5,
        estimate_truncation(vectors * np.c_[spacings], power, columns[0].order),
    )


@np.errstate(all="ignore")
def _evaluate_terms(
    terms: Sequence[Term], window: AveragingWindow, target: str, twin: LatticeField, out: np.ndarray
) -> None:
    """Fill (terms, *lattice) values in the equation of one component; 0 where not finite."""
    for term, values in zip(terms, out, strict=True):
        values[:] = twin.term(term, window.divisor, target)
        values[~np.isfinite(values)] = 0


def _correct_bias(
    unseen: Sequence[HeldOut],
    error: np.ndarray,
    tests: Sequence[np.ndarray],
    columns: Sequence[Term],
    window: AveragingWindow,
) -> tuple[np.ndarray, np.ndarray]:
    """What one component's samples add to the (tests, columns) integrals, and to the pieces."""
    traces = np.any(unseen[0].bin(np.ones(len(unseen[0].points))), axis=-1).sum()

    def correct(samples: HeldOut, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        correction = Corrections(samples, own, error, int(traces))
        found = np.stack([correction(term, window.divisor) for term in columns], axis=-1)
        return found[: correction.sampled].sum(axis=0), found

    values, pieces = zip(*map_threads(correct, unseen, tests), strict=True)
    return np.sum(values, axis=0), np.sum(pieces, axis=0)


def _design_envelope(lattice: Lattice, errors: np.ndarray, highest: int) -> np.ndarray:
    """Weights that fade at the edges as (1 - s²)ᵖ, and where the twins err beyond the noise.

    `errors` are the twins' squared ones over the noise's.
    """
    powers = [*[max(highest // 2, 1)] * (len(lattice.nodes) - 1), 1]
    fading = ((1 - nodes**2) ** power for nodes, power in zip(lattice.nodes, powers, strict=True))
    unsure = multiply_each(lattice.blurs([REACH] * len(lattice.nodes)), errors)
    envelope = lattice.support * reduce(np.multiply.outer, fading) / (1 + unsure)
    return (envelope / envelope.max()).astype(lattice.dtype)


def _design_test_functions(
    lattice: Lattice, fields: np.ndarray, envelope: np.ndarray, window: AveragingWindow
) -> list[np.ndarray]:
    """Each twin's (tests, *lattice) orthonormal mixtures of its (columns, *lattice) fields."""
    blurs = zip(
        lattice.blurs([_BLUR * width for width in window.widths]),
        choose_strides(lattice),
        strict=True,
    )
    filters = [design_low_pass(len(blur), _RESOLVED / stride) @ blur for blur, stride in blurs]
    support = lattice.support.astype(lattice.dtype)
    tests = np.empty_like(fields)

    def blur(columns: np.ndarray, out: np.ndarray) -> np.ndarray:
        for column, test in zip(columns, out, strict=True):
            np.multiply(envelope, multiply_each(filters, support * column), out=test)
        return _multiply_fields(out, out)

    overlaps = sum(map_threads(blur, fields, tests))
    lengths = np.sqrt(np.diag(overlaps))
    scales = np.where(lengths > 1e-15, 1 / lengths.clip(1e-15), 0)
    sizes, axes = np.linalg.eigh(overlaps * np.outer(scales, scales))
    kept = sizes > _DEPENDENT * sizes[-1]
    mixing = (axes[:, kept] / np.sqrt(sizes[kept])).T * scales
    return map_threads(partial(multiply_along, mixing, axis=0), tests)


def _inflate_errors(tests: Sequence[np.ndarray]) -> np.ndarray:
    """The (tests, tests) factor on the errors, for the noise in the test functions themselves.

    One twin's noise meets the other's samples, and the reverse. Those two products are nearly the
    same number, so their variance counts twice.
    """
    shared = _multiply_fields(*tests)
    shares, axes = np.linalg.eigh(shared + shared.T)
    return axes * np.sqrt(2 - shares.clip(0, 1)) @ axes.T


def _multiply_fields(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Sums over the lattice, a slice at a time, since single precision would lose the whole."""
    pairs = zip(first.swapaxes(0, 1), second.swapaxes(0, 1), strict=True)
    each = [a.reshape(len(a), -1) @ b.reshape(len(b), -1).T for a, b in pairs]
    return np.sum(each, axis=0, dtype=float)


def _sum_squares(lattice: Lattice, fields: np.ndarray) -> np.ndarray:
    """(2, columns) sums of squares of the twins' mean, and of its error: half their difference."""
    support = lattice.support.astype(lattice.dtype)

    def add_up(a: np.ndarray, b: np.ndarray) -> list[float]:
        return [np.sum(support * (a + sign * b) ** 2, dtype=float) for sign in (1, -1)]

    return np.transpose(map_threads(add_up, *fields))


def _estimate_cross_spectrum(lattice: Lattice, pair: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(axes, cells) radians per SI unit, and the (cells,) power that both twins' fields share."""
    support = lattice.support.astype(lattice.dtype)
    power = multiply_spectra(*transform_tapered(pair, support, support.shape))
    # Cells too faint to move a quantile are left out, as a limit on memory.
    cells = np.nonzero(np.abs(power) >= 1e-5 * np.abs(power).max())
    shape = np.c_[list(support.shape)]
    cycles = np.array(cells) / shape
    cycles[:-1] -= cycles[:-1] > 0.5
    return np.pi * cycles * (shape - 1) / np.c_[lattice.tile.half_extents], power[cells]
