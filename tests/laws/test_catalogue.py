"""What holds for every law of the catalogue."""

import pkgutil
import re
from pathlib import Path

import numpy as np
import pytest

from wavelaw.errors import InputError
from wavelaw.laws import families
from wavelaw.laws.catalogue import FAMILIES, NAMES, list_laws
from wavelaw.laws.dimensions import DIMENSIONLESS, TIME
from wavelaw.laws.formula import evaluate, infer_dimensions, list_exponents, list_names
from wavelaw.laws.law import Scale
from wavelaw.laws.losses import LOSSES, REFERENCE

LAWS = list_laws(0.2)
W = np.geomspace(0.1, 10, 12)
every_law = pytest.mark.parametrize("law", LAWS, ids=lambda law: f"{law.name} {law.variant}")


def draw(law, width, scale=(1, 1)):
    """A batch of parameters, from a prior that is narrowed to `width`."""
    scores = np.random.default_rng(0).normal(size=(24, 1, len(law.constants)))
    widths = [1 if one.bounds else width for one in law.constants]
    return law.transform(scores * widths, Scale(*scale))


def size(dimension, metre, second):
    return metre ** dimension["m"] * second ** dimension["s"]


@every_law
def test_the_wavenumber_satisfies_the_relation(law):
    values, w = draw(law, 0.1), W * (1 - 0.05j)
    k = law.solve(w, values, None)
    assert k.shape == (24, 12) and np.isfinite(k).all()
    if law.relation:
        waves = {**values, "w": w, "Dt": 1j * w, "k": k}
        left, right = (evaluate(side, waves) for side in law.relation.split("="))
        assert np.abs(left / right - 1).max() < 1e-6


@every_law
@pytest.mark.parametrize("w", [W, W * (1 - 0.2j)], ids=["real", "complex"])
def test_no_law_amplifies(law, w):
    values = draw(law, 1)
    k = law.solve(w, values, None)
    # The root of overdamped water may be lost among the evanescent modes.
    excused = law.name == "water+damped" and values["b"] > w.real
    assert (np.isfinite(k) | excused).all()
    assert not (k.imag > 1e-6 * np.abs(k)).any()


@every_law
def test_a_change_of_units_changes_nothing(law):
    metre, second, values = 1e3, 1e-5, draw(law, 0.1)
    dimensions = {REFERENCE: TIME**-1, **{one.name: one.dimension for one in law.constants}}
    changed = {name: one * size(dimensions[name], metre, second) for name, one in values.items()}
    k = law.solve(W / second, changed, None)
    np.testing.assert_allclose(k * metre, law.solve(W, values, None), rtol=1e-6)
    for one, text in law.derived:
        wanted = evaluate(text, values) * size(one.dimension, metre, second)
        np.testing.assert_allclose(evaluate(text, changed), wanted)
    prior = draw(law, 0.1, (1 / second, 1 / metre))
    for one in law.constants:
        np.testing.assert_allclose(prior[one.name], changed[one.name])


@every_law
def test_complex_frequencies_continue_the_real_ones(law):
    """Cauchy's integral vanishes round a half disc that rests on the real axis."""
    middle = {one.name: np.mean(one.bounds or 0.4) for one in law.constants}
    values = {**law.fixed, **middle, "c": 1.0, "g": 1.0, "f_c": 0.05}
    nodes, weights = np.polynomial.legendre.leggauss(24)
    turn = np.exp(0.5j * np.pi * (nodes - 1))
    line, arc = (law.solve(1 + 0.4 * path, values, None) for path in (nodes, turn))
    assert weights @ line == pytest.approx(weights @ (arc * turn * 0.5j * np.pi), rel=1e-6)


@every_law
def test_the_relation_has_the_laws_parameters_and_balances(law):
    dimensions = {one.name: one.dimension for one in law.constants}
    assert len(dimensions) == len(law.constants) and set(law.material) <= set(dimensions)
    if law.relation:
        assert set(list_names(law.relation)) == {*dimensions, *law.fixed}
        exponents = dict.fromkeys(list_exponents(law.relation), 0.3)
        assert all(dimensions[name] == DIMENSIONLESS for name in exponents)
        assert infer_dimensions(law.relation, {**dimensions, REFERENCE: TIME**-1}, exponents) == {}


def test_laws_are_chosen_by_name_family_or_loss():
    def names(*only):
        return {law.name for law in list_laws(1, only)}

    assert len({(law.name, law.variant, law.relation) for law in LAWS}) == len(LAWS)
    assert names("beam+zener", "cable") == {"beam+zener", "cable"}
    assert names("water") == {"water", "water+damped", "water+boundary_layer"}
    assert names("boundary_layer") == {f"{x}+boundary_layer" for x in ("wave", "cutoff", "water")}
    with pytest.raises(InputError, match=r"'water\+zener'.*stiff_string"):
        names("water+zener")


def test_every_file_of_a_family_is_registered_under_its_name():
    files = {one.name for one in pkgutil.iter_modules(families.__path__)}
    assert files == {one.name for one in FAMILIES}


def test_the_manual_gives_every_family_and_loss_with_its_formula():
    page = (Path(__file__).parents[2] / "docs" / "laws.md").read_text("utf-8")
    assert set(NAMES) <= set(re.findall(r"^\| `(\w+)`", page, re.MULTILINE))
    formulas = [law.relation for law in FAMILIES] + [loss.modulus for loss in LOSSES]
    assert [text for text in formulas if text and f"`{text}`" not in page] == []
