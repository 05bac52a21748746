"""Ways to mark the functions that only kernels call, which keep the compilation short.

Numba compiles every function together with all that it calls, and by default adds an entry from
Python that takes longer to compile than most of these functions do.
"""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar, cast

import numba
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

from simfactory.model.trace import Ints

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")


def routine(function: F) -> F:
    return _internal(function)


def inlined(function: F) -> F:
    """Mark a routine whose call would cost more than its work."""
    return _internal(function, forceinline=True)


def spliced(function: F) -> F:
    """Mark a routine with large callees and one caller, so that it is not compiled by itself."""
    return _internal(function, inline="always")


def _internal(function: F, **options: object) -> F:
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
    compiled = numba.njit(_nrt=False, **options)(function)
    template = compiled.get_call_template
    # Otherwise each constant argument gets a version of its own.
    compiled.get_call_template = lambda args, kws: template(tuple(map(types.unliteral, args)), kws)
    return cast(F, compiled)


class _Reference(types.Type):  # type: ignore[misc]
    """The address of a named tuple, which has the tuple's attributes."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _ReferenceAttributes(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        return kind.target[kind.target.fields.index(name)]


def _read_attribute(_: Any, builder: Any, kind: _Reference, address: Any, name: str) -> Any:
    # The loops of such code are short. Unrolling and vectorising them only takes time.
    builder.function.attributes.add("optsize")
    return builder.load(cgutils.gep_inbounds(builder, address, 0, kind.target.fields.index(name)))


lower_getattr_generic(_Reference)(_read_attribute)


def _by_reference(_: Any, fields: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Reference(fields)(fields), emit


def _copy(_: Any, source: Any, target: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kinds = zip(signature.args, arguments, strict=True)
        one, other = (context.make_array(kind)(context, builder, value) for kind, value in kinds)
        cgutils.raw_memcpy(builder, other.data, one.data, one.nitems, one.itemsize)
        return context.get_dummy_value()

    return types.none(source, target), emit


class _SameType(Protocol):
    def __call__(self, fields: T, /) -> T: ...


by_reference: _SameType = intrinsic(_by_reference)
"""Lets a kernel hand a named tuple on as one word, in place of seven for each of its arrays."""

copy: Callable[[Ints, Ints], None] = intrinsic(_copy)
"""Copies an array into the beginning of another. A loop would be vectorised anew at every use."""
