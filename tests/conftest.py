import os
from pathlib import Path

import pytest

from wavelaw.tracking.location import VARIABLES

# No test may log to the developer's own store.
for name in VARIABLES.values():
    os.environ.pop(name, None)


@pytest.fixture(scope="session")
def public_data():
    """The folder of public datasets."""
    folder = os.environ.get("WAVELAW_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set WAVELAW_DATA to the folder of public datasets")
    return Path(folder).resolve()
