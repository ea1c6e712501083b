"""A Numba type for 16 doubles at once.

The inner loops here are too short for the compiler to vectorise well by itself, and it may not reorder
sums without fastmath. LLVM maps these lanes onto whatever registers the machine has.

Lanes take + - * / (also with a number on either side), ** with a number, and abs. Nothing checks bounds:
arrays are C-contiguous, indexed flat, and padded by their makers.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

WIDTH = 16

Lanes = Any

_INDEX = ir.IntType(32)
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


def padded(length: int) -> int:
    """The next multiple of the width."""
    return -(-length // WIDTH) * WIDTH


def aligned_zeros(rows: int, columns: int) -> NDArray[np.float64]:
    """A table that starts on a cache line. Lanes that straddle one take twice the loads."""
    raw = np.zeros(rows * columns + 8)
    return raw[-raw.ctypes.data % 64 // 8 :][: rows * columns].reshape(rows, columns)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="cutwise.lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    first = builder.insert_element(
        _VECTOR(None), context.cast(builder, value, kind, types.float64), _INDEX(0)
    )
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))


def _lanewise(function: Any, typer: Callable[..., Any], emit: Callable[..., Any], *shapes: Any) -> Any:
    """Teach Numba `function` on lanes and numbers; `emit` gets a builder and vectors."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, value, kind) for value, kind in pairs))

    type_callable(function)(lambda _: typer)
    for shape in shapes:
        lower_builtin(function, *shape)(lower)
    return function


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *vectors: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(vectors))
        declared = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(declared, vectors)

    return emit


def _name() -> Callable[..., Any]:
    """A function that exists only inside kernels."""
    return lambda *_: NotImplemented


def _if_lanes(*kinds: Any) -> Any:
    return _LANES if _LANES in kinds else None


_MIXED = ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType))
for _operator, _emit in (
    (operator.add, ir.IRBuilder.fadd),
    (operator.sub, ir.IRBuilder.fsub),
    (operator.mul, ir.IRBuilder.fmul),
    (operator.truediv, ir.IRBuilder.fdiv),
    (operator.pow, _llvm("pow")),
):
    _lanewise(_operator, lambda a, b: _if_lanes(a, b), _emit, *_MIXED)
_lanewise(abs, lambda a: _if_lanes(a), _llvm("fabs"), (_LanesType,))

spread = _lanewise(_name(), lambda a: _LANES, lambda _, a: a, (types.Number,))
sqrt = _lanewise(_name(), lambda a: _LANES, _llvm("sqrt"), (_LanesType,))
floor = _lanewise(_name(), lambda a: _LANES, _llvm("floor"), (_LanesType,))
ceil = _lanewise(_name(), lambda a: _LANES, _llvm("ceil"), (_LanesType,))
# fma(a, b, c) is a * b + c.
fma = _lanewise(_name(), lambda a, b, c: _LANES, _llvm("fmuladd"), (types.Any,) * 3)
# at_least(a, floor) is the larger of the two, and `floor` where a is NaN.
at_least = _lanewise(
    _name(),
    lambda a, floor: _LANES,
    lambda builder, a, floor: builder.select(builder.fcmp_ordered(">", a, floor), a, floor),
    (types.Any,) * 2,
)
# at_most(a, ceiling) is the smaller of the two, and `ceiling` where a is NaN.
at_most = _lanewise(
    _name(),
    lambda a, ceiling: _LANES,
    lambda builder, a, ceiling: builder.select(builder.fcmp_ordered("<", a, ceiling), a, ceiling),
    (types.Any,) * 2,
)
# where_above(a, floor, value) is `value` where a > floor, and 0 elsewhere.
where_above = _lanewise(
    _name(),
    lambda a, floor, value: _LANES,
    lambda builder, a, floor, value: builder.select(
        builder.fcmp_ordered(">", a, floor), value, _VECTOR(None)
    ),
    (types.Any,) * 3,
)


def _constant(value: float) -> Any:
    return _VECTOR([value] * WIDTH)


def _picked(builder: Any, first: Any, second: Any, lanes: range) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_INDEX, len(lanes))(list(lanes)))


def _halves(builder: Any, lanes: Any) -> tuple[Any, Any]:
    middle = lanes.type.count // 2
    return _picked(builder, lanes, lanes, range(middle)), _picked(
        builder, lanes, lanes, range(middle, 2 * middle)
    )


