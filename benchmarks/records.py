"""Long records, several records and measurements. Writes Markdown tables for docs/benchmarks.md.

    WAVELAW_DATA=data python benchmarks/records.py FOLDER [long] [measurements] [growth]

Each finished run is kept in FOLDER/records, so the same command resumes. `growth` is timed and
wants a quiet machine.
"""

import argparse
import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from scipy import stats
from speed import measure
from tables import Rows, markdown, percent

import wavelaw
from wavelaw import pipeline
from wavelaw.data.dataset import Dataset
from wavelaw.data.medium import Medium
from wavelaw.data.record import Record
from wavelaw.equations.equation import Equation, pretty
from wavelaw.equations.parsing import parse_equation
from wavelaw.observer import Observer
from wavelaw.readers.loading import load_data
from wavelaw.settings import DerivativesSettings, Settings
from wavelaw.synthetic import long_records
from wavelaw.synthetic.acquisition import degrade
from wavelaw.synthetic.scoring import score, true_coefficients

SEEDS = (201, 202, 203)
SOUND = 347.0
FOLDS = 3
#: Prints the seconds of one discovery, and its interval's half-width in percent.
TIMED = """
import sys, time, wavelaw
from wavelaw import pipeline
start = time.perf_counter()
result = wavelaw.discover(sys.argv[1], derivatives="spectral")
(low, high), = result.best.intervals
print(time.perf_counter() - start, 100 * (high - low) / (high + low))
"""


def public(name: str) -> str:
    return str(Path(os.environ["WAVELAW_DATA"]) / name)


def kuramoto_sivashinsky(seed: int) -> Dataset:
    truth = parse_equation("u_t = -u*u_x - u_xx - u_xxxx", ())
    return replace(load_data(public("sim_ks/ks.nc")), truth=truth)


LONG: tuple[tuple[str, Callable[[int], Dataset], float], ...] = (
    ("Stiff string", long_records.stiff_string, 0.05),
    ("Rod with lateral inertia", long_records.rod, 0.05),
    ("Ringing string, 60 periods", long_records.ringing_string, 0.05),
    ("Plate, 80 periods", long_records.plate, 0.2),
    ("Ambient noise, 60 s, 16 x 16 receivers", long_records.ambient_noise, 0.3),
    ("The same, 250 irregular receivers", partial(long_records.ambient_noise, irregular=250), 0.3),
    *(("Kuramoto-Sivashinsky", kuramoto_sivashinsky, noise) for noise in (0, 0.5, 1)),
)


def kept(
    path: Path, dataset: Dataset, derivatives: str = "auto", seed: int = 0
) -> wavelaw.Discovery:
    """The result saved at `path`, after finding it if need be."""
    if not path.exists():
        settings = Settings(seed=seed, derivatives=DerivativesSettings(derivatives))
        run = pipeline.discover(dataset.records, dataset.medium, settings, Observer(), None)
        run.discovery.save(path)
    return wavelaw.load(path)


def errors_of(
    result: wavelaw.Discovery, truth: Equation | None, medium: Medium
) -> np.ndarray | None:
    """(terms,) each coefficient's relative error; None for a wrong form."""
    if truth is None or not score(result.equation, truth, medium).right_form:
        return None
    true = np.array(true_coefficients(result.equation, truth, medium))
    return np.abs(result.equation.coefficients / true - 1)


def long(folder: Path) -> Rows:
    yield "Data", "Noise", "Right and `identified`", "Largest error of each term", "Seconds"
    for number, (title, make, noise) in enumerate(LONG):
        worst: dict[str, float] = {}
        identified, seconds = 0, []
        for seed in SEEDS:
            dataset = degrade(make(seed), noise, 1, seed, independent=True)
            result = kept(folder / f"long-{number}-{seed}.json", dataset, seed=seed)
            seconds.append(sum(result.seconds.values()))
            if (errors := errors_of(result, dataset.truth, {})) is not None:
                identified += result.verdict == "identified"
                for term, error in zip(map(pretty, result.equation.terms), errors, strict=True):
                    worst[term] = max(worst.get(term, 0), 100 * error)
        each = ", ".join(f"`{term}` {percent(error)}" for term, error in worst.items())
        yield (
            title,
            f"{noise:.0%}",
            f"{identified} of {len(seconds)}",
            each,
            f"{np.median(seconds):.0f}",
        )


