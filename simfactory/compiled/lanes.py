"""Vectors for kernels: `WIDTH` numbers that every instruction works on at once.

The recurrences of a flow line are chains, which a compiler cannot vectorise, and Numba widens
narrow integers. So the kernels say outright that each lane holds another candidate. LLVM maps
the vectors to the registers that the processor has.
The Python bodies run only under NUMBA_DISABLE_JIT, and say what the instructions do.

An ``index`` is a number or a tuple; axes that it leaves out count as 0. Nothing checks it.
Where one of two operands is a plain number, it stands for that number in every lane.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

WIDTH = 32

Lanes = Any
Numbers = NDArray[Any]
Index = int | tuple[int, ...]


def load(array: Numbers, index: Index) -> Lanes:
    """Return the `WIDTH` items from ``index`` on."""
    return _items(array, index, WIDTH).copy()


def store(array: Numbers, index: Index, lanes: Lanes) -> None:
    """Write the `WIDTH` items from ``index`` on."""
    _items(array, index, WIDTH)[:] = lanes


def spread(array: Numbers, index: Index) -> Lanes:
    """Return one item in every lane."""
    return _items(array, index, 1).repeat(WIDTH)


def gather(array: Numbers, index: Index, offsets: Lanes) -> Lanes:
    """Return, in each lane, the item that lies its offset past ``index``."""
    return _items(array, index, int(offsets.max()) + 1)[offsets]


def maximum(one: Lanes, other: Lanes) -> Lanes:
    """Return the larger number in each lane."""
    return np.maximum(one, other)


def minimum(one: Lanes, other: Lanes) -> Lanes:
    """Return the smaller number in each lane."""
    return np.minimum(one, other)


def where(condition: Lanes, chosen: Lanes, otherwise: Lanes) -> Lanes:
    """Choose lane by lane, by the result of a comparison."""
    return np.where(condition, chosen, otherwise)


def total(lanes: Lanes) -> Any:
    """Return the sum of lanes of floats, added by halves."""
    while len(lanes) > 1:
        lanes = lanes[: len(lanes) // 2] + lanes[len(lanes) // 2 :]
    return lanes[0]


def bits(condition: Lanes) -> Any:
    """Return an integer with a bit set for each lane in which a comparison holds."""
    return sum(1 << lane for lane in range(WIDTH) if condition[lane])


def lowest_bit(word: int) -> Any:
    """Return the position of the lowest bit that is set."""
    return (word & -word).bit_length() - 1


def _items(array: Numbers, index: Index, count: int) -> Numbers:
    """Return a view of the memory from ``index`` on, which may run on into the next row."""
    places = (*np.atleast_1d(index), *[0] * array.ndim)[: array.ndim]
    first = array[tuple(slice(place, None) for place in places)]
    return as_strided(first, (count,), (array.itemsize,))


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"lanes({item})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        item = manager.lookup(kind.item).get_value_type()
        super().__init__(manager, kind, ir.VectorType(item, WIDTH))


class _Emitter:
    """Writes the instructions of one call. Arguments are named by their position."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.builder = context, builder
        self.kinds, self.values = signature.args, values

    def address(self) -> Any:
        """Return where the first two arguments, an array and an index, point."""
        context, builder, (kind, index_kind) = self.context, self.builder, self.kinds[:2]
        parts = [(self.values[1], index_kind)]
        if isinstance(index_kind, types.BaseTuple):
            parts = list(zip(cgutils.unpack_tuple(builder, parts[0][0]), index_kind, strict=True))
        index = [context.cast(builder, value, its, types.intp) for value, its in parts]
        index += [cgutils.intp_t(0)] * (kind.ndim - len(index))
        array = context.make_array(kind)(context, builder, self.values[0])
        return cgutils.get_item_pointer(context, builder, kind, array, index)

    def vector_address(self) -> Any:
        vector = self.context.get_value_type(_Vector(self.kinds[0].dtype))
        return self.builder.bitcast(self.address(), vector.as_pointer())

    def repeated(self, number: Any) -> Any:
        blank = ir.Constant(ir.VectorType(number.type, WIDTH), ir.Undefined)
        first = self.builder.insert_element(blank, number, cgutils.int32_t(0))
        zeros = ir.Constant(ir.VectorType(cgutils.int32_t, WIDTH), None)
        return self.builder.shuffle_vector(first, blank, zeros)

    def operands(self) -> list[Any]:
        """Return the last two arguments as vectors."""
        item = _vector_among(*self.kinds[-2:]).item
        return [
            value
            if isinstance(kind, _Vector)
            else self.repeated(self.context.cast(self.builder, value, kind, item))
            for value, kind in zip(self.values[-2:], self.kinds[-2:], strict=True)
        ]

    def arithmetic(self, whole: str, floating: str) -> Any:
        is_float = isinstance(_vector_among(*self.kinds).item, types.Float)
        return getattr(self.builder, floating if is_float else whole)(*self.operands())

    def compare(self, relation: str) -> Any:
        item = _vector_among(*self.kinds).item
        if isinstance(item, types.Float):
            return self.builder.fcmp_ordered(relation, *self.operands())
        compare = self.builder.icmp_signed if item.signed else self.builder.icmp_unsigned
        return compare(relation, *self.operands())

    def extreme(self, relation: str) -> Any:
        return self.builder.select(self.compare(relation), *self.operands())

    def load(self) -> Any:
        return self.builder.load(self.vector_address(), align=1)

    def store(self) -> Any:
        self.builder.store(self.values[2], self.vector_address(), align=1)
        return self.context.get_dummy_value()

    def spread(self) -> Any:
        return self.repeated(self.builder.load(self.address()))

    def gather(self) -> Any:
        builder, first = self.builder, self.address()
        found = self.repeated(builder.load(first))
        for lane in map(cgutils.int32_t, range(WIDTH)):
            offset = builder.extract_element(self.values[2], lane)
            offset = self.context.cast(builder, offset, self.kinds[2].item, types.uint32)
            item = builder.load(builder.gep(first, [builder.zext(offset, cgutils.intp_t)]))
            found = builder.insert_element(found, item, lane)
        return found

    def where(self) -> Any:
        return self.builder.select(self.values[0], *self.operands())

    def total(self) -> Any:
        builder, lanes, size = self.builder, self.values[0], WIDTH // 2
        while size:
            kind = ir.VectorType(cgutils.int32_t, size)
            masks = (ir.Constant(kind, list(range(first, first + size))) for first in (0, size))
            lanes = builder.fadd(*(builder.shuffle_vector(lanes, lanes, mask) for mask in masks))
            size //= 2
        return builder.extract_element(lanes, cgutils.int32_t(0))

    def bits(self) -> Any:
        word = self.builder.bitcast(self.values[0], ir.IntType(WIDTH))
        return self.builder.zext(word, ir.IntType(64))

    def lowest_bit(self) -> Any:
        return self.builder.cttz(self.values[0], cgutils.true_bit)


