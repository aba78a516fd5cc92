"""Files as they are really saved, and files that are damaged."""

import math
import os
import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import yearclass as yc
from yearclass import importers
from yearclass.errors import InputError

FILES = ("starter.ss", "forecast.ss", "data.ss", "control.ss")
MORE = int(os.environ.get("YEARCLASS_RANDOM_MODELS", "1"))
QUICK = {"derandomize": True, "database": None, "deadline": None, "suppress_health_check": list(HealthCheck)}


def words_of(path):
    return re.sub("#.*", "", path.read_text()).split()


def test_layout_comments_and_letter_case_change_nothing(small_ss3):
    plain, odd = importers.translated(small_ss3()), small_ss3()
    for name in FILES:
        text = (odd / name).read_text().replace(" #", "#").replace(" 0.", "\t.").replace("1e-05", "1e-005")
        (odd / name).unlink()
        (odd / name.upper()).write_bytes(text.replace("\n", "\r\n").encode() + b"anything at all")
    read = importers.translated(odd)
    assert read.document == plain.document
    assert all(read.tables[name].equals(table) for name, table in plain.tables.items())


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("starter.ss", "0 # MCMC detail", "999"), r"starter.ss, line \d+.*3\.24"),
        (("starter.ss", "data.ss", "date.ss"), 'the data file "date.ss" is missing'),
        (("starter.ss", "0 # start", "1 # start"), "takes every value from the .par file, and there is none"),
        (("data.ss", "2003 1 1 220", "2003 1 1 -220"), "data.ss, line 13: a catch cannot be negative"),
        (("data.ss", "2004 7 2 1750", "2004 7 5 1750"), "data.ss, line 24: in the index data, the fleet must be"),
        (("data.ss", "2001 2008", "2001 9008"), "data.ss, line 1: the last year"),
        (("control.ss", "5 12 7.6", "5 12 high"), 'control.ss, line 29.*"high"'),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(small_ss3, edit, message):
    with pytest.raises(InputError, match=message):
        importers.translated(small_ss3(edit))


@settings(max_examples=40 * MORE, **QUICK)
@given(name=st.sampled_from(FILES), share=st.floats(0, 0.999))
def test_a_file_that_is_cut_short_is_refused_by_name(small_ss3, name, share):
    folder = small_ss3()
    words = words_of(folder / name)
    (folder / name).write_text("\n".join(words[: int(share * len(words))]))
    with pytest.raises(InputError, match=name):
        importers.translated(folder)


WRONG = ["0", "-1", "1", "2", "3", "5", "24", "0.5", "-999", "-9999", "2003", "1e300", "1e-300", "x", "", "1 1"]
EDITS = st.tuples(st.sampled_from([*FILES, "data.ss", "control.ss"]), st.integers(0, 10_000), st.sampled_from(WRONG))


@settings(max_examples=30 * MORE, **QUICK)
@given(edits=st.lists(EDITS, min_size=1, max_size=3))
def test_a_mangled_file_gives_a_model_or_our_error(cli, objective, small_ss3, edits):
    folder = small_ss3()
    for name, place, word in edits:
        words = words_of(folder / name)
        words[place % len(words)] = word
        (folder / name).write_text("\n".join(words))
    ran = cli("import", folder, "--out", folder.parent / "out")
    if ran.status == 0:
        assert math.isfinite(objective(yc.load(folder.parent / "out")))
    else:
        assert ran.status == 2 and [path.name for path in folder.parent.iterdir()] == ["small"]
