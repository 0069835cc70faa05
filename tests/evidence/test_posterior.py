"""The arithmetic of the one posterior, and the verdict that follows from it."""

from dataclasses import replace
from functools import partial

import pytest

from wavelaw.data.medium import collect_quantities
from wavelaw.evidence.moments.averaging import ModelAverage
from wavelaw.evidence.moments.ranking import rank_equations
from wavelaw.evidence.posterior import (
    Posterior,
    RankedLaw,
    add_listed_laws,
    join_likelihoods,
    weigh_ranking,
)
from wavelaw.evidence.verdict import judge, list_alternatives
from wavelaw.laws.dimensions import UNKNOWN
from wavelaw.result.parts import Band, Estimate
from wavelaw.result.statement import state_equation
from wavelaw.thresholds import UNLISTED, WAVES_WEIGHT

BAND = Band((10, 30), (0.25, 0.75))
LAWS = {
    "wave": {"c": 250},
    "wave+damped": {"c": 250, "b": 5},
    "wave+constant_q": {"c": 250, "Q": 25},
    "beam": {"a": 500},
}


@pytest.fixture(scope="module")
def by_waves(result_of):
    """Builds a posterior from the laws' probabilities. What they leave is split between a free
    curve and one other way."""
    laws = {name: result_of((name, values)).laws[0] for name, values in LAWS.items()}

    def build(shares):
        entries = tuple(RankedLaw(replace(laws[name], probability=p)) for name, p in shares.items())
        rest = 1 - sum(shares.values())
        return Posterior(entries, rest / 4, {"the receivers disagree": 3 * rest / 4})

    return build


@pytest.fixture(scope="module")
def by_terms(matrix_of):
    """Builds what a term matrix says of a planted equation, before and after it is stated."""

    def state(answer):
        equation = answer.model.equation
        intervals = tuple((c - 0.01 * abs(c), c + 0.01 * abs(c)) for c in equation.coefficients)
        estimate = Estimate(equation, intervals, (), (), 0.0)
        quantities = collect_quantities(UNKNOWN, ("x",), {})
        return state_equation(estimate, answer.probability, None, quantities, {}, True)

    def build(text, others, noise=0.02, lacks=()):
        matrix = matrix_of(text, others, noise)
        library = [term for term in matrix.terms if str(term) not in lacks]
        terms = rank_equations([ModelAverage(matrix, library, (0,), {}, 3)])
        return terms, weigh_ranking(terms, (RankedLaw(state(a), answer=a) for a in terms.answers))

    return build


def total_of(posterior):
    return sum(one.law.probability for one in posterior.entries) + posterior.none


def shares_of(posterior):
    return {one.law.name: one.law.probability for one in posterior.entries}


def test_each_doubt_takes_the_same_share_of_every_law(by_waves):
    sure = by_waves({"wave": 0.9, "beam": 0.09})
    once, twice = sure.question(["it is short"]), sure.question(["it is short", "it is aliased"])
    kept = shares_of(once)["wave"] / 0.9
    assert kept < 0.9 and once.doubt == "it is short" and sure.explains and not once.explains
    assert shares_of(twice) == pytest.approx({"wave": 0.9 * kept**2, "beam": 0.09 * kept**2})
    assert [total_of(once), total_of(twice)] == pytest.approx([1, 1])
    assert shares_of(sure.question([])) == shares_of(sure)


@pytest.mark.parametrize("join", [add_listed_laws, partial(join_likelihoods, misfit=0.3)])
@pytest.mark.parametrize("noise", [0.02, 0.7])
@pytest.mark.parametrize("lacks", [(), ("u_t",), ("u**3",)], ids=["none", "u_t", "cubic"])
@pytest.mark.parametrize(
    "shares", [{"wave+constant_q": 0.6, "wave": 0.39}, {"beam": 0.99}, {"wave": 0.1}], ids=str
)
def test_joining_keeps_the_sum_and_lists_no_law_twice(
    by_terms, by_waves, join, noise, lacks, shares
):
    terms, own = by_terms("u_tt = u_xx - 0.1*u_t", ["u", "u**3", "u_xxxx"], noise, lacks)
    joined = join(terms, own, by_waves(shares))
    assert total_of(joined) == pytest.approx(total_of(own)) == pytest.approx(1, abs=0.01)
    each = [one.law.probability for one in joined.entries]
    assert each == sorted(each, reverse=True) and min(*each, *joined.rivals.values()) >= 0
    assert len({one.law.title for one in joined.entries}) == len(each)


def widen(posterior, share):
    """With every interval of its laws reaching this share to either side."""

    def restate(law):
        values = law.equation.coefficients
        intervals = tuple((c - share * abs(c), c + share * abs(c)) for c in values)
        return replace(law, estimate=replace(law.estimate, intervals=intervals))

    entries = tuple(replace(one, law=restate(one.law)) for one in posterior.entries)
    return replace(posterior, entries=entries)


@pytest.mark.parametrize(("width", "name"), [(0.001, "wave+constant_q"), (0.5, "wave+damped")])
def test_where_the_routes_disagree_the_sharper_one_picks_the_law(by_terms, by_waves, width, name):
    terms, own = by_terms("u_tt = u_xx - 0.1*u_t", ["u", "u**3"])
    assert shares_of(own)["wave+damped"] > 0.9
    joined = join_likelihoods(terms, own, widen(by_waves({"wave+constant_q": 0.99}), width), 0.01)
    assert shares_of(joined)[name] > 0.9


