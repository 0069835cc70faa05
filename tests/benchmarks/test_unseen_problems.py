"""The shares of the frozen set, from its plans alone, and the truth of problems for tuning."""

from dataclasses import replace

import numpy as np
import pytest
from unseen import SEEDS, draw_problem, plan, plans
from unseen.equations import name_equation, rescale, solve_hertz
from unseen.media import find_simpler

from wavelaw.laws.catalogue import list_laws
from wavelaw.laws.parsing import parse_equation
from wavelaw.readers.loading import load_data

FROZEN = [plan(seed) for seed in SEEDS]


def share(condition):
    return np.mean([condition(one) for one in FROZEN])


def list_kinds(own):
    return {kind for one in own for kind in (one.geometry, one.kind, *one.sensors)}


def test_the_frozen_set_has_the_required_shares():
    assert len(FROZEN) == 320
    assert share(lambda one: one.route != "superposition") > 1 / 3
    assert share(lambda one: one.axes == 2) == pytest.approx(0.2)
    assert share(lambda one: one.receivers <= 9) == pytest.approx(0.2)
    assert share(lambda one: one.layout == "scattered") == pytest.approx(0.1)
    assert share(lambda one: one.law == "lawless") == pytest.approx(0.25)
    assert share(lambda one: one.law == "nonlinear") / 0.75 == pytest.approx(0.12, abs=0.02)
    assert share(lambda one: bool(one.sensors)) > 0.6
    assert 0 < share(lambda one: one.declares_speed) < 0.2
    assert all(3 <= one.receivers <= (100, 400)[one.axes - 1] for one in FROZEN)
    assert all(one.receivers > 40 for one in FROZEN if not one.is_linear)


def test_sizes_and_noise_are_even_in_their_logarithm():
    sizes, noise = [size for one in FROZEN for size in one.sizes], [one.noise for one in FROZEN]
    for values, high in ((sizes, 0.4), (noise, 1)):
        counts, _ = np.histogram(values, np.geomspace(0.005, high, 4))
        assert counts.sum() == len(values) and counts.min() > 0.25 * len(values)


def test_over_a_third_of_the_kinds_are_only_in_the_frozen_set():
    reserved = list_kinds(FROZEN) - list_kinds(map(plan, range(1000)))
    assert bool(reserved == plans.RESERVED)  # A failure must not print them.
    for lists in (
        plans.GEOMETRIES.values(),
        plans.LAWLESS.values(),
        [plans.MODELLED, plans.UNLISTED],
    ):
        kinds = set().union(*lists)
        assert 1 / 3 <= len(kinds & reserved) / len(kinds) < 0.5


@pytest.mark.parametrize("seed", range(12))
def test_a_problem_is_repeatable_and_can_be_read(seed):
    problem, again = draw_problem(seed), draw_problem(seed)
    first, second = (
        load_data(one.data, one.keywords.get("medium"), 0, True) for one in (problem, again)
    )
    assert first.digest() == second.digest()
    assert first.count() <= (15_000 if problem.layout == "scattered" else 150_000)
    assert problem.holds == bool(problem.name or problem.equation) == (problem.lawless is None)


def test_the_parameters_give_the_same_waves_in_the_catalogue():
    seeds = {plan(seed).kind: seed for seed in range(1000) if plan(seed).law == "catalogue"}
    assert seeds.keys() >= set(plans.CATALOGUE)
    for problem in map(draw_problem, seeds.values()):
        f, values = np.geomspace(*problem.band, 5), {"b": 0.0, **problem.parameters}
        law = next(
            one
            for one in list_laws(values.get("f_0", 1.0))
            if one.name == problem.name
            and problem.variant in one.variant
            and {own.name for own in one.constants} - {"tau", "b"}
            == values.keys() - {"tau", "tau_sigma", "b", "f_0"}
        )
        if "tau_sigma" in values:
            values["tau"] = values["tau_sigma"] * (1 + values["strength"])
        assert law.solve(2 * np.pi * f, values, None) == pytest.approx(
            problem.wavenumber(f), rel=1e-5
        )


@pytest.mark.parametrize("route", ["superposition", "elements"])
def test_clean_traces_obey_the_stated_equation_in_si(route, monkeypatch):
    """By the recurrence u[j-1] + u[j+1] = 2 cos(k dx) u[j], which waves both ways obey."""

    def suits(own):
        is_plain = own.law == "linear" and own.layout == "even" and not own.has_source
        is_even = own.terms[:1] == ("tension",) and "stiffness" not in own.terms
        return is_plain and is_even and own.route == route and own.waves == "noise"

    seed = next(seed for seed in range(1000) if suits(plan(seed)) and len(plan(seed).terms) > 1)
    clean = replace(
        plan(seed),
        noise=0,
        sensors=(),
        periods=200,
        receivers=20,
        sizes=(0.1,) * len(plan(seed).sizes),
    )
    monkeypatch.setattr(plans, "plan", lambda _: clean)
    problem = draw_problem(seed)
    u, x, t = problem.data.values, problem.data.x.values, problem.data.t.values
    spectrum, f = np.fft.rfft(u * np.hanning(len(t))), np.fft.rfftfreq(len(t), t[1])
    on = (f > problem.band[0]) & (f < problem.band[1])
    sides, middle = (spectrum[2:] + spectrum[:-2])[:, on], spectrum[1:-1, on]
    turn = problem.wavenumber(f[on]) * (x[1] - x[0])
    misfits = [np.linalg.norm(sides - 2 * np.cos(s * turn) * middle) for s in (0.99, 1, 1.01)]
    assert misfits[1] < 0.7 * min(misfits[::2])
    assert problem.sizes[1:] == pytest.approx(clean.sizes, rel=0.45)


def test_units_and_a_mirror_carry_over_to_each_term():
    scaled = rescale(parse_equation("u_t = -u_x + 0.1*u_xx - 0.2*u*u_x", ()), -3, 0.5, 10)
    assert scaled.coefficients == pytest.approx([6, 1.8, 0.12])
    k = solve_hertz(scaled, [0.1])
    assert k.real > 0 > k.imag and 0.2j * np.pi == pytest.approx(6j * k - 1.8 * k**2)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("u_tt = 2*(u_xx + u_yy) - u_t", "wave+damped"),
        ("u_tt = -u_xxxx + u_xx", "stiff_string"),
        ("u_t = u_xx - u", "cable"),
        ("u_tt = u_xx + u_xxt - u", None),
    ],
)
def test_short_equations_take_the_catalogues_name(text, name):
    assert name_equation(parse_equation(text, ())) == name


@pytest.mark.parametrize(("q", "simpler"), [(150, {"wave"}), (30, set())])
def test_only_a_loss_under_one_percent_is_negligible(q, simpler):
    values = {"c": 300, "Q": q, "f_ref": 20}
    assert find_simpler("wave+constant_q", values, (10, 40)).keys() == simpler
