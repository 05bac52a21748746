"""Writes output files whole or not at all, and never over an input."""

import os
import secrets
import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from simfactory.formats.text import file_error


def write_files(
    files: Mapping[Path, str | bytes],
    *,
    inputs: Collection[Path] = (),
    remove: Collection[Path] = (),
) -> None:
    """Write text as UTF-8. ``remove`` names an earlier run's outputs that would now mislead."""
    stale = [path for path in remove if path not in files]
    _protect(inputs, stale, "remove")
    with _staged(files, inputs) as drafts:
        for path in stale:
            with explained(path, "remove"):
                if not path.is_dir():
                    path.unlink(missing_ok=True)
        for path, draft in drafts.items():
            with explained(path, "write"):
                draft.replace(os.path.realpath(path))


def check_writable(paths: Collection[Path], *, inputs: Collection[Path] = ()) -> None:
    """Raise what `write_files` would raise for these paths, and leave nothing behind."""
    with _staged(dict.fromkeys(paths, b""), inputs):
        pass


def encoded(content: str | bytes) -> bytes:
    return content.encode(errors="replace") if isinstance(content, str) else content


def is_same_file(path: Path, other: Path) -> bool:
    try:
        return os.path.samefile(os.path.realpath(path), other)
    except OSError:
        return False


@contextmanager
def _staged(
    files: Mapping[Path, str | bytes], inputs: Collection[Path]
) -> Iterator[dict[Path, Path]]:
    """Write a draft beside each file. Drafts left over, and new folders left empty, are removed."""
    _protect(inputs, files, "overwrite")
    drafts = {}
    with ExitStack() as cleanup:
        for path, content in files.items():
            with explained(path, "write"):
                drafts[path] = _draft(path, content, cleanup)
        yield drafts


def _draft(path: Path, content: str | bytes, cleanup: ExitStack) -> Path:
    target = Path(os.path.realpath(path))
    for folder in reversed(target.parents):
        if not folder.exists():
            folder.mkdir(exist_ok=True)
            cleanup.callback(_discard, folder)
        elif not folder.is_dir():
            raise file_error(path, f"cannot write here: {folder} is a file, not a folder")
    if replaces := target.exists():
        if not target.is_file():
            raise file_error(path, "cannot write here: this is a folder or a device, not a file")
        # Fails for a file that is read-only, or open in a spreadsheet on Windows.
        target.open("r+b").close()
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    with draft.open("xb") as file:
        cleanup.callback(_discard, draft)
        file.write(encoded(content))
        file.flush()
        os.fsync(file.fileno())
    if replaces:
        shutil.copymode(target, draft)
    return draft


def _discard(path: Path) -> None:
    with suppress(OSError):
        (path.rmdir if path.is_dir() else path.unlink)()


def _protect(inputs: Collection[Path], paths: Collection[Path], action: str) -> None:
    for path in paths:
        for source in inputs:
            if is_same_file(path, source):
                message = f"refusing to {action} the input {source}; choose another --out"
                raise file_error(path, message)


@contextmanager
def explained(path: Path, action: str) -> Iterator[None]:
    """Turn the system's refusal into an error that names the file."""
    try:
        yield
    except OSError as error:
        raise file_error(path, f"cannot {action} the file: {error.strerror or error}") from None
