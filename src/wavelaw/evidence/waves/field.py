"""The field between the receivers, from their exact waves.

At each frequency the amplitudes a of the waves B have independent Gaussian priors, so

    a = (BᴴB / σ² + Λ⁻¹)⁻¹ Bᴴy / σ².

The noise σ² and the priors Λ are smooth in frequency, and maximise the evidence (MacKay 1992). So
a pattern that the receivers barely see is not magnified, and its variance says where it is unknown.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, spatial
from scipy.sparse.linalg import LinearOperator, cg

from wavelaw.data.geometry import count_axes
from wavelaw.data.record import Record
from wavelaw.data.spectra import Spectra
from wavelaw.data.traces import space_times_evenly
from wavelaw.evidence.waves.basis import WaveBasis, measure_aperture
from wavelaw.evidence.waves.ranking import Ranking
from wavelaw.evidence.waves.spectra import TraceSpectra
from wavelaw.laws.terms import FIELD
from wavelaw.result.patches import GriddedField, Patch
from wavelaw.signal.completion import list_traces
from wavelaw.signal.grid import list_points
from wavelaw.signal.periodogram import compute_periodogram
from wavelaw.signal.taper import make_tukey
from wavelaw.thresholds import FLAT, QUIET, ROUND_OFF

# Limits on time and memory.
#: Of the samples that are fitted, and of the grid.
MOST_SAMPLES, _MOST_VALUES = 150_000, 1_500_000

# Set by trial on the tuning problems, and not calibrated.
#: Nodes for the shortest wavelength, and the fewest along an axis, by number of axes.
_DENSITY, _FEWEST_NODES = {1: 8, 2: 4, 3: 3}, {1: 96, 2: 24, 3: 10}
#: Times of the grid for each frequency.
_OVERSAMPLING = 5
#: The frequencies that share a noise and a prior.
_POOLED = 9
#: The field is known where its variance is below this share of its power.
_UNKNOWN = 0.1


@dataclass(frozen=True, eq=False)
class _Waves:
    """The waves of one record, and a grid along its line or across its plane.

    Attributes:
        solve: Gives the wavenumbers at angular frequencies.
        axes: (axes, axes) rows of unit vectors, of which the first `count` span the receivers.
    """

    gather: TraceSpectra
    basis: WaveBasis
    parameters: np.ndarray
    solve: Callable[[np.ndarray], np.ndarray]
    axes: np.ndarray
    count: int

    @property
    def centre(self) -> np.ndarray:
        return self.gather.receivers.mean(axis=0)

    @property
    def places(self) -> np.ndarray:
        """(receivers, axes) along `axes`."""
        return (self.gather.receivers - self.centre) @ self.axes.T

    def choose_nodes(self, w: np.ndarray) -> list[np.ndarray]:
        density = np.abs(self.solve(w)).max() / (2 * np.pi) * _DENSITY[self.count]
        return [
            np.linspace(at.min(), at.max(), _FEWEST_NODES[self.count] + int(density * np.ptp(at)))
            for at in self.places.T[: self.count]
        ]

    def evaluate(self, w: np.ndarray, path: np.ndarray | None = None) -> np.ndarray:
        """(frequencies, positions, waves) at the receivers, or at other places on their path."""
        path = self.basis.locate(self.gather.receivers) if path is None else path
        parameters = self.basis.add_departures(self.parameters)
        return self.basis.basis(self.solve(w)[:, None], parameters, np.zeros(1), path)

    def spread(
        self, w: np.ndarray, spectra: np.ndarray, nodes: list[np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The (*nodes, frequencies) field and its variance, and its (frequencies,) power."""
        places = list_points(dict(zip("abc", nodes, strict=False)))
        path = self.basis.locate(self.centre + places @ self.axes[: self.count])
        seen = self.basis.locate(self.gather.receivers)
        if self.count > 1:
            is_inside = spatial.Delaunay(self.places[:, : self.count]).find_simplex(places) >= 0
        else:
            is_inside = np.ones(len(places), bool)
        if path.ndim == 1 and seen.min() > 0:  # Nearer to a source, nothing was observed.
            is_inside &= path >= (1 - FLAT) * seen.min()
            path = np.maximum(path, seen.min() / 2)
        shape = tuple(map(len, nodes))
        # A node just outside is the nearest for some points inside.
        is_inside = ndimage.maximum_filter(is_inside.reshape(shape), 3).ravel()
        at_receivers, at_nodes = self.evaluate(w), self.evaluate(w, path)
        gains, covariance = _infer_amplitudes(at_receivers, spectra)
        amplitudes = gains @ spectra[..., None]
        power = np.mean(np.abs(at_receivers @ amplitudes) ** 2, axis=(1, 2))
        variance = np.sum((at_nodes @ covariance) * at_nodes.conj(), axis=-1).real
        if (waves := at_receivers.shape[-1]) > len(seen):
            # So few plane waves stand for all directions only while the waves are long.
            radians = np.abs(self.solve(w)) * measure_aperture(self.places) / np.sqrt(self.count)
            variance += (power * ((radians / (self.count - 1)) ** (self.count - 1) > waves))[
                :, None
            ]
        variance[:, ~is_inside] = np.inf
        field = (at_nodes @ amplitudes)[..., 0]
        return field.T.reshape(*shape, -1), variance.T.reshape(*shape, -1), power


