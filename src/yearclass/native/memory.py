"""Where each buffer lies in the working memory, which is kept small so that it stays in the processor's cache.

A value that the reverse pass reads has a copy for each step of its scans. Any other buffer that a call writes has one
copy, and hands its place on when it is done with. An adjoint is cleared only as it is first needed.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

from yearclass.native.loops import Block, Branch, Buffer, Loop, Statement, Store, View, statements, views_in, whole

_CACHE_LINE = 8  # floats

Path = tuple[int, ...]  # of a statement: its position in the outermost block, then in the block within that, ...


class Place(NamedTuple):
    start: int
    per_step: tuple[tuple[int, int], ...] = ()  # (counter, stride)


class Layout(NamedTuple):
    places: dict[Buffer, Place]
    size: int


class _Life(NamedTuple):
    """A buffer is in use from the first of these items to the last. They lie in one block."""

    first: Path
    last: Path


def with_adjoints_cleared(block: Block) -> Block:
    """Each is set to zero before its first use, unless that use can write all of it."""
    beginning = defaultdict(list)
    for buffer, life in _lives(block).items():
        if buffer.is_adjoint:
            beginning[life.first].append(buffer)

    def cleared(block: Block, path: Path) -> Iterator[Statement | Loop | Branch]:
        for position, item in enumerate(block):
            new = beginning[*path, position]
            if isinstance(item, Statement):
                is_first = [store.target.buffer in new and _is_whole(store.target) for store in item.stores]
                stores = [s._replace(how="sum") if first else s for s, first in zip(item.stores, is_first, strict=True)]
                written = {store.target.buffer for store in itertools.compress(stores, is_first)}
                new, item = [buffer for buffer in new if buffer not in written], item._replace(stores=tuple(stores))
            else:
                item = replace(item, body=list(cleared(item.body, (*path, position))))
            yield from (Statement((buffer.size,), (Store(whole(buffer), "set", 0.0),)) for buffer in new)
            yield item

    return list(cleared(block, ()))


def layout(block: Block, lasting: Collection[Buffer]) -> Layout:
    """For the statements of one call. The `lasting` buffers, and those that it only reads, keep their places."""
    lives = _lives(block)
    written = {store.target.buffer for statement in statements(block) for store in statement.stores}
    places: dict[Buffer, Place] = {}
    size = 0
    for buffer in dict.fromkeys([*lasting, *(buffer for buffer in lives if buffer not in written)]):
        places[buffer] = Place(_aligned(size, buffer.size))
        size = places[buffer].start + buffer.size
    by_step = [buffer for buffer, life in lives.items() if buffer.scans and len(life.first) == 1]
    not_shared = {*places, *by_step}
    shared = {buffer: life for buffer, life in lives.items() if buffer not in not_shared}
    for part in (_shared(shared), _by_step(by_step, 0)):
        start = _aligned(size, _CACHE_LINE)
        places |= {buffer: place._replace(start=start + place.start) for buffer, place in part.places.items()}
        size = start + part.size
    return Layout(places, size)


def _lives(block: Block) -> dict[Buffer, _Life]:
    uses: dict[Buffer, _Life] = {}

    def note(block: Block, path: Path, loops: dict[int, int]) -> None:
        """`loops` holds the depth of each loop that is open, by its counter."""
        for position, item in enumerate(block):
            here = (*path, position)
            for view in views_in(item):
                # What is not made afresh in each step of a loop must last through all of it.
                own = dict(view.buffer.scans)
                at = here[: min((depth for counter, depth in loops.items() if counter not in own), default=None)]
                uses[view.buffer] = _Life(uses[view.buffer].first if view.buffer in uses else at, at)
            if not isinstance(item, Statement):
                note(item.body, here, loops | {item.counter: len(here)} if isinstance(item, Loop) else loops)

    note(block, (), {})
    return {buffer: _in_one_block(*ends) for buffer, ends in uses.items()}


def _in_one_block(first: Path, last: Path) -> _Life:
    depth = 1
    while depth < min(len(first), len(last)) and first[depth - 1] == last[depth - 1]:
        depth += 1
    return _Life(first[:depth], last[:depth])


def _shared(lives: dict[Buffer, _Life]) -> Layout:
    """A buffer takes the place of the one of its size that was last done with."""
    events: list[tuple[tuple[float, ...], Buffer, bool]] = [
        (life.first, buffer, True) for buffer, life in lives.items()
    ]
    events += [((*life.last, math.inf), buffer, False) for buffer, life in lives.items()]
    free: dict[int, list[Place]] = defaultdict(list)
    places: dict[Buffer, Place] = {}
    size = 0
    for _, buffer, begins in sorted(events, key=lambda event: event[0]):
        room = _aligned(buffer.size, buffer.size)
        if not begins:
            free[room].append(places[buffer])
        elif free[room]:
            places[buffer] = free[room].pop()
        else:
            places[buffer] = Place(_aligned(size, room))
            size = places[buffer].start + room
    return Layout(places, size)


def _by_step(buffers: list[Buffer], depth: int) -> Layout:
    """For buffers that share their first `depth` scans. All that belongs to one step lies together."""
    places: dict[Buffer, Place] = {}
    size, of_scan = 0, defaultdict(list)
    for buffer in buffers:
        if len(buffer.scans) > depth:
            of_scan[buffer.scans[depth]].append(buffer)
        else:
            places[buffer] = Place(_aligned(size, buffer.size))
            size = places[buffer].start + buffer.size
    for (counter, steps), inner in of_scan.items():
        one_step = _by_step(inner, depth + 1)
        start, stride = _aligned(size, one_step.size), _aligned(one_step.size, one_step.size)
        for buffer, place in one_step.places.items():
            places[buffer] = Place(start + place.start, ((counter, stride), *place.per_step))
        size = start + steps * stride
    return Layout(places, size)


def _aligned(position: int, size: int) -> int:
    """The first place from here on for so many floats."""
    return position if size < _CACHE_LINE else -(-position // _CACHE_LINE) * _CACHE_LINE


def _is_whole(view: View) -> bool:
    """Whether it reaches each element of its buffer, along axes that do not overlap."""
    if view.table or view.per_step or view.offset:
        return False
    reached = 1
    for stride, size in sorted((stride, size) for stride, size in zip(view.strides, view.shape, strict=True) if stride):
        if stride != reached:
            return False
        reached *= size
    return reached == view.buffer.size
