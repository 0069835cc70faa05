"""The fitness of a genome, the lower the better:  F = misfit + ε × length.

That is the paper's, with the misfit taken as a share of the left side's mean square. A linear term
of up to second order has a length of 1, and each further factor or order adds to it. Unless the
user gives ε, it follows from the data: a term must remove more than noise would let it.
"""

from dataclasses import replace

import numpy as np

from wavelaw.derivatives.matrix import Subset, TermMatrix
from wavelaw.derivatives.regression import regress
from wavelaw.derivatives.subsets import find_best_subsets
from wavelaw.laws.library import count_symbols
from wavelaw.search.genetic import evolve
from wavelaw.settings import GASettings
from wavelaw.thresholds import LEAST_GAIN, NOISE_MARGIN

# Limits on time and memory.
#: The generations that look for a long equation before the cost is set.
_SCOUTING = 15

# Set by trial on the tuning problems, and not calibrated.
#: A term must remove this share of the misfit that remains with it, most of the twins' own
#: noise aside. Terms that only imitate the networks' errors remove less.
_GAIN = 0.6
#: By its order: the least misfit that a minor term must remove, and its extra length. High
#: orders need more, since every simulation grid and every network adds a little of them.
_FLOOR = (1e-4, 5e-5, 2e-4, 5e-4, 2e-3)
_EXTRA = (0, 0, 0, 0.5, 2)
#: A term whose RMS is this share of the left side's is no such artefact.
_MAJOR = 0.7
#: Where the noise is measured, a term costs this many times what it gains by chance.
_CHANCE = 6.0
#: In setting the cost, one more term must cut the misfit by this factor.
_WORTHWHILE = 1.3
#: The same, where the noise is measured. A few rows are then fitted closely by any long equation,
#: a little better with each term; the true terms bring the misfit down at once.
_CLIFF = 3.0


def measure_fitness(matrix: TermMatrix, costs: np.ndarray, population: np.ndarray) -> np.ndarray:
    """(n,) the fitness of (n, k) genomes padded with -1, under the `costs` of `price_terms`."""
    coefficients, unexplained = _solve_genomes(matrix, population)
    major = (np.abs(coefficients) > _MAJOR).astype(int)
    return unexplained + np.where(population < 0, 0, costs[major, population]).sum(axis=1)


def price_terms(matrix: TermMatrix, size: int, settings: GASettings, seed: int) -> np.ndarray:
    """(2, terms) costs as a minor and a major term: epsilon times the lengths.

    Unless the user gives it, epsilon follows what the best of the first `size` terms leave.
    """
    terms = matrix.terms
    orders, degrees = np.array([(min(term.order, 4), term.degree) for term in terms]).T
    lengths = np.array([degrees + np.take(_EXTRA, orders), degrees])
    # Of two terms that fit equally well the simpler wins. Any small share would do.
    tie_break = 1 + 1e-3 * np.array([count_symbols(term) for term in terms])
    if settings.epsilon is not None:
        return settings.epsilon * lengths * tie_break
    short = [best for best, *_ in find_best_subsets(matrix, size)[: settings.max_terms]]
    best = _scout(matrix, size, short, settings, seed)
    if matrix.accuracy.measured_noise:
        fit = regress(matrix, best)
        # A low quantile, by trial, since terms that are alike gain together.
        chance = np.quantile(
            np.delete(_estimate_chance_gains(matrix, best), best) if len(terms) > len(best) else 0,
            0.25,
        )
        epsilon = max(_GAIN * fit.excess, _CHANCE * float(chance))
        artefact = _measure_grid_error(matrix, short) if matrix.accuracy.noise_free else 0
        floors = np.array(max(matrix.accuracy.model_error, LEAST_GAIN, artefact))
    else:
        fit, gains = regress(matrix, best), _estimate_chance_gains(matrix, best)
        # The share of the twins' noise that is set aside is by trial.
        shared = fit.misfit - 0.65 * min(fit.noise, fit.misfit)
        # With few independent rows, the best of many terms removes a good share by luck alone.
        # The mean is steadier than the one draw of the maximum.
        epsilon = max(_GAIN * shared, min(2 * max(gains.max(), 6 * gains.mean()), 3 * fit.misfit))
        floors = np.minimum(np.take(_FLOOR, orders), [[np.inf], [_FLOOR[2]]])
    return np.maximum(epsilon * lengths, floors) * tie_break


def _estimate_chance_gains(matrix: TermMatrix, chosen: Subset) -> np.ndarray:
    """(terms,) the misfit that each further term removes from a residual of pure noise."""
    gram, own = matrix.gram[1:, 1:], list(chosen)
    residual = np.append(1, -matrix.solve(np.array([chosen]))[0][0])
    scores = matrix.score_contributions(chosen)[:, 1:] @ residual
    imitation = gram[:, own] @ matrix.invert(chosen)
    new = np.diag(gram) - np.sum(imitation * gram[:, own], axis=1)
    return np.sum((scores - scores[:, own] @ imitation.T) ** 2, axis=0) / (new.clip(0) + 1e-8)


def _measure_grid_error(matrix: TermMatrix, equations: list[Subset]) -> float:
    """What the shortest of these equations leaves, if a simulation's grid could have caused it.

    It must be no larger than a grid's error, and be best explained by a linear term two orders
    above the left side, as a grid's error is.
    """
    for chosen in equations:
        left = matrix.unexplained(chosen)
        if left <= matrix.accuracy.truncation and len(chosen) < len(matrix.terms):
            longer = matrix.unexplained_with(chosen)
            term = matrix.terms[int(longer.argmin())]
            if term.degree == 1 and term.order >= matrix.order + 2 and longer.min() < left / 2:
                return left
    return 0.0


def _solve_genomes(matrix: TermMatrix, population: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The (n, k) coefficients of genomes padded with -1, and the (n,) share that they leave.

    If every term holds a time derivative, the genome is only the rate of change of a u_t
    equation, which the other side searches. It counts as explaining nothing.
    """
    coefficients, unexplained = matrix.solve(population)
    unexplained[matrix.timed[population].all(axis=1)] = 1
    return coefficients, unexplained


def _scout(
    matrix: TermMatrix, size: int, short: list[Subset], settings: GASettings, seed: int
) -> Subset:
    """From the best `short` equations, and a brief evolution that may find a longer one."""
    least, factor = _FLOOR[2], _WORTHWHILE
    if matrix.accuracy.measured_noise:
        noise = regress(matrix, min(short, key=matrix.unexplained, default=(0,))).noise
        least, factor = LEAST_GAIN + (NOISE_MARGIN - 1) * min(noise, 0.1), _CLIFF

    def merit(population: np.ndarray) -> np.ndarray:
        terms = np.sum(population >= 0, axis=1)
        return (_solve_genomes(matrix, population)[1] + least) * factor**terms

    brief = replace(settings, generations=min(settings.generations, _SCOUTING))
    rng = np.random.default_rng([seed, 7, matrix.order])
    return evolve(merit, size, brief, rng, short).merge(short, merit).winner
