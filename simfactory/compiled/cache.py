"""A cache of kernels on disk that cannot go stale.

Numba's own cache checks only the file that defines a kernel, though the machine code has the
callees, constants and tuple classes of other files built in. Here the name of a kernel's file
holds a digest of just those things, so a change to one of them recompiles it, and no other does.
"""

import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from enum import Enum, EnumType
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import serialize, sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.misc.appdirs import user_cache_dir

_DIGEST_LENGTH = 16
_LIBRARIES = sys.stdlib_module_names | {"llvmlite", "numba", "numpy"}


class DiskCache(NullCache):  # type: ignore[misc]
    """One kernel's machine code, in a file for each processor and set of argument types.

    A file begins with a checksum, and a damaged one counts as missing. Catching errors would not
    do: damaged machine code may load without any, and then crash or give wrong numbers.
    """

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    @cached_property
    def _prefix(self) -> str:
        # Not before the first call: a kernel may use names that its module defines further down.
        version = _digest(repr([*_COMPILER, *_built_in(self._kernel, set())]).encode())
        return f"{self._kernel.__name__}-{version}"

    def _file(self, signature: Any) -> Path | None:
        folder = _folder(Path(self._kernel.py_func.__code__.co_filename))
        arguments = [_shape(kind) for kind in sigutils.normalize_signature(signature)[0]]
        processor = self._kernel.targetctx.codegen().magic_tuple()
        tools = sys.version, numba.__version__, np.__version__, numba.config.BOUNDSCHECK
        variant = _digest(repr([arguments, processor, tools]).encode())
        return folder / f"{self._prefix}-{variant}.nbc" if folder else None

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            content = file.read_bytes() if (file := self._file(signature)) else b""
        except OSError:
            return None
        checksum, code = content[:_DIGEST_LENGTH], content[_DIGEST_LENGTH:]
        if checksum != _digest(code).encode():
            return None
        context.refresh()
        return CompileResult._rebuild(context, *pickle.loads(code))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # Code that holds an address, as that of a large global array, serves only this process.
        if not (file := self._file(signature)) or compiled.library.has_dynamic_globals:
            return
        code = serialize.dumps(compiled._reduce())
        # On a full disk the kernel still runs.
        with suppress(OSError):
            for other in file.parent.glob(f"{self._kernel.__name__}-*"):
                if not other.name.startswith(self._prefix):
                    other.unlink(missing_ok=True)
            file.write_bytes(_digest(code).encode() + code)


def _built_in(value: Any, seen: set[FunctionType], names: tuple[str, ...] = ()) -> Iterator[object]:
    """Yield all that the compiler takes from a value which a function uses by name.

    ``names`` are all the names in that function, which say what it may take from a module.
    """
    parts: list[object] = []
    if isinstance(value, ModuleType):
        for name in names:
            if name in vars(value):
                yield name
                others = tuple(other for other in names if other != name)
                yield from _built_in(vars(value)[name], seen, others)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, _digest(value.tobytes())
    elif isinstance(value, tuple | list | dict):
        yield len(value)
        parts = [type(value), *(value.items() if isinstance(value, dict) else value)]
    elif isinstance(value, frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, int | float | complex | str | bytes | Enum | np.generic | np.dtype):
        yield type(value), value
    else:
        module = getattr(value, "__module__", None) or "builtins"
        yield module, getattr(value, "__name__", type(value).__name__)
        if isinstance(value, EnumType):
            parts = list(value)
        elif isinstance(value, type):
            yield getattr(value, "_fields", ())
            parts = list(getattr(value, "_field_defaults", {}).items())
        elif module.partition(".")[0] not in _LIBRARIES:
            function = getattr(value, "__wrapped__", value)
            if isinstance(function, FunctionType) and function not in seen:
                seen.add(function)
                yield _source(function.__code__.co_filename)
                yield from _code(function.__code__, function.__globals__, seen)
                closure = [cell.cell_contents for cell in function.__closure__ or ()]
                parts = [function.__defaults__, closure]
    for part in parts:
        yield from _built_in(part, seen)


def _code(code: CodeType, scope: dict[str, Any], seen: set[FunctionType]) -> Iterator[object]:
    # The source alone would not do, as the file may have been edited since it was imported.
    yield code.co_code, code.co_names
    for value in (*code.co_consts, *(scope.get(name) for name in code.co_names)):
        if isinstance(value, CodeType):
            yield from _code(value, scope, seen)
        else:
            yield from _built_in(value, seen, code.co_names)


def _shape(kind: Any) -> object:
    """Describe an argument's type. Its name has a record's fields, but not a named tuple's."""
    members = [_shape(member) for member in getattr(kind, "types", ())]
    return str(kind), list(_built_in(getattr(kind, "instance_class", None), set())), members


@cache
def _folder(source: Path) -> Path | None:
    """Return a writable folder for a module's kernels. Without one, each run compiles."""
    if not source.is_file():
        return None
    places = [numba.config.CACHE_DIR, source.parent / "__pycache__", user_cache_dir("simfactory")]
    # Where there is no home, the user's cache comes back as a relative path that starts with "~".
    for place in (place for place in places if place and not str(place).startswith("~")):
        folder = Path(place, f"{source.stem}-{_digest(os.fsencode(source))}").absolute()
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:_DIGEST_LENGTH]


@cache
def _source(file: str | Path) -> str:
    return _digest(Path(file).read_bytes()) if Path(file).is_file() else ""


# These decide how every kernel is compiled and stored.
_COMPILER = [
    _source(Path(__file__).with_stem(name)) for name in ("cache", "kernels", "linking", "routines")
]
