"""The exact waves that a wavenumber allows at the receivers.

At each frequency the field is a sum of a few of them, with free amplitudes. So the source's
signal and the boundaries need not be known.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import helmert
from scipy.special import hankel2e

from wavelaw.data.geometry import count_axes
from wavelaw.evidence.waves.spectra import TraceSpectra
from wavelaw.thresholds import ROUND_OFF

ALONG = (
    "The waves are taken to travel along the line. If they cross it, they are slower than found."
)
_IN_PLANE = "The waves are taken to travel among the receivers, and alike in every direction."

# Definitions, and what follows from mathematics or round-off.
_SPREADING = {"plane": (0, 0), "cylindrical": (0.5, 1), "spherical": (1, 0)}
#: Waves along a path: both ways, with the near fields of bending, and from a force at 0.
_FREE = (("ahead",), ("back",), ("ahead", "back"), ("ahead", "back", "left", "right"))
_FORCED = (("pushed",), ("bent",), (*_FREE[2], "pushed"), (*_FREE[3], "bent"))
#: Waves whose patterns differ by less than this share of their power count as one.
_RIDGE = 1e-7

# Conventions.
#: Receivers form a line if they stray from it by less than this share of its length.
_STRAIGHT = 0.01

# Set by trial on the tuning problems, and not calibrated.
#: With fewer receivers, a force at a free place would explain almost anything.
_FEWEST_FOR_A_FORCE = 8


class Departure(NamedTuple):
    """A parameter of the waves that no law allows.

    Attributes:
        width: The standard deviation of its prior.
        share, phase: The size that the receivers' errors may mimic is the share, plus so many
            radians over those that the receivers span.
        clause: What it means, with a place for its size.
    """

    width: float
    share: float
    phase: float
    clause: str


# The widths are prior beliefs. The rest is by trial.
GRADIENT = Departure(
    0.5, 0.05, 1.5,
    "the speed changes by {:.0%} along the line, as where the medium does or the source lies off "
    "the line",
)  # fmt: skip
FLOW = Departure(0.2, 0.01, 0.3, "the waves are {:.0%} faster one way than the other, as in a flow")
ANISOTROPY = Departure(
    0.2, 0.01, 0.05, "the waves are {:.0%} faster in one direction than across it"
)


@dataclass(frozen=True, eq=False)
class WaveBasis:
    """A set of waves.

    Attributes:
        basis: Gives their (frequencies, receivers, waves) values from (frequencies, 1)
            wavenumbers, the departures and then the parameters, and each receiver's shift along the
            waves' path in m. A last argument gives other places for those of the receivers.
        locate: Gives such places from (n, axes) positions.
        widths: The prior's standard deviation of each parameter, about 0.
        direction: 1 or -1 if all travel one way along an axis, else 0.
    """

    title: str
    basis: Callable[..., np.ndarray]
    widths: tuple[float, ...] = ()
    direction: int = 0
    departures: tuple[Departure, ...] = ()
    has_near_field: bool = False
    assumption: str = ""
    spreading: str | None = "plane"
    locate: Callable[[np.ndarray], np.ndarray] = np.asarray

    def list_widths(self, count: int) -> np.ndarray:
        """Those of `count` parameters: its own, or the departures too."""
        widths = np.array([*(one.width for one in self.departures), *self.widths])
        return widths[len(widths) - count :]

    def add_departures(self, parameters: np.ndarray) -> np.ndarray:
        """The parameters after the departures, which are 0 unless they are among them."""
        lacking = len(self.departures) + len(self.widths) - len(parameters)
        return np.concatenate([np.zeros(lacking), parameters])

    def count_dimensions(self, parameters: np.ndarray) -> int:
        """In how many the waves spread: the amplitude falls as the power (dimensions - 1) / 2."""
        power = _SPREADING[self.spreading][0] if self.spreading else 0.5 + parameters[-2]
        return int(np.clip(round(2 * power) + 1, 1, 3))

    def evaluate(self, k: np.ndarray) -> np.ndarray:
        """The basis with every parameter and shift at 0."""
        return self.basis(k[:, None], self.add_departures(np.zeros(0)), np.zeros(1))


def orthonormalize(basis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Q, such that Q Q^H projects on the waves, and T with Q = basis T."""
    norms = np.linalg.norm(basis, axis=1)[:, :, None] + 1e-100
    unit = basis / norms.mT
    powers, vectors = np.linalg.eigh(unit.conj().mT @ unit)
    mixing = vectors / np.sqrt(np.abs(powers) + _RIDGE * powers[:, -1:] + 1e-30)[:, None]
    return unit @ mixing, mixing / norms


