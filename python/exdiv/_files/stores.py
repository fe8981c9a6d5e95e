"""Where a file's bytes are: on disk, in a stream, packed, or in a zip."""

from __future__ import annotations

import contextlib
import importlib
import io
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from exdiv._values.errors import InputError
from exdiv._values.messages import flag

# What is zipped may expand to this many times its size, or to this many bytes if that is more.
MOST_EXPANSION, FREE_EXPANSION = 200, 100_000_000

_PACKINGS = {
    re.compile(rb"\x1f\x8b"): "gzip",
    re.compile(rb"BZh[1-9]1AY"): "bz2",
    re.compile(rb"\xfd7zXZ"): "lzma",
}
_NOT_DATA = re.compile(r"(?:.*/)?(?:[._]|readme|licen[cs]e).*|.*(?:/|\.pdf|\.md)", re.I)


class Store(NamedTuple):
    """Bytes that can be opened again and again."""

    name: str
    opener: Callable[[], contextlib.AbstractContextManager[IO[bytes]]]
    size: int

    def start(self) -> bytes:
        with damage_reported(self.name, "a file"), self.opener() as stream:
            return stream.read(1024)

    @contextlib.contextmanager
    def unpacked(self) -> Iterator[tuple[IO[bytes], Callable[[int], float]]]:
        """The content, and a function for the share of it that has been read."""
        start = self.start()
        packing = next((module for mark, module in _PACKINGS.items() if mark.match(start)), None)
        with self.opener() as stream, damage_reported(self.name, "text"):
            content = importlib.import_module(packing).open(stream) if packing else stream
            yield content, lambda _: stream.tell() / max(self.size, 1)


def store_of(source: Any) -> Store:
    """What can be read only once, such as a pipe, is kept in memory."""
    if isinstance(source, str | os.PathLike):
        name, path = os.fspath(source), Path(source).expanduser()
        if path.is_file():
            path.open("rb").close()  # So that a lack of permission is reported as that.
            return Store(name, lambda: path.open("rb"), path.stat().st_size)
        content = path.read_bytes()
    elif hasattr(source, "read"):
        name, content = str(getattr(source, "name", "the input")), source.read()
    else:
        raise TypeError(f"expected a path, an open file or a frame; got {type(source).__name__}")
    content = content.encode() if isinstance(content, str) else content
    return Store(name, lambda: io.BytesIO(content), len(content))


def member_of(store: Store, chosen: str | None) -> Store | None:
    """The one table in a zip, or None if the zip is a workbook."""
    import zipfile

    with (
        store.opener() as stream,
        damage_reported(store.name, "an Excel workbook or a zip"),
        zipfile.ZipFile(stream) as archive,
    ):
        sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
    if sum(sizes.values()) > max(MOST_EXPANSION * store.size, FREE_EXPANSION):
        raise InputError(
            f"{store.name} expands to {sum(sizes.values()):,} bytes, over {MOST_EXPANSION} times "
            "its size; if you trust it, unpack it first"
        )
    if "[Content_Types].xml" in sizes:
        return None
    if "mimetype" in sizes:
        raise InputError(f"{store.name} is an OpenDocument file; save it as .xlsx or CSV")
    names = [name for name in sizes if not _NOT_DATA.fullmatch(name)]
    names = [name for name in names if chosen in (name, PurePosixPath(name).name)] or names
    if len(names) != 1:
        listed = f"{len(names)} files, {', '.join(names[:30])}; choose one with "
        held = f"{listed}{flag('sheet', 'NAME')}, or as {store.name}/NAME" if names else "no table"
        raise InputError(f"{store.name} holds {held}")

    @contextlib.contextmanager
    def opener() -> Iterator[IO[bytes]]:
        with store.opener() as stream, zipfile.ZipFile(stream) as zip_, zip_.open(names[0]) as file:
            yield file

    return Store(f"{store.name}/{names[0]}", opener, sizes[names[0]])


@contextlib.contextmanager
def damage_reported(name: str, form: str) -> Iterator[None]:
    """The libraries for these formats raise errors of many kinds on a damaged file."""
    try:
        yield
    except (Warning, InputError):
        raise
    except Exception as error:
        raise InputError(f"{name} cannot be read as {form}: {error}", "damaged_file") from error
