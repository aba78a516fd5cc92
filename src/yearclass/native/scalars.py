"""PyTensor's scalar operations in terms of ours. Every value is a float64: a bool is 0 or 1, and an integer whole."""

import math
from collections.abc import Callable
from typing import Any

from yearclass.native.loops import Expression
from yearclass.native.operations import INTEGERS, TESTS

Spelling = Callable[..., Expression]
_LIBRARIES = ("pytensor", "pymc")
_LOGICAL = ("AND", "OR", "XOR", "Invert")  # on integers, these work bit by bit
_ERFC_UNDERFLOWS = 25.0


def known_name(op: Any) -> str:
    """Its class's name. Empty for an operation of the user's own, whose name may be that of one of PyTensor's."""
    return type(op).__name__ if type(op).__module__.partition(".")[0] in _LIBRARIES else ""


def refusal(what: object) -> NotImplementedError:
    return NotImplementedError(f"it cannot compile {what}")


def spelled_out(scalar_op: Any, arguments: list[Expression], dtype: str) -> Expression:
    """`dtype` is that of the result."""
    name = known_name(scalar_op)
    is_rounding = name == "Cast" and dtype in ("float16", "float32")
    if name not in _SPELLINGS or is_rounding or (name in _LOGICAL and dtype != "bool"):
        raise refusal(scalar_op)
    return as_type(_SPELLINGS[name](*arguments), dtype)


def as_type(value: Expression, dtype: str) -> Expression:
    """A short float keeps our precision, which is more than was asked for."""
    is_test = isinstance(value, tuple) and value[0] in TESTS
    if dtype.startswith("float") or is_test:
        return value
    if dtype == "bool":
        return ("ne", value, 0.0)
    if dtype not in INTEGERS:
        raise refusal(f"numbers of type {dtype}")
    return (dtype, value)


def _same(operation: str) -> Spelling:
    return lambda *operands: (operation, *operands)


def _fold(operation: str) -> Spelling:
    def combine(first: Expression, *rest: Expression) -> Expression:
        for operand in rest:
            first = (operation, first, operand)
        return first

    return combine


def _power(base: Expression, exponent: Expression) -> Expression:
    if exponent == 0.5:
        return ("sqrt", base)
    return ("sqr", base) if exponent == 2.0 else ("pow", base, exponent)


def _absolute(x: Expression) -> Expression:
    return ("mul", x, ("sub", ("gt", x, 0.0), ("lt", x, 0.0)))


def _sign(x: Expression) -> Expression:
    return ("select", ("ne", x, x), math.nan, ("sub", ("gt", x, 0.0), ("lt", x, 0.0)))


def _softplus(x: Expression) -> Expression:
    is_positive = ("gt", x, 0.0)
    rest = ("log1p", ("exp", ("select", is_positive, ("neg", x), x)))
    return ("add", ("select", is_positive, x, 0.0), rest)


def _log_one_minus_exp(x: Expression) -> Expression:
    return ("select", ("lt", x, -math.log(2)), ("log1p", ("neg", ("exp", x))), ("log", ("neg", ("expm1", x))))


def _scaled_erfc(x: Expression) -> Expression:
    inverse_square = ("div", 0.5, ("sqr", x))
    series: Expression = 1.0
    for odd in (11.0, 9.0, 7.0, 5.0, 3.0, 1.0):
        series = ("sub", 1.0, ("mul", ("mul", odd, inverse_square), series))
    asymptotic = ("div", series, ("mul", math.sqrt(math.pi), x))
    return ("select", ("gt", x, _ERFC_UNDERFLOWS), asymptotic, ("mul", ("exp", ("sqr", x)), ("erfc", x)))


_BY_THEIR_OWN_NAMES = "Sub Neg Sqr Sqrt Exp Expm1 Log Log1p Sin Cos Tanh Erf Erfc GammaLn Sigmoid Floor LT LE GT GE EQ"
_SPELLINGS: dict[str, Spelling] = {
    **{name: _same(name.lower()) for name in _BY_THEIR_OWN_NAMES.split()},
    "Add": _fold("add"),
    "Mul": _fold("mul"),
    "TrueDiv": _same("div"),
    "Maximum": _fold("max"),
    "Minimum": _fold("min"),
    "NEQ": _same("ne"),
    "AND": _fold("mul"),
    "OR": _fold("add"),
    "XOR": _fold("ne"),
    "Invert": lambda test: ("eq", test, 0.0),
    "IsNan": lambda x: ("ne", x, x),
    "IsInf": lambda x: ("eq", _absolute(x), math.inf),
    "Switch": _same("select"),
    "Clip": lambda x, low, high: ("select", ("lt", x, low), low, ("select", ("gt", x, high), high, x)),
    "Second": lambda _, x: x,
    "Identity": lambda x: x,
    "Cast": lambda x: x,
    "Ceil": lambda x: ("neg", ("floor", ("neg", x))),
    "Abs": _absolute,
    "Sign": _sign,
    "Pow": _power,
    "Reciprocal": lambda x: ("div", 1.0, x),
    "Exp2": lambda x: ("pow", 2.0, x),
    "Log2": lambda x: ("div", ("log", x), math.log(2)),
    "Log10": lambda x: ("div", ("log", x), math.log(10)),
    "Softplus": _softplus,
    "Log1mexp": _log_one_minus_exp,
    "Erfcx": _scaled_erfc,
}
