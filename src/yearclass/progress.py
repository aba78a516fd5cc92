"""Progress on standard error: a bar in a terminal, an occasional line elsewhere."""

import functools
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LINE_EVERY = 10.0  # seconds


@functools.cache
def tell_once(line: str) -> None:
    """For a change of route that costs time, and changes no result."""
    print(line, file=sys.stderr, flush=True)


@contextmanager
def track(label: str, total: int, *, show: bool = True, minor: bool = False) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with the number of units done so far. `minor` work gets no line unless it is slow."""
    if not show:
        yield lambda done: None
    elif sys.stderr.isatty():
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(escape(label), total=total)
            yield lambda done: bar.update(task, completed=done)
    else:
        if not minor:
            print(f"{label} ...", file=sys.stderr, flush=True)
        yield _lines(label, total)


def _lines(label: str, total: int) -> Callable[[float], None]:
    started = printed = time.monotonic()

    def update(done: float) -> None:
        nonlocal printed
        now = time.monotonic()
        if now - printed > _LINE_EVERY and done:
            printed = now
            left = (now - started) * (total - done) / done
            print(f"{label}: {int(done):,} of {total:,}, about {left:.0f} s left", file=sys.stderr, flush=True)

    return update
