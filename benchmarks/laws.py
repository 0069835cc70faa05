"""Naming the law of measurements and of simulated records. `scaling` wants a quiet machine."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import speed
from cells import Rows, count, percent, share, tally
from law_records import LAB, SEARCHED, Problem, draw_lab, draw_search, draw_trial
from ledger import Ledger, Row, command, public

import wavelaw
from wavelaw.errors import InputError

#: Tuning used seeds below these.
DRAWS, SEARCHES, TRIALS = range(1000, 1005), range(1000, 1010), range(1000, 1060)
#: Prints the seconds of one discovery, loading included, and its first law.
TIMED = """
import sys, time, wavelaw
from wavelaw import pipeline
start = time.perf_counter()
laws = wavelaw.discover(sys.argv[1]).laws
print(time.perf_counter() - start, laws[0].name if laws else None)
"""

#: A quantity's name, how to read it from a law, and its least and greatest known value.
Figure = tuple[str, Callable[[Any], float], float, float]


def expect(name: str, value: float, tolerance: float, read: Callable | None = None) -> Figure:
    """By default the law's parameter of that name; NaN if it has none."""
    read = read or (lambda law: law.parameters[name].value if name in law.parameters else np.nan)
    return name, read, value * (1 - tolerance), value * (1 + tolerance)


def expect_speed(f: float, low: float, high: float) -> Figure:
    return f"speed at {f:g} Hz", lambda law: law.speed(f), low, high


def find_debye_time(law: Any) -> float:
    """From the peak of the dielectric loss. It is longer than the modulus's relaxation time."""
    f = np.geomspace(1e8, 1e11, 10_000)
    return 1 / (2 * np.pi * f[np.argmin(np.imag((law.wavenumber(f) / f) ** 2))])


def find_diffusivity(law: Any, f: float = 1 / 30) -> float:
    """From the imaginary part of k², which a leak leaves alone."""
    rate = -np.imag(law.wavenumber(f) ** 2).item()
    return 2 * np.pi * f / rate if rate else np.nan


_A0 = {253e3: 1688, 340e3: 1881, 500e3: 2134, 635e3: 2284}
_LOUDSPEAKERS = {4: ("0.105 m", "0.610 m"), 7: ("0.097 m", "0.900 m"), 9: ("0.784 m", "0.892 m")}
#: Files, the band or source that their SOURCE.txt names, the right laws, and the known figures.
#: A family stands for itself with any loss.
MEASURED: dict[str, tuple[Row, tuple[str, ...], list[Figure]]] = {
    "marin_focus/data.nc": (
        {"band": ["0.25 Hz", "1.1 Hz"]}, ("water",), [expect("g", 9.81, 0.02), expect("h", 1, 0.05)]
    ),
    "lamb_aluminium/*.nc": (
        {}, ("lamb", "timoshenko"), [expect_speed(f, 0.97 * c, 1.03 * c) for f, c in _A0.items()]
    ),
    "hammer_beam/data.nc": (
        {"band": ["50 Hz", "600 Hz"], "source": {"x": "0.5 m"}},
        ("beam", "timoshenko"),
        [expect("a at 50 Hz", 52.5, 0.05, lambda law: law.speed(50) ** 2 / (2 * np.pi * 50))],
    ),
    "heat_brass/*.nc": (
        {},
        ("diffusion", "cable"),
        [expect("D", 3.23e-5, 0.03, find_diffusivity)],
    ),
    "duct_noise/data.nc": (
        {"band": ["100 Hz", "1600 Hz"]}, ("wave",), [expect_speed(500, 343, 349)]
    ),
    **{
        f"mic_line_office/source_{number}.nc": (
            {"band": [None, "5.7 kHz"], "source": {"x": x, "y": y}},
            ("wave",),
            [expect_speed(2000, 335, 346)],
        )
        for number, (x, y) in _LOUDSPEAKERS.items()
    },
    "cpw_lines/original/*.s2p": (
        {"band": [None, "40 GHz"]},
        ("wave+boundary_layer",),
        [
            expect("speed at 10 GHz", 1.306e8, 0.005, lambda law: law.speed(1e10)),
            expect("loss at 10 GHz", 7.37, 0.1, lambda law: law.attenuation(1e10)),
        ],
    ),
    "methanol/table.csv": (
        {}, ("wave+zener",), [expect("Debye time", 50.7e-12, 0.05, find_debye_time)]
    ),
    "ecoflex/table.csv": (
        {}, ("wave+fractional_kelvin_voigt",), [expect("beta", 0.2963, 0.02 / 0.2963)]
    ),
    "dingemans_bar/data.nc": ({}, (), []),
    "hammack_segur/data.nc": ({}, (), []),
    "conduit_dsw/trial_13.nc": ({}, (), []),
    "conduit_dsw/trial_25.nc": ({}, (), []),
}  # fmt: skip
_POSITIVE = (1e-300, np.inf)
#: The nonlinear sets' true terms, which no `absent` bound may exclude. For each order of the left
#: side: their least and greatest coefficient. Squaring KdV's dispersion relation gives those of
#: u_tt, and that of a conduit has only a known sign.
NONLINEAR: dict[str, dict[int, dict[str, tuple[float, float]]]] = {
    "hammack_segur/data.nc": {
        1: {"u_x": (-0.9905,) * 2, "u*u_x": (-14.86,) * 2, "u_xxx": (-1.651e-3,) * 2},
        2: {"u_xx": (0.981,) * 2, "u_xxxx": (3.27e-3,) * 2, "u_xxtt": (3.33e-3,) * 2},
    },
    **{
        f"conduit_dsw/trial_{number}.nc": {
            1: {"u*u_x": (-2 * speed,) * 2},
            2: {"u_xxxx": _POSITIVE, "u_xxtt": _POSITIVE},
        }
        for number, speed in ((13, 1.294e-3), (25, 1.670e-3))
    },
}


