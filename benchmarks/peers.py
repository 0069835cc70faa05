"""PySINDy, by finite differences and in weak form, on the data that wavelaw is measured on.

The parts are:

    peers   Each method's error and time, with the settings in `results/peers-settings.jsonl`.
            On complete grids the methods include wavelaw's `derivatives=spectral laws=none`.
    tune    The search for those settings. It is slow, and runs only if it is named.

PySINDy gets its best shot, with help that no user could give it:
- It is told the left side. On the acoustic cases its library is wavelaw's: the six terms whose
  units balance. Both sides are divided by v², which keeps the weak form exact in a varying medium.
  On the 1-D files the library is uᵖ ∂ₓᵏu for p up to 2 and k up to 4, with u, u² and u³.
- Missing samples are filled, and noise is smoothed, by kriging with the true noise level and
  correlation lengths taken from the clean field.
- The kriging lengths, the weak form's windows and the threshold are tuned for each case and seed
  against the true equation, and the smallest error is kept. The range of the first two grows until
  that setting lies inside it.

`error` is the largest relative error of a coefficient, null for a wrong form. `seconds` is the CPU
time on one core of one fit with the kept settings, gridding included; tuning, imports and making
the data are not.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache, partial, reduce
from itertools import product
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
import pysindy
import xarray as xr
from ledger import ROOT, Ledger, Row, command, public
from scipy.io import loadmat
from scipy.sparse.linalg import LinearOperator, cg
from threadpoolctl import threadpool_limits

import wavelaw
from wavelaw.data.dataset import Dataset
from wavelaw.data.record import Record
from wavelaw.laws.equation import Equation
from wavelaw.laws.parsing import parse_equation, parse_term
from wavelaw.laws.terms import Derivative, Term
from wavelaw.synthetic.acquisition import degrade
from wavelaw.synthetic.datasets import generate
from wavelaw.synthetic.keys import SyntheticSettings
from wavelaw.synthetic.scoring import score

#: Dataset, noise and fraction.
CASES = (
    ("homogeneous", 0, 0.2), ("homogeneous", 1, 0.2), ("homogeneous", 4, 0.2),
    ("homogeneous", 0, 1), ("homogeneous", 0, 0.01), ("marmousi", 0, 0.2), ("marmousi", 1, 0.2),
    ("kdv", 0, 1), ("kdv", 0.5, 1), ("klein_gordon_1d", 0, 1), ("klein_gordon_1d", 0.5, 1),
)  # fmt: skip
SEEDS = (101, 102, 103)
#: File, its variables for the field and the time, and the published equation.
FILES = {
    "kdv": ("KdV-PINN.mat", "uu", "tt", "u_t = -u*u_x - 0.0025*u_xxx"),
    "klein_gordon_1d": ("KG_Exp.mat", "usol", "t", "u_tt = 0.5*u_xx - 5*u"),
}
#: The first kriging lengths and half-widths of the weak form's windows to try, in correlation
#: lengths, by the number of space axes. Each range grows until the best setting lies inside it.
LENGTHS = {
    "finite_difference": {1: (0.4, 0.55, 0.7, 0.9, 1.1, 1.4, 1.7), 2: (1.6, 2.3, 3.2, 4.5, 6.4, 9)},
    "weak_form": {1: (0.4, 0.7, 1.1, 1.7), 2: (1.1, 1.6, 2.3, 3.2, 4.5, 6.4)},
}
WINDOWS = {1: (1.5, 3.0), 2: (2.5, 5.0)}
THRESHOLDS = np.geomspace(0.003, 0.9, 12)
ROWS = 20_000
DOMAINS = 300

#: Gives (rows, 1 + terms), the left side first, from the field on the grid.
Columns = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Problem:
    """A clean dataset, its grid and the library that PySINDy searches.

    Attributes:
        correlation: RMS(u) / RMS(du) along each axis.
        weight: What multiplies the left side on the grid: 1 / v², or 1.
    """

    clean: Dataset
    truth: Equation
    nodes: tuple[np.ndarray, ...]
    correlation: np.ndarray
    weight: np.ndarray
    terms: tuple[Term, ...]

    @property
    def axes(self) -> tuple[str, ...]:
        return self.clean.record.axes

    def derivative(self, field: np.ndarray, letters: str) -> np.ndarray:
        """PySINDy's fourth-order differences along the one axis that `letters` names."""
        if not letters:
            return field
        axis = self.axes.index(letters[0])
        method = pysindy.FiniteDifference(order=4, d=len(letters), axis=axis, is_uniform=True)
        return np.asarray(method(field[..., None], self.nodes[axis]))[..., 0]


