"""Unpacks a workbook within limits, since its parser would take any amount of memory."""

import io
import re
import zipfile
import zlib
from pathlib import Path

from simfactory.formats.text import file_error

MAX_UNPACKED_BYTES = 256 * 2**20
MAX_CELLS = 20_000_000
MAX_PARTS = 10_000

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br\s*=\s*["']([A-Za-z]+)(\d+)[^<>]*(?<!/)>""")
_UNPLACED_CELL = re.compile(rb"<(?:\w+:)?c(?=[\s>/])(?![^<>]*\sr\s*=)")
_ROW = re.compile(rb"""<(?:\w+:)?row(?=[\s>/])(?:[^<>]*?\sr\s*=\s*["'](\d+))?""")
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si[\s>/]")
_SHARED_CELL = re.compile(rb"""\st\s*=\s*["']s["'][^<>]*>\s*<(?:\w+:)?v>\s*(\d{1,9})""")
_CLAIMED_COUNT = re.compile(rb"""\suniqueCount\s*=\s*["'][^"'<>]*["']""")
_ERROR_CELL = re.compile(rb'(<c [^<>]*)\bt="e"')
_UNCALCULATED = re.compile(
    rb'<c (r="\w+")(?![^<>]*t="str")[^<>]*><f[^<>]*>[^<>]*</f>(?:<v ?/>|<v></v>)?</c>'
)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def checked_workbook(path: Path, content: bytes) -> io.BytesIO:
    """Return a copy of the parts that hold data, so that the parser sees only what was checked."""
    parts = _unpacked(path, content)
    shared = b"".join(part for name, part in parts.items() if "sharedstrings" in name.lower())
    lengths = [len(text) for text in _SHARED_TEXT.split(shared)[1:]]
    if sum(map(_extent, parts.values())) > MAX_CELLS:
        found = f"the sheets span more than the limit of {MAX_CELLS:,} cells"
        raise file_error(path, f"{found}; clear any stray cell far from the tables")
    uses = (int(cell[1]) for part in parts.values() for cell in _SHARED_CELL.finditer(part))
    if sum(lengths[use] for use in uses if use < len(lengths)) > MAX_UNPACKED_BYTES:
        raise file_error(path, _too_large("the text of the cells"))
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as archive:
        while parts:
            name, part = parts.popitem()
            archive.writestr(name, _with_faults_as_text(_CLAIMED_COUNT.sub(b"", part)))
    copy.seek(0)
    return copy


def _too_large(what: str) -> str:
    limit = f"the limit of {MAX_UNPACKED_BYTES // 2**20} MB"
    return f"unpacked, {what} is larger than {limit}; save the tables as CSV"


def _unpacked(path: Path, content: bytes) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [m for m in archive.infolist() if m.filename.endswith((".xml", ".rels"))]
            if len(members) > MAX_PARTS:
                fault = f"the workbook has more than the limit of {MAX_PARTS:,} parts"
            elif sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
                fault = _too_large("the workbook")
            elif not any(member.filename.lower() == "xl/workbook.xml" for member in members):
                fault = "this archive is not an .xlsx workbook; save it as .xlsx or CSV"
            elif any(member.compress_type > zipfile.ZIP_DEFLATED for member in members):
                fault = "the workbook is packed in an unusual way; save it again as .xlsx"
            else:
                return {m.filename: archive.open(m).read(m.file_size + 1) for m in members}
    except _DAMAGE:
        fault = "the workbook is damaged; save it again as .xlsx"
    raise file_error(path, fault)


def _extent(part: bytes) -> int:
    """Return the cells from A1 to a sheet's far corner. The parser keeps even the empty ones."""
    height, letters = 0, set()
    for cell in _FILLED_CELL.finditer(part):
        letters.add(cell[1][:9])
        height = max(height, int(cell[2][:18]))
    width = max(map(_column_number, letters), default=0)
    if _UNPLACED_CELL.search(part):
        # A cell or row that names no place follows the one before it.
        pieces = _ROW.split(part)
        numbers = pieces[1::2]
        height = max([height, *(int(n[:18]) for n in numbers if n)]) + numbers.count(None)
        width += max(len(_UNPLACED_CELL.findall(row)) for row in pieces[::2])
    return height * width


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


def _with_faults_as_text(part: bytes) -> bytes:
    """The parser would take #N/A, and a formula that was never calculated, for empty cells."""
    if b't="e"' in part:
        part = _ERROR_CELL.sub(rb'\1t="str"', part)
    if b"</f>" in part:
        part = _UNCALCULATED.sub(rb'<c \1 t="str"><v>#formula with no saved value</v></c>', part)
    return part