def test_routes_of_equal_weight_that_contradict_each_other_identify_nothing(by_terms, by_waves):
    terms, own = by_terms("u_tt = u_xx - 0.1*u_t", ["u", "u**3"])
    waves = widen(by_waves({"wave+constant_q": 1.0}), 0.01 * WAVES_WEIGHT)
    shares = shares_of(join_likelihoods(terms, own, waves, 0.01))
    assert [shares["wave+damped"], shares["wave+constant_q"]] == pytest.approx([0.5, 0.5], abs=0.05)


def test_waves_that_find_no_law_leave_the_matrixs_ranking(by_terms, by_waves):
    terms, own = by_terms("u_tt = u_xx - 0.1*u_t", ["u", "u**3"])
    joined = join_likelihoods(terms, own, widen(by_waves({"beam": 0.01}), 1e-4), 0.9)
    assert shares_of(joined)["wave+damped"] == pytest.approx(shares_of(own)["wave+damped"], 0.02)


def test_two_statements_of_one_law_keep_their_proportions(by_terms, by_waves):
    terms, own = by_terms("u_tt = u_xx", ["u", "u_t"])
    first, *others = own.entries
    twice = replace(own, entries=(first.weigh(0.75), first.weigh(0.25), *others))
    one, other, *_ = join_likelihoods(terms, twice, by_waves({"beam": 0.01}), 0.9).entries
    assert one.law.probability / other.law.probability == pytest.approx(3)


def test_a_listed_law_takes_first_from_the_term_that_the_library_lacks(by_terms, by_waves):
    terms, own = by_terms("u_tt = u_xx - 0.3*u_t", ["u"], lacks=["u_t"])
    doubtful = replace(own, entries=by_waves({"wave": 0.9}).entries, rivals={own.doubt: 0.1})
    joined = add_listed_laws(terms, doubtful, by_waves({"wave": 0.9, "wave+damped": 0.1}))
    assert shares_of(joined) == pytest.approx({"wave": 0.9, "wave+damped": 0.1})
    assert joined.none == pytest.approx(0, abs=1e-9)


def test_a_matrix_that_fails_too_raises_the_odds_of_no_law(by_terms, by_waves):
    terms, own = by_terms("u_tt = u_xx", ["u", "u_t"])
    fails = replace(own.scale(0.01), rivals={"every equation leaves much": 0.99})
    waves = by_waves({"wave": 0.96})
    assert (
        join_likelihoods(terms, own, waves, 0.01).none
        < 0.04
        < 0.1
        < join_likelihoods(terms, fails, waves, 0.01).none
    )


def test_the_matrixs_own_equations_are_not_listed_again(by_terms, by_waves):
    terms, own = by_terms("u_tt = u_xx - 0.3*u_xxxx - 0.2*u_t - 0.3*u", ["u_xxt"])
    again = by_terms("u_tt = -u_xxxx - 0.3*u", ["u_t"])[1].entries[0]
    assert not again.law.name
    joined = add_listed_laws(terms, own, Posterior((RankedLaw(again.law),), 0.0, {}))
    assert all(one.answer for one in joined.entries)


def test_exact_waves_cannot_outvote_a_nonlinear_term(by_terms, by_waves):
    terms, own = by_terms("u_tt = u_xx - 0.2*u**3", ["u", "u_t"])
    first = join_likelihoods(terms, own, by_waves({"wave": 0.999}), 0.3).entries[0].law
    assert not first.equation.is_linear and first.probability > 0.9


@pytest.mark.parametrize("join", [add_listed_laws, partial(join_likelihoods, misfit=0.3)])
@pytest.mark.parametrize(("term", "share"), [("u_t", 1), ("u**3", 0)])
def test_a_listed_law_makes_up_only_for_a_linear_term_that_the_library_lacks(
    by_terms, by_waves, join, term, share
):
    terms, own = by_terms(f"u_tt = u_xx - 0.3*{term}", ["u"], lacks=[term])
    joined = join(terms, own, by_waves({"wave+damped": 0.99}))
    assert own.none > 0.8 and "library lacks" in own.doubt
    assert shares_of(joined)["wave+damped"] == pytest.approx(share, abs=0.2)


@pytest.mark.parametrize(
    ("shares", "verdict", "words"),
    [
        ({"wave": 0.96, "beam": 0.03}, "identified", "96%"),
        ({"wave": 0.94, "beam": 0.05}, "ambiguous", "beam"),
        ({"wave": 0.55}, "ambiguous", "the receivers disagree"),
        ({"wave": 0.45}, "not_found", "the receivers disagree"),
        ({"wave+damped": 0.5, "wave+constant_q": 0.49}, "ambiguous", "kind of loss"),
    ],
)
def test_the_verdict_follows_from_the_probabilities(by_waves, shares, verdict, words):
    found, reason = judge(by_waves(shares), BAND, False)
    assert found == verdict and words in reason


def test_laws_that_tie_are_listed_with_what_they_agree_on(by_waves):
    posterior = by_waves({"wave+damped": 0.6, "wave+constant_q": 0.37, "beam": 0.02})
    assert [one.law.name for one in list_alternatives(posterior)] == ["wave+constant_q"]
    # At 20 Hz the losses are b / 2c and w / 2cQ.
    reason = judge(posterior, BAND, False)[1]
    assert all(words in reason for words in ("20 Hz", "250", "m/s", "0.087 dB/m"))


@pytest.mark.parametrize("first", [0.3, 0.9, 0.999])
def test_unlisted_laws_raise_the_odds_against_the_first_by_one_factor(by_waves, first):
    before = by_waves({"wave": first, "beam": (1 - first) / 4})
    after = before.allow_unlisted()
    p, q = (one.law.probability for one in after.entries)
    assert (1 - p) / p == pytest.approx((1 + UNLISTED) * (1 - first) / first)
    assert q / p == pytest.approx((1 - first) / 4 / first)
    assert total_of(after) == pytest.approx(1) and after.rivals == before.rivals