def discover(data: Any, keywords: Row) -> tuple[Any, Any, Row]:
    """The result, its first law, and what every row holds. A refusal counts as a miss."""
    start = perf_counter()
    try:
        result = wavelaw.discover(data, **keywords)
    except InputError as error:
        print(error)
        result = None
    law = result.laws[0] if result and result.laws else None
    row = {"verdict": result.verdict if result else "refused", "seconds": perf_counter() - start}
    row |= {"law": (law.name or "unlisted") if law else "none"}
    return result, law, row | {"probability": law.probability if law else None}


def score_measurement(files: str) -> Row:
    keywords, names, figures = MEASURED[files]
    result, law, row = discover(public(f"measured_laws/{files}"), keywords)
    row["figures"] = [
        (name, np.asarray(read(law)).item(), *ends) for name, read, *ends in figures if law
    ]
    row["right"] = bool({row["law"], row["law"].split("+")[0]} & set(names))
    row["within"] = bool(law) and all(low <= own <= high for _, own, low, high in row["figures"])
    row["equation"] = str(result.equation) if result else ""
    if result and files in NONLINEAR:
        true = NONLINEAR[files][result.equation.order]
        pairs = ((one, *true[one.expression]) for one in result.absent if one.expression in true)
        row["bounds"] = [
            (one.expression, one.interval[0] <= high and low <= one.interval[1])
            for one, low, high in pairs
        ]
    return row


def score_problem(problem: Problem) -> Row:
    """`speed` is the largest relative error in the band. `errors` need the right law."""
    _, law, row = discover(problem.data, problem.keywords)
    row |= {"truth": problem.name, "situation": problem.situation, "speed": None}
    # Timoshenko's relation follows Lamb's A0 to within the noise of these records.
    alike = (problem.name, row["law"]) == ("lamb", "timoshenko") and "s0" not in problem.parameters
    row |= {"right": row["law"] == problem.name or alike, "errors": {}, "covered": []}
    if law and problem.name:
        f = np.geomspace(*problem.band, 20)
        row["speed"] = np.abs(law.speed(f) * problem.wavenumber(f).real / (2 * np.pi * f) - 1).max()
    # Declared values are no estimates, and with constant Q the speed depends on a convention.
    given = {"E", "rho", "nu", *(("c", "f_ref") if "Q" in problem.parameters else ())}
    for name in sorted(problem.parameters.keys() & law.parameters.keys()) if row["right"] else ():
        if name not in given:
            true, own = problem.parameters[name], law.parameters[name]
            row["errors"][name] = abs(own.value / true - 1)
            row["covered"].append(own.interval[0] <= true <= own.interval[1])
    return row


def score_lab(kind: str, seed: int | None) -> Row:
    """The file itself, if there is no seed."""
    if seed is None:
        problem = replace(draw_lab(kind, 0, spread=0), data=public(f"lab_cases/{kind}.csv"))
    else:
        problem = draw_lab(kind, seed)
    row = score_problem(problem)
    # The hammer's spreading is only that of the far field.
    limits = {"speed": 0.01 if kind == "hammer" else 0.003, "Q": 0.05, "h": 0.02}
    errors = {"speed": row["speed"], **row["errors"]}
    wanted = limits.keys() & {"speed", *problem.parameters}
    return row | {"within": row["right"] and all(errors.get(n, 1) <= limits[n] for n in wanted)}


def time_length(folder: Path, length: int) -> Row:
    data, path = draw_lab("duct", DRAWS[0], length=length).data, folder.resolve() / "duct.nc"
    data.to_netcdf(path)
    run = speed.measure("-c", TIMED, str(path))
    path.unlink()
    seconds, law = run.output.split()[-2:]
    return {"samples": data.size, "seconds": float(seconds), "gigabytes": run.gigabytes, "law": law}