def list_wave_patches(ranking: Ranking, data: Record | Spectra, place: int) -> Iterator[Patch]:
    """One for a record whose waves were fitted, unless its grid would be too large."""
    if not (fit := ranking.branch.fit):
        return

    def solve(w: np.ndarray) -> np.ndarray:
        """The first law, which is smoother and reaches farther than the curve, where it holds."""
        curve, first = fit.curve(w + 0j), ranking.fits[0]
        k = first.law.solve(w, first.values, curve, ranking.branch.signs[0])
        holds = first.clean > 0.5 > ranking.free_curve
        return np.where(holds & (np.abs(k - curve) < np.abs(curve) / 2), k, curve)

    for gather, basis, parameters in zip(fit.gathers, fit.waves, fit.parameters, strict=True):
        if gather.record != place:
            continue
        offsets, size = gather.receivers - gather.receivers.mean(axis=0), len(data.space)
        # Any further axes are only the source's.
        axes = np.eye(offsets.shape[1])
        axes[:size, :size] = np.linalg.svd(offsets[:, :size].T @ offsets[:, :size])[2]
        waves = _Waves(gather, basis, parameters, solve, axes, count_axes(offsets))
        if isinstance(data, Spectra):
            found = _grid_spectra(waves, data)
        else:
            found = _grid_traces(waves, data, ranking.branch.frequencies.real.max())
        if found and found[0].covered.any():
            yield _place_patch(waves, size, place, *found)


def _place_patch(
    waves: _Waves, size: int, place: int, field: GriddedField, ends: np.ndarray, level: float
) -> Patch:
    """The patch over `size` axes of space, between two `ends` in time or frequency."""
    frame, places = np.eye(size + 2), waves.places[:, :size]
    frame[:size, :size] = waves.axes[:size, :size].T
    frame[-1, :size] = -waves.centre[:size] @ frame[:size, :size]
    slack = FLAT * measure_aperture(places)
    box = np.column_stack([[places.min(axis=0) - slack, places.max(axis=0) + slack], ends])
    order = [*range(waves.count), size, *range(waves.count, size)]
    return Patch(place, FIELD, frame[:, [*order, -1]], box[:, order], level, field)


def _take_rows(receivers: np.ndarray, values: np.ndarray, gather: TraceSpectra) -> np.ndarray:
    """The values of the gather's receivers, with the signs that its fit gave them."""
    rows = spatial.KDTree(receivers).query(gather.receivers[:, : receivers.shape[1]])[1]
    return values[rows] * np.reshape(gather.signs, (-1, 1))


