"""exp, log and erfc without branches or calls, so that LLVM can vectorise the long loops that use them.

They agree with the C library to a few units in the last place, except that results and arguments smaller than 1e-307
count as zero.
"""

import functools
import itertools
import math
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np

INLINED = ("exp", "log", "erfc")
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # the first has trailing zeros, so k times it is exact
_ROUNDER = 1.5 * 2**52  # adding this leaves the nearest whole number in the low bits


def literal(value: float) -> str:
    return f"0x{struct.unpack('Q', struct.pack('d', value))[0]:016X}"


class _Body:
    """Collects the instructions of one function of `%x`."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._serial = itertools.count()

    def __call__(self, template: str, *operands: str | float) -> str:
        name = f"%v{next(self._serial)}"
        self.lines.append(f"{name} = {template.format(*(x if isinstance(x, str) else literal(x) for x in operands))}")
        return name

    def add(self, a: str | float, b: str | float) -> str:
        return self("fadd double {}, {}", a, b)

    def times(self, a: str | float, b: str | float) -> str:
        return self("fmul double {}, {}", a, b)

    def times_add(self, a: str | float, b: str | float, c: str | float) -> str:
        return self("call double @llvm.fmuladd.f64(double {}, double {}, double {})", a, b, c)

    def choose(self, test: str, a: str, b: float, yes: str | float, no: str | float) -> str:
        return self("select i1 {}, double {}, double {}", self(f"fcmp {test} double {{}}, {{}}", a, b), yes, no)

    def polynomial(self, x: str, coefficients: Sequence[str | float]) -> str:
        """Lowest power first. Estrin's scheme, whose steps do not wait on each other as Horner's do."""
        if len(coefficients) == 2:
            return self.times_add(coefficients[1], x, coefficients[0])
        pairs = [self.times_add(high, x, low) for low, high in zip(coefficients[::2], coefficients[1::2], strict=False)]
        return self.polynomial(self.times(x, x), [*pairs, *coefficients[2 * len(pairs) :]])

    def function(self, name: str, result: str) -> str:
        head = f"define internal double @inline.{name}(double %x) alwaysinline nounwind {{"
        return "\n".join([head, *self.lines, f"ret double {result}\n}}"])


@functools.cache
def definitions() -> str:
    return "\n".join(["declare double @llvm.fmuladd.f64(double, double, double)", _exp(), _log(), _erfc()])


def _exp() -> str:
    """2^k exp(r), with r within ln(2) / 2 of zero."""
    f = _Body()
    rounded = f.times_add("%x", 1 / math.log(2), _ROUNDER)
    k = f.add(rounded, -_ROUNDER)
    r = f.times_add(k, -_LN2_LOW, f.times_add(k, -_LN2_HIGH, "%x"))
    exponent = f("shl i64 {}, 52", f("add i64 {}, 1023", f("bitcast double {} to i64", rounded)))
    series = f.polynomial(r, [1 / math.factorial(n) for n in range(14)])
    value = f.times(series, f("bitcast i64 {} to double", exponent))
    return f.function("exp", f.choose("olt", "%x", -707.0, 0.0, f.choose("ogt", "%x", 709.4, math.inf, value)))


def _log() -> str:
    """k ln(2) + 2 artanh((m - 1) / (m + 1)), with m between the square roots of a half and of two."""
    f = _Body()
    bits = f("bitcast double {} to i64", "%x")
    k = f("ashr i64 {}, 52", f(f"sub i64 {{}}, {int(literal(math.sqrt(0.5)), 16)}", bits))
    m = f("bitcast i64 {} to double", f("sub i64 {}, {}", bits, f("shl i64 {}, 52", k)))
    s = f("fdiv double {}, {}", f.add(m, -1.0), f.add(m, 1.0))
    series = f.times(s, f.polynomial(f.times(s, s), [2 / (2 * n + 1) for n in range(11)]))
    value = f.times_add(f("sitofp i32 {} to double", f("trunc i64 {} to i32", k)), math.log(2), series)
    small = f.choose("olt", "%x", 0.0, math.nan, -math.inf)
    return f.function("log", f.choose("olt", "%x", 1e-307, small, f.choose("olt", "%x", math.inf, value, "%x")))


def _erfc() -> str:
    """exp(-z^2) t P(t), with t = 3 / (3 + z) for z = |x|. P interpolates SciPy's scaled erfc."""
    from scipy.special import erfcx

    def smooth(y: Any) -> Any:
        return erfcx(6 / (y + 1) - 3) * 2 / (y + 1)

    fitted = np.polynomial.chebyshev.cheb2poly(np.polynomial.chebyshev.chebinterpolate(smooth, 23))
    f = _Body()
    t = f("fdiv double {}, {}", 3.0, f.add(f.choose("olt", "%x", 0.0, f("fneg double {}", "%x"), "%x"), 3.0))
    bell = f("call double @inline.exp(double {})", f("fneg double {}", f.times("%x", "%x")))
    tail = f.times(f.times(bell, t), f.polynomial(f.times_add(t, 2.0, -1.0), fitted.tolist()))
    return f.function("erfc", f.choose("olt", "%x", 0.0, f("fsub double {}, {}", 2.0, tail), tail))
