"""Measurements as text."""

import statistics


def medians(rows):
    return {key: statistics.median(row[key] for row in rows) for key in rows[0]}


def duration(seconds):
    if seconds >= 1:
        return f"{seconds:,.{1 if seconds < 100 else 0}f} s"
    return f"{seconds * 1e3:.3g} ms" if seconds >= 1e-3 else f"{seconds * 1e6:.0f} µs"


def markdown(header, rows):
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows])
