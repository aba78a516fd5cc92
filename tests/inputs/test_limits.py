"""Each limit refuses at once and by name, in a process with little memory and time."""

import json
import os
import subprocess
import sys
import zipfile

import openpyxl
import pytest

from yearclass.inputs import limits

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")

CHILD = """
import json, resource, sys, time
from pathlib import Path
import openpyxl
from yearclass.errors import InputError
from yearclass.importers.asap import read_asap
from yearclass.inputs import read_table, read_text

in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 400_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
results = {}
for path in Path(sys.argv[1]).iterdir():
    kind, start = path.suffix[1:], time.process_time()
    try:
        {"asap": read_asap, "model": read_text}.get(kind, lambda path: read_table(path, kind))(path)
        message = "read"
    except InputError as error:
        message = str(error)
    results[path.name] = message, time.process_time() - start
print(json.dumps(results))
"""


def lines(header, pattern, count):
    return header + "\n" + "".join(pattern.format(number) + "\n" for number in range(count))


def sparse(size):
    def write(path):
        with path.open("wb") as file:
            file.truncate(size)

    return write


def packed(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive, archive.open("a", "w") as part:
        for _ in range(limits.MAX_UNPACKED_BYTES // 1_000_000 + 1):
            part.write(bytes(1_000_000))


def far_cells(path):
    book = openpyxl.Workbook()
    for row in range(1, 200):
        book.active.cell(row, 16_384, 1)
    book.save(path)


def over(limit, what):
    return f"over the limit of {limit:,} {what}"


CELLS = limits.MAX_TABLE_CELLS
CASES = {
    "bytes.catch": (sparse(10**10), over(limits.MAX_FILE_BYTES, "bytes")),
    "bytes.asap": (sparse(10**10), over(limits.MAX_FILE_BYTES, "bytes")),
    "bytes.model": (sparse(limits.MAX_MODEL_BYTES + 1), over(limits.MAX_MODEL_BYTES, "bytes")),
    "unpacked.catch": (packed, over(limits.MAX_UNPACKED_BYTES, "unpacked bytes")),
    "far_cells.catch": (far_cells, over(CELLS, "cells")),
    "rows.catch": ("\n" * (CELLS + 1), over(CELLS, "rows")),
    "cells.catch": ("year,catch\n" + "," * CELLS, over(CELLS, "cells")),
    "ragged.lengths": (lines("year" + ",1" * 4000, "{},1", 600), over(CELLS, "cells")),
    "columns.lengths": ("year" + ",1" * limits.MAX_COLUMNS + "\n1,1", over(limits.MAX_COLUMNS, "columns")),
    "cell.catch": ("year,catch\n1," + "9" * 200_000, over(limits.MAX_CELL_CHARACTERS, "characters")),
    "quotes.catch": (lines("year,catch", '{}","1', 5000), "unclosed quotation marks"),
    "titles.catch": ("title\n" * (limits.MAX_TITLE_ROWS + 1) + "year,catch\n1,1", "no header"),
    "years.index": (f"year,value\n0,1\n{limits.MAX_YEARS},1", over(limits.MAX_YEARS, "years")),
    "pooled.lengths": ("year,20\n1-999999,1", over(limits.MAX_YEARS, "years")),
    "ages.ages": (lines("year,age,count", "1,{},1", limits.MAX_AGES + 1), over(limits.MAX_AGES, "ages")),
    "bins.lengths": (lines("year,length,count", "1,{},1", limits.MAX_BINS + 1), over(limits.MAX_BINS, "lengths")),
    "fleets.catch": (lines("year,fleet,catch", "1,{},1", limits.MAX_FLEETS + 1), over(limits.MAX_FLEETS, "fleets")),
    "areas.catch": (lines("year,area,catch", "1,{},1", limits.MAX_AREAS + 1), over(limits.MAX_AREAS, "areas")),
    "years.asap": ("2000000000 1 6 1 1 1", over(limits.MAX_YEARS, "years")),
    "ages.asap": ("10 1 999999 1 1 1", over(limits.MAX_AGES, "ages")),
    "fleets.asap": ("10 1 6 999999 1 1", over(limits.MAX_FLEETS, "fleets")),
    "product.asap": ("2000 1 300 100 1 100", over(limits.MAX_CELLS, "cells")),
    "matrices.asap": ("1 1 1 1 1 1 0.2 0 0 1 2000000000", over(CELLS, "numbers")),
    "at_the_limit.catch": (lines("year,catch", "{},1", limits.MAX_YEARS), "read"),
    "small.lengths": (lines("year,length,count", "1,{},1", 1000), "read"),
    "large.lengths": (
        "year,length,count\n" + "".join(f"{at // 1000},{at % 1000},{at}\n" for at in range(50_000)),
        "read",
    ),
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    for name, (content, _) in CASES.items():
        content(folder / name) if callable(content) else (folder / name).write_text(content)
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, "-c", CHILD, folder], capture_output=True, text=True, timeout=180, env=environment
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("name", CASES)
def test_limit(results, name):
    message, seconds = results[name]
    assert CASES[name][1] in message if CASES[name][1] != "read" else message == "read"
    assert seconds < 10


def test_time_grows_in_step_with_size(results):
    assert results["large.lengths"][1] < 4 * 50 * results["small.lengths"][1]
