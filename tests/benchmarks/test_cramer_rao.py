import runpy
from pathlib import Path

import numpy as np
import pytest

from wavelaw.synthetic.datasets import generate
from wavelaw.synthetic.keys import SyntheticSettings


def test_the_bound_follows_from_the_field_itself():
    # A pulse released at rest depends on c through sqrt(c) t alone, so du/dc = t u_t / 2.
    bound = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/cramer_rao.py"))["bound"]
    field = generate(SyntheticSettings("beam"), {}).record.values.reshape(201, 251)
    slope = np.arange(251) * np.gradient(field, axis=1) / 2
    expected = 3 * field.std() / np.sqrt(0.5 * np.sum(slope**2))
    assert bound("beam", noise=3, fraction=0.5) == pytest.approx(expected, rel=0.01)
