"""A numba type for 8 doubles or 16 singles that are always operated on together (SIMD).

Such a vector is a *pack*, and each of its places is a *lane*. Arithmetic on a pack is emitted as
LLVM vector instructions, so a kernel written with packs is vectorised by construction, and every
lane goes through exactly the same operations. A number beside a pack is rounded to the pack's
precision and copied into every lane.

Packs exist only in compiled code. They are loaded from and stored in NumPy arrays whose last axis
is the lane. The type is built with `numba.extending`.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.extending import models, overload, register_model
from numpy.typing import ArrayLike, DTypeLike


class Pack(Protocol):
    """A pack, as type annotations see it."""

    def __add__(self, other: "Pack | float") -> "Pack": ...
    def __sub__(self, other: "Pack | float") -> "Pack": ...
    def __rsub__(self, other: float) -> "Pack": ...
    def __mul__(self, other: "Pack | float") -> "Pack": ...


#: A contiguous array whose last axis is the lane, so that each of its rows is a pack.
Rows: TypeAlias = np.ndarray
#: An intrinsic's callers omit its first parameter. numba's code generation has no types.
intrinsic: Callable[[Callable[..., Any]], Callable[..., Pack]] = extending.intrinsic
#: The size of a pack: one cache line, and one register of AVX-512.
_BYTES = 64
#: The alignment that loads and stores may assume: that of a single, so that any array is safe.
_ALIGNMENT = 4


def lanes_of(dtype: DTypeLike) -> int:
    """How many numbers of this type a pack holds."""
    return _BYTES // int(np.dtype(dtype).itemsize)


class PackType(types.Type):
    """A pack, as numba's type inference sees it."""

    def __init__(self, dtype: types.Float) -> None:
        self.dtype = dtype
        super().__init__(name=f"pack({dtype})")

    @property
    def vector(self) -> ir.VectorType:
        element = ir.DoubleType() if self.dtype == types.float64 else ir.FloatType()
        return ir.VectorType(element, lanes_of(self.dtype.name))


@register_model(PackType)
class _PackModel(models.PrimitiveModel):
    """Tells numba to hold a pack as one LLVM vector."""

    def __init__(self, manager: Any, pack: PackType) -> None:
        super().__init__(manager, pack, pack.vector)  # type: ignore[no-untyped-call]


def _broadcast(builder: ir.IRBuilder, scalar: ir.Value, vector: ir.VectorType) -> ir.Value:
    """Emit a vector with `scalar` in every lane."""
    int32 = ir.IntType(32)
    in_lane_0 = builder.insert_element(vector(None), scalar, int32(0))
    all_from_lane_0 = ir.VectorType(int32, vector.count)(None)
    return builder.shuffle_vector(in_lane_0, in_lane_0, all_from_lane_0)


def _elementwise(emit: Callable[..., Any], *kinds: Any) -> tuple[Any, Callable[..., Any]]:
    """The signature and code of an intrinsic that applies `emit` to arguments of these types."""
    pack = next(kind for kind in kinds if isinstance(kind, PackType))

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        packs = []
        for kind, value in zip(kinds, values, strict=True):
            if kind != pack:
                scalar = context.cast(builder, value, kind, pack.dtype)
                value = _broadcast(builder, scalar, pack.vector)
            packs.append(value)
        return emit(builder, *packs)

    return pack(*kinds), generate


def _llvm(name: str) -> Callable[..., Any]:
    """An `emit` that calls one of LLVM's own functions on vectors."""

    def emit(builder: Any, *packs: Any) -> Any:
        vector = packs[0].type
        full_name = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
        function = builder.module.globals.get(full_name)
        if function is None:
            signature = ir.FunctionType(vector, [vector] * len(packs))
            function = ir.Function(builder.module, signature, full_name)
        return builder.call(function, packs)

    return emit


def _overload_operator(symbol: Callable[..., Any], instruction: Callable[..., Any]) -> None:
    """Make `symbol` work where one operand or both are packs."""
    apply = intrinsic(lambda _, a, b: _elementwise(instruction, a, b))

    @overload(symbol)
    def on_packs(a, b):  # type: ignore[no-untyped-def]  # numba compares the two signatures
        return (lambda a, b: apply(a, b)) if PackType in (type(a), type(b)) else None


_overload_operator(operator.add, ir.IRBuilder.fadd)
_overload_operator(operator.sub, ir.IRBuilder.fsub)
_overload_operator(operator.mul, ir.IRBuilder.fmul)

#: A pack of the first argument's type, with the second in every lane.
filled = intrinsic(lambda _, like, x: _elementwise(lambda _, like, x: x, like, x))
sqrt = intrinsic(lambda _, x: _elementwise(_llvm("sqrt"), x))
#: The nearest whole number.
rint = intrinsic(lambda _, x: _elementwise(_llvm("rint"), x))
#: a·b + c, fused where the processor can.
fma = intrinsic(lambda _, a, b, c: _elementwise(_llvm("fmuladd"), a, b, c))


def _emit_maximum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


maximum = intrinsic(lambda _, a, b: _elementwise(_emit_maximum, a, b))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emit a pointer to the row that the first two arguments of `load` or `store` name."""
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    if isinstance(index_type, types.BaseTuple):
        block, row_in_block = (
            context.cast(builder, builder.extract_value(values[1], at), kind, types.intp)
            for at, kind in enumerate(signature.args[1])
        )
        rows_per_block = builder.extract_value(array.shape, 1)
        row = builder.add(builder.mul(block, rows_per_block), row_in_block)
    else:
        row = context.cast(builder, values[1], index_type, types.intp)
    first_row = builder.bitcast(array.data, PackType(array_type.dtype).vector.as_pointer())
    return builder.gep(first_row, [row])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """`array[row]` as a pack. With three axes, `row` is a pair. It is not checked or wrapped."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=_ALIGNMENT)

    return PackType(array.dtype)(array, row), generate


@intrinsic
def store(_: Any, array: Any, row: Any, pack: Any) -> Any:
    """`array[row] = pack`, with `row` as for `load`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=_ALIGNMENT)
        return context.get_dummy_value()

    return types.void(array, row, pack), generate


def zero_rows(*shape: int, dtype: DTypeLike) -> Rows:
    """Zeros of shape (*shape, lanes), no row of which straddles two cache lines."""
    size = math.prod(shape) * _BYTES
    memory = np.zeros(size + _BYTES, np.uint8)
    start = -int(memory.ctypes.data) % _BYTES
    return memory[start : start + size].view(dtype).reshape(*shape, lanes_of(dtype))


def as_rows(by_lane: ArrayLike, dtype: DTypeLike = float) -> Rows:
    """From (lanes, K), or (1, K) for all lanes alike, to (K, lanes)."""
    values = np.asarray(by_lane)
    rows = zero_rows(values.shape[1], dtype=dtype)
    rows[:] = values.T
    return rows
