"""Times yearclass against TMB on a small model, and against Stock Synthesis on three that agencies run."""

import argparse
import json
import os
import shutil
import sys
from pathlib import Path

import against_ss3
import against_tmb
from processes import HERE


def arguments():
    parser = argparse.ArgumentParser(prog="benchmarks/run", description=__doc__)
    add = parser.add_argument
    add("--only", choices=["tmb", "ss3"], help="one of the two peers")
    add("--json", action="store_true", help="print one JSON document")
    add("--repeats", type=int, default=3, help="times that each side is measured, with seeds from 1 (default: 3)")
    add("--beside", type=Path, action="append", default=[], metavar="PYTHON", help="against TMB, also time this one")
    add("--ss3", type=Path, metavar="EXECUTABLE", help="time this Stock Synthesis, in place of the table of its times")
    add("--models", nargs="+", default=against_ss3.MODELS, metavar="NAME", help="(default: %(default)s)")
    usual_peers = os.environ.get("YEARCLASS_PEER_DATA", HERE.parents[1] / "shared" / "peers")
    add("--peers", type=Path, default=usual_peers, metavar="DIR", help="holds ss3/ (default: YEARCLASS_PEER_DATA)")
    add("--work", type=Path, metavar="DIR", help="keep the runs against Stock Synthesis here, and resume from them")
    return parser.parse_args()


def lacking(given):
    """For each peer that cannot be timed, what it needs."""
    needs = {}
    if not shutil.which("Rscript"):
        needs["tmb"] = "TMB needs R. On Debian: apt-get install r-cran-tmb r-cran-rcppeigen r-base-dev"
    if absent := [name for name in given.models if not (given.peers / "ss3" / name).is_dir()]:
        needs["ss3"] = f"{given.peers} has no folder ss3/{absent[0]}. Name one that has with --peers."
    return needs


def main():
    given = arguments()
    if given.ss3 and not shutil.which(given.ss3.absolute()):
        sys.exit(f"--ss3 {given.ss3}: there is no program of that name. Give the path of Stock Synthesis's executable.")
    if given.repeats < 1:
        sys.exit(f"--repeats is {given.repeats}. Give 1 or more.")
    asked = [given.only] if given.only else ["tmb", "ss3"]
    needs = {peer: need for peer, need in lacking(given).items() if peer in asked}
    if len(needs) == len(asked) or (given.ss3 and "ss3" in needs):
        sys.exit("\n".join(needs.values()))
    for need in needs.values():
        print(f"Left out: {need}", file=sys.stderr)
    found, tables = {}, []
    if "tmb" in asked and "tmb" not in needs:
        found |= against_tmb.measured(given.beside, given.repeats)
        tables.append(against_tmb.table(found))
    if "ss3" in asked and "ss3" not in needs:
        found["ss3"] = against_ss3.measured(given.peers / "ss3", given.models, given.ss3, given.repeats, given.work)
        tables.append(against_ss3.tables(found["ss3"]))
    print(json.dumps(found, indent=1) if given.json else "\n\n".join(tables))


if __name__ == "__main__":
    main()
