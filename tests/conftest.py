import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def public_data():
    """The folder of public datasets."""
    folder = os.environ.get("WAVELAW_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set WAVELAW_DATA to the folder of public datasets")
    return Path(folder).resolve()
