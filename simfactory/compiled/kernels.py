"""The decorator for compiled kernels, and a cache for them that cannot go stale.

Numba checks only the file that defines a kernel, though it builds in the kernels, constants and
tuple classes of other files. So each module gets a cache folder that is named after its own
source and that of everything it imports from its package. Numba also trusts whatever it finds in
that folder, so each file gets a checksum, and a damaged one is compiled again.
"""

import ast
import hashlib
import io
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeVar, overload

import numba
from numba.core.caching import IndexDataCacheFile
from numba.misc.appdirs import user_cache_dir

F = TypeVar("F", bound=Callable[..., Any])

_DIGEST_LENGTH = 12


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
    folder = _cache_folder(Path(function.__code__.co_filename), function.__module__)
    decorate = numba.njit(cache=folder is not None, nogil=True, _nrt=allocates, forceinline=inline)
    # Numba reads this setting as it decorates. The user's own kernels must not see our value.
    setting, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        compiled = decorate(function)
    finally:
        numba.config.CACHE_DIR = setting
    # There are no files without a folder, or with NUMBA_DISABLE_JIT.
    if files := getattr(getattr(compiled, "_cache", None), "_cache_file", None):
        files.__class__ = _CheckedFiles
    return compiled


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """A kernel's index and data files. One that is damaged counts as missing.

    A checksum ends each file, where pickle does not look. Catching errors would not do: damaged
    machine code may load without any, and then crash or give wrong numbers.
    """

    def save(self, key: object, data: object) -> None:
        # On a full disk the kernel still runs.
        with suppress(OSError):
            super().save(key, (key, data))

    def load(self, key: object) -> object:
        # A new index hands out the old one's file names again, so the data repeats its key.
        saved_key, data = super().load(key) or (None, None)
        return data if saved_key == key else None

    def _load_index(self) -> Any:
        return super()._load_index() if _is_intact(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_intact(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, path: str) -> Iterator[io.BytesIO]:
        yield (content := io.BytesIO())
        with super()._open_for_write(path) as file:
            file.write(content.getvalue() + _digest(content.getvalue()).encode())


def _is_intact(path: str) -> bool:
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    return content[-_DIGEST_LENGTH:] == _digest(content[:-_DIGEST_LENGTH]).encode()


@cache
def _cache_folder(source: Path, module: str) -> Path | None:
    """Return a writable folder for this version of the module. Without one, each run compiles."""
    if not source.is_file():
        return None
    version = _digest(*(path.read_bytes() for path in _sources(source, module)))
    name = f"{source.stem}-{_digest(os.fsencode(source))}"
    places = [numba.config.CACHE_DIR, source.parent / "__pycache__", user_cache_dir("simfactory")]
    # Where there is no home, the user's cache comes back as a relative path that starts with "~".
    for place in (place for place in places if place and not str(place).startswith("~")):
        folder = Path(place, name, version).absolute()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            outdated = [other for other in folder.parent.iterdir() if other != folder]
        except OSError:
            continue
        for other in outdated:
            shutil.rmtree(other, ignore_errors=True)
        return folder
    return None


def _digest(*contents: bytes) -> str:
    return hashlib.sha256(b"\0".join(contents)).hexdigest()[:_DIGEST_LENGTH]


def _sources(source: Path, module: str) -> list[Path]:
    """Return a module's file and those that it imports, directly or not, from its own package."""
    root = source.parents[module.count(".") + (source.stem == "__init__")]
    package = module.partition(".")[0]
    found = [source]
    for path in found:
        for name in _imports(path, ".".join(path.parent.relative_to(root).parts)):
            if name.partition(".")[0] == package:
                stem = root.joinpath(*name.split("."))
                files = (stem.with_suffix(".py"), stem / "__init__.py")
                found += [file for file in files if file not in found and file.is_file()]
    return found


@cache
def _imports(source: Path, package: str) -> tuple[str, ...]:
    """Return every name that a file's top-level imports could mean as a module."""

    def names(statement: ast.stmt) -> Iterator[str]:
        if isinstance(statement, ast.Import):
            yield from (alias.name for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom):
            origin = resolve_name("." * statement.level + (statement.module or ""), package)
            yield origin
            yield from (f"{origin}.{alias.name}" for alias in statement.names)

    return tuple(name for each in ast.parse(source.read_bytes()).body for name in names(each))
