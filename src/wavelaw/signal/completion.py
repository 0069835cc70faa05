"""Complete traces from a random part of their samples, with no bias and no equation.

With a share p of the samples y, marked by M, and a guess g that owes nothing to their noise,

    r = g + M (y - g) / p

is the field plus noise that is independent between samples. The better the guess, the nearer that
noise comes to the samples' own over √p. Each guess is the last r, denoised and freed of its
divergence (orthogonal approximate message passing; Ma and Ping 2017).
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage, spatial

from wavelaw.data.record import Record, extract_traces
from wavelaw.data.traces import Traces, space_times_evenly
from wavelaw.signal.cosines import from_cosines, to_cosines

# Limits on time and memory.
#: Limits on the work. Larger sets are left to the network.
_MOST_RECEIVERS, _MOST_CELLS = 1000, 1_000_000

# Set by trial on the tuning problems, and not calibrated.
#: The least and the largest share of the samples. Above it, gaps are short enough to bridge.
_SHARES = (0.08, 0.85)
#: The iterations, and the share of each new guess that is taken.
_ROUNDS, _STEP = 30, 0.5
#: The smoothed power over the noise's from which a cell is taken for a wave.
_THRESHOLD = 1.7


def complete_traces(record: Record) -> Traces | None:
    """None unless the samples are drawn at random from a small table of receivers and times."""
    if record.whole or record.others or len(record) > _MOST_CELLS:
        return None
    listed = extract_traces(record, _SHARES[0])
    if not (listed and 1 < len(listed.receivers) <= _MOST_RECEIVERS):
        return None
    if not (traces := space_times_evenly(listed)) or traces.values.size > _MOST_CELLS:
        return None
    known = np.isfinite(traces.values)
    if not (_SHARES[0] < known.mean() < _SHARES[1] and _is_random(known)):
        return None
    return replace(traces, values=_complete(traces.values, _list_modes(traces.receivers)))


def list_traces(record: Record) -> Traces | None:
    """The record's traces, completed if that is needed and possible; None if it has none."""
    return record.whole or complete_traces(record) or extract_traces(record)


def _is_random(known: np.ndarray) -> bool:
    """Whether no receiver or time is favoured, and gaps are as long as chance makes them."""
    centred = (known - known.mean()) / known.std()
    spreads = (np.mean(centred.sum(axis) ** 2) / known.shape[axis] for axis in (0, 1))
    runs = np.mean(centred[:, 1:] * centred[:, :-1])
    # The margins beyond chance are by trial.
    return max(spreads) < 3 and abs(runs) < 0.05 + 4 / known.size**0.5


def _list_modes(receivers: np.ndarray) -> np.ndarray:
    """(receivers, modes) orthonormal patterns by rising wavenumber: on an even line, cosines."""
    squares = spatial.distance.cdist(receivers, receivers, "sqeuclidean")
    reach = np.median(np.sort(squares, axis=1)[:, min(4, len(receivers) - 1)])
    links = np.exp(-squares / reach)
    degrees = links.sum(axis=1)
    # Without this, crowded receivers would bend the waves (Coifman and Lafon 2006).
    links /= np.sqrt(np.outer(degrees, degrees))
    return np.linalg.eigh(np.diag(links.sum(axis=1)) - links)[1]


def _complete(table: np.ndarray, modes: np.ndarray) -> np.ndarray:
    known, mean = np.isfinite(table), np.nanmean(table)
    share, samples = known.mean(), np.where(known, table - mean, 0)
    probe = np.random.default_rng(0).standard_normal(table.shape)
    guess, best, least = np.zeros(table.shape), samples / share, np.inf
    for _ in range(_ROUNDS):
        surprise = known * (samples - guess) / share
        whole, noise = guess + surprise, float(np.mean(surprise**2)) + 1e-300
        if noise < least:
            best, least = whole, noise
        spectrum = to_cosines(modes.T @ whole)
        # The step of a numerical derivative.
        shrunk, step = _shrink(spectrum, noise), 1e-3 * noise**0.5
        divergence = np.mean(probe * (_shrink(spectrum + step * probe, noise) - shrunk)) / step
        fresh = modes @ from_cosines(shrunk - divergence * spectrum) / (1 - divergence)
        guess += _STEP * (fresh - guess)
    return best + mean


def _shrink(spectrum: np.ndarray, noise: float) -> np.ndarray:
    """Wiener's filter for the power that neighbouring cells show."""
    # The width is by trial.
    power = ndimage.gaussian_filter(spectrum**2, 1.2, mode="mirror")
    return spectrum * (1 - _THRESHOLD * noise / (power + 1e-300)).clip(0)
