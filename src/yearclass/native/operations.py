"""Each scalar operation: its LLVM instructions and its derivatives."""

import math
from collections.abc import Callable
from typing import NamedTuple

from yearclass.native.loops import Expression
from yearclass.native.vector_maths import FUNCTIONS


class Operation(NamedTuple):
    """`code` computes `{out}` from `{0}`, `{1}`, ..., in the types of `text.types`. Or else a `function` does.

    `adjoints(g, out, *operands)` gives each operand's share of the adjoint g, or None where no gradient flows. The
    result of a costly operation is stored, so that the reverse pass need not repeat it.
    """

    code: str = ""
    adjoints: Callable[..., tuple[Expression | None, ...]] | None = None
    costly: bool = False
    function: str = ""
    has_lanes: bool = True  # whether it can take several numbers at once

    @property
    def is_in_c_library(self) -> bool:
        return self.function in C_LIBRARY


Slope = Callable[[Expression, Expression], Expression]  # from the result and the argument


def _binary(instruction: str) -> str:
    return f"{{out}} = {instruction} {{floats}} {{0}}, {{1}}"


def _keeping_zero(instruction: str) -> Operation:
    """An adjoint of zero stays zero, so that a branch that was not taken cannot make the gradient NaN."""
    return Operation(
        f"{{out}}.all = {instruction} {{floats}} {{0}}, {{1}}\n"
        "{out}.is = fcmp oeq {floats} {0}, zeroinitializer\n"
        "{out} = select {truths} {out}.is, {floats} zeroinitializer, {floats} {out}.all"
    )


def _test(predicate: str) -> Operation:
    return Operation(
        f"{{out}}.is = fcmp {predicate} {{floats}} {{0}}, {{1}}\n{{out}} = uitofp {{truths}} {{out}}.is to {{floats}}"
    )


def _extreme(test: str) -> Operation:
    """NaN if either operand is. At a tie, the first takes the gradient."""
    return Operation(
        f"{{out}}.wins = fcmp o{test} {{floats}} {{0}}, {{1}}\n"
        "{out}.nan = fcmp uno {floats} {0}, zeroinitializer\n"
        "{out}.is = or {truths} {out}.wins, {out}.nan\n"
        "{out} = select {truths} {out}.is, {floats} {0}, {floats} {1}",
        lambda g, out, a, b: (("select", (test, a, b), g, 0.0), ("select", (test, a, b), 0.0, g)),
    )


def _whole(bits: int, *, signed: bool) -> Operation:
    """Towards zero, and wrapped round as an integer of that size is."""
    spare = 64 - bits
    return Operation(
        "{out}.i = call i64 @llvm.fptosi.sat(double {0})\n"
        f"{{out}}.high = shl i64 {{out}}.i, {spare}\n"
        f"{{out}}.low = {'ashr' if signed else 'lshr'} i64 {{out}}.high, {spare}\n"
        "{out} = sitofp i64 {out}.low to double",
        has_lanes=False,
    )


def _call(function: str, slope: Slope | None) -> Operation:
    adjoints = (lambda g, out, x: (("times", g, slope(out, x)),)) if slope else None
    return Operation("", adjoints, costly=True, function=function, has_lanes=function in FUNCTIONS)


def _bell(x: Expression, sign: float) -> Expression:
    return ("mul", sign * 2 / math.sqrt(math.pi), ("exp", ("neg", ("sqr", x))))


def _digamma_of_positive(x: Expression) -> Expression:
    """Ten steps of the recurrence, then the asymptotic series. The error is under 1e-13."""
    far = ("add", x, 10.0)
    inverse_square = ("div", 1.0, ("sqr", far))
    series: Expression = 0.0
    for coefficient in (1 / 132, -1 / 240, 1 / 252, -1 / 120, 1 / 12):
        series = ("mul", inverse_square, ("add", coefficient, series))
    result: Expression = ("sub", ("sub", ("log", far), ("div", 0.5, far)), series)
    for shift in range(10):
        result = ("sub", result, ("div", 1.0, ("add", x, float(shift))))
    return result


