"""A file's bytes, unpacked, and the kind of table that they hold."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

from bayeslife._errors import DataError
from bayeslife._reading.files import stored_tables, text, workbooks
from bayeslife._reading.options import Options, Table

_PACKINGS: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"\xfd7zXZ\x00": lzma, rb"BZh[1-9]1AY&SY": bz2}
_NOT_DATA = re.compile(r"(^|/)(__MACOSX/|\.|(Thumbs\.db|desktop\.ini)$)|/$")
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml", "xl/workbook.xml", "mimetype"}
MAX_FILE_BYTES = 2_000_000_000


_UNPACKED_ON_TRUST = 100_000_000  # bytes; a larger content is measured before it is kept


def _too_large() -> DataError:
    return DataError(
        f"It is larger than {MAX_FILE_BYTES / 1e6:,.0f} MB, the limit. Merge equal rows with a "
        "count column, or leave out unused columns."
    )


def _content(source: Any) -> bytes:
    """Return a file's or a stream's bytes, unpacked and within the limit on size."""
    try:
        if hasattr(source, "read"):
            content = _drain(source)
        else:
            path = Path(source).expanduser()
            if path.stat().st_size > MAX_FILE_BYTES:
                raise _too_large()
            with path.open("rb") as stream:
                content = stream.read() if path.is_file() else _drain(stream)
    except (OSError, UnicodeError) as error:
        raise DataError(
            f"It cannot be opened: {getattr(error, 'strerror', None) or error}."
        ) from None
    if len(content) > MAX_FILE_BYTES or len(content := _unpacked(content)) > MAX_FILE_BYTES:
        raise _too_large()
    if not content or content.isspace():
        raise DataError("It is empty.")
    return content


def _drain(stream: Any, most: int | None = None) -> bytes:
    """Return a stream's bytes up to just past a limit, since it may have no end."""
    parts, size = [], 0
    while size <= (most or MAX_FILE_BYTES) and (part := stream.read(1 << 24)):
        parts.append(part.encode() if isinstance(part, str) else part)
        size += len(parts[-1])
    return b"".join(parts)


def _inflated(stream: Any, declared: int = 0) -> bytes:
    """Return a packed stream's content, never holding much of one that is over the limit."""
    if declared > MAX_FILE_BYTES:
        raise _too_large()
    if (size := len(head := _drain(stream, _UNPACKED_ON_TRUST))) <= _UNPACKED_ON_TRUST:
        return head
    while part := stream.read(1 << 20):
        if (size := size + len(part)) > MAX_FILE_BYTES:
            raise _too_large()
    stream.seek(0)
    return bytes(stream.read())


def _only_file(archive: zipfile.ZipFile) -> str:
    """Return the name of an archive's one file, apart from folders and what a system adds."""
    names = [name for name in archive.namelist() if not _NOT_DATA.search(name.removeprefix("./"))]
    if len(names) != 1:
        listed = f" ({', '.join(map(repr, names[:5]))})" * bool(names)
        raise DataError(
            f"It is a zip archive of {len(names)} files{listed}. Unpack it, and read the one "
            "that holds the data."
        )
    return names[0]


def _unpacked(content: bytes) -> bytes:
    """Return a compressed file's content, or that of the one file in a zip archive."""
    try:
        for mark, packing in _PACKINGS.items():
            if re.match(mark, content):
                with packing.open(io.BytesIO(content)) as stream:
                    return _inflated(stream)
        if content.startswith(workbooks.ZIP) and zipfile.is_zipfile(io.BytesIO(content)):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                if _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
                    member = archive.getinfo(_only_file(archive))
                    return _inflated(archive.open(member), member.file_size)
    except DataError:
        raise
    except (
        OSError,
        EOFError,
        RuntimeError,
        ValueError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ) as error:
        raise DataError(f"It is damaged and cannot be unpacked ({error}).") from None
    return content


def open_table(source: Any, options: Options) -> Table:
    """Return the table in a file, whose kind is told by its content since a stream has no name."""
    content = _content(source)
    if workbooks.is_workbook(content):
        return workbooks.read_workbook(content, options)
    return stored_tables.read_stored(content, options) or text.read_text(content, options)