@lru_cache(maxsize=1)
def problem_of(name: str) -> Problem:
    if name in FILES:
        file, field, time, equation = FILES[name]
        stored = loadmat(public(f"sim_eqgpt/{file}"))
        points = np.stack(np.meshgrid(stored["x"], stored[time], indexing="ij"), -1).reshape(-1, 2)
        samples = Record(("x", "t"), points, stored[field].ravel(), dimensionless=True)
        clean = Dataset((samples,), {}, parse_equation(equation, ()))
        factors = ["u", "u_x", "u_xx", "u_xxx", "u_xxxx"]
        texts = [f"u**{power}*{factor}" for power in range(3) for factor in factors]
    else:
        path = public("marmousi_10m") if name == "marmousi" else None
        clean = generate(SyntheticSettings(name=name, path=path), {})
        along_x = ["u_xx", "u*u_xxx", "u_x*u_xx", "u*u_x*u_xxx", "u*u_xx**2", "u_x**2*u_xx"]
        texts = [f"v**2*({text} + {text.replace('x', 'z')})" for text in along_x]
    assert clean.truth is not None
    record = clean.record
    nodes = tuple(np.unique(column) for column in record.points.T)
    field = on_grid(record, nodes)[0]
    correlation = np.array([field.std() / slope.std() for slope in np.gradient(field, *nodes)])
    weight = np.ones(())
    if clean.medium:
        position = dict(zip(record.axes, np.ix_(*nodes), strict=True))
        weight = clean.medium["v"].at(position) ** -2.0
    terms = tuple(parse_term(text, clean.medium) for text in texts)
    return Problem(clean, clean.truth, nodes, correlation, weight, terms)


