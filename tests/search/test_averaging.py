"""The posterior over the equations of matrices in which the truth is planted."""

from itertools import combinations

import numpy as np
import pytest
from scipy.special import softmax

from wavelaw.evidence.moments.averaging import ModelAverage
from wavelaw.evidence.moments.ranking import rank_equations
from wavelaw.laws.parsing import parse_equation

WAVE = ("u_xx", "u", "u_t", "u_xxt", "u_xxxx", "u_xxtt", "u**3", "u_x*u_xx")


@pytest.fixture(scope="module")
def side_of(matrix_of):
    """The true equation is the pilot, so it is always tried."""

    def build(text, others=WAVE, lacks=(), pilot=None, **options):
        own = parse_equation(text, []).terms
        matrix = matrix_of(text, [one for one in others if one not in map(str, own)], **options)
        library = [term for term in matrix.terms if str(term) not in lacks]
        return ModelAverage(matrix, library, pilot or tuple(range(len(own))), {}, 4)

    return build


def terms_of(answer):
    return {str(term) for term in answer.model.terms}


def total_of(posterior):
    answers = sum(one.probability for one in posterior.answers)
    return answers + sum(posterior.lacking.values()) + posterior.free_curve + posterior.misfit


@pytest.mark.parametrize("noise", [0.05, 0.7])
@pytest.mark.parametrize("text", ["u_tt = u_xx - 0.1*u_t", "u_tt = -u_xxxx - 0.5*u + 0.2*u_xxt"])
def test_the_search_gives_the_probabilities_of_all_subsets(side_of, text, noise):
    searched, listed = (side_of(text, noise=noise, pilot=(0,)) for _ in range(2))
    subsets = (one for size in range(1, 5) for one in combinations(range(len(WAVE)), size))
    every, found = list(filter(None, map(listed.fit, subsets))), searched.search()
    exact, ours = (
        dict(zip((m.chosen for m in own), softmax([m.log_evidence for m in own]), strict=True))
        for own in (every, found)
    )
    assert len(found) < len(every) and found[0].chosen == max(exact, key=exact.get)
    assert sum(abs(share - ours.get(chosen, 0)) for chosen, share in exact.items()) < 0.04


@pytest.mark.parametrize(
    "text", ["u_tt = u_xx", "u_tt = u_xx - 0.1*u_t", "u_tt = -u_xxxx - 0.5*u - 0.2*u**3"]
)
def test_a_clear_equation_is_nearly_certain(side_of, text):
    posterior = rank_equations([side_of(text, noise=0.02, pilot=(0,))])
    first = posterior.answers[0]
    assert first.model.terms == parse_equation(text, []).terms and first.probability > 0.9
    assert total_of(posterior) == pytest.approx(1, abs=0.01)


def test_noise_spreads_the_probability_and_keeps_its_sum(side_of):
    posterior = rank_equations([side_of("u_tt = u_xx - 0.05*u_t", noise=0.7)])
    shares = [one.probability for one in posterior.answers]
    assert shares == sorted(shares, reverse=True) and shares[0] < 0.9 and shares[2] > 0.005
    assert total_of(posterior) == pytest.approx(1, abs=0.01)


def test_a_term_that_the_library_lacks_takes_the_probability(side_of):
    posterior = rank_equations([side_of("u_tt = u_xx - 0.3*u_t", lacks=["u_t"], noise=0.02)])
    assert {str(term): share for term, share in posterior.lacking.items()}["u_t"] > 0.8
    assert terms_of(posterior.answers[0]) >= {"u_xx"}
    assert not any("u_t" in terms_of(one) for one in posterior.answers)


def test_a_left_side_that_no_term_explains_has_no_law(side_of):
    assert rank_equations([side_of("u_tt = u_xx", noise=0.02, hidden=1.0)]).misfit > 0.9


@pytest.mark.parametrize(
    ("wrong", "right", "others"),
    [
        ("u_tt = -u_xx", "u_tt = u_xx", ["u", "u_t"]),
        ("u_t = -u_xx", "u_t = u_xx", ["u", "u_x"]),
        ("u_tt = u_xx + 0.3*u_xxxx", "u_tt = u_xx - 0.3*u_xxxx", ["u", "u_t"]),
        ("u_tt = u_xx - 0.3*u_xxtt", "u_tt = u_xx + 0.3*u_xxtt", ["u", "u_t"]),
        ("u_tt = -u - 0.3*u_t", "u_tt = u_xx - 0.3*u_t", ["u_xx", "u"]),
        ("u_t = -(u_x + u_y)", "u_t = -u_x", ["u", "(u_xx + u_yy)"]),
    ],
    ids=["Laplace", "backward heat", "Boussinesq", "rod", "no space", "diagonal"],
)
def test_what_is_no_law_of_waves_has_no_probability_however_well_it_fits(
    side_of, wrong, right, others
):
    refused, accepted = (side_of(text, others, noise=0.02) for text in (wrong, right))
    assert rank_equations([accepted]).answers[0].probability > 0.9
    posterior = rank_equations([refused])
    planted = parse_equation(wrong, []).terms
    assert sum(one.probability for one in posterior.answers if one.model.terms == planted) < 0.01
    assert posterior.answers[0].probability < 0.5 or not posterior.answers[0].model.is_shown


def test_a_growing_wave_that_is_well_posed_is_still_found(side_of):
    side = side_of("u_t = -u*u_x - u_xx - u_xxxx", ["u", "u_x", "u_xxx"], noise=0.02)
    first = rank_equations([side]).answers[0]
    assert first.probability > 0.9
    assert first.model.equation.coefficients == pytest.approx([-1, -1, -1], rel=0.02)


def test_the_bound_on_an_effect_holds_its_true_size(side_of):
    held = []
    for seed in range(40):
        side = side_of("u_tt = u_xx - 0.01*u_t", noise=0.1, seed=seed, pilot=(0,))
        value, error = np.multiply(side.bound_effects(side.fit((0,)))[1], side.matrix.to_si[1])
        held.append((abs(value + 0.01) < 1.96 * error, error))
    share, error = np.mean(held, axis=0)
    # The noise alone gives 0.1 √2 / √400 / 0.93.
    assert share > 0.8 and 0.006 < error < 0.015


def test_a_field_that_only_a_diagonal_sum_fits_has_no_law_and_finite_numbers(matrix_of):
    matrix = matrix_of("u_t = 1*(u_x + u_y)", ["u"], 0.01)
    side = ModelAverage(matrix, matrix.terms, (0,), {}, 3)
    found = rank_equations([side])
    assert found.misfit == 1 and [str(term) for term in found.best.terms] == ["u"]
    assert side.fit((0,)) is None
    assert side.reject((0,)).coefficients * matrix.to_si[0] == pytest.approx([1], rel=0.01)
