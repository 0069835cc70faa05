"""The experiment behind a result, from which others are planned."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from wavelaw.data.geometry import count_axes
from wavelaw.data.record import Record
from wavelaw.data.spectra import DispersionTable, Measurement
from wavelaw.evidence.moments.evidence import TermEvidence
from wavelaw.evidence.posterior import Posterior
from wavelaw.evidence.waves.evidence import WaveEvidence
from wavelaw.result.parts import Band
from wavelaw.result.planning.experiment import Experiment

# Conventions.
#: The kurtosis of traces below which their waves are steady. Noise has 3, and a tone 1.5.
_STEADY = 3.5
#: The most samples that are looked at.
_MOST_SAMPLES = 20_000


def describe_experiment(
    data: Sequence[Measurement],
    band: Band | None,
    posterior: Posterior,
    waves: WaveEvidence | None,
    terms: TermEvidence | None,
) -> Experiment | None:
    """That of the first record; None if there are no waves."""
    if not (band and min(band.frequency[1], band.wavenumber[1]) > 0):
        return None
    low, high = band.frequency
    # A tone has a band too, and a slow drift is no wave. The limits are conventions.
    found = Experiment((float(np.clip(low, high / 1000, high / 1.05)), high))
    found = _add_receivers(found, data[0])
    first, share = posterior.entries[0], 1.0
    if first.answer:
        noise = first.answer.model.noise
        share = float(np.mean(noise / (noise + first.answer.spread)))
    if waves:
        branch = waves.ranking.branch
        share = np.sum(branch.errors**-2.0) / np.sum(1 / np.diag(branch.noise))
        is_one_way = "one way" in branch.geometry and found.axes == 1 and not data[1:]
        found = replace(found, is_one_way=is_one_way, crossing=branch.crossing)
        share *= waves.ranking.fits[0].clean
    doubts = [*(terms.doubts if terms else ()), *(waves.doubts if waves else ())]
    withheld = {text: posterior.rivals.get(text, 0.0) for text in doubts}
    aliasing = sum(own for text, own in withheld.items() if "aliased" in text)
    lasting = sum(withheld.values()) - aliasing
    return replace(found, noise_share=float(share), aliasing=aliasing, lasting=lasting)


def _add_receivers(found: Experiment, first: Measurement) -> Experiment:
    if isinstance(first, DispersionTable):
        return found
    places = np.unique(first.receivers() if isinstance(first, Record) else first.receivers, axis=0)
    axes = count_axes(places)
    # The mean side of their box. That of a line is its length, whichever way it lies.
    aperture = float(np.linalg.norm(np.ptp(places, axis=0)) / axes**0.5)
    found = replace(found, receivers=len(places), axes=axes, aperture=aperture)
    if not isinstance(first, Record):
        return found
    rows = np.random.default_rng(0).integers(len(first), size=_MOST_SAMPLES)
    trace = KDTree(places).query(first.points[rows, :-1])[1]
    trace = np.unique(trace, return_inverse=True)[1]
    counts = np.bincount(trace)
    values = first.values[rows] - (np.bincount(trace, first.values[rows]) / counts)[trace]
    squares, fourths = (np.bincount(trace, values**power) for power in (2, 4))
    is_steady = bool(fourths.sum() < _STEADY * np.sum(squares**2 / counts))
    return replace(found, duration=float(np.ptp(first.extents["t"])), is_steady=is_steady)