def _vector_among(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, _Vector)), None)


def _define(function: Any, typer: Callable[..., Any], emit: Callable[[_Emitter], Any]) -> None:
    """Teach Numba a function: the type of its result, and its instructions."""
    type_callable(function)(lambda _: typer)
    forms = [(types.VarArg(types.Any),)]
    if function.__module__ != __name__:
        # An operator keeps its meaning for all other types.
        forms = [(_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)]
    for form in forms:
        lower_builtin(function, *form)(lambda *call: emit(_Emitter(*call)))


def _like_operands(one: Any, other: Any) -> Any:
    return _vector_among(one, other)


def _truths(one: Any, other: Any) -> Any:
    return _vector_among(one, other) and _Vector(types.boolean)


_define(load, lambda array, index: _Vector(array.dtype), _Emitter.load)
_define(store, lambda array, index, lanes: types.none, _Emitter.store)
_define(spread, lambda array, index: _Vector(array.dtype), _Emitter.spread)
_define(gather, lambda array, index, offsets: _Vector(array.dtype), _Emitter.gather)
_define(where, lambda condition, one, other: _vector_among(one, other), _Emitter.where)
_define(total, lambda lanes: lanes.item, _Emitter.total)
_define(bits, lambda condition: types.int64, _Emitter.bits)
_define(lowest_bit, lambda word: types.int64, _Emitter.lowest_bit)
_define(maximum, _like_operands, lambda call: call.extreme(">"))
_define(minimum, _like_operands, lambda call: call.extreme("<"))
_define(operator.add, _like_operands, lambda call: call.arithmetic("add", "fadd"))
_define(operator.sub, _like_operands, lambda call: call.arithmetic("sub", "fsub"))
_define(operator.mul, _like_operands, lambda call: call.arithmetic("mul", "fmul"))
_define(operator.truediv, _like_operands, lambda call: call.arithmetic("sdiv", "fdiv"))
_define(operator.and_, _like_operands, lambda call: call.arithmetic("and_", "and_"))
_define(operator.or_, _like_operands, lambda call: call.arithmetic("or_", "or_"))
_define(operator.lt, _truths, lambda call: call.compare("<"))
_define(operator.eq, _truths, lambda call: call.compare("=="))