def measure_aperture(receivers: np.ndarray) -> float:
    return float(np.linalg.norm(np.ptp(receivers, axis=0)))


def list_waves(gather: TraceSpectra, spreading: str | None) -> list[WaveBasis]:
    """The sets of waves that may explain a gather, each with fewer waves than receivers.

    Args:
        spreading: How waves spread from a known source; None to fit that.
    """
    receivers, source = gather.receivers, gather.source
    centre, size = receivers.mean(axis=0), measure_aperture(receivers)
    axes = np.linalg.svd(receivers - centre, full_matrices=False)[2]
    axes = axes[np.ptp(receivers @ axes.T, axis=0) > _STRAIGHT * size]
    axes *= np.sign(axes[np.arange(len(axes)), np.abs(axes).argmax(axis=1)])[:, None]
    places = (receivers - centre) @ axes.T

    def project(positions: np.ndarray) -> np.ndarray:
        own = (positions - centre) @ axes.T
        return own if len(axes) > 1 else own[:, 0]

    if source is None and len(axes) > 1:
        return [replace(one, locate=project) for one in _list_planar(places, gather)]
    if source is None:
        return _list_linear(receivers, project, _FREE)

    def measure_ranges(positions: np.ndarray) -> np.ndarray:
        return np.linalg.norm(positions - source, axis=1)

    at = (source - centre) @ axes.T
    # A receiver on the source reads no wave that spreads.
    spreading = "plane" if measure_ranges(receivers).min() < ROUND_OFF * size else spreading
    outgoing = _list_linear(receivers, measure_ranges, _FREE[:1], spreading)
    if len(axes) > 1 or np.linalg.norm(source - centre - at @ axes) > _STRAIGHT * size:
        return outgoing
    if not places.min() < at[0] < places.max():
        return outgoing + _list_linear(receivers, measure_ranges, _FREE[2:], spreading)
    forced = _FORCED if spreading in (None, "plane") else ()
    return outgoing + _list_linear(receivers, lambda own: project(own) - at, forced)


def list_forced(gather: TraceSpectra) -> list[WaveBasis]:
    """Waves both ways and from a force, for each place inside a line where none is declared."""
    offsets = gather.receivers - (centre := gather.receivers.mean(axis=0))
    if gather.source is not None or count_axes(offsets) > 1 or len(offsets) < _FEWEST_FOR_A_FORCE:
        return []
    axis = np.linalg.svd(offsets, full_matrices=False)[2][0]

    def follow(start: float, positions: np.ndarray) -> np.ndarray:
        return (positions - centre) @ axis - start

    # The small offset keeps a force off the receivers, where its waves have a kink.
    places = np.quantile(offsets @ axis, np.linspace(0, 1, 40)[1:-1] + 0.003)
    each = (
        _list_linear(gather.receivers, partial(follow, at), _FORCED[2:], moves=True)
        for at in places
    )
    return [one for sets in each for one in sets]