def crest(record: Record) -> tuple[float, float]:
    """A solitary wave's height above the water ahead of it, and its speed toward lower x."""
    x, t = (np.unique(column) for column in record.points.T)
    field = record.values.reshape(len(x), len(t))
    peaks = field.argmax(axis=1).clip(1, len(t) - 2)
    before, top, after = (field[np.arange(len(x)), peaks + shift] for shift in (-1, 0, 1))
    arrivals = t[peaks] + (t[1] - t[0]) * (before - after) / (before - 2 * top + after) / 2
    return float(np.median(top) - np.median(field[:, :5])), -1 / stats.theilslopes(arrivals, x)[0]


def korteweg_de_vries(result: wavelaw.Discovery) -> Iterator[Equation]:
    offered = (one.equation for one in (result.best, *result.alternatives))
    return (e for e in offered if set(map(str, e.terms)) == {"u_x", "u*u_x", "u_xxx"})


def measurements(folder: Path) -> Rows:
    yield "Data", "Answer", "Verdict", "Against the physics"
    air = kept(folder / "air.json", load_data(public("measured_air/pulse.nc")))
    speed = abs(air.equation.coefficients[0]) ** (1 / air.equation.order)
    check = f"{speed:.1f} m/s, {speed / SOUND - 1:+.1%} from the speed of sound in that room"
    yield "A sound pulse on 21 x 21 microphones", f"`{air.equation}`", air.verdict, check

    runs = load_data(public("measured_flume/run_*.nc"))
    flume, misses = kept(folder / "flume.json", runs), []
    for fold in range(FOLDS):
        seen = tuple(record for i, record in enumerate(runs.records) if i % FOLDS != fold)
        fit = kept(folder / f"flume-{fold}.json", replace(runs, records=seen), "spectral")
        for equation in korteweg_de_vries(fit):
            values = {str(term): value for value, term in equation.pairs}
            for height, observed in map(crest, runs.records[fold::FOLDS]):
                misses.append(abs((values["u_x"] + values["u*u_x"] * height / 3) / observed - 1))
    listed = ", ".join(f"`{equation}`" for equation in korteweg_de_vries(flume)) or "no KdV"
    check = (
        f"Among the alternatives: {listed}. Fitted without them, it gives the crest speeds of "
        f"{len(misses)} runs to a median of {np.median(misses):.1%}, at worst {max(misses):.1%}"
    )
    yield "18 solitary waves in a flume", f"`{flume.equation}`", flume.verdict, check


def growth(folder: Path) -> Rows:
    yield "Ambient noise", "Samples", "Seconds", "Peak GB", "Half-width of the interval"
    for duration in (15, 60, 600):
        record = degrade(long_records.ambient_noise(101, duration), 0.3, 1, 101).record
        units = {"x": "m", "y": "m", "t": "s"}
        axes = {a: (a, np.unique(record.along(a)), {"units": unit}) for a, unit in units.items()}
        path, samples = folder / "ambient.nc", len(record)
        xr.DataArray(record.values.reshape(16, 16, -1), axes, name="u").to_netcdf(path)
        del record
        run = measure("-c", TIMED, str(path.resolve()))
        path.unlink()
        seconds, width = map(float, run.output.split())
        yield (
            f"{duration} s",
            f"{samples:,}",
            f"{seconds:.1f}",
            f"{run.gigabytes:.2f}",
            percent(width),
        )


def main() -> None:
    parts = {part.__name__: part for part in (long, measurements, growth)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the results and tables go")
    parser.add_argument("names", nargs="*", help=f"only some of {', '.join(parts)}")
    arguments = parser.parse_args()
    if "WAVELAW_DATA" not in os.environ:
        parser.error("set WAVELAW_DATA to the folder of public data")
    (arguments.folder / "records").mkdir(parents=True, exist_ok=True)
    for name in arguments.names or parts:
        table = markdown(parts[name](arguments.folder / "records"))
        (arguments.folder / f"{name}.md").write_text(table + "\n", "utf-8")
        print(table, flush=True)


if __name__ == "__main__":
    main()