def _grid_spectra(waves: _Waves, data: Spectra) -> tuple[GriddedField, np.ndarray, float] | None:
    spectra = _take_rows(data.receivers, data.values, waves.gather).T
    is_whole = np.isfinite(spectra).all(axis=1)
    f, spectra = data.frequencies[is_whole], spectra[is_whole]
    nodes = waves.choose_nodes(w := 2 * np.pi * f)
    if len(f) * _measure_cost(waves, nodes) > _MOST_VALUES:
        return None
    field, variance, power = waves.spread(w, spectra, nodes)
    covered = variance < _UNKNOWN * _pool(power)
    coarse = [*[False] * waves.count, is_rough(spectra.T, -1)]
    return GriddedField.of([*nodes, f], field, covered, coarse), widen_ends(f), 0.0


def is_rough(values: np.ndarray, axis: int) -> bool:
    """Whether values vary too fast along an axis to be read between their nodes."""
    power = np.moveaxis(np.abs(fft.dct(values, axis=axis, norm="ortho")) ** 2, axis, 0)
    # By convention: the top third of the band holds over 1% of the power.
    return len(power) < 8 or power[len(power) * 2 // 3 :].sum() > 0.01 * power.sum()


def widen_ends(nodes: np.ndarray) -> np.ndarray:
    """The first and the last, with room for round-off."""
    slack = FLAT * (np.diff(nodes).min() if len(nodes) > 1 else FLAT * abs(nodes[0]))
    return np.array([nodes[0] - slack, nodes[-1] + slack])


def _grid_traces(
    waves: _Waves, record: Record, measured: float
) -> tuple[GriddedField, np.ndarray, float] | None:
    """Of a long record, its loudest stretch. `measured` is the highest w of the branch."""
    if not ((listed := list_traces(record)) and (traces := space_times_evenly(listed))):
        return None
    values = _take_rows(traces.receivers, traces.values, waves.gather).astype(float)
    level, step = float(np.nanmedian(values)), traces.times[1] - traces.times[0]
    is_known, values = np.isfinite(values), np.nan_to_num(values - level)
    low, high = 2 * np.pi * np.array(record.band or (0, np.inf))
    # The margin beyond the branch is by trial.
    top = min(max(_find_top(values) / step, 1.2 * measured), np.pi / step, high)
    nodes = waves.choose_nodes(np.linspace(0, top, 50)[1:])
    cost = _measure_cost(waves, nodes) * top * step / np.pi * _OVERSAMPLING / 2
    count = min(values.shape[1], int(_MOST_VALUES / cost), MOST_SAMPLES // len(values))
    if count < min(values.shape[1], 128):
        return None
    energy = np.cumsum(np.r_[0, np.sum(values**2, axis=0)])
    start = int(np.argmax(energy[count:] - energy[:-count]))
    stretch, length = slice(start, start + count), fft.next_fast_len(2 * count, True)
    padding = (0, 0), (0, length - count)
    values, is_known = (np.pad(own[:, stretch], padding) for own in (values, is_known))
    # The mean is taken as a very slow wave.
    w = 2 * np.pi / (length * step) * np.arange(length // 2).clip(0.1)
    bins = np.flatnonzero((low <= w) & (w <= top))
    basis = waves.evaluate(w[bins])
    for _ in range(2):
        values = _continue_traces(values, is_known, basis, bins)
    field, variance, power = waves.spread(w[bins], fft.rfft(values)[:, bins].T, nodes)
    spectrum = np.zeros((*field.shape[:-1], bins[-1] + 1), np.complex64)
    scale, fine = np.abs(field).max(), fft.next_fast_len(_OVERSAMPLING * (bins[-1] + 8), True)
    spectrum[..., bins] = field / scale
    kept = np.arange(-2, int(fine * count / length) + 3)
    times = traces.times[start] + kept * (length * step / fine)
    gridded = fft.irfft(spectrum, fine)[..., kept] * (np.float64(scale) * fine / length)
    covered = variance.sum(axis=-1, keepdims=True) < _UNKNOWN * power.sum()
    gaps = ~is_known[:, :count].any(axis=0)
    if gaps.any():  # What passed while no receiver listened is unknown, unless that was brief.
        gaps = ndimage.binary_opening(gaps, np.ones(int(np.pi / (top * step)) + 2))
        covered = covered & (np.interp(times, traces.times[stretch], gaps) == 0)
    found = GriddedField.of([*nodes, times], gridded, covered, [False] * (waves.count + 1))
    return found, widen_ends(traces.times[stretch]), level


def _measure_cost(waves: _Waves, nodes: list[np.ndarray]) -> float:
    """The nodes of a grid, which count for more where many waves are summed at each."""
    return float(np.prod(list(map(len, nodes))) * max(waves.evaluate(np.ones(1)).shape[-1] / 4, 1))


def _find_top(values: np.ndarray) -> float:
    """In radians per sample: the frequency above which traces hold little but noise."""
    count = values.shape[1]
    # By trial: 99.99% of the power that stands three times above the floor.
    power = _pool(compute_periodogram(values, make_tukey(count, 0.1), [count]).mean(axis=0))
    above = np.cumsum((power - 3 * np.quantile(power, QUIET)).clip(0))
    return float(np.pi * (np.searchsorted(above, 0.9999 * above[-1]) + 1) / len(power))


def _continue_traces(
    values: np.ndarray, is_known: np.ndarray, basis: np.ndarray, bins: np.ndarray
) -> np.ndarray:
    """The traces, with the values in gaps and beyond their ends that the waves explain best.

    A record that is cut off obeys no law in frequency.
    """
    gains = _infer_amplitudes(basis, fft.rfft(values)[:, bins].T)[0]

    def leave(traces: np.ndarray) -> np.ndarray:
        """What the waves leave of some traces, at the unknown samples."""
        spectra = fft.rfft(traces)
        spectra[:, bins] -= (basis @ (gains @ spectra[:, bins].T[..., None]))[..., 0].T
        return fft.irfft(spectra, traces.shape[1])[~is_known]

    def embed(unknown: np.ndarray) -> np.ndarray:
        traces = np.zeros(values.shape)
        traces[~is_known] = unknown
        return traces

    size, scale = int(np.sum(~is_known)), np.linalg.norm(values)
    operator = LinearOperator((size, size), lambda own: leave(embed(own)), dtype=float)
    # The tolerance and the steps are limits on time.
    return values - scale * embed(cg(operator, leave(values / scale), atol=1e-4, maxiter=20)[0])


def _infer_amplitudes(basis: np.ndarray, spectra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The (f, waves, receivers) gains from the values to the amplitudes, and their covariance."""
    (_, receivers, count), tiny = basis.shape, np.finfo(float).tiny
    power = _pool(np.mean(np.abs(spectra) ** 2, axis=1))
    power += 1e-12 * power.max() + tiny
    gram, is_diffuse = basis.conj().mT @ basis, count > receivers
    # Priors and noise are shares of the power, and each wave's amplitude is that of its RMS.
    unit = np.sqrt(power[:, None] * receivers / (np.diagonal(gram, 0, 1, 2).real + 1e-100))
    # Their starting values hardly matter.
    prior, noise = np.full(unit.shape, 1 / count), np.full(len(power), 0.01)
    for _ in range(2 if is_diffuse else 6):
        widths = unit * np.sqrt(prior)
        outer, variance = widths[:, :, None] * widths[:, None], (noise * power)[:, None, None]
        shrunk = np.linalg.inv(np.eye(count) + gram * outer / variance)
        gains = shrunk * outer / variance @ basis.conj().mT
        amplitudes = gains @ spectra[..., None]
        shown = 1 - np.diagonal(shrunk, 0, 1, 2).real
        left = np.sum(np.abs(spectra - (basis @ amplitudes)[..., 0]) ** 2, axis=1) / power
        noise = _pool(left) / _pool(receivers - shown.sum(axis=1) + ROUND_OFF) + ROUND_OFF / 10
        if not is_diffuse:
            prior = _pool(np.abs(amplitudes[..., 0] / unit) ** 2) / _pool(shown + 1e-9) + 1e-9
    return gains, shrunk * outer


def _pool(values: np.ndarray) -> np.ndarray:
    """The mean over neighbouring frequencies, which run along the first axis."""
    return ndimage.convolve1d(values, np.ones(_POOLED) / _POOLED, axis=0, mode="mirror")
