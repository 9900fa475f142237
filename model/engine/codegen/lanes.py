"""Arithmetic on a vector of lanes, one parameter set to a lane, written out as LLVM instructions.

Every operation is plain IEEE arithmetic, lane by lane, with no fast-math licence. So NaN and infinity survive, and a
lane's result depends neither on its neighbours nor on the width of the vector.
"""

from __future__ import annotations

import math
from typing import Any

from llvmlite import ir

DOUBLE, INTEGER = ir.DoubleType(), ir.IntType(64)

_ROUNDER = 1.5 * 2.0**52  # adding it rounds to an integer, which then sits in the low bits
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # ln 2, split so that n x high is exact
_EXP_SERIES = [1 / math.factorial(power) for power in range(13)]
_ATANH_SERIES = [2 / (2 * power + 1) for power in range(10)]
_SINE_SERIES = [(-1) ** power / math.factorial(2 * power + 1) for power in range(11)]
_PI_PARTS = (3.1415926218032837, 3.1786509424591713e-08, 1.2246467991473532e-16)  # n x the first two is exact
_LARGEST_ANGLE = 1e14  # beyond it, neighbouring numbers are a degree apart
_EXPONENT_RANGE = (-709.0, 710.0)  # at its ends, 2^n has the bits of zero and of infinity
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023
_BITS_OF_SQRT_HALF = 0x3FE6A09E667F3BCD


def splat(vector: ir.VectorType, value: float) -> Any:
    """A constant with one value in every lane. This short form is far quicker to write and to parse than a list."""
    constant = ir.FormattedConstant(vector.element, f"splat ({ir.Constant(vector.element, value)})")
    constant.type = vector  # given at once, it would make llvmlite repeat the text for each lane
    return constant


