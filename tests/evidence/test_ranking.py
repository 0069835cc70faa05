"""The evidence of a law, and its probability among others."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp, softmax
from scipy.stats import norm

from wavelaw.evidence.waves.fitting import _MINOR_ODDS, allow_minor_terms, fit_law
from wavelaw.evidence.waves.laws import rank_listed
from wavelaw.evidence.waves.model_error import ErrorModel
from wavelaw.evidence.waves.ranking import fit_laws, rank_fits
from wavelaw.laws.catalogue import list_laws
from wavelaw.laws.law import EVOLVED, PRIOR_WIDTH, parse_law
from wavelaw.settings import LawSettings
from wavelaw.signal.branch import Branch
from wavelaw.thresholds import HIDDEN_DENSITY, MINOR

W = 2 * np.pi * np.geomspace(5, 80, 20) + 0j
LAWS = {law.name: law for law in list_laws(20.0)}


def observe(k, error=0.002, stated=0.002):
    logs = error * np.random.default_rng(0).normal(size=(len(W), 2)) @ [1, 1j]
    noise = stated**2 * np.eye(2 * len(W))
    return ErrorModel.of(Branch(W, k * np.exp(logs), np.ones(len(W), int), noise, 0 * noise))


def rank_laws(model, *names):
    return rank_fits(dict.fromkeys(fit_laws([LAWS[name] for name in names], model), 1.0), model)[0]


@pytest.mark.parametrize("error", [0.002, 0.008], ids=["as stated", "understated"])
def test_laplaces_evidence_and_width_are_those_of_quadrature(error):
    model = observe(np.sqrt(W / 50), error)
    fit, scale = fit_law(LAWS["beam"], model), model.branch.scale
    logs = np.log(50) + np.linspace(-0.05, 0.05, 1001)
    likelihood = model.compute_likelihood(model.subtract(np.sqrt(W / np.exp(logs[:, None]))))
    prior = norm.logpdf(logs, np.log(scale.frequency / scale.wavenumber**2), 2 * PRIOR_WIDTH)
    whole = logsumexp(likelihood + prior) + np.log(logs[1] - logs[0])
    assert fit.log_evidence == pytest.approx(whole, abs=0.05)
    shares = softmax(likelihood + prior)
    width = np.sqrt(shares @ (logs - shares @ logs) ** 2)
    assert np.log(fit.values["a"]) == pytest.approx(shares @ logs, abs=0.2 * width)
    assert np.log(fit.draw()["a"]).std() == pytest.approx(width, rel=0.1)
    assert (fit.clean > 0.5) == (error == 0.002)


@pytest.mark.parametrize("slope", [1e6, 1e8, 1e10])
def test_two_parameters_that_act_alike_and_steeply_keep_a_proper_posterior(slope):
    model, jacobian = observe(W / 250), np.full((2 * len(W), 2), slope)
    logs, steps, covariances = model.integrate(np.zeros(2 * len(W)), jacobian, np.zeros(2))
    variances = np.linalg.eigvalsh(covariances)[:, -1]
    assert np.isfinite(logs).all() and not steps.any()
    # The data says nothing of their difference, whose prior has the variance 1.
    assert np.all((variances > 0) & (variances < 1.1))


GENERAL = ("cutoff", "stiff_string", "love_rod", "chain", "wave+damped", "wave+zener")


def test_general_laws_take_no_probability_from_their_special_case():
    model = observe(W / 250)
    alone, among = (rank_laws(model, "wave", *others).fits[0] for others in ((), GENERAL))
    assert among.law.name == "wave" and among.probability > alone.probability - 0.01 > 0.98


def test_a_hidden_term_keeps_the_odds_of_the_sizes_that_the_data_allows():
    # A constant Q changes log k by i / 2Q, so its size 1 / Q has this standard error.
    error = 2 * 0.1 / len(W) ** 0.5
    sizes = np.geomspace(0.02, 1, 1000)
    wanted = HIDDEN_DENSITY * np.trapezoid(np.exp(-((sizes / error) ** 2) / 2), np.log(sizes))
    first, second = rank_laws(observe(W / 250, 0, 0.1), "wave", "wave+constant_q").fits
    assert first.law.name == "wave"
    assert second.probability / first.probability == pytest.approx(wanted, rel=0.3)


def test_a_term_can_hide_behind_a_change_of_the_other_parameters():
    # Tension of 4% at the mean frequency changes a beam's k by 1%, and most of that evenly.
    w = 2 * np.pi * np.geomspace(15, 27, 20) + 0j
    k = LAWS["stiff_string"].solve(w, {"a": 50, "c": (0.04 * 50 * 126) ** 0.5}, None)
    noise = 0.006**2 * np.eye(40)
    model = ErrorModel.of(Branch(w, k, np.ones(20, int), noise, 0 * noise))
    first, second = rank_laws(model, "beam", "stiff_string").fits
    assert first.law.name == "beam" and 0.1 < second.probability < 0.5


def test_a_general_law_wins_where_its_term_shows():
    ranking = rank_laws(observe(np.sqrt(W**2 - 10**2) / 250), "wave", *GENERAL)
    first = ranking.fits[0]
    assert first.law.name == "cutoff" and first.probability > 0.99
    assert first.values == pytest.approx({"c": 250, "f_c": 10 / (2 * np.pi)}, rel=0.05)


def test_a_stray_signal_in_the_lowest_band_does_not_choose_the_law():
    k = W / 250 * np.r_[3, np.ones(len(W) - 1)]
    branch = replace(observe(k).branch, exposure=np.array([np.ones(len(W)), np.ones(len(W)) / 20]))
    first = rank_laws(ErrorModel.of(branch), "wave", *GENERAL).fits[0]
    assert first.law.name == "wave" and first.probability > 0.9
    assert first.values["c"] == pytest.approx(250, rel=0.003)


def test_a_curve_that_no_law_gives_is_left_to_the_free_curve():
    ranking = rank_laws(observe(W / 250 * (1 + 0.2 * np.sin(3 * np.log(W)))), "wave", *GENERAL)
    assert ranking.free_curve > 0.99
    total = sum(one.probability for one in ranking.fits) + ranking.free_curve + ranking.no_law
    assert total == pytest.approx(1)


@pytest.mark.parametrize(("span", "widens"), [(1.1, True), (16, False)], ids=["narrow", "wide"])
def test_a_minor_term_widens_the_speed_only_where_the_band_cannot_exclude_it(span, widens):
    """Against quadrature over the speed and the term's size."""
    w, error = 100 * np.geomspace(1, span, 20) + 0j, 4e-4
    noise = error**2 * np.eye(40)
    model = ErrorModel.of(Branch(w, w / 250, np.ones(20, int), noise, 0 * noise))
    fit, change = fit_law(LAWS["wave"], model), (w / w[10]) ** 2 / 2
    speeds, sizes = np.linspace(-0.02, 0.02, 801), np.linspace(-0.04, 0.04, 161)
    curves = (w / 250 * np.exp(size * change - speeds[:, None]) for size in sizes)
    likelihoods = np.exp([model.compute_likelihood(model.subtract(k)) for k in curves])
    priors = _MINOR_ODDS * norm.pdf(sizes, 0, MINOR) * (sizes[1] - sizes[0])
    whole = likelihoods[len(sizes) // 2] + priors @ likelihoods
    before, after = (
        np.log(one.draw()["c"]).std() for one in (fit, allow_minor_terms(fit, model, change[None]))
    )
    assert after == pytest.approx(np.sqrt(whole @ speeds**2 / whole.sum()), rel=0.1)
    assert (after > 2 * before) == widens


@pytest.mark.parametrize("declared", [4700, 5000], ids=["8% low", "2% low"])
def test_no_loss_earns_its_place_by_mending_a_declared_value(declared):
    # A relaxation far below the band stiffens the plate, and loses next to nothing.
    laws = {law.name: law for law in list_laws(20.0, ["lamb"]) if law.variant == "A0"}
    model = observe(laws["lamb"].solve(W, {"c": 5100, "h": 10, "nu": 0.33}, None), 0, 5e-4)
    bound = [laws[name].fix({"c": declared, "nu": 0.33}) for name in ("lamb", "lamb+zener")]
    fits = fit_laws([laws["lamb"], *bound], model)
    first = rank_fits(dict.fromkeys(fits, 1.0), model)[0].fits[0]
    assert first.law.name == "lamb" and first.probability > 0.99


@pytest.mark.parametrize(("size", "name"), [(5e-4, "wave"), (0.05, None)])
def test_an_evolved_relation_counts_for_a_shorter_law_if_its_further_term_is_faint(size, name):
    k = W / 250 * (1 - size / 2 * (W / W[-1]) ** 2)
    model = observe(k, 0, size / 50)
    evolved = replace(parse_law("Dt**2 = -c1*K**2 - c2*K**4"), variant=EVOLVED)
    fits = fit_laws([LAWS["wave"], evolved], model)
    assert fits[1].log_evidence > fits[0].log_evidence + 3
    assert rank_fits(dict.fromkeys(fits, 1.0), model)[0].fits[0].law.name == name


def test_a_mechanical_law_is_less_likely_for_waves_faster_than_any_sound():
    def rank(speed, stiffness):
        k = W / speed * np.sqrt(2 / (1 + np.sqrt(1 + (2 * stiffness * W / W[-1]) ** 2)))
        branch, settings = observe(k, 0.02, 0.02).branch, LawSettings(only=("wave", "stiff_string"))
        fits = rank_listed(branch, [], {}, settings, True).fits
        shares = {fit.law.name: fit.probability for fit in fits}
        return shares["stiff_string"] / shares["wave"]

    assert rank(1e8, 0.3) == pytest.approx(0.01 * rank(100, 0.3), rel=0.05)
    assert rank(1e8, 1.5) > 100