def on_grid(samples: Record, nodes: tuple[np.ndarray, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The samples on their grid with zeros between them, and where they are."""
    field, known = np.zeros((2, *map(len, nodes)))
    index = tuple(map(np.searchsorted, nodes, samples.points.T))
    field[index], known[index] = samples.values, 1
    return field, known


def krige(problem: Problem, samples: Record, noise: float, length: float) -> np.ndarray:
    """The mean of a Gaussian process on the grid; for `length` 0, the samples as they are.

    With the kernel factored as B Bᵀ axis by axis and the mask M, the field is B w, where
    (Bᵀ M B + noise² I) w = Bᵀ M u.
    """
    field, known = on_grid(samples, problem.nodes)
    if not length:
        return field
    bases, variances = [], []
    for nodes, scale in zip(problem.nodes, length * problem.correlation, strict=True):
        values, vectors = np.linalg.eigh(np.exp(-0.5 * ((nodes[:, None] - nodes) / scale) ** 2))
        kept = values > 1e-5 * values.max()
        bases.append((vectors[:, kept] * np.sqrt(values[kept])).astype(np.float32))
        variances.append(values[kept])
    transposed, mask, ridge = [basis.T for basis in bases], known.astype(bool), noise**2 + 1e-4
    diagonal = known.mean() * reduce(np.multiply.outer, variances) + ridge

    def apply(matrices: list[np.ndarray], array: np.ndarray) -> np.ndarray:
        return reduce(lambda a, m: np.tensordot(a, m, (0, 1)), matrices, array.astype(np.float32))

    def normal(weights: np.ndarray) -> np.ndarray:
        masked = apply(bases, weights.reshape(diagonal.shape)) * mask
        return apply(transposed, masked).ravel() + ridge * weights

    shape = (diagonal.size, diagonal.size)
    weights, _ = cg(
        LinearOperator(shape, normal, dtype=float),
        apply(transposed, field).ravel().astype(float),
        M=LinearOperator(shape, lambda residual: residual / diagonal.ravel(), dtype=float),
        rtol=1e-5,
        maxiter=80,
    )
    return apply(bases, weights.reshape(diagonal.shape)).astype(float)


def finite_differences(problem: Problem) -> Columns:
    """The library at random nodes, away from the edges where smoothing is one-sided."""
    rng = np.random.default_rng(0)
    rows = tuple(rng.integers(len(n) // 12, len(n) - len(n) // 12, ROWS) for n in problem.nodes)

    def columns(field: np.ndarray) -> np.ndarray:
        derivative = cache(lambda factor: problem.derivative(field, factor.letters)[rows])
        left = derivative(Derivative("t" * problem.truth.order))
        left = left * np.broadcast_to(problem.weight, field.shape)[rows]
        right = [term.evaluate(derivative, lambda *_: 1.0) for term in problem.terms]
        return np.column_stack([left, *right])

    return columns


def weak_form(problem: Problem, window: float) -> Columns:
    """The library integrated over random windows.

    The left side and the linear terms are integrated by parts. Products of derivatives cannot be,
    so they are formed by finite differences and then integrated.
    """
    linear = [term for term in problem.terms if term.degree == 1]
    np.random.seed(0)  # noqa: NPY002  (PySINDy places its windows with the global generator)
    library = pysindy.WeakPDELibrary(
        function_library=pysindy.IdentityLibrary(),
        spatiotemporal_grid=np.stack(np.meshgrid(*problem.nodes, indexing="ij"), axis=-1),
        derivative_order=max(problem.truth.order, *(term.order for term in linear)),
        implicit_terms=True,
        include_interaction=False,
        K=DOMAINS,
        H_xt=np.minimum(window * problem.correlation, [0.2 * np.ptp(n) for n in problem.nodes]),
        p=6,
    )
    moved = ["".join(map(str.__mul__, problem.axes, index)) for index in library.multiindices]

    def columns(field: np.ndarray) -> np.ndarray:
        derivative = cache(lambda factor: problem.derivative(field, factor.letters))
        products = [term for term in problem.terms if term not in linear]
        inputs = [field * problem.weight, field]
        inputs += [term.evaluate(derivative, lambda *_: 1.0) for term in products]
        integrals = np.asarray(library.fit_transform(np.stack(inputs, axis=-1)))
        of = dict(zip(["", *moved], integrals.T.reshape(-1, len(inputs), DOMAINS), strict=True))
        right = dict(zip(products, of[""][2:], strict=True))
        right |= {t: t.evaluate(lambda d: of[d.letters][1], lambda *_: 1.0) for t in linear}
        return np.column_stack([of["t" * problem.truth.order][0], *map(right.get, problem.terms)])

    return columns


def regress(problem: Problem, columns: np.ndarray, threshold: float) -> Equation:
    """Sequentially thresholded least squares; `threshold` is a share of the left side's size."""
    norms = np.linalg.norm(columns, axis=0)
    scaled = columns / norms
    with warnings.catch_warnings(action="ignore"):
        optimizer = pysindy.STLSQ(threshold=threshold, alpha=1e-6).fit(scaled[:, 1:], scaled[:, 0])
    values = optimizer.coef_[0] * norms[0] / norms[1:]
    kept = np.flatnonzero(values)
    terms = tuple(problem.terms[index] for index in kept)
    return Equation(problem.truth.order, terms, tuple(map(float, values[kept])))


def timed(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    start = process_time()
    return function(*arguments), process_time() - start


@lru_cache(maxsize=5)
def form_of(problem: Problem, window: float) -> tuple[Columns, float]:
    """The weak form, or for window 0 finite differences; and the seconds of its set-up."""
    return timed(weak_form, problem, window) if window else timed(finite_differences, problem)


def trial(problem: Problem, gridded: tuple[np.ndarray, float], window: float) -> dict:
    """The outcome with the best threshold. The set-up is charged to every fit."""
    (field, gridding), (build, setup) = gridded, form_of(problem, window)
    columns, building = timed(build, field)
    outcomes = []
    for threshold in THRESHOLDS:
        equation, fitting = timed(regress, problem, columns, threshold)
        outcome = score(equation, problem.truth, problem.clean.medium)
        outcomes.append(
            {
                "right_form": bool(outcome.right_form),
                "error": float(outcome.error) if outcome.right_form else None,
                "seconds": round(gridding + setup + building + fitting, 3),
                "equation": str(equation),
                "threshold": round(threshold, 4),
            }
        )
    return min(outcomes, key=error_of)


def error_of(outcome: dict) -> float:
    return outcome["error"] if outcome["right_form"] else np.inf


def tuned(problem: Problem, method: str, samples: Record, noise: float) -> dict:
    """The best kriging length and window, with the ranges that were searched."""
    axes, whole = len(samples.space), len(samples) == len(problem.clean.record)
    # Differences gain from smoothing even on clean data; the weak form has its own.
    smoothed = noise or not whole or method == "finite_difference"
    lengths = [*[0.0] * whole, *(LENGTHS[method][axes] if smoothed else ())]
    windows = list(WINDOWS[axes]) if method == "weak_form" else [0.0]
    gridded = cache(lambda length: timed(krige, problem, samples, noise, length))
    outcomes: dict[tuple[float, float], dict] = {}
    while fresh := [pair for pair in product(lengths, windows) if pair not in outcomes]:
        outcomes |= {pair: trial(problem, gridded(pair[0]), pair[1]) for pair in fresh}
        best = min(outcomes, key=lambda pair: error_of(outcomes[pair]))
        for values, value in zip((lengths, windows), best, strict=True):
            if value and outcomes[best]["right_form"]:
                values += [round(1.4 * value, 2)] * (value == max(values))
                values += [round(value / 1.4, 2)] * (value == min(values))
    return {"length": best[0], "window": best[1], "lengths": lengths, "windows": windows}


def spectral(problem: Problem, samples: Record, seed: int) -> dict:
    """wavelaw's own weak form as a user calls it from Python, with nothing tuned."""
    unit = "1" if samples.dimensionless else "m"
    units = {axis: "s" if axis == "t" and unit == "m" else unit for axis in problem.axes}
    axes = {
        a: (a, nodes, {"units": units[a]}) for a, nodes in zip(units, problem.nodes, strict=True)
    }
    field = xr.DataArray(on_grid(samples, problem.nodes)[0], axes, name="u", attrs={"units": unit})
    call = partial(wavelaw.discover, derivatives="spectral", laws="none", seed=seed)
    result, seconds = timed(call, field, problem.clean.medium)
    outcome = score(result.equation, problem.truth, problem.clean.medium)
    return {
        "right_form": bool(outcome.right_form),
        "error": float(outcome.error) if outcome.right_form else None,
        "seconds": round(seconds, 3),
        "equation": str(result.equation),
    }


def draw_samples(dataset: str, noise: float, fraction: float, seed: int) -> tuple[Problem, Record]:
    problem = problem_of(dataset)
    return problem, degrade(problem.clean, noise, fraction, seed, independent=True).record


def tune(case: Row, method: str) -> Row:
    problem, samples = draw_samples(**case)
    return tuned(problem, method, samples, case["noise"])


def repeat(case: Row, method: str) -> Row:
    """One fit; that of PySINDy with its tuned settings."""
    problem, samples = draw_samples(**case)
    if method == "spectral":
        return spectral(problem, samples, case["seed"])
    [kept] = Ledger(ROOT / "benchmarks/results", "peers-settings").rows(**case, method=method)
    gridded = timed(krige, problem, samples, case["noise"], kept["length"])
    return trial(problem, gridded, kept["window"])


def measure(run: Callable[..., Row], name: str, folder: Path) -> None:
    for (dataset, noise, fraction), seed in product(CASES, SEEDS):
        for method in (*LENGTHS, *["spectral"] * (run is repeat and fraction == 1)):
            case = {"dataset": dataset, "noise": noise, "fraction": fraction, "seed": seed}
            Ledger(folder, name).ensure(partial(run, case, method), **case, method=method)


if __name__ == "__main__":
    parts = {"peers": partial(measure, repeat, "peers")}
    with threadpool_limits(1):
        command(__doc__, parts | {"tune": partial(measure, tune, "peers-settings")}, ["peers"])
