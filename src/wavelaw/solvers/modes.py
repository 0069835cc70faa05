"""The exact waves of a law in a uniform, unbounded medium, one Fourier mode at a time.

A mode exp(st + ikx) has the complex s = iw(k) of the branch that was observed. Other roots of the
relation, such as a relaxation or a plate's second branch, are not excited.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from wavelaw.data.medium import Medium
from wavelaw.errors import SimulationError
from wavelaw.laws.equation import Equation
from wavelaw.laws.law import find_roots
from wavelaw.laws.operators import spell
from wavelaw.signal.grid import Grid, measure_spacing, pad_and_fade
from wavelaw.solvers import fourier
from wavelaw.solvers.dispersion import list_space_axes
from wavelaw.solvers.model import MAX_GROWTH
from wavelaw.solvers.symbols import PlaneWaves, evaluate_symbol
from wavelaw.thresholds import ROUND_OFF

#: A mode below this share of the strongest may wrap round the box, or lack a root. A convention.
_FAINT = 1e-4
#: Newton's method starts from a wave without loss, turned by each of these angles until it
#: converges. By trial.
_TURNS = (0.05, 0.6, 1.1, 1.5)
#: The nodes on half of Talbot's contour. By trial.
_TALBOT = 24

#: The symbol P(s, k) of a law's equation, which is isotropic, for waves exp(st + ikx).
_Symbol = Callable[[np.ndarray, np.ndarray], np.ndarray]


class ObservedBranch(NamedTuple):
    """The waves of a law.

    Attributes:
        solve: The wavenumbers at complex angular frequencies, in a medium.
        band: The (low, high) frequencies in Hz at which they were observed.
        highest: The largest wavenumber there, in rad/m.
        direction: 1 or -1: their way along x.
        has_equation: Whether the equation is the law itself, and not a short form of it.
    """

    solve: Callable[[np.ndarray, Medium], np.ndarray]
    band: tuple[float, float]
    highest: float
    direction: int
    has_equation: bool

    def estimate_frequencies(self, k: np.ndarray, medium: Medium) -> np.ndarray:
        """The real w at which Re k is `k`, as far from the band as Re k rises with w."""
        # By convention, four decades to either side.
        w = 2 * np.pi * np.geomspace(self.band[0] / 1e4, self.band[1] * 1e4, 801)
        with np.errstate(all="ignore"):
            logs = np.log(np.maximum(self.solve(w, medium).real, 1e-9 * self.highest))
        below, above = np.fmin.accumulate(logs[400::-1]), np.fmax.accumulate(logs[400:])
        kept = logs == np.append(below[:0:-1], above)
        kept[1:] &= np.diff(logs) > 0
        return np.exp(np.interp(np.log(k), logs[kept], np.log(w[kept])))


def solve_modes(
    equation: Equation,
    medium: Medium,
    branch: ObservedBranch,
    grid: Grid,
    times: np.ndarray,
    initial: np.ndarray,
    rate: np.ndarray,
) -> np.ndarray:
    """The field, (*grid, times), that starts at times[0] as `initial`, with u_t = `rate`."""
    names = equation.parameters if branch.has_equation else medium
    if maps := sorted(name for name in names if medium[name].varying_axes):
        raise SimulationError(
            f"The waves of this law can be predicted only in a uniform medium, but {maps[0]} is a "
            "map. Give it one value."
        )
    spacing, elapsed = measure_spacing(grid), times - times[0]
    start = [pad_and_fade(part, fourier.FADE) for part in (initial, rate)]
    constants = {name: one.values.flat[0] for name, one in medium.items()}
    [axis, *_] = list_space_axes(equation) or grid
    symbol = partial(evaluate_symbol, equation, constants, axis=axis)
    directed = _is_directed(equation, medium)

    def decompose(box: tuple[int, ...]) -> tuple[Iterable[np.ndarray], float]:
        """The spectrum at each time, as it is asked for, and how far the modes travel."""
        spectra, along = fourier.transform(start, box), fourier.list_wavenumbers(box, spacing)
        signed = along[axis] if directed else np.sqrt(sum(k**2 for k in along.values()))
        signed = np.broadcast_to(signed, spectra[0].shape)
        k, places = np.unique(np.abs(signed).astype(np.float32), return_inverse=True)
        # The mean is taken as a very long wave.
        k = np.maximum(k, 1e-4 * k[1]).astype(float)
        with np.errstate(all="ignore"):
            roots = _find_exponents(symbol, equation.order, medium, branch, k, directed)
        if len(roots) < 2 and rate.any():
            raise SimulationError(f"{equation} is of first order in time. Leave out rate.")
        if not len(roots):
            return (spectra[0] * _relax(symbol, k, time)[places] for time in elapsed), 0.0
        size = np.zeros(len(k))
        np.maximum.at(size, places, np.abs(spectra[0]) + np.abs(spectra[1]) * elapsed[-1])
        reach = _check_modes(roots, k, size > _FAINT * size.max(), elapsed[-1])
        s = np.nan_to_num(roots)[:, places]
        s = np.where(signed < 0, s.conj(), s)
        row = [s[0]] if len(s) == 1 else [-s[0] * s[1], s[0] + s[1]]  # By Vieta's formulas.
        waves = PlaneWaves(np.stack(row, axis=-1)[..., None, :])
        return (one[0] for one in fourier.advance_waves(waves, spectra[: len(s)], elapsed)), reach

    reach = decompose(start[0].shape)[1]
    # An operator such as |k| gives a pulse long tails, which need room of their own.
    room = {1: 20, 2: 2, 3: 1}[len(grid)]
    pairs = zip(start[0].shape, spacing.values(), strict=True)
    counts = (room * count + math.ceil(reach / step) for count, step in pairs)
    box = fourier.round_box(equation, counts, elapsed[-1], fourier.MAX_NODES)
    return np.moveaxis(fourier.restore(decompose(box)[0], box, fourier.FADE, initial.shape), 0, -1)


def _is_directed(equation: Equation, medium: Medium) -> bool:
    return any(term.is_directed or spell("Dx", medium) in term.operator for term in equation.terms)


def _find_exponents(
    symbol: _Symbol,
    order: int,
    medium: Medium,
    branch: ObservedBranch,
    k: np.ndarray,
    directed: bool,
) -> np.ndarray:
    """(roots, wavenumbers) the s of exp(st + ikx) on the observed branch, by Newton's method.

    There is one root for each way that waves go, and none for a law of diffusion.
    """
    lossless = 1j * branch.estimate_frequencies(k, medium)

    def follow(way: int) -> np.ndarray:
        found = _search(symbol, lossless, -way * k)
        if branch.has_equation:
            return found
        exact = _search(lambda s, k: np.log(branch.solve(-1j * s, medium) / k), lossless, k)
        # The short equation stands in for an overdamped mode, which k(w) does not reach.
        least = ROUND_OFF * np.abs(exact)
        return np.where((exact.imag > least) & (exact.real < least), exact, found)

    def deflate(s: np.ndarray, k: np.ndarray, known: np.ndarray) -> np.ndarray:
        return symbol(s, k) / (s - known)

    if directed and order == 1:
        return (follow(1).conj() if branch.direction > 0 else follow(-1))[None]
    first = follow(-1)
    decays = np.abs(first.imag) < ROUND_OFF * np.abs(first)
    if order == 1 and (decays | np.isnan(first)).all():
        return np.empty((0, len(k)))
    second = (follow(1) if directed else first).conj()
    # An overdamped mode has two real roots. Dividing by the first leaves the second.
    other = _search(deflate, lossless[decays], k[decays], first[decays])
    second[decays] = np.where(np.abs(other.imag) < ROUND_OFF * np.abs(other), other, second[decays])
    return np.array([first, second])


def _search(function: Callable[..., np.ndarray], start: np.ndarray, *rest: Any) -> np.ndarray:
    """`find_roots`, from starts that are turned further for as long as a root is not found."""
    roots = np.full(len(start), np.nan, complex)
    for turn in _TURNS:
        lost = np.isnan(roots)
        own = (one[lost] for one in rest)
        roots[lost] = find_roots(function, start[lost] * np.exp(1j * turn), *own)
    return roots


def _relax(symbol: _Symbol, k: np.ndarray, time: float) -> np.ndarray:
    """What is left of each mode under u_t = L u: the inverse Laplace transform of 1 / (s - L).

    Fractional diffusion has no roots at all. The midpoint rule runs along the contour
    s = r θ (cot θ + i) of Talbot (1979), with r = 2 nodes / 5t (Abate and Valkó 2004).
    """
    if not time:
        return np.ones(len(k))
    angles = np.pi * (np.arange(_TALBOT) + 0.5)[:, None] / _TALBOT
    # The fixed Talbot contour (Abate and Valkó 2004).
    radius, cot = 0.4 * _TALBOT / time, 1 / np.tan(angles)
    s, slope = radius * angles * (cot + 1j), radius * (cot - angles / np.sin(angles) ** 2 + 1j)
    return -(np.exp(s * time) * slope / symbol(s, -k)).imag.mean(axis=0)


def _check_modes(roots: np.ndarray, k: np.ndarray, strong: np.ndarray, duration: float) -> float:
    """How far the strong modes travel before they fade, in m. Refuses any that grow or are lost."""
    lost = np.isnan(roots).any(axis=0)
    # The mean level, at k = 0, may go without a root.
    if (missing := k[1:][(lost & strong)[1:]]).size:
        raise SimulationError(
            f"The law has no wave of the observed kind at {missing[0]:.3g} rad/m, which the "
            "initial field holds. Keep that field to the wavenumbers of the band."
        )
    s, k, strong = roots[:, ~lost], k[~lost], strong[~lost]
    if (rate := s.real.max(initial=0)) * duration > math.log(MAX_GROWTH):
        raise SimulationError(
            f"The law is unstable on this grid: waves grow e-fold every {1 / rate:.2g} s. Use a "
            "coarser grid, or simulate a shorter time."
        )
    lifetimes = duration / np.maximum(1, s.real * duration / math.log(_FAINT))
    speeds = np.abs(np.diff(np.abs(s.imag))) / np.diff(k)
    return float((speeds * lifetimes[:, 1:])[:, strong[1:]].max(initial=0))
