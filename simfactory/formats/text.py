"""The one place where a file's bytes become text."""

import codecs
import re
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from simfactory.model.errors import InputError, Problem
from simfactory.model.time import Exact, exact, spell

MAX_FILE_BYTES = 256 * 2**20
LINE_END = re.compile(r"\r*\n|\r")

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WESTERN = "cp1252"
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 874, 932, 949, 950)] + ["gb18030"]
_SIGNATURES = {
    b"PK\x03\x04": "a zip archive",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Office document",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF document",
}
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")
_FOREIGN_WORD = re.compile(rb"[ -~]{0,20}[\x80-\xff][ -~\x80-\xff]{0,40}")


def file_error(path: object, message: str, line: int | None = None) -> InputError:
    """Return an error placed in a file, and at a line where one is known."""
    return InputError(Problem(message, place=f"{path}, line {line}" if line else str(path)))


class Decoded(NamedTuple):
    text: str
    """With its line ends as they are."""
    guessed_page: str | None


def decoded(path: Path, content: bytes, fallback: str | None) -> Decoded:
    """``fallback`` is the encoding of a file that does not show itself to be Unicode."""
    for signature, kind in _SIGNATURES.items():
        if content.startswith(signature):
            raise file_error(path, f"this is {kind}; expected a text file or an .xlsx workbook")
    # DOS tools end a file with Ctrl-Z.
    text, page = _decode(path, content, fallback)
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if _BINARY.search(text):
        raise file_error(path, "this is a binary file; expected a text file")
    if not text or text.isspace():
        raise file_error(path, "the file is empty")
    return Decoded(text, page)


def read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise file_error(path, "this is a folder; expected a file")
        if path.stat().st_size <= MAX_FILE_BYTES:
            with path.open("rb") as file:
                # A pipe has no size, so the limit applies to what is read as well.
                blocks = iter(partial(file.read, 2**20), b"")
                content = b"".join(islice(blocks, MAX_FILE_BYTES // 2**20 + 1))
            if len(content) <= MAX_FILE_BYTES:
                return content
    except FileNotFoundError:
        raise file_error(path, "there is no such file") from None
    except OSError as error:
        raise file_error(path, f"cannot read the file: {error.strerror}") from None
    raise file_error(path, f"the file is larger than the limit of {MAX_FILE_BYTES // 2**20} MB")


def _decode(path: Path, content: bytes, fallback: str | None) -> Decoded:
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    encoding = marked or _unmarked_utf16(content[:2000])
    try:
        return Decoded(content.decode(encoding or "utf-8"), None)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
    if fallback and not marked:
        try:
            return Decoded(content.decode(fallback).encode().decode(), None)
        except UnicodeError:
            raise file_error(
                path, f"this is not {fallback} text; give another --encoding"
            ) from None
    if not encoding and _BINARY.search(content[:2000].decode("latin-1")):
        return Decoded(content.decode("latin-1"), None)
    if encoding or _is_mostly_utf8(content) or not (page := _code_page(content)):
        found = f"this is not valid {(encoding or 'utf-8').upper()} text"
        raise file_error(path, f"{found}; save the file as UTF-8, or give --encoding", line)
    return Decoded(content.decode(page), page)


def _unmarked_utf16(head: bytes) -> str | None:
    """Digits and punctuation make every second byte zero."""
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) / 4 or min(even, odd) > len(head) / 20:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _is_mostly_utf8(content: bytes) -> bool:
    """One stray byte must not turn every accent of a UTF-8 file into two wrong letters."""
    text = content.decode(errors="replace")
    invalid = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - invalid >= invalid


def _code_page(content: bytes) -> str | None:
    from charset_normalizer import from_bytes

    # A few names among thousands of numbers would be missed by the detector's sampling.
    words = dict.fromkeys(word[0] for word in _FOREIGN_WORD.finditer(content[: 2**20]))
    sample = b"\n".join(words) or content
    matches = from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=1.0)
    pages = [page for match in matches for page in match.could_be_from_charset]
    if _reads_as_western(sample):
        pages.insert(0, _WESTERN)
    for page in pages:
        try:
            content.decode(page)
        except UnicodeDecodeError:
            continue
        return page
    return None


def _reads_as_western(sample: bytes) -> bool:
    """A few accents fit many code pages, and statistics cannot choose: take the most common."""
    text = sample.decode(_WESTERN, "replace")
    other_script = r"[^\x00-\x7f]{3}|\ufffd|[a-z][£¥¹³¼¾¿][a-z]|[£¥¹³][a-z]"
    return not re.search(other_script, text)


def is_writable(number: Exact) -> bool:
    """Whether a file can hold a number exactly, which it cannot for a third."""
    try:
        return exact(spell(number)) == number
    except ValueError:
        return False
