"""Each scalar operation: its LLVM instructions and its derivatives."""

import math
from collections.abc import Callable
from typing import NamedTuple

from yearclass.native.loops import Expression


class Operation(NamedTuple):
    """`code` computes `{out}` from `{0}`, `{1}`, ...

    `adjoints(g, out, *operands)` gives each operand's share of the adjoint g, or None where no gradient flows. The
    result of a costly operation is stored, so that the reverse pass need not repeat it.
    """

    code: str
    adjoints: Callable[..., tuple[Expression | None, ...]] | None = None
    costly: bool = False


def _binary(instruction: str) -> str:
    return f"{{out}} = {instruction} double {{0}}, {{1}}"


def _test(predicate: str) -> Operation:
    return Operation(f"{{out}}.is = fcmp {predicate} double {{0}}, {{1}}\n{{out}} = uitofp i1 {{out}}.is to double")


def _call(function: str, slope: Callable[[Expression, Expression], Expression] | None) -> Operation:
    code = f"{{out}} = call double @{function}(double {{0}})"
    return Operation(code, (lambda g, out, x: (("mul", g, slope(out, x)),)) if slope else None, costly=True)


def _bell(x: Expression, sign: float) -> Expression:
    return ("mul", sign * 2 / math.sqrt(math.pi), ("exp", ("neg", ("sqr", x))))


OPERATIONS = {
    "add": Operation(_binary("fadd contract"), lambda g, out, a, b: (g, g)),
    "sub": Operation(_binary("fsub contract"), lambda g, out, a, b: (g, ("neg", g))),
    "mul": Operation(_binary("fmul contract"), lambda g, out, a, b: (("mul", g, b), ("mul", g, a))),
    "div": Operation(_binary("fdiv"), lambda g, out, a, b: (("div", g, b), ("neg", ("mul", ("div", g, b), out)))),
    "neg": Operation("{out} = fneg double {0}", lambda g, out, x: (("neg", g),)),
    "sqr": Operation("{out} = fmul contract double {0}, {0}", lambda g, out, x: (("mul", g, ("add", x, x)),)),
    "select": Operation(
        "{out}.is = fcmp une double {0}, 0.0\n{out} = select i1 {out}.is, double {1}, double {2}",
        lambda g, out, test, a, b: (None, ("select", test, g, 0.0), ("select", test, 0.0, g)),
    ),
    "lt": _test("olt"),
    "le": _test("ole"),
    "gt": _test("ogt"),
    "ge": _test("oge"),
    "eq": _test("oeq"),
    "ne": _test("une"),
    "sqrt": _call("llvm.sqrt.f64", lambda out, x: ("div", 0.5, out)),
    "exp": _call("exp", lambda out, x: out),
    "expm1": _call("expm1", lambda out, x: ("add", out, 1.0)),
    "log": _call("log", lambda out, x: ("div", 1.0, x)),
    "log1p": _call("log1p", lambda out, x: ("div", 1.0, ("add", x, 1.0))),
    "tanh": _call("tanh", lambda out, x: ("sub", 1.0, ("sqr", out))),
    "erf": _call("erf", lambda out, x: _bell(x, 1.0)),
    "erfc": _call("erfc", lambda out, x: _bell(x, -1.0)),
    "gammaln": _call("lgamma", lambda out, x: _digamma(x)),
    "sigmoid": Operation(
        "{out}.n = fneg double {0}\n{out}.e = call double @exp(double {out}.n)\n"
        "{out}.d = fadd double {out}.e, 1.0\n{out} = fdiv double 1.0, {out}.d",
        lambda g, out, x: (("mul", g, ("mul", out, ("sub", 1.0, out))),),
        costly=True,
    ),
    "pow": Operation(
        "{out} = call double @pow(double {0}, double {1})",
        lambda g, out, a, b: (
            ("mul", g, ("mul", b, ("pow", a, ("sub", b, 1.0)))),
            ("mul", g, ("select", ("eq", a, 0.0), 0.0, ("mul", out, ("log", a)))),
        ),
        costly=True,
    ),
}

C_LIBRARY = {"exp": 1, "expm1": 1, "log": 1, "log1p": 1, "tanh": 1, "erf": 1, "erfc": 1, "lgamma": 1, "pow": 2}


def _digamma(x: Expression) -> Expression:
    """For x > 0: ten steps of the recurrence, then the asymptotic series. The error is under 1e-13."""
    far = ("add", x, 10.0)
    inverse_square = ("div", 1.0, ("sqr", far))
    series: Expression = 0.0
    for coefficient in (1 / 132, -1 / 240, 1 / 252, -1 / 120, 1 / 12):
        series = ("mul", inverse_square, ("add", coefficient, series))
    result: Expression = ("sub", ("sub", ("log", far), ("div", 0.5, far)), series)
    for shift in range(10):
        result = ("sub", result, ("div", 1.0, ("add", x, float(shift))))
    return result


def _fold(operation: str) -> Callable[..., Expression]:
    def combine(first: Expression, *rest: Expression) -> Expression:
        for operand in rest:
            first = (operation, first, operand)
        return first

    return combine


def _power(base: Expression, exponent: Expression) -> Expression:
    return ("sqr", base) if exponent == 2.0 else ("pow", base, exponent)


def _times_log(function: str) -> Callable[..., Expression]:
    return lambda a, b: ("select", ("eq", a, 0.0), 0.0, ("mul", a, (function, b)))


# PyTensor's scalar operations, by class name, that are not just an operation above with its name in lower case.
SPELLED_OUT: dict[str, Callable[..., Expression]] = {
    "Add": _fold("add"),
    "Mul": _fold("mul"),
    "TrueDiv": _fold("div"),
    "NEQ": _fold("ne"),
    "AND": _fold("mul"),
    "OR": lambda *tests: ("gt", _fold("add")(*tests), 0.0),
    "Invert": lambda test: ("eq", test, 0.0),
    "Switch": lambda test, a, b: ("select", test, a, b),
    "Pow": _power,
    "Reciprocal": lambda x: ("div", 1.0, x),
    "Abs": lambda x: ("select", ("lt", x, 0.0), ("neg", x), x),
    "Maximum": lambda a, b: ("select", ("ge", a, b), a, b),
    "Minimum": lambda a, b: ("select", ("le", a, b), a, b),
    "Clip": lambda x, low, high: ("select", ("lt", x, low), low, ("select", ("gt", x, high), high, x)),
    "Second": lambda _, x: x,
    "Identity": lambda x: x,
    "Cast": lambda x: x,
    "XlogY": _times_log("log"),
    "Xlog1pY": _times_log("log1p"),
}
