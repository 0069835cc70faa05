"""Runs built from a known wave, so that the report is tested without any training."""

from dataclasses import fields, replace

import numpy as np
import pytest

from wavelaw.data.medium import Parameter, collect_quantities
from wavelaw.data.record import Record
from wavelaw.data.traces import Traces
from wavelaw.laws.dimensions import LENGTH, SPEED, UNKNOWN
from wavelaw.laws.equation import pretty
from wavelaw.laws.parsing import parse_equation
from wavelaw.result import parts
from wavelaw.result.discovery import Discovery
from wavelaw.result.run import Run
from wavelaw.signal.dispersion.curves import measure_dispersion
from wavelaw.solvers.inversion.held_out import SimulationCheck


def ring(length, duration, centre):
    """A pulse that spreads from `centre`, given as shares of `length`."""

    def field(points):
        radius = np.linalg.norm(points[:, :-1] / length - centre, axis=1)
        phase = (radius - 0.7 * points[:, -1] / duration) / 0.05
        return -phase * np.exp(-(phase**2)) / np.sqrt(1 + 20 * radius)

    return field


def estimate(text, medium, misfit=2e-4, meaning=""):
    equation = parse_equation(text, medium)
    count = len(equation.terms)
    intervals = tuple((c - 0.002 * abs(c), c + 0.002 * abs(c)) for c in equation.coefficients)
    return parts.Estimate(equation, intervals, ("1",) * count, (meaning,) * count, misfit)


def search_parts(estimates):
    rng = np.random.default_rng(0)
    candidates, tradeoff, evolution = [], [], []
    for rank, one in enumerate(estimates):
        equation = one.equation
        redundancy = 1e-3 * 30**rank
        wander = 1 + redundancy * rng.normal(size=(10, len(equation.terms)))
        known = {
            "lhs": equation.lhs,
            "genome": f"[{equation.order}]{{[2],[0,{rank}]}}{{[2],[2]}}",
            "translation": str(equation),
            "expression": equation.rhs,
            "coefficients": equation.coefficients,
            "misfit": one.misfit,
        }
        candidates.append(
            part(
                parts.Candidate,
                **known,
                terms=tuple(map(pretty, equation.terms)),
                redundancy=redundancy,
                physical_loss=0.01,
                pic=0.01 * redundancy,
                windows=tuple(map(tuple, wander * equation.coefficients)),
                admitted=one.misfit < 0.5,
            )
        )
        tradeoff.append(part(parts.Tradeoff, **known, terms=len(equation.terms)))
        generations = [range(4, 21), range(1, 4), range(1, 21)][rank]
        fitness = one.misfit + 1e-3 * len(equation.terms)
        evolution += [
            part(parts.Generation, **known, generation=number, fitness=fitness)
            for number in generations
        ]
    evolution.sort(key=lambda one: one.generation)
    return {
        "candidates": tuple(candidates),
        "tradeoff": tuple(tradeoff),
        "evolution": tuple(evolution),
    }


def part(kind, **known):
    return kind(**{field.name: known[field.name] for field in fields(kind)})


def build_run(
    counts=None,
    *,
    length=1000.0,
    duration=0.36,
    fraction=1.0,
    noise=0.0,
    scattered=False,
    simulated=True,
    dimensionless=False,
    speed="v",
    mapped=False,
    **changes,
):
    """`counts` gives the nodes along each axis; `changes` replace attributes of the discovery."""
    counts = counts or {"x": 31, "z": 31, "t": 21}
    rng = np.random.default_rng(0)
    axes, space = tuple(counts), tuple(counts)[:-1]
    ends = np.array([duration if axis == "t" else length * (counts[axis] > 1) for axis in axes])
    nodes = [np.linspace(0, end, count) for end, count in zip(ends, counts.values(), strict=True)]
    points = np.stack(np.meshgrid(*nodes, indexing="ij"), axis=-1).reshape(-1, len(axes))
    points = points[rng.random(len(points)) < fraction]
    if scattered:
        points = rng.random(points.shape) * ends
    centre = ends[:-1] / length / 2
    wave = ring(length, duration, centre)
    values = wave(points)
    record = Record(
        axes,
        points,
        values + noise * values.std() * rng.normal(size=len(values)),
        UNKNOWN if dimensionless else LENGTH,
        dimensionless,
        dict(zip(space, centre * length, strict=True)),
    )
    medium = {speed: Parameter.constant(0.7 * length / duration, SPEED)}
    if mapped:
        grid = {axis: np.linspace(0, length, 9) for axis in space}
        ramp = 1 + sum(np.meshgrid(*grid.values(), indexing="ij")) / length
        medium = {speed: Parameter(medium[speed].values * ramp, SPEED, grid)}
    laplacian = " + ".join(f"u_{axis}{axis}" for axis in space)
    estimates = [
        estimate(f"u_tt = 0.9991*{speed}**2*({laplacian})", medium),
        estimate(f"u_tt = 0.998*{speed}**2*({laplacian}) - 3e-5*{speed}**2*u*u_xxx", medium, 19e-5),
        estimate(f"u_t = 0.02*{speed}*u_x**2", medium, 0.98),
    ]
    attributes = {
        "verdict": "identified",
        "reason": "It explains 99.98% of u_tt, and no other equation comes close.",
        "best": estimates[0],
        "quantities": collect_quantities(record.dimension, space, medium),
        "medium": medium,
        "extents": record.extents,
        "dimensionless": dimensionless,
        "seconds": {"fit": 12.3, "evolve": 0.8},
        "choices": {"weight_decay": 0.1, "optimizer": "soap"},
        "diagnostics": {"held_out_error": 0.012},
        "refinements": (
            parts.Refinement("svd", (0.9975,)),
            parts.Refinement("pinn", (0.9991,)),
        ),
        "simulation": SimulationCheck("The simulation explains the samples.", 0.031, 0.03),
        **search_parts(estimates),
    }
    slower = ring(length, 1.01 * duration, centre)
    return Run(
        Discovery(**{**attributes, **changes}),
        record,
        lambda at: np.where(at[:, -1] < 0.97 * duration, wave(at), np.nan),
        (lambda at: np.where(at[:, -1] > 0.1 * duration, slower(at), np.nan))
        if simulated
        else None,
        spectrum=measure_dispersion([record])[1],
    )


