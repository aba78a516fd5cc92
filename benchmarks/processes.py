"""Running a measurement in a process of its own, with empty caches."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent


def cold(command):
    """The wall time in seconds, the peak memory in MB, and the JSON that the command printed."""
    with (
        tempfile.TemporaryDirectory() as empty,
        tempfile.TemporaryFile("w+") as out,
        tempfile.TemporaryFile("w+") as err,
    ):
        caches = dict.fromkeys(("YEARCLASS_CACHE", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "MPLCONFIGDIR"), empty)
        environment = os.environ | caches | {"PYTENSOR_FLAGS": f"base_compiledir={empty}"}
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=out, stderr=err, env=environment, cwd=empty)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - started, os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        if process.returncode not in (0, 3):
            sys.exit(f"{' '.join(map(str, command))} failed:\n{err.read()[-2000:]}")
        return seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), json.load(out)


def probe(python, *arguments):
    return cold([python, HERE / "probe.py", *arguments])[2]
