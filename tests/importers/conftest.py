import shutil
from pathlib import Path

import pytest

SMALL_SS3 = Path(__file__).parent / "small_ss3"


@pytest.fixture(scope="session")
def small_ss3(tmp_path_factory):
    """A copy of our made-up Stock Synthesis model, after edits of the form (file, old text, new text)."""

    def write(*edits):
        folder = shutil.copytree(SMALL_SS3, tmp_path_factory.mktemp("ss3") / "small")
        for name, old, new in edits:
            text = (folder / name).read_text()
            assert old in text
            (folder / name).write_text(text.replace(old, new, 1))
        return folder

    return write
