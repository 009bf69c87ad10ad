"""Teach numba to treat one row of a (rows, HOURS) array as a single number.

    v, i = rows(voltages), rows(currents)
    v[far] = v[near] - z * i[far]

is then a few vector instructions that serve all the hours. An inner loop over the hours would say the same,
but the compiler does not vectorise a loop so short. Each function's body says in numpy what it means; the
function below it says the same to LLVM. Indices are not checked, and may not be negative.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from analysis.flow.compiled import HOURS

# LLVM takes a vector of 12 apart, number by number, so a row is held as pieces of 4 hours.
_WIDTH = 4
_PIECES = HOURS // _WIDTH
_DOUBLE, _INDEX = ir.DoubleType(), ir.IntType(32)
_FUSED = ("contract",)  # a product and a sum may be one instruction; NaN and inf keep their meaning


class _Lanes(types.Type):
    def __init__(self, name: str) -> None:
        super().__init__(f"bdgdflow.{name}")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: _Lanes) -> None:
        super().__init__(manager, numba_type, _LAYOUTS[numba_type])


_REALS, _PHASORS, _FLAGS, _REAL_ROWS, _PHASOR_ROWS = map(
    _Lanes, ("reals", "phasors", "flags", "real_rows", "phasor_rows")
)
_PIECE = {
    _REALS: ir.VectorType(_DOUBLE, _WIDTH),
    _PHASORS: ir.VectorType(_DOUBLE, 2 * _WIDTH),  # real and imaginary parts by turns, as numpy has them
    _FLAGS: ir.VectorType(ir.IntType(1), _WIDTH),
}
_LAYOUTS = {
    **{kind: ir.ArrayType(piece, _PIECES) for kind, piece in _PIECE.items()},
    _REAL_ROWS: _PIECE[_REALS].as_pointer(),
    _PHASOR_ROWS: _PIECE[_PHASORS].as_pointer(),
}
_FLOAT, _COMPLEX, _INT = types.float64, types.complex128, types.int64
_RESULTS: dict[Any, dict[tuple, Any]] = {}


def _define_whole(function: Any, arguments: tuple, result: Any, emit: Callable[..., Any]) -> None:
    """`emit(builder, *values)` writes the instructions of `function`. A row is the list of its pieces."""
    if function not in _RESULTS:
        known = _RESULTS[function] = {}

        def typer(a, b=None, c=None):  # type: ignore[no-untyped-def]
            given = (types.unliteral(each) for each in (a, b, c) if each is not None)
            kinds = tuple(_INT if isinstance(each, types.Integer) else each for each in given)
            return known[kinds](*kinds) if kinds in known else None

        type_callable(function)(lambda context: typer)
    _RESULTS[function][arguments] = result

    @lower_builtin(function, *arguments)
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def unpacked(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.Array):
                return context.make_array(kind)(context, builder, value).data
            return cgutils.unpack_tuple(builder, value) if kind in _PIECE else value

        value = emit(builder, *map(unpacked, arguments, values))
        if result is types.none:
            return context.get_dummy_value()
        return cgutils.pack_array(builder, value) if result in _PIECE else value


def _define(function: Any, arguments: tuple, result: Any, emit: Callable[..., Any]) -> None:
    """The same for a function that takes each hour by itself: `emit` writes one piece."""

    def each_piece(b: Any, *values: Any) -> list:
        return [emit(b, *(x[at] if isinstance(x, list) else x for x in values)) for at in range(_PIECES)]

    _define_whole(function, arguments, result, each_piece)


def _pick(b: Any, vector: Any, places: Iterable[int], second: Any = None) -> Any:
    places = list(places)
    return b.shuffle_vector(vector, second or vector, ir.Constant(ir.VectorType(_INDEX, len(places)), places))


def _spread(b: Any, value: Any, count: int = _WIDTH) -> Any:
    """A number, or each hour's real number, repeated to fill `count` places."""
    if not isinstance(value.type, ir.VectorType):
        value = b.insert_element(ir.Constant(ir.VectorType(_DOUBLE, 1), None), value, _INDEX(0))
    return _pick(b, value, (at * value.type.count // count for at in range(count)))


def _call(b: Any, name: str, vector: Any) -> Any:
    kind = ir.FunctionType(vector.type, [vector.type])
    return b.call(
        cgutils.get_or_insert_function(b.module, kind, f"llvm.{name}.v{vector.type.count}f64"), [vector]
    )


def _addresses(b: Any, table: Any, row: Any) -> list:
    return [b.gep(table, [b.add(b.mul(row, row.type(_PIECES)), row.type(at))]) for at in range(_PIECES)]


def _product(b: Any, real: Any, imaginary: Any, x: Any) -> Any:
    """(real + j imaginary) × x"""
    signed = b.fmul(imaginary, ir.Constant(x.type, [-1.0, 1.0] * _WIDTH))
    swapped = _pick(b, x, (at ^ 1 for at in range(2 * _WIDTH)))
    return b.fadd(b.fmul(real, x, flags=_FUSED), b.fmul(signed, swapped, flags=_FUSED), flags=_FUSED)


def _fold(b: Any, pieces: list, combine: Callable[[Any, Any], Any]) -> Any:
    x = reduce(combine, pieces)
    while half := x.type.count // 2:
        x = combine(_pick(b, x, range(half)), _pick(b, x, range(half, 2 * half)))
    return b.extract_element(x, _INDEX(0))


def _elementwise(
    functions: tuple, instruction: Callable[..., Any], left: Any, right: Any, result: Any
) -> None:
    count = 2 * _WIDTH if _PHASORS in (left, right) else _WIDTH
    for function in functions:
        _define(
            function,
            (left, right),
            result,
            lambda b, x, y: instruction(b, _spread(b, x, count), _spread(b, y, count)),
        )


def _define_operators() -> None:
    def arithmetic(name: str) -> Callable[..., Any]:
        return lambda b, x, y: getattr(b, name)(x, y, flags=_FUSED)

    def comparison(sign: str) -> Callable[..., Any]:
        return lambda b, x, y: b.fcmp_ordered(sign, x, y)

    real_pairs = [(_REALS, _REALS, _REALS), (_REALS, _FLOAT, _REALS), (_FLOAT, _REALS, _REALS)]
    for kinds in (*real_pairs, (_PHASORS, _PHASORS, _PHASORS)):
        _elementwise((operator.add, operator.iadd), arithmetic("fadd"), *kinds)
        _elementwise((operator.sub, operator.isub), arithmetic("fsub"), *kinds)
    for kinds in (*real_pairs, (_REALS, _PHASORS, _PHASORS), (_FLOAT, _PHASORS, _PHASORS)):
        _elementwise((operator.mul,), arithmetic("fmul"), *kinds)
    for kinds in real_pairs:
        _elementwise((operator.truediv,), arithmetic("fdiv"), *kinds)
    for function, sign in ((operator.lt, "<"), (operator.le, "<="), (operator.gt, ">"), (operator.ge, ">=")):
        _elementwise((function,), comparison(sign), _REALS, _FLOAT, _FLAGS)
    _define(operator.and_, (_FLAGS, _FLAGS), _FLAGS, lambda b, x, y: b.and_(x, y))
    _define(operator.invert, (_FLAGS,), _FLAGS, lambda b, x: b.xor(x, ir.Constant(x.type, [1] * _WIDTH)))

    def by_number(b: Any, z: Any, x: Any) -> Any:
        real, imaginary = (_spread(b, b.extract_value(z, part), 2 * _WIDTH) for part in (0, 1))
        return _product(b, real, imaginary, x)

    def by_phasors(b: Any, z: Any, x: Any) -> Any:
        real, imaginary = (_pick(b, z, (at & ~1 | part for at in range(2 * _WIDTH))) for part in (0, 1))
        return _product(b, real, imaginary, x)

    _define(operator.mul, (_COMPLEX, _PHASORS), _PHASORS, by_number)
    _define(operator.mul, (_PHASORS, _PHASORS), _PHASORS, by_phasors)


def _define_rows(number: Any, table: _Lanes, kind: _Lanes) -> None:
    def load(b: Any, data: Any, row: Any) -> list:
        return [b.load(address, align=8) for address in _addresses(b, data, row)]

    def store(b: Any, data: Any, row: Any, pieces: list) -> None:
        for piece, address in zip(pieces, _addresses(b, data, row), strict=True):
            b.store(piece, address, align=8)

    _define_whole(rows, (number[:, ::1],), table, lambda b, data: b.bitcast(data, _LAYOUTS[table]))
    _define_whole(operator.getitem, (table, _INT), kind, load)
    _define_whole(operator.setitem, (table, _INT, kind), types.none, store)


def rows(table: np.ndarray) -> Any:
    """The array must have HOURS columns."""
    return table


_define_rows(_FLOAT, _REAL_ROWS, _REALS)
_define_rows(_COMPLEX, _PHASOR_ROWS, _PHASORS)
_define_operators()


def every_hour(number: complex) -> Any:
    return np.full(HOURS, number)


def _every_hour(b: Any, z: Any) -> Any:
    real, imaginary = (_spread(b, b.extract_value(z, part)) for part in (0, 1))
    return _pick(b, real, [0, _WIDTH] * _WIDTH, imaginary)


_define(every_hour, (_FLOAT,), _REALS, _spread)
_define(every_hour, (_COMPLEX,), _PHASORS, _every_hour)


def real(x: Any) -> Any:
    return x.real


_define(real, (_PHASORS,), _REALS, lambda b, x: _pick(b, x, range(0, 2 * _WIDTH, 2)))


def conj(x: Any) -> Any:
    return x.conj()


_define(conj, (_PHASORS,), _PHASORS, lambda b, x: b.fmul(x, ir.Constant(x.type, [1.0, -1.0] * _WIDTH)))


def dot(v: Any, i: Any) -> Any:
    """Active power; or, of a phasor with itself, its magnitude squared."""
    return (v * i.conj()).real


def _dot(b: Any, v: Any, i: Any) -> Any:
    products = b.fmul(v, i)
    return b.fadd(*(_pick(b, products, range(part, 2 * _WIDTH, 2)) for part in (0, 1)))


_define(dot, (_PHASORS, _PHASORS), _REALS, _dot)


def sqrt(x: Any) -> Any:
    return np.sqrt(x)


_define(sqrt, (_REALS,), _REALS, lambda b, x: _call(b, "sqrt", x))


def lower(so_far: Any, x: Any) -> Any:
    """NaN in `x` is passed over."""
    return np.where(x < so_far, x, so_far)


def higher(so_far: Any, x: Any) -> Any:
    """NaN in `x` is passed over."""
    return np.where(x > so_far, x, so_far)


def _lower(b: Any, so_far: Any, x: Any) -> Any:
    return b.select(b.fcmp_ordered("<", x, so_far), x, so_far)


def _higher(b: Any, so_far: Any, x: Any) -> Any:
    return b.select(b.fcmp_ordered(">", x, so_far), x, so_far)


_define(lower, (_REALS, _REALS), _REALS, _lower)
_define(higher, (_REALS, _REALS), _REALS, _higher)


def wider(so_far: Any, x: Any) -> Any:
    """The larger size of the real parts, and that of the imaginary parts. NaN stays."""
    return np.maximum(so_far.view(float), np.abs(x.view(float))).view(complex)


def _wider(b: Any, so_far: Any, x: Any) -> Any:
    # Read as integers, sizes keep their order, and NaN comes above them all.
    size, bits = _call(b, "fabs", x), ir.VectorType(ir.IntType(64), 2 * _WIDTH)
    return b.select(b.icmp_signed(">", b.bitcast(size, bits), b.bitcast(so_far, bits)), size, so_far)


_define(wider, (_PHASORS, _PHASORS), _PHASORS, _wider)


def total(x: Any) -> float:
    return x.sum()


def largest(x: Any) -> float:
    """`x` must have no NaN."""
    return x.max()


_define_whole(total, (_REALS,), _FLOAT, lambda b, x: _fold(b, x, b.fadd))
_define_whole(largest, (_REALS,), _FLOAT, lambda b, x: _fold(b, x, lambda one, other: _higher(b, one, other)))


def only(flags: Any, x: Any) -> Any:
    return np.where(flags, x, 0.0)


_define(only, (_FLAGS, _REALS), _REALS, lambda b, flags, x: b.select(flags, x, ir.Constant(x.type, None)))


def ever(flags: Any) -> bool:
    return flags.any()


def first(flags: Any) -> int:
    """One flag at least must be set."""
    return flags.argmax()


def _bits(b: Any, pieces: list) -> Any:
    word = ir.IntType(64)
    words = (b.zext(b.bitcast(piece, ir.IntType(_WIDTH)), word) for piece in pieces)
    return reduce(b.or_, (b.shl(bits, word(at * _WIDTH)) for at, bits in enumerate(words)))


_define_whole(
    ever, (_FLAGS,), types.boolean, lambda b, x: b.icmp_unsigned("!=", _bits(b, x), ir.IntType(64)(0))
)
_define_whole(first, (_FLAGS,), _INT, lambda b, x: b.cttz(_bits(b, x), ir.IntType(1)(0)))
