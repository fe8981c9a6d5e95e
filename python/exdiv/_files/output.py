"""Files that appear whole or not at all, and text that stays text wherever it is shown."""

from __future__ import annotations

import contextlib
import errno
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

# Control characters, bar the tab and the line feed, and those that reorder a line.
_CONTROL = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_FORMULA = re.compile(r"\s*[=+\-@]")
_PLAIN_NUMBER = re.compile(r"\s*[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?%?\s*")


@contextlib.contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` only if the block succeeds."""
    check_writable(path)
    try:
        yield from _draft_of(path)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
            raise OSError(error.errno, os.strerror(error.errno), os.fspath(path)) from error
        raise


def _draft_of(path: str | os.PathLike[str]) -> Iterator[Path]:
    if Path(path).exists() and not Path(path).is_file():  # A pipe or a device cannot be replaced.
        yield Path(path)
        return
    if (descriptor := _descriptor_of(Path(path))) is not None:
        with tempfile.TemporaryDirectory() as folder:
            yield (draft := Path(folder, Path(path).name))
            with draft.open("rb") as written, open(descriptor, "wb", closefd=False) as stream:
                shutil.copyfileobj(written, stream)
        return
    target = Path(path).resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.part{Path(path).suffix}")
    try:
        draft.touch(exist_ok=False)
        if target.exists():
            shutil.copymode(target, draft)
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _descriptor_of(path: Path) -> int | None:
    """/dev/stdout and its like name a stream that the shell has opened, perhaps to append."""
    while path.exists():
        if path.name.isdecimal() and path.parent.resolve() == Path("/dev/fd").resolve():
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a place where no file can be written, before any work is done for it."""
    target = Path(path)
    if target.is_dir():
        raise ValueError(f"cannot write {path}: it is a folder; name a file")
    if not target.parent.is_dir():
        raise ValueError(f"cannot write {path}: there is no folder {target.parent}")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: permission denied")


def check_outputs(outputs: Iterable[str | None], inputs: Iterable[object]) -> None:
    """Refuse an output that cannot be written, or that is an input or another output."""
    taken = [Path(given) for given in inputs if isinstance(given, str | os.PathLike)]
    taken = [path.parent if path.parent.is_file() else path for path in taken]  # As in a.zip/b.csv.
    for output in map(Path, filter(None, outputs)):
        check_writable(output)
        for other in taken:
            linked = output.is_file() and other.exists() and output.samefile(other)
            if linked or output.resolve() == other.resolve():
                raise ValueError(f"writing {output} would replace {other}; choose another name")
            if other.is_dir() and other.resolve() in output.resolve().parents:
                raise ValueError(f"writing {output} would add to {other}; choose another folder")
        taken.append(output)


def printable(text: str) -> str:
    """Spell out the characters that a terminal would obey."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text.replace("\r\n", "\n"))


def spreadsheet_text(text: str) -> str:
    """A CSV cell. An apostrophe goes before what a spreadsheet would take for a formula."""
    text = printable(text)
    is_formula = _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) and text.strip("- ")
    return f"'{text}" if is_formula else text
