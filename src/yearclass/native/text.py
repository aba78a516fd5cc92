"""Small pieces of LLVM's language."""

import struct
from collections.abc import Sequence
from typing import NamedTuple


class Carried(NamedTuple):
    """A value that each turn of a loop hands to the next."""

    name: str
    kind: str
    first: str
    following: str


def types(lanes: int) -> dict[str, str]:
    """For a template: the type of so many floats, of as many truths, and of as many integers."""
    kinds = {"floats": "double", "truths": "i1", "wholes": "i64"}
    return kinds if lanes == 1 else {key: f"<{lanes} x {kind}>" for key, kind in kinds.items()}


def literal(value: float, lanes: int = 1) -> str:
    """In every lane."""
    if isinstance(value, int):
        return str(value) if lanes == 1 else f"splat (i64 {value})"
    bits = f"0x{bits_of(value):016X}"
    return bits if lanes == 1 else f"splat (double {bits})"


def bits_of(value: float) -> int:
    return struct.unpack("Q", struct.pack("d", value))[0]


def counted(name: str, steps: int, body: Sequence[str], carried: Sequence[Carried] = ()) -> list[str]:
    """A loop in which `%name` counts from zero. It runs at least once."""
    return [
        f"br label %{name}.in\n{name}.in:\nbr label %{name}.top\n{name}.top:",
        f"%{name} = phi i64 [0, %{name}.in], [%{name}.next, %{name}.end]",
        *(f"{one.name} = phi {one.kind} [{one.first}, %{name}.in], [{one.following}, %{name}.end]" for one in carried),
        *body,
        f"br label %{name}.end\n{name}.end:\n%{name}.next = add nuw nsw i64 %{name}, 1",
        f"%{name}.more = icmp ult i64 %{name}.next, {steps}",
        f"br i1 %{name}.more, label %{name}.top, label %{name}.out\n{name}.out:",
    ]


def moved_on(name: str, pointer: str, index: str | int, stride: int = 1) -> str:
    """Gives `name` to the place that lies so many strides of floats beyond the pointer."""
    if isinstance(index, int):
        return f"{name} = getelementptr double, ptr {pointer}, i64 {index * stride}"
    return f"{name}.by = mul nsw i64 {index}, {stride}\n{name} = getelementptr double, ptr {pointer}, i64 {name}.by"
