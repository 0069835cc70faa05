"""Which of several readings of the coefficients stands."""

import numpy as np
import pytest

from wavelaw.data.medium import Parameter
from wavelaw.derivatives.matrix import Accuracy, TermMatrix
from wavelaw.derivatives.network.twins import TwinBlock
from wavelaw.derivatives.regression import regress
from wavelaw.evidence.refinement import refine_by_waves
from wavelaw.laws.dimensions import SPEED
from wavelaw.laws.parsing import parse_equation
from wavelaw.result.parts import Estimate

MEDIUM = {"v": Parameter.constant(200, SPEED)}
TERMS = parse_equation("u_tt = v**2*u_xx - u_t", MEDIUM).terms


@pytest.fixture
def start():
    rng = np.random.default_rng(0)
    block = TwinBlock(rng.normal(size=(2, 200, 3)), np.array([1, 3, 50]), rng.random((200, 2)))
    fit = regress(TermMatrix.stack(2, TERMS, [block], Accuracy()), (0, 1))
    widths = np.array([0.02, 1.0])
    return fit.revise("svd", [0.9, -4], widths), fit.revise("spectral", [1.01, -5], widths)


def with_waves(start, text, share):
    """With a reading whose intervals reach this share of each coefficient either way."""
    equation = parse_equation(text, [])
    intervals = tuple((c - share * abs(c), c + share * abs(c)) for c in equation.coefficients)
    return refine_by_waves(start, Estimate(equation, intervals, (), (), 0.0), MEDIUM)


def test_a_narrower_reading_stands_and_comes_last_in_the_terms_of_the_medium(start):
    readings = with_waves(start, "u_tt = -6*u_t + 4e4*u_xx", 0.01)
    assert [one.method for one in readings] == ["svd", "spectral", "waves"]
    assert readings[-1].equation.terms == TERMS
    assert readings[-1].equation.coefficients == pytest.approx((1, -6))
    assert readings[-1].in_si[1] == pytest.approx([0.01, 0.06])


def test_a_wider_reading_is_recorded_and_changes_nothing(start):
    readings = with_waves(start, "u_tt = 4e4*u_xx - 6*u_t", 0.3)
    assert [one.method for one in readings] == ["svd", "waves", "spectral"]
    assert readings[1].equation.coefficients == pytest.approx((1, -6))
    assert readings[-1] is start[-1]


def test_a_reading_of_other_terms_is_not_used(start):
    assert with_waves(start, "u_tt = 4e4*u_xx + 20*u_xxt", 0.001) is start
