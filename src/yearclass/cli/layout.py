"""A table of text, fitted to the width of the terminal. No number is ever cut short."""

import os
import re
import shutil
import sys
from collections.abc import Iterator

import pandas as pd
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

_NUMERIC = re.compile(r"((under |over )?[-+]?\d([-+\d,.e%() /]|of)*|fixed|held|capped)?")
_UNKNOWN_WIDTH = 200  # of a file or a pipe
_GAP = 2
_NARROWEST_TEXT = 20  # a column of prose wraps down to this
_LEAST_FOLDED = 8


def laid_out(table: pd.DataFrame) -> Iterator[str]:
    """If even wrapped text leaves it too wide, it comes in parts, which each repeat the rows' names."""
    has_width = sys.stdout.isatty() or os.environ.get("COLUMNS", "").isdigit()
    width = shutil.get_terminal_size().columns if has_width else _UNKNOWN_WIDTH
    least = [_least_width(table.iloc[:, position], width) for position in range(table.shape[1])]
    # A row may take two columns to name, as a policy and a member do.
    names = [0, 1] if len(least) > 2 and table.iloc[:, 0].duplicated().any() else [0]
    parts = [list(names)]
    for position in range(len(names), len(least)):
        if parts[-1] != names and sum(least[n] + _GAP for n in parts[-1]) + least[position] > width:
            parts.append(list(names))
        parts[-1].append(position)
    for number, positions in enumerate(parts):
        part = table.iloc[:, positions]
        if number:
            part = part[(part.iloc[:, len(names) :] != "").any(axis=1)]
        if len(part) or not number:
            yield _drawn(part, _widths(part, [least[n] for n in positions], width))


def _is_numeric(cells: pd.Series) -> bool:
    return all(_NUMERIC.fullmatch(cell) for cell in cells)


def _full_width(cells: pd.Series) -> int:
    return max(map(cell_len, [str(cells.name), *cells, " "]))


def _least_width(cells: pd.Series, width: int) -> int:
    of_heading = max(map(cell_len, [" ", *str(cells.name).split()]))
    of_cells = max(map(cell_len, ["", *cells]))
    if _is_numeric(cells):
        return max(of_heading, of_cells)
    longest_word = max(map(cell_len, ["", *" ".join(cells).split()]))
    return min(max(of_heading, longest_word, min(of_cells, _NARROWEST_TEXT)), max(width // 2, 1))


def _widths(table: pd.DataFrame, least: list[int], width: int) -> list[int]:
    """Spare room goes first to the columns that need little of it. Where there is too little, text folds."""
    widths, spare = list(least), width - sum(least) - _GAP * (len(least) - 1)
    texts = [n for n in range(len(least)) if not _is_numeric(table.iloc[:, n])]
    while spare < 0 and texts and widths[widest := max(texts, key=widths.__getitem__)] > _LEAST_FOLDED:
        widths[widest] -= 1
        spare += 1
    wanted = [_full_width(table.iloc[:, n]) - widths[n] for n in range(len(least))]
    for position in sorted(range(len(least)), key=wanted.__getitem__):
        given = min(wanted[position], max(spare, 0))
        widths[position] += given
        spare -= given
    return widths


def _drawn(table: pd.DataFrame, widths: list[int]) -> str:
    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
    for position, own in enumerate(widths):
        cells = table.iloc[:, position]
        shown.add_column(
            Text(str(cells.name)), justify="right" if _is_numeric(cells) else "left", overflow="fold", width=own
        )
    for row in table.itertuples(index=False):
        shown.add_row(*map(Text, row))
    console = Console(highlight=False)
    console.width = sum(widths) + _GAP * len(widths)
    with console.capture() as captured:
        console.print(shown)
    return "\n".join(line.rstrip() for line in captured.get().splitlines())
