"""The scoring of the benchmark of laws, with a stand-in for discovery whose answer is known."""

from functools import partial
from types import SimpleNamespace

import laws
import numpy as np
import pytest
from cells import markdown
from law_physics import solve_law
from law_records import draw_lab, draw_trial

import wavelaw
from wavelaw.errors import InputError


def answer(monkeypatch, name, parameters):
    k = partial(solve_law, name, parameters)
    law = SimpleNamespace(
        name=name,
        probability=0.99,
        parameters={
            key: SimpleNamespace(value=value, interval=(0.99 * value, 1.01 * value))
            for key, value in parameters.items()
        },
        wavenumber=k,
        speed=lambda f: 2 * np.pi * f / k(f).real,
        attenuation=lambda f: -k(f).imag,
    )
    equation = SimpleNamespace(order=2)
    result = SimpleNamespace(verdict="identified", laws=[law], equation=equation, absent=[])
    monkeypatch.setattr(wavelaw, "discover", lambda data, **keywords: result)


@pytest.mark.parametrize(("factor", "met"), [(1, True), (1.08, False)])
def test_q_is_held_to_its_tolerance_and_its_interval(monkeypatch, factor, met):
    true = draw_lab("cores", 1).parameters
    answer(monkeypatch, "wave+constant_q", true | {"Q": factor * true["Q"]})
    row = laws.score_lab("cores", 1)
    assert row["right"] and row["within"] == met and row["covered"] == [met]


def test_an_identified_law_is_wrong_where_none_holds(monkeypatch):
    answer(monkeypatch, "wave", {"c": 1})
    assert laws.summarize([laws.score_problem(draw_trial(4))])[:3] == ("–", "0", "1")


@pytest.mark.parametrize(("interval", "holds"), [((-1e-4, 1e-4), False), ((0, 0.01), True)])
def test_a_bound_of_either_left_side_may_exclude_a_true_term(monkeypatch, interval, holds):
    answer(monkeypatch, "wave", {"c": 1})
    wavelaw.discover(None).absent.append(SimpleNamespace(expression="u_xxxx", interval=interval))
    monkeypatch.setattr(laws, "public", str)
    assert laws.score_measurement("hammack_segur/data.nc")["bounds"] == [("u_xxxx", holds)]


DEBYE = {
    "c": 3e8 / 32.66**0.5,
    "tau_sigma": 50.7e-12 * 5.563 / 32.66,
    "strength": 32.66 / 5.563 - 1,
}


@pytest.mark.parametrize(
    ("files", "name", "parameters"),
    [
        ("methanol/table.csv", "wave+zener", DEBYE),
        ("heat_brass/*.nc", "cable", {"D": 3.23e-5, "leak": 0.1}),
        ("hammer_beam/data.nc", "beam+damped", {"a": 52.5, "b": 1}),
        ("lamb_aluminium/*.nc", "lamb", {"h": 1.5e-3, "E": 68.9e9, "rho": 2700, "nu": 0.33}),
    ],
)
def test_the_known_law_gives_the_known_figures(monkeypatch, files, name, parameters):
    monkeypatch.setenv("WAVELAW_DATA", "unread")
    answer(monkeypatch, name, parameters)
    row = laws.score_measurement(files)
    assert row["right"] and row["within"]
    for _, own, low, high in row["figures"]:
        assert own == pytest.approx((low + high) / 2, rel=2e-3, abs=0)


@pytest.mark.parametrize("refuses", [False, True])
@pytest.mark.parametrize("parts", [["measured"], ["lab"], ["trials", "search"]])
def test_each_part_fills_its_table(monkeypatch, tmp_path, parts, refuses):
    def refuse(data, **keywords):
        raise InputError("Too few receivers.")

    monkeypatch.setenv("WAVELAW_DATA", "unread")
    for seeds, own in (("DRAWS", []), ("SEARCHES", [0]), ("TRIALS", range(5))):
        monkeypatch.setattr(laws, seeds, own)
    answer(monkeypatch, "wave", {"c": 343})
    if refuses:
        monkeypatch.setattr(wavelaw, "discover", refuse)
    table = laws.TABLES[f"laws_{parts[0]}"]
    assert not markdown(table(tmp_path))
    rows = []
    for part in parts:
        laws.measure(part, tmp_path)
        before, rows = rows, list(table(tmp_path))
        assert len(rows) > len(before) + 1
    assert len(rows) > 4 and len({len(row) for row in rows}) == 1
