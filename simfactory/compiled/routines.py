"""Ways to mark the functions that only kernels call, which keep the compilation short.

Numba optimizes every function together with all that it calls, makes machine code of the lot, and
adds an entry from Python. In a deep tree of calls, that is the same work many times over. A routine
is only translated, and the kernel that calls it is optimized once, as a whole.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, Protocol, TypeVar, cast

import numba
from numba import types
from numba.core import cgutils
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    overload,
    register_model,
)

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


def by_class(kernels: dict[type, Any]) -> Callable[..., Any]:
    """Return a routine that runs the kernel for its first argument, a named tuple, by its class.

    The choice is made as the caller is compiled, so the other kernels are not compiled with it.
    """

    def chosen(first: Any, *others: Any) -> Any:
        return kernels[type(first)](first, *others)

    def choose(first: Any, *_: Any) -> Any:
        return kernels[first.instance_class].py_func

    overload(chosen, jit_options={"_nrt": False}, strict=False)(choose)
    return chosen


def _internal(function: F, **options: object) -> F:
    if numba.config.DISABLE_JIT:
        return function
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
    compiled = numba.njit(_nrt=False, pipeline_class=_Translator, **options)(function)
    template = compiled.get_call_template
    # Otherwise each constant argument gets a version of its own.
    compiled.get_call_template = lambda args, kws: template(tuple(map(types.unliteral, args)), kws)
    return cast(F, compiled)


class _UnoptimizedLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Holds a routine's code for kernels to link in. By itself it can never run."""

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Translator(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        codegen = self.state.targetctx.codegen()
        self.state.library = _UnoptimizedLibrary(codegen, function.__qualname__)
        return super().compile_extra(function)


class _Reference(types.Type):  # type: ignore[misc]
    """The address of a named tuple, which has the tuple's attributes."""

    def __init__(self, target: Any) -> None:
        self.target, self.instance_class = target, target.instance_class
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


def _copy_in_python(source: Ints, target: Ints) -> None:
    target.reshape(-1)[: source.size] = source.reshape(-1)


_IS_COMPILED = not numba.config.DISABLE_JIT

by_reference: _SameType = intrinsic(_by_reference) if _IS_COMPILED else lambda fields: fields
"""Lets a kernel hand a named tuple on as one word, in place of seven for each of its arrays."""

copy: Callable[[Any, Any], None] = intrinsic(_copy) if _IS_COMPILED else _copy_in_python
"""Copies an array into the beginning of another. A loop would be vectorised anew at every use."""
