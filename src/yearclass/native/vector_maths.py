"""Special functions of several numbers at once, and so without branches.

They agree with the C library to a few units in the last place, with two exceptions. Results and arguments smaller than
1e-307 count as zero. The log of the gamma function, which is for positive numbers alone, may be out by 1e-14 near zero.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from yearclass.native.text import bits_of, literal, types

_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # the first has trailing zeros, so k times it is exact
_ROUNDER = 1.5 * 2**52  # adding this leaves the nearest whole number in the low bits
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156)
_STIRLING_FROM = 10

Operand = str | float


class _Body:
    """Collects the instructions of one function."""

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        self.lines: list[str] = []
        self._serial = itertools.count()

    def __call__(self, template: str, *operands: Operand) -> str:
        name = f"%v{next(self._serial)}"
        written = (x if isinstance(x, str) else literal(x, self.lanes) for x in operands)
        self.lines.append(f"{name} = {template.format(*written, **types(self.lanes))}")
        return name

    def add(self, a: Operand, b: Operand) -> str:
        return self("fadd {floats} {}, {}", a, b)

    def less(self, a: Operand, b: Operand) -> str:
        return self("fsub {floats} {}, {}", a, b)

    def times(self, a: Operand, b: Operand) -> str:
        return self("fmul {floats} {}, {}", a, b)

    def over(self, a: Operand, b: Operand) -> str:
        return self("fdiv {floats} {}, {}", a, b)

    def times_add(self, a: Operand, b: Operand, c: Operand) -> str:
        return self("call {floats} @llvm.fmuladd({floats} {}, {floats} {}, {floats} {})", a, b, c)

    def if_under(self, a: Operand, b: Operand, yes: Operand, no: Operand) -> str:
        """`no` too where either is NaN."""
        return self("select {truths} {}, {floats} {}, {floats} {}", self("fcmp olt {floats} {}, {}", a, b), yes, no)

    def as_bits(self, x: str) -> str:
        return self("bitcast {floats} {} to {wholes}", x)

    def from_bits(self, bits: str) -> str:
        return self("bitcast {wholes} {} to {floats}", bits)

    def polynomial(self, x: str, coefficients: Sequence[Operand]) -> str:
        """Lowest power first. Estrin's scheme, whose steps do not wait on each other as Horner's do."""
        if len(coefficients) == 2:
            return self.times_add(coefficients[1], x, coefficients[0])
        pairs = [self.times_add(high, x, low) for low, high in zip(coefficients[::2], coefficients[1::2], strict=False)]
        return self.polynomial(self.times(x, x), [*pairs, *coefficients[2 * len(pairs) :]])


@functools.cache
def definition(function: str, lanes: int) -> str:
    """Of `@function.lanes`."""
    body, kind = _Body(lanes), types(lanes)["floats"]
    result = FUNCTIONS[function](body, "%x")
    head = f"define internal {kind} @{function}.{lanes}({kind} %x) nounwind {{"
    return "\n".join([head, *body.lines, f"ret {kind} {result}\n}}"])


def _power_and_rest(f: _Body, x: str) -> tuple[str, str]:
    """2^k and exp(r) - 1, where x = k ln(2) + r and r is within ln(2) / 2 of zero."""
    rounded = f.times_add(x, 1 / math.log(2), _ROUNDER)
    k = f.less(rounded, _ROUNDER)
    r = f.times_add(k, -_LN2_LOW, f.times_add(k, -_LN2_HIGH, x))
    exponent = f("shl {wholes} {}, {}", f("add {wholes} {}, {}", f.as_bits(rounded), 1023), 52)
    series = f.polynomial(r, [1 / math.factorial(n) for n in range(2, 14)])
    return f.from_bits(exponent), f.times_add(f.times(r, r), series, r)


def _within_range(f: _Body, x: str, value: str, least: float) -> str:
    return f.if_under(x, -707.0, least, f.if_under(709.4, x, math.inf, value))


def _exp(f: _Body, x: str) -> str:
    power, rest = _power_and_rest(f, x)
    return _within_range(f, x, f.times_add(power, rest, power), 0.0)


def _expm1(f: _Body, x: str) -> str:
    power, rest = _power_and_rest(f, x)
    return _within_range(f, x, f.times_add(power, rest, f.less(power, 1.0)), -1.0)


def _sigmoid(f: _Body, x: str) -> str:
    return f.over(1.0, f.add(1.0, _exp(f, f.less(0.0, x))))


def _log(f: _Body, x: str) -> str:
    """k ln(2) + 2 artanh((m - 1) / (m + 1)), with m between the square roots of a half and of two."""
    bits = f.as_bits(x)
    biased = f("lshr {wholes} {}, {}", f("add {wholes} {}, {}", bits, bits_of(1.0) - bits_of(math.sqrt(0.5))), 52)
    k = f("sub {wholes} {}, {}", biased, 1023)
    m = f.from_bits(f("sub {wholes} {}, {}", bits, f("shl {wholes} {}, {}", k, 52)))
    s = f.over(f.less(m, 1.0), f.add(m, 1.0))
    series = f.times(s, f.polynomial(f.times(s, s), [2 / (2 * n + 1) for n in range(11)]))
    k_as_float = f.less(f.from_bits(f("add {wholes} {}, {}", k, bits_of(_ROUNDER))), _ROUNDER)
    value = f.times_add(k_as_float, math.log(2), series)
    of_small = f.if_under(x, 0.0, math.nan, -math.inf)
    return f.if_under(x, 1e-307, of_small, f.if_under(x, math.inf, value, x))


def _erfc(f: _Body, x: str) -> str:
    """exp(-z^2) t P(t), with t = 3 / (3 + z) for z = |x|. P interpolates SciPy's scaled erfc."""
    from scipy.special import erfcx

    def smooth(y: Any) -> Any:
        return erfcx(6 / (y + 1) - 3) * 2 / (y + 1)

    fitted = np.polynomial.chebyshev.cheb2poly(np.polynomial.chebyshev.chebinterpolate(smooth, 23))
    negated = f.less(0.0, x)
    t = f.over(3.0, f.add(f.if_under(x, 0.0, negated, x), 3.0))
    bell = _exp(f, f.times(negated, x))
    tail = f.times(f.times(bell, t), f.polynomial(f.times_add(t, 2.0, -1.0), fitted.tolist()))
    return f.if_under(x, 0.0, f.less(2.0, tail), tail)


def _log_gamma(f: _Body, x: str) -> str:
    """Stirling's series. A small argument is first raised, by gamma(x + 1) = x gamma(x)."""
    raised = f.add(x, float(_STIRLING_FROM))
    product = x
    for shift in range(1, _STIRLING_FROM):
        product = f.times(product, f.add(x, float(shift)))
    product = f.if_under(x, float(_STIRLING_FROM), product, 1.0)
    x = f.if_under(x, float(_STIRLING_FROM), raised, x)
    inverse = f.over(1.0, x)
    series = f.times_add(inverse, f.polynomial(f.times(inverse, inverse), _STIRLING), (math.log(2 * math.pi) - 1) / 2)
    leading = f.times(f.less(x, 0.5), f.less(_log(f, x), 1.0))
    return f.add(f.less(leading, _log(f, product)), series)


FUNCTIONS: dict[str, Callable[[_Body, str], str]] = {
    "exp": _exp,
    "expm1": _expm1,
    "sigmoid": _sigmoid,
    "log": _log,
    "erfc": _erfc,
    "lgamma": _log_gamma,
}
