"""Standard normal numbers by the Box–Muller transform, for 16 lanes at once.

From u uniform in (0, 1] and φ uniform in [−π, π), two independent normal numbers are

    √(−2 ln u) sin φ    and    √(−2 ln u) cos φ,

as described in https://stevengong.co/notes/Box-Muller-Transform.

Each lane has a generator of its own: Doty-Humphrey's SFC64, which gives the same bits here as
`numpy.random.SFC64`. Of each 64 bits, the high half makes u and the low half φ.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from syncstudy.dynamics.integrators.elementary import horner, interpolating_polynomial, sincos
from syncstudy.dynamics.integrators.pack import Pack, PackType, fma, lanes_of, sqrt
from syncstudy.jit import kernel_only

#: `intrinsic`, with the type that `_draw` has for its callers.
_intrinsic = cast(Callable[[object], Callable[[np.ndarray], tuple[Pack, Pack, Pack]]], intrinsic)

_SINGLES = PackType(types.float32)
_INT64S = ir.VectorType(ir.IntType(64), lanes_of(np.float32))
_INT32S = ir.VectorType(ir.IntType(32), lanes_of(np.float32))

#: SFC64 has four words of state, and mixes them with these shifts.
STATE_WORDS = 4
_RIGHT_SHIFT = 11
_LEFT_SHIFT = 3
_ROTATION = 24

#: An IEEE single has 23 bits of fraction below its exponent, which is stored as 126 in [½, 1).
_FRACTION_BITS = 23
_EXPONENT_OF_HALF = 126
#: u is a whole number of this many bits, over 2³¹. So a normal number is at most 6.6 in size.
_U_BITS = 31

#: The polynomial in x for −2 ln(1 − x) / x on [0, ½].
_LOG_POLYNOMIAL = interpolating_polynomial(lambda x: -2 * np.log1p(-x) / x, degree=8, end=0.5)
#: 2 ln 2, rounded down so that −2 ln u is not negative at u = 1.
_TWICE_LN_2 = 1.386294


def generator_state(seed: int, sample: int) -> np.ndarray:
    """The first state of a sample's generator, (4,)."""
    entropy = np.random.SeedSequence(seed, spawn_key=[sample])
    return np.asarray(np.random.SFC64(entropy).state["state"]["state"])


def _emit_sfc64(builder: ir.IRBuilder, state: ir.Value) -> ir.Value:
    """Emit one step of the generators to whose words `state` points, and return their output."""
    addresses = [builder.gep(state, [ir.IntType(32)(word)]) for word in range(STATE_WORDS)]
    a, b, c, counter = (builder.load(address, align=8) for address in addresses)
    output = builder.add(builder.add(a, b), counter)

    new_a = builder.xor(b, builder.lshr(b, _INT64S(_RIGHT_SHIFT)))
    new_b = builder.add(c, builder.shl(c, _INT64S(_LEFT_SHIFT)))
    rotated_c = builder.or_(
        builder.shl(c, _INT64S(_ROTATION)), builder.lshr(c, _INT64S(64 - _ROTATION))
    )
    new_c = builder.add(rotated_c, output)
    new_counter = builder.add(counter, _INT64S(1))
    for word, address in zip((new_a, new_b, new_c, new_counter), addresses, strict=True):
        builder.store(word, address, align=8)
    return output


def _emit_uniform(builder: ir.IRBuilder, output: ir.Value) -> tuple[ir.Value, ir.Value]:
    """Emit u = fraction · 2^exponent from the high bits of `output`. The fraction is in [½, 1)."""
    high = builder.trunc(builder.lshr(output, _INT64S(64 - _U_BITS)), _INT32S)
    never_zero = builder.or_(high, _INT32S(1))
    # Converting to a single lets the processor separate the fraction from the exponent.
    bits = builder.bitcast(builder.sitofp(never_zero, _SINGLES.vector), _INT32S)

    fraction_bits = builder.and_(bits, _INT32S(2**_FRACTION_BITS - 1))
    fraction = builder.or_(fraction_bits, _INT32S(_EXPONENT_OF_HALF << _FRACTION_BITS))
    stored_exponent = builder.lshr(bits, _INT32S(_FRACTION_BITS))
    exponent = builder.sub(stored_exponent, _INT32S(_EXPONENT_OF_HALF + _U_BITS))
    return builder.bitcast(fraction, _SINGLES.vector), builder.sitofp(exponent, _SINGLES.vector)


@_intrinsic
def _draw(_: Any, states: Any) -> Any:
    """Advance each lane's generator. Returns u's fraction and exponent, and φ · 2³¹ / π."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(states)(context, builder, values[0]).data
        output = _emit_sfc64(builder, builder.bitcast(data, _INT64S.as_pointer()))
        fraction, exponent = _emit_uniform(builder, output)
        low_half = builder.sitofp(builder.trunc(output, _INT32S), _SINGLES.vector)
        return context.make_tuple(builder, signature.return_type, (fraction, exponent, low_half))

    return types.UniTuple(_SINGLES, 3)(states), generate  # type: ignore[no-untyped-call]


@kernel_only
def normals(states: np.ndarray) -> tuple[Pack, Pack]:
    """Two independent packs of normal numbers. `states`, (4, 16), has a generator in each lane."""
    fraction, exponent, low_half = _draw(states)
    # −2 ln u = −2 ln(1 − x) − exponent · 2 ln 2
    x = 1.0 - fraction
    radius = sqrt(fma(x, horner(_LOG_POLYNOMIAL, x), exponent * -_TWICE_LN_2))
    sin, cos = sincos(low_half * (np.pi / 2**31))
    return radius * sin, radius * cos
