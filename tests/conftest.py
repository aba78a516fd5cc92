import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def peers() -> Path:
    """The folder of other programs' data and results, which are not ours to distribute."""
    folder = os.environ.get("YEARCLASS_PEER_DATA")
    if not folder:
        pytest.skip("set YEARCLASS_PEER_DATA to the folder of peer data")
    return Path(folder)