def _has_estimates(context: Any) -> bool:
    """AVX-512 has them, and on many of its processors a division takes as long as 30 additions."""
    return "+avx512f" in context.codegen().magic_tuple()[2].split(",")


def _estimate(builder: Any, name: str, lanes: Any) -> Any:
    """A reciprocal ("rcp") or that of the root ("rsqrt"), to 14 bits."""
    half, mask = ir.VectorType(ir.DoubleType(), WIDTH // 2), ir.IntType(8)
    kind = ir.FunctionType(half, [half, half, mask])
    declared = cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.avx512.{name}14.pd.512")
    low, high = (builder.call(declared, [part, half(None), mask(-1)]) for part in _halves(builder, lanes))
    return _picked(builder, low, high, range(WIDTH))


def _reciprocal(context: Any, builder: Any, _: Any, values: Any) -> Any:
    (a,), fused = values, _llvm("fma")
    if not _has_estimates(context):
        return builder.fdiv(_constant(1), a)
    inverse = _estimate(builder, "rcp", a)
    for _ in range(2):
        inverse = fused(builder, inverse, fused(builder, builder.fneg(a), inverse, _constant(1)), inverse)
    return inverse


def _quotient(context: Any, builder: Any, _: Any, values: Any) -> Any:
    """The divider takes half of the lanes while the multipliers take the rest."""
    a, b = values
    if not _has_estimates(context):
        return builder.fdiv(a, b)
    low, _ = _halves(builder, builder.fmul(a, _reciprocal(context, builder, _, [b])))
    high = builder.fdiv(_halves(builder, a)[1], _halves(builder, b)[1])
    return _picked(builder, low, high, range(WIDTH))


def _quick_root(context: Any, builder: Any, _: Any, values: Any) -> Any:
    (a,), fused = values, _llvm("fma")
    if not _has_estimates(context):
        return _llvm("sqrt")(builder, a)
    inverse = _estimate(builder, "rsqrt", a)
    root = builder.fmul(a, inverse)
    error = fused(builder, builder.fneg(root), inverse, _constant(1))
    series = fused(builder, error, _constant(3 / 8), _constant(1 / 2))
    return fused(builder, builder.fmul(root, error), series, root)


# For numbers above 1e-300: 1 / a and a / b to the last digit or so, and the root to twelve digits.
reciprocal, quotient, quick_root = _name(), _name(), _name()
type_callable(quotient)(lambda _: lambda a, b: _LANES)
lower_builtin(quotient, _LanesType, _LanesType)(_quotient)
for _function, _lower in ((reciprocal, _reciprocal), (quick_root, _quick_root)):
    type_callable(_function)(lambda _: lambda a: _LANES)
    lower_builtin(_function, _LanesType)(_lower)

load, load_strided, store, total = _name(), _name(), _name(), _name()
type_callable(load)(lambda _: lambda array, start: _LANES)
type_callable(load_strided)(lambda _: lambda array, start, stride: _LANES)
type_callable(store)(lambda _: lambda array, start, lanes: types.none)
type_callable(total)(lambda _: lambda lanes: types.float64)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = signature.args[0]
    if array.dtype != types.float64 or array.layout != "C":
        raise TypeError(f"lanes need a C-contiguous float64 array, not {array}")
    return builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _address(context, builder, signature, values)
    return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=8)


def _load_strided(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, lanes = _address(context, builder, signature, values), _VECTOR(None)
    for lane in range(WIDTH):
        lanes = builder.insert_element(lanes, builder.load(address), _INDEX(lane))
        address = builder.gep(address, [values[2]])
    return lanes


def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _address(context, builder, signature, values)
    builder.store(values[2], builder.bitcast(address, _VECTOR.as_pointer()), align=8)
    return context.get_dummy_value()


def _total(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    lanes = values[0]
    while lanes.type.count > 1:
        lanes = builder.fadd(*_halves(builder, lanes))
    return builder.extract_element(lanes, _INDEX(0))


lower_builtin(load, types.Array, types.int64)(_load)
lower_builtin(load_strided, types.Array, types.int64, types.int64)(_load_strided)
lower_builtin(store, types.Array, types.int64, _LanesType)(_store)
lower_builtin(total, _LanesType)(_total)
