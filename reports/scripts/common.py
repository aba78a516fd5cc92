"""What the report scripts share."""

import argparse
from pathlib import Path

from yearclass.files import atomic, write_text

REPORTS = Path(__file__).resolve().parents[1]


def study_parser(description, replicates):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--replicates", type=int, default=replicates)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--work", type=Path, default=Path("out/studies"), help="keeps each fit, so that a run resumes")
    return parser


def markdown(table):
    """A DataFrame of text as a Markdown table, without its index."""
    rows = [list(table.columns), ["---"] * table.shape[1], *table.to_numpy().tolist()]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)


def save(name, text, figure=None):
    write_text(REPORTS / f"{name}.md", text.lstrip())
    if figure is not None:
        with atomic(REPORTS / f"{name}.png") as scratch:
            figure.savefig(scratch, format="png", dpi=100, metadata={"Software": None})
