"""Writing a file whole or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from bayeslife._errors import BayesLifeError

PathLike: TypeAlias = str | os.PathLike[str]
NETCDF_SIGNATURE = b"\x89HDF"  # how a saved fit begins
ENCODINGS = {".csv": "utf-8-sig"}  # without a byte-order mark, Excel takes the system's code page


class WriteError(BayesLifeError, OSError):
    """A file could not be written."""


def check_destination(path: PathLike) -> Path:
    """Return the resolved path of a file to be written, or raise if none can be there."""
    destination = Path(path).expanduser().resolve()
    if destination.exists() and not destination.is_file():
        raise WriteError(f"Cannot write {path}: it is a folder or a device; give a file name.")
    if not destination.parent.is_dir():
        raise WriteError(f"Cannot write {path}: there is no folder {destination.parent}.")
    return destination


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch file that takes the place of `path` once it is complete."""
    destination = check_destination(path)
    scratch = destination.with_name(f".bayeslife-{secrets.token_hex(8)}.tmp")
    try:
        scratch.touch(exist_ok=False)
        if destination.exists():
            shutil.copymode(destination, scratch)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        os.replace(scratch, destination)
    except OSError as error:
        raise WriteError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: PathLike, text: str) -> Path:
    """Write UTF-8 text atomically."""
    encoding = ENCODINGS.get(Path(path).suffix.lower(), "utf-8")
    with replacing(path) as scratch:
        scratch.write_text(text, encoding=encoding, errors="replace", newline="")
    return Path(path)
