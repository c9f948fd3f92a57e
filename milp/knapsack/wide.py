"""Products of two 64-bit numbers, compared without overflow or rounding."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def _product_at_least(_context: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        first, second, third, fourth = (builder.sext(x, ir.IntType(128)) for x in arguments)
        return builder.icmp_signed(">=", builder.mul(first, second), builder.mul(third, fourth))

    return types.boolean(*[types.int64] * 4), generate


product_at_least = intrinsic(_product_at_least)
"""`product_at_least(a, b, c, d)` is `a * b >= c * d`. For kernels only."""
