"""Sixteen float32 values that a kernel treats as one number: one tone in each lane.

LLVM maps the type to whatever vector registers the processor has, so the hot loops are vectorised by
construction and not at the optimiser's discretion. Arithmetic and comparisons mix lanes with plain numbers.
In plain Python, lanes are a NumPy array: the results differ in rounding only.
"""
# ruff: noqa: E731 - Numba needs a function object of its own for each operation

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 16

Lanes = Any

_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)
_MANTISSA_BITS = 23


class _VectorType(types.Type):  # type: ignore[misc]
    pass


_lanes, _mask = _VectorType("lanes"), _VectorType("lane_mask")
register_model(_VectorType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS if kind == _lanes else _FLAGS)
)


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if not isinstance(kind, types.Number):
        return value
    first = ir.Constant(ir.IntType(32), 0)
    single = builder.insert_element(_FLOATS(None), context.cast(builder, value, kind, types.float32), first)
    return builder.shuffle_vector(single, single, _INTEGERS(None))


def _define(function: Any, result: Any, emit: Callable[..., Any], *overloads: tuple[Any, ...]) -> None:
    """Teach Numba `function` for these argument types. `emit` sees numbers already spread over lanes."""

    def matches(kind: Any, wanted: Any) -> bool:
        return isinstance(kind, wanted) if isinstance(wanted, type) else bool(kind == wanted)

    def typed(*kinds: Any) -> Any:
        return result if any(all(map(matches, kinds, wanted)) for wanted in overloads) else None

    def lowered(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = [_spread(context, builder, *pair) for pair in zip(arguments, signature.args, strict=True)]
        return emit(builder, *values)

    typers = [lambda a: typed(a), lambda a, b: typed(a, b), lambda a, b, c: typed(a, b, c)]
    type_callable(function)(lambda context: typers[len(overloads[0]) - 1])
    for wanted in overloads:
        lower_builtin(function, *wanted)(lowered)


# What each operation means. These bodies run only where kernels are plain Python; `_register` compiles them.
load: Any = lambda array, index: array[index].copy()  # the array's last axis has WIDTH float32 values
store: Any = lambda array, index, lanes: operator.setitem(array, index, lanes)
spread: Any = lambda number: np.full(WIDTH, number, np.float32)
where: Any = lambda mask, if_true, if_false: np.asarray(np.where(mask, if_true, if_false), np.float32)
minimum: Any = lambda a, b: np.minimum(a, b, dtype=np.float32)
maximum: Any = lambda a, b: np.maximum(a, b, dtype=np.float32)
any_lane: Any = lambda mask: mask.any()
total: Any = lambda lanes: lanes.sum()
reciprocal: Any = lambda x: 1 / x  # of positive values; compiled, within 0.02%
log1p: Any = lambda x: np.log1p(x)  # for values of 0 or more
exp: Any = lambda x: np.exp(x)  # for values of 0 or less


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array_kind, index_kind = signature.args[:2]
    array = context.make_array(array_kind)(context, builder, arguments[0])
    shape = cgutils.unpack_tuple(builder, array.shape)
    if isinstance(index_kind, types.BaseTuple):
        index = list(zip(cgutils.unpack_tuple(builder, arguments[1]), index_kind, strict=True))
    else:
        index = [(arguments[1], index_kind)]
    assert array_kind.layout == "C" and array_kind.dtype == types.float32 and len(index) == len(shape) - 1
    row = context.get_constant(types.intp, 0)
    for (position, kind), length in zip(index, shape, strict=False):
        row = builder.add(builder.mul(row, length), context.cast(builder, position, kind, types.intp))
    return builder.gep(builder.bitcast(array.data, _FLOATS.as_pointer()), [row])


def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_address(context, builder, signature, arguments), align=4)


def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    value = _spread(context, builder, arguments[2], signature.args[2])
    builder.store(value, _address(context, builder, signature, arguments), align=4)
    return context.get_dummy_value()


def _total(builder: Any, values: Any) -> Any:
    # Halving in a fixed order gives the same sum on every processor.
    for half in (8, 4, 2, 1):
        rotated = _INTEGERS([(lane + half) % WIDTH for lane in range(WIDTH)])
        values = builder.fadd(values, builder.shuffle_vector(values, values, rotated))
    return builder.extract_element(values, ir.IntType(32)(0))


