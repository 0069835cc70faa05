"""Dispersion curves against exact laws and a published curve."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from cells import Rows
from ledger import Ledger, Row, command, public
from scipy import special

from wavelaw.data.record import Record
from wavelaw.readers.loading import load_data
from wavelaw.signal.dispersion.curves import measure_dispersion

SEEDS = range(301, 306)
#: Phase speed in m/s against frequency in Hz; NaN where no wave travels.
Law = Callable[[np.ndarray], np.ndarray]
#: Receivers (n, axes), times, and the (n, times) field.
Field = tuple[np.ndarray, np.ndarray, np.ndarray]


def tabulated(angular: Callable[[np.ndarray], np.ndarray], highest: float) -> Law:
    """The law of ω(k), for k up to `highest` in rad/m."""
    k = np.linspace(0, highest, 20_001)[1:]
    frequencies = angular(k) / (2 * np.pi)
    return lambda f: 2 * np.pi * f / np.interp(f, frequencies, k, left=np.nan, right=np.nan)


FLUME = tabulated(lambda k: np.sqrt(9.81 * k * np.tanh(0.4 * k)), 200)
RIPPLES = tabulated(lambda k: np.sqrt(9.81 * k + 7.3e-5 * k**3), 5000)
PLATE = tabulated(lambda k: 3.1 * k**2 / np.sqrt(1 + (0.001 * k) ** 2), 2000)
DUCT = [tabulated(lambda k, n=n: 343 * np.hypot(k, n * np.pi / 0.2), 200) for n in (0, 1)]
GROUND = tabulated(lambda k: k * (180 + 170 / (1 + (2.5 * k) ** 2) ** 0.5), 20)


def shot(distances: np.ndarray, times: np.ndarray, law: Law, peak: float, ring: bool) -> np.ndarray:
    """A Ricker wavelet's waves with Q = 40, which spread as rings or run in a channel."""
    f = np.fft.rfftfreq(4 * len(times), times[1])[1:]
    wavelet = (f / peak) ** 2 * np.exp(-((f / peak) ** 2) - 3j * np.pi * f / peak)
    phases = np.outer(distances, 2 * np.pi * f / law(f))
    spread = special.hankel2(0, phases) if ring else np.exp(-1j * phases)
    spectra = np.nan_to_num(wavelet * spread * np.exp(-phases / 80))
    return np.fft.irfft(np.pad(spectra, ((0, 0), (1, 0))))[:, : len(times)]


def sea(
    rng: np.random.Generator, at: np.ndarray, times: np.ndarray, law: Law, low: float, high: float
) -> Field:
    """400 steady plane waves in all directions, from `low` to `high` Hz."""
    f, directions = rng.uniform(low, high, 400), rng.normal(size=(400, at.shape[1]))
    k = directions * (2 * np.pi * f / law(f) / np.linalg.norm(directions, axis=1))[:, None]
    in_space = np.exp(1j * (at @ k.T + rng.uniform(0, 2 * np.pi, 400)))
    return at, times, (in_space @ np.exp(-2j * np.pi * np.outer(f, times))).real


def square(side: int, step: float) -> np.ndarray:
    return step * np.indices((side, side)).reshape(2, -1).T


def flume(rng: np.random.Generator) -> Field:
    return sea(rng, 0.15 * np.arange(48)[:, None], np.arange(1500) / 25, FLUME, 0.4, 2.5)


def ripples(rng: np.random.Generator) -> Field:
    return sea(rng, square(48, 0.002), np.arange(300) / 250, RIPPLES, 8, 45)


def plate(rng: np.random.Generator) -> Field:
    at, times = square(36, 0.008), 4e-6 * np.arange(200)
    distances = np.linalg.norm(at - rng.uniform(0.05, 0.23, 2), axis=1)
    return at, times, shot(distances, times, PLATE, 2e4, ring=True)


def duct(rng: np.random.Generator) -> Field:
    x, times = 0.05 * np.arange(64), np.arange(1200) / 12_000
    plane, higher = (shot(x + rng.uniform(0.5, 1), times, law, 1200, ring=False) for law in DUCT)
    return x[:, None], times, plane + 0.7 * higher


def ground(rng: np.random.Generator) -> Field:
    x, times = 1.5 * (np.arange(36) + rng.uniform(-0.4, 0.4, 36)), np.arange(1000) / 1000
    return x[:, None], times, shot(x + 8, times, GROUND, 35, ring=True)


