"""The genetic algorithm over dispersion relations that nobody listed.

A genome is a set of terms of  Dt² = sum_i c_i Dt^a K^b,  where Dt = iw and K = |k|. A term may
hold tanh(h K), a fitted exponent or, for waves that go one way, an odd derivative Dx^b. Each
coefficient takes the units that balance its term, and h is a length. A relation of first order in
time appears multiplied by Dt.

A relation D(w, k) = 0 misses a measured log k by D / (k dD/dk) (Sampson 1982), so its
coefficients come from a few weighted linear fits.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations
from math import factorial

import numpy as np
from scipy.special import softmax

from wavelaw.derivatives.matrix import Subset
from wavelaw.laws.law import EVOLVED, Law, parse_law
from wavelaw.laws.monomials import MOST_IN_TIME, Monomial, list_monomials, list_terms
from wavelaw.observer import Observer
from wavelaw.result.parts import Generation
from wavelaw.search.genetic import decode, evolve
from wavelaw.settings import GASettings
from wavelaw.signal.branch import Branch
from wavelaw.thresholds import BEAM_WIDTH, ROUND_OFF

# Definitions, and what follows from mathematics or round-off.
#: Tension and stiffness; and with them cutoff, damping, viscosity, and lateral and rotary inertia.
_LEADING = {Monomial(0, 2), Monomial(0, 4)}
_COMMON = _LEADING | {
    Monomial(0, 0),
    Monomial(1, 0),
    Monomial(1, 2),
    Monomial(2, 2),
    Monomial(4, 0),
}

# Prior beliefs, in round numbers.
_BITS = {"": 0, "Dx": 1}

# Limits on time and memory.
#: In a relation.
_MOST_TERMS = 4
#: The library is small, so a larger population, more generations or more leaders only cost time.
_POPULATION, _GENERATIONS, _LEADERS = 100, 30, 10

# Set by trial on the tuning problems, and not calibrated.
#: What a parameter costs in log evidence, about the log of its prior's width over its error.
_OCCAM = 4.0


class Relations:
    """Fits genomes to a branch. Frequencies and wavenumbers are in units of its scale."""

    def __init__(self, branch: Branch, whitener: np.ndarray) -> None:
        """`whitener` makes the errors of the real and imaginary parts of log k independent."""
        self.branch, self._whitener = branch, whitener
        self.terms = list_monomials(bool(branch.directions.all()))
        self._s = 1j * branch.frequencies / branch.scale.frequency
        self._k = branch.wavenumbers / branch.scale.wavenumber
        turn = -1j * branch.directions
        # One more row of zeros serves the padding of a genome.
        rows = [self._s**a * (self._k * turn ** (f == "Dx")) ** b for a, b, f in self.terms]
        self._table = np.array([*rows, 0 * self._s])
        self._space = np.array([one.space for one in self.terms] + [0])
        self._factors = np.array([one.factor for one in self.terms] + [""])
        # Each term's length in bits. A parameter inside it costs as much as another term.
        lengths = [(a + b) / 2 + _BITS.get(f, 7) + 4 * (b % 2) for a, b, f in self.terms]
        self._chances = softmax(-np.log(2) * np.array(lengths))
        self._known: dict[Subset, tuple[float, np.ndarray]] = {}

    def score(self, population: np.ndarray) -> np.ndarray:
        """Minus the log posterior of each genome, but for a constant."""
        genomes = list(map(decode, population))
        if new := [one for one in dict.fromkeys(genomes) if one not in self._known]:
            padded = _pad(new)
            factors = self._factors[padded]
            fitted = np.isin(factors, ("Dt**beta", "K**beta")).sum(axis=1)
            deep = np.any(factors == "tanh", axis=1)
            # Only a genome with a parameter inside a function needs several starts.
            again = np.flatnonzero(fitted | deep)
            rows = np.r_[np.arange(len(new)), again, again]
            # Starts for beta and log h, spread over their ranges by trial.
            starts = np.repeat(
                [[0.05, 0], [0.7, 0.8], [1.6, -0.8]], [len(new), *[len(again)] * 2], 0
            )
            squares, values = self._fit(padded[rows], starts)
            count, sizes = len(self._whitener), np.sum(padded >= 0, axis=1)
            # Far from the data, the errors are taken to be as large as the misfit.
            costs = np.minimum(squares, count) + count * np.log(np.maximum(squares / count, 1))
            priors = -np.log([self.weigh(one) for one in new])
            costs = (
                costs / 2 + (_OCCAM * (sizes + fitted + deep) + priors + 1e3 * (fitted > 1))[rows]
            )
            for i in np.argsort(-costs):
                self._known[new[rows[i]]] = costs[i], values[i]
        return np.array([self._known[one][0] for one in genomes])

    def encode(self, law: Law) -> Subset:
        """The genome of a law; empty if the library lacks one of its terms."""
        terms = list_terms(law)
        return tuple(sorted(map(self.terms.index, terms))) if terms <= set(self.terms) else ()

    def weigh(self, genome: Subset) -> float:
        """The prior weight of a genome with given signs. Each size has half the last one's."""
        terms = {self.terms[i] for i in genome}
        if terms <= _COMMON and terms & _LEADING:
            return 0.5 ** ((len(genome) - 1) ** 2) / 4  # Near that of a listed law as long.
        return float(factorial(len(genome)) * np.prod(self._chances[list(genome)] / 4))

    def _fit(self, genomes: np.ndarray, inner: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Chi-squares and (genomes, terms + 2) coefficients, beta and log h, from those two."""
        s, k, factors = self._s, self._k, self._factors[genomes][..., None]
        deep, in_space = factors == "tanh", factors == "K**beta"
        logs = np.where(in_space, np.log(k), np.where(factors == "Dt**beta", np.log(s), 0))
        raised = np.nonzero(logs[..., -1])
        coefficients, slopes = np.zeros((*genomes.shape, 1)), s**2 * np.ones((len(genomes), 1))
        best, values = np.full(len(genomes), 1e30), np.ones((len(genomes), _MOST_TERMS + 2))
        with np.errstate(all="ignore"):
            for step in range(9 if len(raised[0]) or deep.any() else 6):
                depth = k * np.exp(inner[:, 1:])
                tanh = np.tanh(depth)
                terms = self._table[genomes] * np.where(deep, tanh[:, None], 1)
                terms[raised] *= np.exp(logs[raised] * inner[raised[0], :1])
                by_depth = deep * (depth * (1 / tanh - tanh))[:, None]
                orders = self._space[genomes][..., None] + in_space * inner[:, :1, None] + by_depth
                parts = coefficients * terms
                changes = np.stack([np.sum(parts * one, axis=1) for one in (logs, by_depth)], 1)
                left = (s**2 - parts.sum(axis=1))[:, None]
                if step:
                    slopes = np.sum(parts * orders, axis=1)
                    # The slope changes with the coefficients too.
                    terms = terms * (1 + (step > 1) * orders * left / slopes[:, None])
                columns = np.concatenate([terms, changes, left], axis=1) / slopes[:, None]
                columns = np.concatenate([columns.real, columns.imag], axis=-1)
                white = columns[..., : len(self._whitener)] @ self._whitener.T
                gram = np.nan_to_num(white @ white.mT, nan=1e30, posinf=1e30, neginf=-1e30)
                better = (gram[:, -1, -1] < best) & bool(step)
                best[better] = gram[better, -1, -1]
                values[better] = np.hstack([coefficients[..., 0], inner])[better]
                unit = 1 / np.sqrt(np.abs(np.einsum("gii->gi", gram)[:, :-1, None]) + 1e-200)
                normal = gram[:, :-1, :-1] * unit * unit.mT + 1e-11 * np.eye(_MOST_TERMS + 2)
                steps = unit * np.linalg.solve(normal, unit * gram[:, :-1, -1:])
                moves = steps[:, -2:, 0]
                share = 1 / np.maximum(1, np.abs(moves).max(axis=1, keepdims=True) / 0.5)
                coefficients = coefficients + steps[:, :-2] * share[..., None]
                # Beta stays between the orders 0 and 4, and h within e⁴ of the waves' length.
                inner = np.clip(inner + moves * share, [0.001, -4], [3.999, 4])
        return best, values

    def is_stable(self, genome: Subset) -> bool:
        """Whether no wave of a scored genome grows. One with a fractional Dt is not examined."""
        *coefficients, beta, depth = self._known[genome][1]
        terms = [self.terms[i] for i in genome]
        # By convention, two decades to either side of the measured waves.
        for k in np.geomspace(0.01, 100, 9):
            polynomial = -np.eye(MOST_IN_TIME + 1, dtype=complex)[2]
            factors = {"tanh": np.tanh(k * np.exp(depth)), "K**beta": k**beta}
            for (a, b, factor), value in zip(terms, coefficients, strict=False):
                polynomial[a] += value * (k * 1j ** (factor == "Dx")) ** b * factors.get(factor, 1)
            rates = np.roots(polynomial[::-1])
            if np.any(rates.real > ROUND_OFF * np.abs(rates)):
                return any(one.factor == "Dt**beta" for one in terms)
        return True

    def translate(self, genome: Subset) -> tuple[Law, dict[str, float]]:
        """A scored genome as a law, and its parameters in SI."""
        *coefficients, beta, depth = self._known[genome][1]
        terms, (w, k) = [self.terms[i] for i in genome], self.branch.scale
        less = int(all(one.time > 0 for one in terms))
        values, text = {"beta": beta, "h": np.exp(depth) / k}, ""
        for i, (term, value) in enumerate(zip(terms, coefficients, strict=False), 1):
            a, b = (n + beta * (term.factor == f"{x}**beta") for n, x in zip(term, ("Dt", "K")))  # noqa: B905
            values[f"c{i}"] = abs(value) * w ** (2 - a) / k**b
            text += f" {'-' if value < 0 else '+'} c{i}*{term.write(less)}".rstrip("*")
        law = parse_law(f"{Monomial(2, 0).write(less)} ={text}".replace("= +", "="))
        return replace(law, variant=EVOLVED), values


def _pad(genomes: Iterable[Subset]) -> np.ndarray:
    return np.array([one + (-1,) * (_MOST_TERMS - len(one)) for one in genomes])


def evolve_relations(
    relations: Relations,
    founders: Iterable[Subset],
    settings: GASettings,
    seed: int,
    observer: Observer,
) -> tuple[list[Subset], list[Generation]]:
    """The best genomes, and the best of each generation."""
    history: list[Generation] = []

    def report(number: int, genome: Subset, fitness: float) -> None:
        law, values = relations.translate(genome)
        own = tuple(float(values[one.name]) for one in law.constants)
        history.append(Generation("law", number, str(list(genome)), law.relation, fitness, own))
        observer.evolved(history[-1], "")

    settings = replace(
        settings,
        population=min(settings.population, _POPULATION),
        generations=min(settings.generations, _GENERATIONS),
        max_terms=min(settings.max_terms, _MOST_TERMS),
    )
    count, rng = len(relations.terms), np.random.default_rng(seed)
    founders = [one for one in founders if len(one) <= settings.max_terms]
    found = evolve(relations.score, count, settings, rng, founders, report)
    return _search_beam(relations, found.by_size.values(), settings.max_terms), history


def _search_beam(relations: Relations, found: Iterable[Subset], most: int) -> list[Subset]:
    """The best stable ones of those found, of all short equations, and of a beam search."""
    every = range(len(relations.terms))
    plain = [i for i, one in enumerate(relations.terms) if not (one.factor or one.space % 2)]
    known = {*found, *(one for size in (1, 2, 3) for one in combinations(plain, size))}

    def sort(genomes: Iterable[Subset]) -> list[Subset]:
        pool = sorted(genomes)
        return [pool[i] for i in np.argsort(relations.score(_pad(pool)), kind="stable")]

    beams: list[list[Subset]] = [[()]]
    for size in range(1, most + 1):
        known |= {tuple(sorted({*one, i})) for one in beams[-1] for i in every}
        beams.append(
            sort(one for one in known if len(one) == size)[: BEAM_WIDTH if size > 1 else None]
        )
    leaders = {one for beam in beams[1:] for one in beam[:BEAM_WIDTH]}
    leaders |= {part for one in leaders if one[1:] for part in combinations(one, len(one) - 1)}
    stable = list(filter(relations.is_stable, sort(leaders)))
    firsts = {len(one): one for one in reversed(stable)}
    return list(dict.fromkeys([*stable[:_LEADERS], *firsts.values()]))
