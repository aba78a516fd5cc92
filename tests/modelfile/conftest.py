import itertools

import pytest
from stocks import small_stock

import yearclass as yc
from yearclass.errors import InputError


@pytest.fixture
def folder(tmp_path):
    """A new folder with the small stock, changed as by `small_stock`. `append` is more text for its model file."""
    numbers = itertools.count()

    def write(changes="", append="", **tables):
        made = small_stock(tmp_path / f"stock{next(numbers)}", changes, **tables)
        with (made / "model.toml").open("a", encoding="utf-8") as file:
            file.write(f"\n{append}\n")
        return made

    return write


@pytest.fixture
def faults():
    """The faults for which `yc.load` refuses these arguments."""

    def run(*arguments, **options):
        with pytest.raises(InputError) as caught:
            yc.load(*arguments, **options)
        return caught.value.faults

    return run