class Lanes:
    """A value in every lane. `factors` remembers a product, so that a sum can fuse with it."""

    def __init__(self, builder: ir.IRBuilder, value: Any, factors: tuple[Any, Any] | None = None) -> None:
        self.builder, self.value, self.factors = builder, value, factors

    @property
    def width(self) -> int:
        return int(self.value.type.count)

    def like(self, other: Lanes | float) -> Lanes:
        return other if isinstance(other, Lanes) else self._new(splat(self.value.type, other))

    def rounded(self) -> Lanes:
        """The same value, which later sums will not fuse with."""
        return self._new(self.value)

    def from_lane(self, lane: int) -> Lanes:
        """The value of one lane, in all of them."""
        everywhere = ir.Constant(ir.VectorType(ir.IntType(32), self.width), [lane] * self.width)
        return self._new(self.builder.shuffle_vector(self.value, self.value, everywhere))

    def differs_between_lanes(self) -> Mask:
        return Mask(self, self.builder.icmp_signed("!=", self._bits(), self.from_lane(0)._bits()))

    def __add__(self, other: Lanes | float) -> Lanes:
        right = self.like(other)
        for product, addend in ((right, self), (self, right)):
            if product.factors is not None:
                return self._intrinsic("fmuladd", *product.factors, addend.value)
        return self._new(self.builder.fadd(self.value, right.value))

    __radd__ = __add__

    def __neg__(self) -> Lanes:
        factors = None if self.factors is None else (self.builder.fneg(self.factors[0]), self.factors[1])
        return Lanes(self.builder, self.builder.fneg(self.value), factors)

    def __sub__(self, other: Lanes | float) -> Lanes:
        return self + -other

    def __rsub__(self, other: float) -> Lanes:
        return -self + other

    def __mul__(self, other: Lanes | float) -> Lanes:
        factors = (self.value, self.like(other).value)
        return Lanes(self.builder, self.builder.fmul(*factors), factors)

    __rmul__ = __mul__

    def __truediv__(self, other: Lanes | float) -> Lanes:
        return self._new(self.builder.fdiv(self.value, self.like(other).value))

    def __rtruediv__(self, other: float) -> Lanes:
        return self.like(other) / self

    def __abs__(self) -> Lanes:
        return self._intrinsic("fabs", self.value)

    def __lt__(self, other: Lanes | float) -> Mask:
        return Mask(self, self.builder.fcmp_ordered("<", self.value, self.like(other).value))

    def __gt__(self, other: Lanes | float) -> Mask:
        return self.like(other) < self

    def nonzero(self) -> Mask:
        return Mask(self, self.builder.fcmp_unordered("!=", self.value, self.like(0.0).value))

    def signed(self) -> Mask:
        """Whether the sign bit is set: in a negative number, but also in -0 and in some NaN."""
        return Mask(self, self.builder.icmp_signed("<", self._bits(), self._integers(0)))

    def with_signs_of(self, other: Lanes) -> Lanes:
        """Meaningless but for its sign, which is set if either's is. Unlike a minimum, it occupies no multiplier."""
        return self._from_bits(self.builder.or_(self._bits(), other._bits()))

    def at_least(self, floor: Lanes | float) -> Lanes:
        """The larger of the two, in one instruction. Only a NaN in `self` carries over."""
        return (self < floor).choose(floor, self)

    def at_most(self, ceiling: Lanes | float) -> Lanes:
        return (self > ceiling).choose(ceiling, self)

    def minimum(self, other: Lanes) -> Lanes:
        return self._intrinsic("minimum", self.value, other.value)

    def maximum(self, other: Lanes) -> Lanes:
        return self._intrinsic("maximum", self.value, other.value)

    def sqrt(self) -> Lanes:
        return self._intrinsic("sqrt", self.value)

    # LLVM would call the C library once per lane for these four, which costs ten times as much, and needs a linker.

    def sin(self) -> Lanes:
        return self._sine(0.0)

    def cos(self) -> Lanes:
        return self._sine(0.5)

    def _sine(self, half_turns: float) -> Lanes:
        """sin(x + half_turns pi) = (-1)^n sin(r), with r within pi/2 of zero."""
        x = self.rounded()
        shifted = (x * (1 / math.pi) + half_turns).rounded() + _ROUNDER
        turns, remainder = shifted - _ROUNDER - half_turns, x
        for part in _PI_PARTS:
            remainder = remainder - turns * part
        result = remainder * (remainder * remainder)._polynomial(_SINE_SERIES)
        sign = self.builder.shl(shifted._bits(), self._integers(63))
        return (abs(x) < _LARGEST_ANGLE).choose(self._from_bits(self.builder.xor(result._bits(), sign)), math.nan)

    def exp(self) -> Lanes:
        """exp(x) = 2^n exp(r), with r within ln(2)/2 of zero."""
        x = self.at_least(_EXPONENT_RANGE[0]).at_most(_EXPONENT_RANGE[1])
        shifted = x * math.log2(math.e) + (_ROUNDER + _EXPONENT_BIAS)
        n = shifted - (_ROUNDER + _EXPONENT_BIAS)
        remainder = x - n * _LN2_HIGH - n * _LN2_LOW
        power_of_two = self._from_bits(self.builder.shl(shifted._bits(), self._integers(_MANTISSA_BITS)))
        return (remainder._polynomial(_EXP_SERIES) * power_of_two).rounded()

    def log(self) -> Lanes:
        """log(x) = n ln(2) + 2 atanh((m - 1) / (m + 1)), with m within a factor sqrt(2) of one."""
        builder, shift = self.builder, self._integers(_MANTISSA_BITS)
        exponent = builder.ashr(builder.sub(self._bits(), self._integers(_BITS_OF_SQRT_HALF)), shift)
        mantissa = self._from_bits(builder.sub(self._bits(), builder.shl(exponent, shift)))
        n = self._from_bits(builder.add(exponent, self.like(_ROUNDER)._bits())) - _ROUNDER
        ratio = (mantissa - 1.0) / (mantissa + 1.0)
        result = ratio * (ratio * ratio)._polynomial(_ATANH_SERIES) + n * math.log(2)
        otherwise = (self > 0.0).choose(math.inf, self.nonzero().choose(math.nan, -math.inf))
        return ((self > 0.0) & (self < math.inf)).choose(result, otherwise)

    def _polynomial(self, coefficients: list[float]) -> Lanes:
        """Estrin's scheme: its chain of dependent instructions is a third as long as Horner's."""
        terms, power = [self.like(coefficient) for coefficient in coefficients], self.rounded()
        while len(terms) > 1:
            pairs = [low + high * power for low, high in zip(terms[::2], terms[1::2], strict=False)]
            terms, power = pairs + terms[2 * len(pairs) :], (power * power).rounded()
        return terms[0]

    def _new(self, value: Any) -> Lanes:
        return Lanes(self.builder, value)

    def _integers(self, value: int) -> Any:
        return splat(ir.VectorType(INTEGER, self.width), value)

    def _bits(self) -> Any:
        return self.builder.bitcast(self.value, ir.VectorType(INTEGER, self.width))

    def _from_bits(self, bits: Any) -> Lanes:
        return self._new(self.builder.bitcast(bits, self.value.type))

    def _intrinsic(self, name: str, *operands: Any) -> Lanes:
        module, full_name = self.builder.module, f"llvm.{name}.v{self.width}f64"
        if full_name not in module.globals:
            ir.Function(module, ir.FunctionType(self.value.type, [self.value.type] * len(operands)), full_name)
        return self._new(self.builder.call(module.globals[full_name], operands))


class Mask:
    """A truth value in every lane."""

    def __init__(self, template: Lanes, value: Any) -> None:
        self._template, self._builder, self.value = template, template.builder, value

    def __and__(self, other: Mask) -> Mask:
        return Mask(self._template, self._builder.and_(self.value, other.value))

    def __or__(self, other: Mask) -> Mask:
        return Mask(self._template, self._builder.or_(self.value, other.value))

    def choose(self, if_true: Lanes | float, if_false: Lanes | float) -> Lanes:
        options = (self._template.like(option).value for option in (if_true, if_false))
        return Lanes(self._builder, self._builder.select(self.value, *options))

    def anywhere(self) -> Any:
        packed = self._builder.bitcast(self.value, ir.IntType(self._template.width))
        return self._builder.icmp_unsigned("!=", packed, packed.type(0))
