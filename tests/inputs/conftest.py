import pytest

from yearclass.errors import InputError
from yearclass.inputs import read_table


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as the file KIND.csv."""

    def run(content, kind="catch", **options):
        path = tmp_path / f"{kind}.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, kind, **options)

    return run


@pytest.fixture
def refusal(read):
    """The message with which a file is refused."""

    def run(content, kind="catch", **options):
        with pytest.raises(InputError) as caught:
            read(content, kind, **options)
        return str(caught.value)

    return run
