"""The decorator for the compiled functions that Python calls."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, TypeVar, cast, overload

import numba
from numba.core import event

from simfactory.compiled.cache import DiskCache

F = TypeVar("F", bound=Callable[..., Any])


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(*, allocates: bool, inline: bool = False) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, *, allocates: bool = True, inline: bool = False) -> Any:
    """Compile a function on its first call, cache it on disk, and run it without the GIL.

    ``allocates=False`` drops the counting of references, which is most of the cost of a call
    with a tuple of arrays. Such a kernel cannot create an array or assign one to a slice, and
    must not return one. ``inline=True`` builds it into its callers, whatever its size.
    """
    if function is None:
        return partial(kernel, allocates=allocates, inline=inline)
    if numba.config.DISABLE_JIT:
        return function
    compiled = numba.njit(nogil=True, _nrt=allocates, forceinline=inline)(function)
    compiled._cache = DiskCache(compiled)
    return compiled


def on_compilation(notify: Callable[[], None]) -> AbstractContextManager[None]:
    """Call ``notify`` whenever a function in the block is compiled, and not found in the cache."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            notify()

        def on_end(self, _: object) -> None:
            pass

    return cast(AbstractContextManager[None], event.install_listener("numba:compile", Listener()))
