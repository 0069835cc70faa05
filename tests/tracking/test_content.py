import pytest

from wavelaw.data.dataset import Dataset
from wavelaw.data.medium import Parameter, quantities_of
from wavelaw.equations.dimensions import LENGTH, TIME
from wavelaw.equations.parsing import parse_equation
from wavelaw.result.discovery import Discovery
from wavelaw.result.parts import Estimate, Refinement
from wavelaw.tracking.content import add_discovery, add_scores
from wavelaw.tracking.entry import Entry

MEDIUM = {"v": Parameter.constant(2, LENGTH / TIME)}
TRUTH = parse_equation("u_tt = v**2*u_xx", MEDIUM)


def logged(text, interval, svd):
    best = Estimate(parse_equation(text, MEDIUM), (interval,), ("1",), ("",), 0.01)
    quantities = quantities_of(LENGTH, ("x",), MEDIUM)
    steps = (Refinement("svd", (svd,)),)
    discovery = Discovery("identified", "", best, quantities, MEDIUM, {}, refinements=steps)
    entry = Entry("key", "name", "lock")
    add_discovery(entry, discovery)
    error = add_scores(entry, discovery, Dataset(None, MEDIUM), TRUTH)
    return error, entry.tags, {name: value for name, value, _, _ in entry.metrics}


@pytest.mark.parametrize(
    ("text", "interval", "svd", "covers"),
    [("u_tt = 1.01*v**2*u_xx", (0.99, 1.03), 0.9, 1), ("u_tt = 4.04*u_xx", (4.02, 4.06), 3.6, 0)],
)
def test_errors_and_coverage(text, interval, svd, covers):
    error, tags, metrics = logged(text, interval, svd)
    assert error == metrics["error_percent"] == pytest.approx(1)
    assert metrics["svd/error_percent"] == pytest.approx(10)
    assert metrics["interval/half_width_0"] == pytest.approx(0.02)
    assert (tags["right_form"], metrics["interval/covers_0"]) == ("true", covers)


def test_a_wrong_form_has_no_error():
    error, tags, metrics = logged("u_t = 1.01*v*u_x", (1, 1.02), 1)
    assert (error, tags["right_form"], metrics["right_form"]) == (None, "false", 0)
    assert not [name for name in metrics if "error" in name or "covers" in name]