def without_network(run):
    """The run as the spectral estimator alone leaves it."""
    opinion = parts.Opinion("spectral", str(run.discovery.equation), "identified")
    coefficients = run.discovery.equation.coefficients
    discovery = replace(
        run.discovery,
        derivatives=parts.EstimatorChoice(
            "spectral", "The record holds complete traces.", (opinion,)
        ),
        candidates=(),
        refinements=tuple(parts.Refinement(name, coefficients) for name in ("svd", "spectral")),
        seconds={"spectrum": 0.2, "evolve": 0.8},
        choices={"spectral.taper": 4},
        diagnostics={"misfit": 2e-4, "noise_misfit": 1.9e-4},
        simulation=SimulationCheck("Not simulated. The record is too long."),
    )
    return replace(run, discovery=discovery, simulated=None)


def build_joint_run(count, counts=None, *, odd=(), faint=(), names=None, moved=True, **changes):
    """`count` records, of which the second is shown. `odd` and `faint` hold numbers from 1."""
    rng = np.random.default_rng(0)
    best = estimate("u_tt = 4e6*u_xx - 12*u_t + 0.003*u_xxtt", ())
    run = build_run(counts or {"x": 31, "t": 41}, best=best, refinements=(), **changes)
    joint = np.array(best.equation.coefficients)
    records, fits = [], []
    for number in range(1, count + 1):
        name = (names or {}).get(number, f"run_{number:03}.nc")
        shift = np.zeros(len(run.record.axes))
        shift[:-1] = moved * (number - 2) * 1500 / count * (np.ptp(run.record.points, 0)[:-1] > 0)
        source = {axis: at + 20 * (number - 2) for axis, at in run.record.source.items()}
        records.append(
            replace(run.record, points=run.record.points + shift, source=source, name=name)
        )
        own = joint * (1 + 0.004 * rng.normal(size=3) + 0.05 * (number in odd))
        intervals = tuple((c - 0.008 * abs(c), c + 0.008 * abs(c)) for c in own)
        known = ((), ()) if number in faint else (tuple(own), intervals)
        fits.append(parts.RecordFit(name, len(run.record), *known, 3e-4, number in odd))
    discovery = replace(run.discovery, records=tuple(fits))
    return replace(run, discovery=discovery, record=records[1], records=tuple(records))


def build_long_run(receivers, *, periods=600, noise=0.3, listed=None):
    """A 10 Hz wave at (n, space axes) receivers, loudest at 60% of the record.

    With `listed`, only so many samples are points, and the record holds its traces whole.
    """
    rng = np.random.default_rng(0)
    times = np.arange(12 * periods) / 120

    def wave(points):
        x, t = points[:, 0], points[:, -1]
        swell = 1 + 2 * np.exp(-(((t / times[-1] - 0.6) / 0.05) ** 2))
        return swell * np.sin(2 * np.pi * (10 * t - x / 400))

    points = np.column_stack([receivers.repeat(len(times), 0), np.tile(times, len(receivers))])
    values = wave(points) + noise * rng.normal(size=len(points))
    axes = (*"xy"[: receivers.shape[1]], "t")
    record = Record(axes, points, values)
    if listed:
        whole = Traces(receivers, times, values.reshape(len(receivers), -1).astype("float32"))
        record = replace(record.take(rng.choice(len(points), listed, False)), whole=whole)
    return replace(without_network(build_run(dict.fromkeys(axes, 5))), record=record, fitted=wave)


@pytest.fixture(scope="session")
def make_joint_run():
    return build_joint_run


@pytest.fixture(scope="session")
def make_long_run():
    return build_long_run


@pytest.fixture(scope="session")
def spectral_run():
    return without_network(build_run({"x": 31, "t": 41}))


@pytest.fixture(scope="session")
def two_estimators():
    opinions = (
        parts.Opinion("spectral", "u_tt = 0.9991 v² u_xx", "identified", 0.0412),
        parts.Opinion("network", "u_tt = 0.71 v² u_xx - 3 u", "not_found", 0.377),
    )
    return parts.EstimatorChoice(
        "spectral", "Its field predicts held-out samples better.", opinions
    )


@pytest.fixture(scope="session")
def make_run():
    return build_run


@pytest.fixture(scope="session")
def make_estimate():
    return estimate


@pytest.fixture(scope="session")
def approximate_run():
    residual, left = (0.1, 0.7, 0.2), (0.3, 0.4, 0.3)
    ends = {"x": 1000, "z": 1000, "t": 0.36, "frequency": 900}
    return build_run(
        verdict="ambiguous",
        approximate=True,
        band=parts.Band((80.3, 896), (3.41, 38.2)),
        absent=(
            parts.Absent("u_xxxx", "stiffness", (-3, 4), "m**4/s**2", 1.3),
            parts.Absent("u_t", "damping", (-0.4, 0.1), "1/s", 0.0012),
        ),
        residual=tuple(
            parts.Profile(axis, tuple(np.linspace(0, end, 4)), residual, left)
            for axis, end in ends.items()
        ),
    )