def measure(part: str, folder: Path) -> None:
    score, keys = {
        "measured": (score_measurement, [{"files": files} for files in MEASURED]),
        "lab": (score_lab, [{"kind": k, "seed": s} for s in (None, *DRAWS) for k in LAB]),
        "search": (
            lambda kind, seed: score_problem(draw_search(kind, seed)),
            [{"kind": k, "seed": s} for s in SEARCHES for k in SEARCHED],
        ),
        "trials": (lambda seed: score_problem(draw_trial(seed)), [{"seed": s} for s in TRIALS]),
        "scaling": (partial(time_length, folder), [{"length": n} for n in (1, 10, 100)]),
    }[part]
    for key in keys:
        Ledger(folder, f"laws-{part}").ensure(partial(score, **key), **key)


def tabulate_measured(folder: Path) -> Rows:
    yield "Data", "Verdict", "First law", "Probability", "Found (allowed)", "Met", "Seconds"
    for row in Ledger(folder, "laws-measured").rows():
        notes = [
            f"{name} {'–' if own is None else f'{own:.4g}'} ({low:.4g} to {high:.4g})"
            for name, own, low, high in row["figures"]
        ] or [f"`{row['equation']}`"]
        if "bounds" in row:
            notes += [
                f"the bound on `{term}` {'holds' if ok else 'fails'}" for term, ok in row["bounds"]
            ] or ["no bound on a true term"]
        met = "yes" if row["right"] and row["within"] else "no"
        yield (
            f"`{row['files']}`",
            row["verdict"],
            f"`{row['law']}`",
            "–" if row["probability"] is None else f"{row['probability']:.3f}",
            "; ".join(notes),
            met if MEASURED[row["files"]][1] else "–",
            f"{row['seconds']:.0f}",
        )


def _write_error(error: float) -> str:
    return percent(error) if error < 100 else "over 100%"


def summarize(rows: list[Row]) -> tuple[str, ...]:
    """The cells under `_SUMMARY`. An error of the speed counts whatever law came first."""
    sure = [row for row in rows if row["verdict"] == "identified"]
    speeds = [100 * row["speed"] for row in rows if row["speed"] is not None]
    return (
        count(row["right"] for row in rows if row["truth"]),
        str(sum(row["right"] for row in sure)),
        str(sum(not row["right"] for row in sure)),
        ", ".join(map(_write_error, (np.median(speeds), max(speeds)))) if speeds else "–",
        share(held for row in rows for held in row["covered"]),
        f"{np.median([row['seconds'] for row in rows]):.0f}",
    )


_SUMMARY = (
    "First law right", "`identified`, right", "`identified`, wrong",
    "Error of the speed: median, worst", "Covered", "Seconds",
)  # fmt: skip


def tabulate_lab(folder: Path) -> Rows:
    yield "Case", "The file", "Within tolerance, with fresh draws", "Worst Q or h", *_SUMMARY
    for kind in LAB:
        if rows := Ledger(folder, "laws-lab").rows(kind=kind):
            file = (f"`{r['law']}`, {r['verdict']}" for r in rows if r["seed"] is None)
            errors = [100 * e for r in rows for n, e in r["errors"].items() if n in ("Q", "h")]
            within, worst = count(r["within"] for r in rows), percent(max(errors, default=None))
            yield f"`{kind}`", next(file, "–"), within, worst, *summarize(rows)


def tabulate_trials(folder: Path) -> Rows:
    yield "Problems", "Verdicts", *_SUMMARY
    rows, search = Ledger(folder, "laws-trials").rows(), Ledger(folder, "laws-search")
    groups = {"A law holds": [row for row in rows if row["truth"]]}
    groups["No law holds"] = [row for row in rows if not row["truth"]]
    groups |= {f"No catalogue: {kind}": search.rows(kind=kind) for kind in SEARCHED}
    for title, own in groups.items():
        if own:
            yield title, tally(row["verdict"] for row in own), *summarize(own)


def tabulate_scaling(folder: Path) -> Rows:
    yield "Samples of noise in a duct", "First law", "Seconds", "Times the row above", "Peak GB"
    rows = Ledger(folder, "laws-scaling").rows()
    for before, row in zip([None, *rows], rows, strict=False):
        ratio = f"{row['seconds'] / before['seconds']:.1f}" if before else "–"
        seconds, memory = f"{row['seconds']:.1f}", f"{row['gigabytes']:.2f}"
        yield f"{row['samples']:,}", f"`{row['law']}`", seconds, ratio, memory


TABLES = {
    "laws_measured": tabulate_measured,
    "laws_lab": tabulate_lab,
    "laws_trials": tabulate_trials,
    "laws_scaling": tabulate_scaling,
}
# A child's peak memory is at least its parent's, so scaling comes before the parent grows.
PARTS = ("scaling", "measured", "lab", "search", "trials")

if __name__ == "__main__":
    command(__doc__, {part: partial(measure, part) for part in PARTS})
