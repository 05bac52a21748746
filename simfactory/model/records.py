"""Numbers under names, laid out so that kernels can read and change them in place.

A class with annotations ``int``, ``float`` and ``bool`` describes a record. A pair of fields
``x_from`` and ``x_to`` is a half-open range in another array, most often in ``links``.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any, Protocol, Self, TypeVar, cast, get_type_hints, overload

import numpy as np
from numpy.typing import DTypeLike, NDArray

R = TypeVar("R")
R_co = TypeVar("R_co", covariant=True)

_CACHE_LINE = 64


class Table(Protocol[R_co]):
    """An array of records: kernels read its rows, and Python its columns."""

    @overload
    def __getitem__(self, key: str, /) -> NDArray[Any]: ...
    @overload
    def __getitem__(self, key: int | np.integer[Any], /) -> R_co: ...
    def __setitem__(self, key: str | int, value: object, /) -> None: ...
    def __len__(self) -> int: ...
    def copy(self) -> Self: ...


def table(fields: type[R], rows: int, /, **columns: object) -> Table[R]:
    """Return records that are zero but for the given columns."""
    made = aligned((rows,), _layout(cast(type, fields)))
    for name, column in columns.items():
        made[name] = column
    return cast(Table[R], made)


def table_of(fields: type[R], rows: Sequence[Mapping[str, object]]) -> Table[R]:
    """Return a record for each mapping, with zero in the fields that it leaves out."""
    names = {name for row in rows for name in row}
    return table(fields, len(rows), **{name: [row.get(name, 0) for row in rows] for name in names})


def record(fields: type[R]) -> R:
    """Return one record of zeros."""
    return cast(R, np.zeros(1, _layout(cast(type, fields))).view(np.recarray)[0])


def aligned(shape: tuple[int, ...], kind: DTypeLike) -> NDArray[Any]:
    """Return zeros that start on a cache line, and share none with other data."""
    size = int(np.prod(shape)) * np.dtype(kind).itemsize
    raw = np.zeros(size + 2 * _CACHE_LINE, np.uint8)
    return np.ndarray(shape, kind, raw, -raw.ctypes.data % _CACHE_LINE)


@cache
def _layout(fields: type) -> np.dtype[np.void]:
    kinds = {int: np.int64, float: np.float64, bool: np.bool_}
    named = [(name, kinds[kind]) for name, kind in get_type_hints(fields).items()]
    return np.dtype((np.record, np.dtype(named, align=True)))


class Links(list[int]):
    """Lists of any length, one after another, which become a single array."""

    def ranges(self, name: str, lists: Iterable[Sequence[int]]) -> dict[str, list[int]]:
        """Add the lists, and return the two columns that find them. Records may share a list."""
        begins, ends, previous = [], [], None
        for items in lists:
            if items is not previous:
                self.extend(previous := items)
            begins.append(len(self) - len(items))
            ends.append(len(self))
        return {f"{name}_from": begins, f"{name}_to": ends}

    def span(self, name: str, items: Sequence[int]) -> dict[str, int]:
        """Add one list, and return the two fields that find it."""
        return {field: column[0] for field, column in self.ranges(name, [items]).items()}

    def array(self) -> NDArray[np.int64]:
        return np.array(self, np.int64)