def _reciprocal(builder: Any, x: Any) -> Any:
    # Negating the bit pattern negates the exponent; two Newton steps correct the mantissa.
    guess = builder.bitcast(builder.sub(_INTEGERS(0x7EF311C7), builder.bitcast(x, _INTEGERS)), _FLOATS)
    for _ in range(2):
        product = builder.fmul(x, guess, flags=("contract",))
        guess = builder.fmul(guess, builder.fsub(_FLOATS(2.0), product, flags=("contract",)))
    return guess


def _polynomial(builder: Any, x: Any, coefficients: list[float]) -> Any:
    value = _FLOATS(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        value = builder.fadd(builder.fmul(value, x), _FLOATS(coefficient))
    return value


def _log1p(builder: Any, x: Any) -> Any:
    # 1 + x = 2^e·m with m within √2 of 1, and log m = 2·atanh((m − 1)/(m + 1)).
    pattern = builder.bitcast(builder.fadd(x, _FLOATS(1.0)), _INTEGERS)
    shift = _INTEGERS(_MANTISSA_BITS)
    exponent = builder.ashr(builder.sub(pattern, _INTEGERS(0x3F3504F3)), shift)
    mantissa = builder.bitcast(builder.sub(pattern, builder.shl(exponent, shift)), _FLOATS)
    is_small = builder.icmp_signed("==", exponent, _INTEGERS(0))
    above_one = builder.select(is_small, x, builder.fsub(mantissa, _FLOATS(1.0)))
    ratio = builder.fdiv(above_one, builder.fadd(above_one, _FLOATS(2.0)))
    series = _polynomial(builder, builder.fmul(ratio, ratio), [2 / odd for odd in (1, 3, 5, 7, 9)])
    whole = builder.fmul(builder.sitofp(exponent, _FLOATS), _FLOATS(0.6931471805599453))
    return builder.fadd(whole, builder.fmul(ratio, series))


def _exp(builder: Any, x: Any) -> Any:
    # Below e^-30 the result is 0, which keeps slow denormal numbers out of later products.
    is_tiny = builder.fcmp_ordered("<", x, _FLOATS(-30.0))
    x = builder.select(is_tiny, _FLOATS(0.0), x)
    halvings = builder.fsub(builder.fmul(x, _FLOATS(1.4426950408889634)), _FLOATS(0.5))
    exponent = builder.fptosi(halvings, _INTEGERS)
    rest = builder.fsub(x, builder.fmul(builder.sitofp(exponent, _FLOATS), _FLOATS(0.6931471805599453)))
    series = _polynomial(builder, rest, [1 / factorial for factorial in (1, 1, 2, 6, 24, 120, 720)])
    scaled = builder.add(builder.bitcast(series, _INTEGERS), builder.shl(exponent, _INTEGERS(_MANTISSA_BITS)))
    return builder.select(is_tiny, _FLOATS(0.0), builder.bitcast(scaled, _FLOATS))


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",))


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _extreme(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _any_lane(builder: Any, mask: Any) -> Any:
    return builder.icmp_unsigned("!=", builder.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(WIDTH)(0))


def _register() -> None:
    pairs = (_lanes, _lanes), (_lanes, types.Number), (types.Number, _lanes)
    for name, instruction in ("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv"):
        for function in getattr(operator, name), getattr(operator, f"i{name}"):
            _define(function, _lanes, _arithmetic(instruction), *pairs)
    for function, extreme, sign in (operator.lt, minimum, "<"), (operator.gt, maximum, ">"):
        _define(function, _mask, _comparison(sign), *pairs)
        _define(extreme, _lanes, _extreme(sign), *pairs)
    _define(operator.and_, _mask, lambda builder, a, b: builder.and_(a, b), (_mask, _mask))
    choices = [(_mask, *pair) for pair in (*pairs, (types.Number, types.Number))]
    _define(where, _lanes, lambda builder, mask, a, b: builder.select(mask, a, b), *choices)
    _define(spread, _lanes, lambda builder, value: value, (types.Number,))
    _define(any_lane, types.boolean, _any_lane, (_mask,))
    _define(total, types.float32, _total, (_lanes,))
    _define(reciprocal, _lanes, _reciprocal, (_lanes,))
    _define(log1p, _lanes, _log1p, (_lanes,))
    _define(exp, _lanes, _exp, (_lanes,))
    type_callable(load)(lambda context: lambda array, index: _lanes)
    type_callable(store)(lambda context: lambda array, index, value: types.none)
    lower_builtin(load, types.Array, types.Any)(_load)
    lower_builtin(store, types.Array, types.Any, types.Any)(_store)


_register()
