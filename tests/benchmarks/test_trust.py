"""A quick slice of the random problems. Its limits leave room for another processor's rounding."""

import numpy as np
import pytest
from generators.random_problems import recording_of
from trials import draw_random, run_trial

from wavelaw.settings import DerivativesSettings, GASettings, LawSettings, Settings

SETTINGS = Settings(
    ga=GASettings(generations=15),
    derivatives=DerivativesSettings("spectral"),
    laws=LawSettings("none"),
)


@pytest.fixture(scope="module")
def trials():
    seeds = [seed for seed in range(400, 450) if recording_of(seed).layout in ("grid", "gaps")]
    return [run_trial(draw_random(seed), SETTINGS) for seed in seeds]


def test_identified_equations_are_right(trials):
    identified = [one["right"] for one in trials if one["verdict"] == "identified"]
    assert identified.count(True) >= 3 and identified.count(False) <= 1


def test_intervals_hold_the_truth_without_being_idle(trials):
    errors = np.abs([error for one in trials for error in one["errors"].values()])
    assert len(errors) >= 10 and np.mean(errors <= 1) > 0.8
    assert np.sqrt(np.mean(errors**2)) > 1 / 6


def test_bounds_hold_the_truth(trials):
    held = [bound["holds"] for one in trials if one["holds"] for bound in one["bounds"]]
    assert len(held) >= 50 and np.mean(held) > 0.85


def test_likelier_laws_are_right_more_often(trials):
    likely, unlikely = (
        np.mean([one["right"] for one in trials if (one["probability"] > 0.5) == side])
        for side in (True, False)
    )
    assert likely > unlikely + 0.3
