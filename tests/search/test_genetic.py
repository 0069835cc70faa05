from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wavelaw.derivatives.subsets import find_best_subsets
from wavelaw.laws.dimensions import LENGTH, SPEED, TIME, Quantities
from wavelaw.laws.genome import Genome
from wavelaw.laws.library import list_extended_terms, list_paper_terms
from wavelaw.search import genetic
from wavelaw.search.evolution import evolve_side
from wavelaw.settings import GASettings

PAPER = Quantities(LENGTH, ("x", "z"), {"v": SPEED})
DAMPED = Quantities(LENGTH, ("x", "z"), {"v": SPEED, "alpha": TIME**-1})


@settings(max_examples=20, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32), st.sampled_from([1, 2]), st.booleans(), st.integers(1, 6))
def test_no_operator_yields_an_unbalanced_empty_or_repetitive_genome(seed, order, paper, width):
    quantities, build = (PAPER, list_paper_terms) if paper else (DAMPED, list_extended_terms)
    terms, rng = build(quantities, order, (3, 3, 4)), np.random.default_rng(seed)
    population = genetic.draw_genomes(9, width, len(terms), rng)
    for operate in (
        lambda p: p,
        lambda p: genetic.cross_over(p, 1, rng),
        lambda p: genetic.add_terms(p, 1, len(terms), rng),
        lambda p: genetic.delete_terms(p, 1, rng),
    ):
        population = operate(population)
        for row in population:
            text = Genome(order, tuple(terms[i] for i in genetic.decode(row))).notation("xz")
            read = Genome.parse(text, "xz", quantities.parameters).terms
            assert len(set(read)) == len(read) > 0
            assert {term.dimension(quantities) for term in read} == {LENGTH / TIME**order}


def test_each_operator_does_what_its_name_says():
    rng, pair = np.random.default_rng(0), np.array([[1, 0, -1], [3, 2, -1]])
    first, second = map(genetic.decode, genetic.cross_over(pair, 1, rng))
    assert sorted(first + second) == [0, 1, 2, 3] and len(set(first) & {2, 3}) == 1
    assert set(genetic.decode(genetic.add_terms(pair, 1, 1000, rng)[0])) > {0, 1}
    assert genetic.decode(genetic.delete_terms(pair, 1, rng)[1]) in [(2,), (3,)]


def exhaustive(side, most):
    every = (c for size in range(most) for c in combinations(range(side.size), size + 1))
    return min(every, key=side.fitness)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("seed", range(4))
def test_on_the_papers_library_evolution_finds_the_exhaustive_optimum(planted, order, seed):
    terms, rng = list_paper_terms(PAPER, order, (3, 3, 4)), np.random.default_rng(seed)
    truth = {int(i): rng.normal() for i in rng.choice(6, seed + 1, replace=False)}
    side = evolve_side(planted(terms, truth, 0.3, seed, order=order), terms, GASettings(), seed)
    assert side.evolution.winner == exhaustive(side, 6)


def test_on_a_small_extended_library_evolution_finds_the_exhaustive_optimum(planted):
    terms = list_extended_terms(DAMPED, 2, (2, 1, 4))
    matrix = planted(terms, {1: 1, 4: -0.5, 9: 0.2}, 0.1)
    side = evolve_side(matrix, terms, GASettings(max_terms=4), 0)
    assert side.evolution.winner == exhaustive(side, 4) == (1, 4, 9)


def test_evolution_finds_four_terms_among_150_and_never_loses_its_best(planted):
    matrix = planted(150, {7: 1, 50: -0.6, 99: 0.3, 149: 0.1})
    evolution = evolve_side(matrix, matrix.terms, GASettings(), 0).evolution
    assert evolution.winner == (7, 50, 99, 149) != evolution.best[0][0]
    assert np.all(np.diff([fitness for _, fitness in evolution.best]) <= 1e-12)


@pytest.mark.parametrize(("epsilon", "winner"), [(1e-4, (1, 4)), (0.05, (1,))])
def test_a_given_epsilon_is_what_a_term_must_remove(planted, epsilon, winner):
    """The second term holds 1% of the left side's mean square."""
    matrix, settings = planted(12, {1: 1, 4: 0.1}), GASettings(generations=10, epsilon=epsilon)
    assert evolve_side(matrix, matrix.terms, settings, 0).evolution.winner == winner


def test_each_generation_is_reported_and_that_changes_nothing(planted):
    matrix, brief, heard = planted(12, {1: 1, 4: 0.5}), GASettings(generations=5), []
    watched = evolve_side(matrix, matrix.terms, brief, 0, lambda *one: heard.append(one))
    assert watched.evolution == evolve_side(matrix, matrix.terms, brief, 0).evolution
    assert heard == [(number, *best) for number, best in enumerate(watched.evolution.best, 1)]


def test_the_algorithm_itself_finds_three_terms_among_600(planted):
    """Its first generation holds 400 of 36 million triples, and no triple is searched for it."""
    matrix = planted(600, {17: 1, 333: -0.7, 580: 0.4}, rows=1500)
    evolution = evolve_side(matrix, matrix.terms, GASettings(), 0).evolution
    assert evolution.best[-1][0] == (17, 333, 580) != evolution.best[0][0]


def test_terms_that_help_only_together_are_found_and_cost_what_they_leave(planted):
    [block] = planted(120, {0: 1}, error=0).blocks
    values, rng = block.values.copy(), np.random.default_rng(1)
    left = rng.standard_normal(values.shape[1])
    values[..., 0], values[..., 101] = left, 0.02 * left - values[..., 11] - values[..., 51]
    values += 1e-4 * rng.standard_normal(values.shape)
    matrix = replace(planted(120, {0: 1}), blocks=(replace(block, values=values),))
    assert min(matrix.misfit(sets[0]) for sets in find_best_subsets(matrix)[:2]) > 0.9
    side = evolve_side(matrix, matrix.terms, GASettings(generations=3), 0)
    assert side.evolution.winner == (10, 50, 100) and side.costs.min() < 0.01


@pytest.mark.parametrize("seed", range(3))
def test_the_fast_exhaustive_search_agrees_with_trying_every_set(planted, seed):
    matrix, costs = (
        planted(14, {2: 1, 5: 0.2}, 1.0, seed),
        np.random.default_rng(seed).random(14) / 300,
    )
    for size, sets in enumerate(find_best_subsets(matrix, 12, costs, keep=4), 1):
        every = combinations(range(12), size)
        assert sets == sorted(every, key=lambda c: matrix.misfit(c) + costs[list(c)].sum())[:4]