def ambient(rng: np.random.Generator) -> Field:
    return sea(rng, rng.uniform(0, 120, (200, 2)), np.arange(2000) / 100, GROUND, 4, 16)


#: Title, field, its modes' laws, noise, and the share of the samples that is kept.
EXACT = (
    ("Flume 0.4 m deep, waves both ways, 48 gauges", flume, [FLUME], 0.2, 1),
    ("Ripples, 48 x 48 points, 30% of the samples", ripples, [RIPPLES], 0.2, 0.3),
    ("Plate struck inside a scan of 36 x 36", plate, [PLATE], 0.3, 1),
    ("Duct with two modes, 64 microphones", duct, DUCT, 0.1, 1),
    ("Ground roll, 36 uneven geophones", ground, [GROUND], 1, 1),
    ("Ambient noise, 200 irregular stations", ambient, [GROUND], 0.5, 1),
)


def sampled(field: Field, noise: float, kept: float, rng: np.random.Generator) -> Record:
    at, times, values = field
    points = np.column_stack([at.repeat(len(times), 0), np.tile(times, len(at))])
    noisy = values.ravel() + noise * values.std() * rng.normal(size=values.size)
    return Record((*"xy"[: at.shape[1]], "t"), points, noisy).take(rng.random(len(noisy)) < kept)


def scores(points: np.ndarray, true: np.ndarray) -> Row:
    """Of (frequency, speed, low, high) rows of points, and their true speeds."""
    frequency, speed, low, high = points
    errors = np.nan_to_num(np.abs(speed / true - 1), nan=np.inf)
    return {
        "wavelengths": np.quantile(speed / frequency, [0, 1]),
        "median": np.median(errors),
        "worst": errors.max(),
        "half_width": np.median((high - low) / (2 * speed)),
        "held": np.mean((low <= true) & (true <= high)),
        "points": len(true),
    }


def oysand(offset: int) -> Row:
    published = np.loadtxt(public("masw_oysand/Oysand_dc.txt"), skiprows=1)
    path = public(f"masw_oysand/Oysand_dx_2m_x1_{offset}m_forward.dat")
    records = load_data(path, axes="t,x", step={"x": "2m", "t": "1ms"}).records
    modes = measure_dispersion(records)[0].modes
    points = np.array([modes[0].frequency, modes[0].speed, modes[0].low, modes[0].high])
    lengths = points[1] / points[0]
    inside = (lengths >= 3) & (lengths <= 20)
    true = np.interp(lengths[inside], *published.T[:2])
    return {"modes": len(modes), **scores(points[:, inside], true)}


def exact(make: Callable[..., Field], laws: list[Law], noise: float, kept: float) -> Row:
    counts, found, truths = [], [], []
    for rng in map(np.random.default_rng, SEEDS):
        modes = measure_dispersion([sampled(make(rng), noise, kept, rng)])[0].modes
        counts.append(len(modes))
        for mode, law in zip(modes, laws, strict=False):
            found.append([mode.frequency, mode.speed, mode.low, mode.high])
            truths.append(law(np.array(mode.frequency)))
    right = f"{len(laws)}, in {counts.count(len(laws))} of {len(counts)} seeds"
    return {"modes": right, **scores(np.hstack(found), np.hstack(truths))}


def measure(folder: Path) -> None:
    ledger = Ledger(folder, "dispersion")
    for offset in (10, 30):
        title = f"Oysand, source at {offset} m: mode 0 against its authors' curve"
        ledger.ensure(partial(oysand, offset), case=title, noise=None)
    for title, make, laws, noise, kept in EXACT:
        ledger.ensure(partial(exact, make, laws, noise, kept), case=title, noise=noise)


def table(folder: Path) -> Rows:
    yield (
        "Data", "Noise", "Modes found", "Wavelengths, m", "Median error", "Worst",
        "Median half-width", "Intervals that hold the reference",
    )  # fmt: skip
    for row in Ledger(folder, "dispersion").rows():
        yield (
            row["case"],
            "measured" if row["noise"] is None else f"{row['noise']:.0%}",
            row["modes"],
            " to ".join(f"{one:.3g}" for one in row["wavelengths"]),
            f"{row['median']:.2%}",
            "no such wave" if row["worst"] is None else f"{row['worst']:.1%}",
            f"{row['half_width']:.2%}",
            f"{row['held']:.0%} of {row['points']}",
        )


TABLES = {"dispersion": table}

if __name__ == "__main__":
    command(__doc__, {"dispersion": measure})