def _list_linear(
    receivers: np.ndarray,
    locate: Callable[[np.ndarray], np.ndarray],
    sets: Sequence[tuple[str, ...]],
    spreading: str | None = "plane",
    moves: bool = False,
) -> list[WaveBasis]:
    # Near fields are so flexible that they need two receivers to spare.
    fitting = (kinds for kinds in sets if len(kinds) + ("left" in kinds) < len(receivers))
    built = (_build_line_waves(locate(receivers), kinds, spreading, moves) for kinds in fitting)
    return [replace(one, locate=locate) for one in built]


def _exponentiate(exponent: np.ndarray) -> np.ndarray:
    """exp, kept finite for a trial wavenumber that grows."""
    return np.exp(np.minimum(exponent.real, 30) + 1j * exponent.imag)


def _bend_path(path: np.ndarray) -> np.ndarray:
    """How much longer a path seems if the slowness doubles along it, beyond a straight line."""
    span = np.ptp(path) + np.finfo(float).tiny
    centred = (path - path.mean()) / span
    return span / 2 * (centred**2 - np.polyval(np.polyfit(centred, centred**2, 1), centred))


def _build_line_waves(
    x: np.ndarray, kinds: tuple[str, ...], spreading: str | None, moves: bool
) -> WaveBasis:
    """Waves along a path x. Those that spread from x = 0 are times x**-p N(kx)**q.

    N is the near field of a Hankel wave, so a cylindrical wave has p = 1/2 and q = 1. Without a
    `spreading`, both are fitted. If the force `moves`, its place is.
    """
    both, bend = "ahead" in kinds and "back" in kinds, _bend_path(x)
    spacing = np.ptp(x) / len(x)

    def basis(
        k: np.ndarray, parameters: np.ndarray, shifts: np.ndarray, path: np.ndarray = x
    ) -> np.ndarray:
        # Only the test of a gradient bends the path, and that is made at the receivers.
        at = path + shifts + (parameters[0] * bend if parameters[0] else 0)
        flow = parameters[1] if both else 0.0
        after, before, away = (
            at - x.min(),
            x.max() - at,
            np.abs(at - moves * spacing * parameters[-1]),
        )
        shapes = {
            "ahead": lambda: _exponentiate(-1j * k * (1 - flow / 2) * after),
            "back": lambda: _exponentiate(-1j * k * (1 + flow / 2) * before),
            "left": lambda: _exponentiate(-k * after),
            "right": lambda: _exponentiate(-k * before),
            "pushed": lambda: _exponentiate(-1j * k * away),
            "bent": lambda: _exponentiate(-1j * k * away) - 1j * _exponentiate(-k * away),
        }
        p, q = _SPREADING[spreading] if spreading else 0.5 + parameters[-2:]
        envelope = (path / x.mean()) ** -p if p else np.ones(len(path))
        if q:
            envelope = envelope * (hankel2e(0, k * path) * np.sqrt(k * path / 1j)) ** q
        return np.stack([envelope * shapes[kind]() for kind in kinds], axis=-1)

    forced, bends = "pushed" in kinds or "bent" in kinds, "left" in kinds or "bent" in kinds
    title = f"{spreading} waves" if spreading else "spreading waves"
    title += " both ways" * both + " one way" * (len(kinds) == 1 and not forced)
    title += " with near fields" * bends + " from a force inside the line" * forced
    # Only along an axis, which a distance from a source is not, has a direction a sign.
    direction = (("ahead" in kinds) - ("back" in kinds)) * bool(x.min() < 0)
    widths = (0.5, 0.5) * (not spreading) + (1.0,) * moves
    return WaveBasis(
        title,
        basis,
        widths,
        direction,
        (GRADIENT, FLOW)[: 1 + both],
        bends,
        "" if spreading != "plane" else ALONG,
        spreading,
    )