def _digamma(x: Expression) -> Expression:
    is_positive, angle = ("gt", x, 0.0), ("mul", math.pi, x)
    reflection = ("select", is_positive, 0.0, ("div", ("mul", math.pi, ("cos", angle)), ("sin", angle)))
    return ("sub", _digamma_of_positive(("select", is_positive, x, ("sub", 1.0, x))), reflection)


TESTS = {name: _test(f"o{name}") for name in ("lt", "le", "gt", "ge", "eq")} | {"ne": _test("une")}
INTEGERS = {f"int{bits}": _whole(bits, signed=True) for bits in (8, 16, 32, 64)} | {
    f"uint{bits}": _whole(bits, signed=False) for bits in (8, 16, 32)
}
OPERATIONS = {
    **TESTS,
    **INTEGERS,
    "times": _keeping_zero("fmul contract"),  # these two carry an adjoint through a slope
    "over": _keeping_zero("fdiv"),
    "add": Operation(_binary("fadd contract"), lambda g, out, a, b: (g, g)),
    "sub": Operation(_binary("fsub contract"), lambda g, out, a, b: (g, ("neg", g))),
    "mul": Operation(_binary("fmul contract"), lambda g, out, a, b: (("times", g, b), ("times", g, a))),
    "div": Operation(_binary("fdiv"), lambda g, out, a, b: (("over", g, b), ("neg", ("times", ("over", g, b), out)))),
    "neg": Operation("{out} = fneg {floats} {0}", lambda g, out, x: (("neg", g),)),
    "sqr": Operation("{out} = fmul contract {floats} {0}, {0}", lambda g, out, x: (("times", g, ("add", x, x)),)),
    "select": Operation(
        "{out}.is = fcmp une {floats} {0}, zeroinitializer\n"
        "{out} = select {truths} {out}.is, {floats} {1}, {floats} {2}",
        lambda g, out, test, a, b: (None, ("select", test, g, 0.0), ("select", test, 0.0, g)),
    ),
    "max": _extreme("ge"),
    "min": _extreme("le"),
    "floor": _call("floor", None),
    "sqrt": Operation(
        "{out} = call {floats} @llvm.sqrt({floats} {0})",
        lambda g, out, x: (("times", g, ("div", 0.5, out)),),
        costly=True,
    ),
    "exp": _call("exp", lambda out, x: out),
    "expm1": _call("expm1", lambda out, x: ("add", out, 1.0)),
    "log": _call("log", lambda out, x: ("div", 1.0, x)),
    "log1p": _call("log1p", lambda out, x: ("div", 1.0, ("add", x, 1.0))),
    "sin": _call("sin", lambda out, x: ("cos", x)),
    "cos": _call("cos", lambda out, x: ("neg", ("sin", x))),
    "tanh": _call("tanh", lambda out, x: ("sub", 1.0, ("sqr", out))),
    "erf": _call("erf", lambda out, x: _bell(x, 1.0)),
    "erfc": _call("erfc", lambda out, x: _bell(x, -1.0)),
    "gammaln": _call("lgamma", lambda out, x: _digamma(x))._replace(has_lanes=False),
    "sigmoid": _call("sigmoid", lambda out, x: ("mul", out, ("sub", 1.0, out))),
    "pow": Operation(
        adjoints=lambda g, out, a, b: (
            ("times", g, ("times", b, ("pow", a, ("sub", b, 1.0)))),
            ("times", g, ("select", ("eq", a, 0.0), 0.0, ("mul", out, ("log", a)))),
        ),
        costly=True,
        function="pow",
        has_lanes=False,
    ),
}
# Quicker, and the same for a tame graph: one with no branch that gives NaN, and no gammaln of a negative number.
FOR_TAME_GRAPHS = {
    "times": Operation(_binary("fmul contract")),
    "over": Operation(_binary("fdiv")),
    "gammaln": _call("lgamma", lambda out, x: _digamma_of_positive(x)),
}

_OF_ONE_NUMBER = ("exp", "expm1", "log", "log1p", "sin", "cos", "tanh", "erf", "erfc", "lgamma", "floor")
C_LIBRARY = dict.fromkeys(_OF_ONE_NUMBER, 1) | {"pow": 2}
