"""A numba type for LANES doubles that are always operated on together.

Arithmetic on a pack is emitted as LLVM vector instructions, so a kernel written with packs is
vectorised by construction, and every lane goes through exactly the same operations.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from syncstudy.jit import inner

LANES = 8
intrinsic: Any = extending.intrinsic  # its callers omit the first parameter
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class PackType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="pack")


_PACK = PackType()


@register_model(PackType)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pack_type: PackType) -> None:
        super().__init__(manager, pack_type, _VECTOR)


def _elementwise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Code that applies `emit` to its arguments, with numbers copied into every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        packs = []
        for kind, value in zip(signature.args, values, strict=True):
            if kind != _PACK:
                scalar = context.cast(builder, value, kind, types.float64)
                first = builder.insert_element(_VECTOR(None), scalar, ir.IntType(32)(0))
                value = builder.shuffle_vector(
                    first, first, ir.VectorType(ir.IntType(32), LANES)(None)
                )
            packs.append(value)
        return emit(builder, *packs)

    return generate


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *packs: Any) -> Any:
        shape = ir.FunctionType(_VECTOR, [_VECTOR] * len(packs))
        function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.v{LANES}f64")
        return builder.call(function, packs)

    return emit


def _unary(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, x: (_PACK(x), _elementwise(emit)))


def _overload_operator(symbol: Callable[..., Any], instruction: str) -> None:
    generate = _elementwise(lambda builder, a, b: getattr(builder, instruction)(a, b))
    apply = intrinsic(lambda _, a, b: (_PACK(a, b), generate))
    overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if _PACK in (a, b) else None)


_overload_operator(operator.add, "fadd")
_overload_operator(operator.sub, "fsub")
_overload_operator(operator.mul, "fmul")

splat = _unary(lambda _, x: x)
sqrt = _unary(_llvm("sqrt"))
rint = _unary(_llvm("rint"))
#: a·b + c, fused where the processor can.
fma = intrinsic(lambda _, a, b, c: (_PACK(a, b, c), _elementwise(_llvm("fmuladd"))))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Row `row` of a contiguous array of doubles, seen as (rows, LANES)."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return _PACK(array, row), generate


@intrinsic
def store(_: Any, array: Any, row: Any, pack: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.void(array, row, pack), generate


def aligned_rows(rows: int) -> np.ndarray:
    """Zeros of shape (rows, LANES), no row of which straddles two cache lines."""
    spare = np.zeros((rows + 1) * LANES)
    skip = -spare.ctypes.data % 64 // 8
    return spare[skip : skip + rows * LANES].reshape(rows, LANES)


def _fit(function: Callable[[np.ndarray], np.ndarray], degree: int) -> tuple[float, ...]:
    """Coefficients in x², highest first, that interpolate an even function on |x| ≤ π/2."""
    series = np.polynomial.Chebyshev.interpolate(
        lambda square: function(np.sqrt(square)), degree, domain=[0, np.pi**2 / 4]
    )
    return tuple(series.convert(kind=np.polynomial.Polynomial).coef[::-1].tolist())


_S = _fit(lambda x: np.sin(x) / x, 5)
_C = _fit(np.cos, 6)


@inner
def sincos(angle: Any) -> tuple[Any, Any]:
    """To within 1e-10, from polynomials in the half angle, which need no choice of quadrant."""
    half = fma(rint(angle * (0.5 / np.pi)), -np.pi, angle * 0.5)
    x = half * half
    s = fma(fma(fma(fma(fma(_S[0], x, _S[1]), x, _S[2]), x, _S[3]), x, _S[4]), x, _S[5]) * half
    c = fma(fma(fma(fma(fma(_C[0], x, _C[1]), x, _C[2]), x, _C[3]), x, _C[4]), x, _C[5])
    c = fma(c, x, _C[6])
    twice = c + c
    return s * twice, fma(c, twice, -1.0)