def _build_wavefront(
    places: np.ndarray, towards: np.ndarray, curvature: float, both: bool = False
) -> WaveBasis:
    """The far field of a point at `towards / curvature`, or a plane wave for a curvature of 0."""
    size = measure_aperture(places)

    def basis(
        k: np.ndarray, parameters: np.ndarray, shifts: np.ndarray, places: np.ndarray = places
    ) -> np.ndarray:
        unit = towards + parameters[2:]
        unit, bend = unit / np.linalg.norm(unit), curvature + parameters[0] / size
        relative = np.linalg.norm(unit - bend * places, axis=1)
        path = (bend * np.sum(places**2, axis=1) - 2 * places @ unit) / (relative + 1) + shifts
        waves = [_exponentiate(-1j * k * sign * path) for sign in (1, -1)[: 1 + both]]
        # The small offset keeps a receiver on the source finite.
        return np.stack(waves, axis=-1) * (relative[:, None] + 1e-3) ** (-0.5 - parameters[1])

    title = "one wavefront across the receivers" + ", and its reflection" * both
    # Prior beliefs: of the curvature, the spreading and the direction.
    return WaveBasis(title, basis, (0.5, 0.5, *[0.3] * len(towards)), assumption=_IN_PLANE)


def _list_planar(places: np.ndarray, gather: TraceSpectra) -> list[WaveBasis]:
    """Waves from all sides, and the wavefronts on which the loudest frequencies stack best."""
    count, size = places.shape[1], measure_aperture(places)
    if len(places) < count + 2:
        return [_build_diffuse_field(places)]
    values = gather.taper(gather.values)[np.argsort(-gather.weigh())[:24:2]]
    phases = np.exp(-1j * np.angle(values))
    # By trial: radians across the aperture, and curvatures over it.
    k = np.arange(1.0, 20 * len(places) ** (1 / count), 1.5) / size
    tried = product(_list_directions(count, 72 * (count - 1) ** 2), np.array([0, 1, 2, 3, 5, 9]))
    pairs = [(towards, bend / size) for towards, bend in tried]

    def stack(pair: tuple[np.ndarray, float]) -> float:
        waves = _build_wavefront(places, *pair).evaluate(k)[..., 0]
        return float(np.sum(np.abs(waves @ phases.T).max(0) ** 2) / np.sum(np.abs(waves[0]) ** 2))

    best = sorted(pairs, key=stack)[:-4:-1]
    fronts = [
        _build_diffuse_field(places),
        *(_build_wavefront(places, towards, bend) for towards, bend in best),
    ]
    return fronts + [_build_wavefront(places, best[0][0], 0, True)] * (len(places) > count + 3)


def _list_directions(axes: int, count: int) -> np.ndarray:
    """(count, axes) unit vectors, evenly around a circle or on Fibonacci's spiral."""
    index = np.arange(count)
    if axes == 2:
        return np.column_stack([f(2 * np.pi * index / count) for f in (np.cos, np.sin)])
    height, turn = 1 - (2 * index + 1) / count, np.pi * (1 + np.sqrt(5)) * index
    ring = np.sqrt(1 - height**2)
    return np.column_stack([ring * np.cos(turn), ring * np.sin(turn), height])


def _build_diffuse_field(places: np.ndarray) -> WaveBasis:
    """Plane waves from all sides. Where they outnumber the receivers, they test nothing."""
    count = places.shape[1]
    directions = _list_directions(count, len(places) + 2)
    # Anisotropy stretches the places: along one axis against the others, or along a diagonal.
    pairs = (np.outer(*np.eye(count)[[i, j]]) for i in range(count) for j in range(i))
    stretches = [np.diag(row) / np.ptp(row) for row in helmert(count)]
    stretches += [(one + one.T) / 2 for one in pairs]

    def basis(
        k: np.ndarray, parameters: np.ndarray, shifts: np.ndarray, places: np.ndarray = places
    ) -> np.ndarray:
        stretched = places + places @ np.tensordot(parameters, stretches, 1)
        return _exponentiate(-1j * k[..., None] * (stretched @ directions.T))

    departures = (ANISOTROPY,) * len(stretches)
    return WaveBasis(
        "plane waves from all sides", basis, departures=departures, assumption=_IN_PLANE
    )
