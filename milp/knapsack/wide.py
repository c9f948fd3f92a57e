"""Products of two 64-bit numbers, compared without overflow or rounding."""

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


@intrinsic
def product_at_least(_context: object, a: object, b: object, c: object, d: object) -> object:
    """Whether `a * b >= c * d`, computed in 128 bits. Callable only from Numba kernels."""

    def generate(_: object, builder: ir.IRBuilder, __: object, args: list[ir.Value]) -> ir.Value:
        first, second, third, fourth = (builder.sext(x, ir.IntType(128)) for x in args)
        return builder.icmp_signed(">=", builder.mul(first, second), builder.mul(third, fourth))

    return types.boolean(*[types.int64] * 4), generate
